"""Help that starts with examples, and lists the options under headings."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

# Every command's options, in the order shown. One that is in no list goes last, under "Other".
_HEADINGS: Mapping[str, Sequence[str]] = {
    "Start with these": ("--mask", "--output", "--format", "--grow", "--sensitivity", "--method", "--preview"),
    "What is missing": (
        "--invert-mask",
        "--resize-mask",
        "--per-channel",
        "--tolerance",
        "--mask-threshold",
        "--inner-holes",
        "--max-distance",
        "--from",
        "--to",
    ),
    "How to fill it": ("--param", "--source", "--source-invert", "--wrap", "--denoise", "--seed", "--tile"),
    "Output": ("--quality", "--save-mask", "--overwrite", "--json", "--report"),
    "The page": ("--port", "--no-browser"),
    "Many images": ("--recursive", "--sequence", "--videos", "--skip-existing", "--jobs", "--scheduler"),
    "Scoring": ("--reference", "--results", "--estimate", "--trace"),
    "Experiments": ("--missing", "--repeats", "--noise-snr", "--shape", "--text", "--font", "--font-size"),
}


class GroupedHelp(click.Command):
    """`examples` are pairs of arguments and what they do."""

    def __init__(self, *arguments: Any, examples: Sequence[tuple[str, str]] = (), **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._examples = examples

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            width = max(len(words) for words, _ in self._examples)
            for words, purpose in self._examples:
                formatter.write(f"  inpaint {self.name} {words:<{width}}  # {purpose}\n")
        super().format_help_text(ctx, formatter)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {max(each.opts, key=len): each.get_help_record(ctx) for each in self.get_params(ctx)}
        for heading, flags in {**_HEADINGS, "Other": list(rows)}.items():
            if section := [row for flag in flags if flag.startswith("-") and (row := rows.pop(flag, None))]:
                with formatter.section(heading):
                    formatter.write_dl(section)
