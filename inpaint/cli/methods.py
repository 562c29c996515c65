"""`inpaint methods`."""

import json
from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.terminal import show, show_table
from inpaint.solvers.params import Parameter, parameters
from inpaint.solvers.registry import DEFAULT_METHOD, GROUPS, Method, find_method, group_methods


@click.command("methods", short_help="List the methods, or describe one.")
@click.argument("name", required=False, shell_complete=options.complete_method)
@click.option("--json", "as_json", is_flag=True, help="Print an array of objects.")
def command(name: str | None, as_json: bool) -> None:
    """List the methods. With a NAME, show its parameters, defaults and citation."""
    chosen = find_method(name) if name is not None else None
    if as_json:
        listed = [(group, each) for group in GROUPS for each in group_methods(group) if chosen in (None, each)]
        click.echo(json.dumps([_describe(method, group) for group, method in listed], indent=2))
    elif chosen is not None:
        _show_method(chosen)
    else:
        for group, title in GROUPS.items():
            show(title)
            for method in group_methods(group):
                mark = " (the default)" if method.name == DEFAULT_METHOD else ""
                show(f"  {method.name:<13}{method.summary}{mark}")
            show()
        show("`inpaint methods NAME` shows a method's parameters.")


def _describe(method: Method, group: str) -> dict[str, Any]:
    return {
        "name": method.name,
        "group": group,
        "summary": method.summary,
        "citation": method.citation,
        "params": {
            each.name: {"default": each.default, "allowed": each.allowed_text, "help": each.help}
            for each in parameters(method.params)
        },
    }


def default_text(parameter: Parameter) -> str:
    """A parameter's default as it would be typed after -p."""
    if parameter.default is None:
        return "auto"
    return f"{parameter.default:g}" if parameter.kind is float else str(parameter.default).lower()


def _show_method(method: Method) -> None:
    show(f"{method.name}: {method.summary}")
    show(f"It takes the channels {'together' if method.joint else 'one by one'}.")
    show(f"Source: {method.citation}")
    show()
    rows = [[each.name, default_text(each), f"{each.help} ({each.allowed_text})"] for each in parameters(method.params)]
    show_table(["Parameter", "Default", "Meaning"], rows, text_columns=3)
