"""Write the reference pages that come from the code: `python docs/generate.py`."""

from pathlib import Path

import click

from inpaint.cli.group import COMMANDS, cli
from inpaint.cli.methods import default_text
from inpaint.solvers.params import parameters
from inpaint.solvers.registry import GROUPS, group_methods

NOTE = "<!-- Written by docs/generate.py. -->"


def commands_page() -> str:
    root = click.Context(cli, info_name="inpaint", terminal_width=100, **cli.context_settings)
    parts = [NOTE, "# Commands"]
    for name in COMMANDS:
        command = cli.get_command(root, name)
        parts += [f"## `inpaint {name}`", f"```text\n{click.Context(command, root, name).get_help()}\n```"]
    return "\n\n".join(parts) + "\n"


def parameters_page() -> str:
    parts = [
        NOTE,
        "# Methods and their parameters",
        "Set a parameter with `-p KEY=VALUE`. A default of `auto` is chosen from the image, and the record's\n"
        "`params` gives the value used. `lambda` is another spelling of `lam`.",
    ]
    for group, title in GROUPS.items():
        parts.append(f"## {title}")
        for method in group_methods(group):
            declared = parameters(method.params)
            rows = [f"| `{p.name}` | {default_text(p)} | {p.help} | {p.allowed_text} |" for p in declared]
            table = "\n".join(["| Parameter | Default | Meaning | Allowed |", "| --- | --- | --- | --- |", *rows])
            parts += [f"### `{method.name}`", f"{method.summary}. Source: {method.citation}.", table]
    return "\n\n".join(parts) + "\n"


PAGES = {"commands.md": commands_page, "parameters.md": parameters_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
