"""`inpaint methods`."""

from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.terminal import show, show_table
from inpaint.jobs.records import to_json
from inpaint.solvers import rivals
from inpaint.solvers.lookup import find_method, installed_functions, method_from_command
from inpaint.solvers.params import Parameter, parameters
from inpaint.solvers.registry import DEFAULT_METHOD, GROUPS, Method, group_methods


@click.command("methods", short_help="List the methods, or describe one.")
@click.argument("name", required=False, shell_complete=options.complete_method)
@click.option("--json", "as_json", is_flag=True, help="Print an array of objects.")
def command(name: str | None, as_json: bool) -> None:
    """List the methods. With a NAME, show its parameters, defaults and citation."""
    chosen = method_from_command(name) if name is not None else None
    groups = {group: group_methods(group) for group in GROUPS} | {"rivals": rivals.METHODS}
    if as_json:
        listed = [(group, each) for group in groups for each in groups[group] if chosen in (None, each)]
        others = [chosen] if chosen else map(find_method, installed_functions())
        listed += [] if chosen and listed else [("installed", each) for each in others]
        click.echo(to_json([_describe(method, group) for group, method in listed], indent=2))
    elif chosen is not None:
        _show_method(chosen)
    else:
        titles = GROUPS | {"rivals": "Rivals"}
        lines = {titles[group]: {each.name: each.summary for each in groups[group]} for group in groups}
        lines["Installed"] = {name: each.value for name, each in installed_functions().items()}
        for title in filter(lines.__getitem__, lines):
            show(title)
            for own, summary in lines[title].items():
                show(f"  {own:<14}{summary}{' (the default)' if own == DEFAULT_METHOD else ''}")
            show()
        show("`inpaint methods NAME` shows a method's parameters. A NAME may also be FILE.py:FUNCTION.")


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
    if parameter.kind is bool:
        return str(parameter.default).lower()
    return f"{parameter.default:g}" if parameter.kind is float else str(parameter.default)


def _show_method(method: Method) -> None:
    show(f"{method.name}: {method.summary}")
    if not method.is_plain:
        show(f"It takes the channels {'together' if method.joint else 'one by one'}.")
    show(f"Source: {method.citation}")
    show()
    rows = [[each.name, default_text(each), f"{each.help} ({each.allowed_text})"] for each in parameters(method.params)]
    show_table(["Parameter", "Default", "Meaning"], rows, text_columns=3)
