"""Options that several commands share."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource
from click.shell_completion import CompletionItem

from inpaint.errors import UsageError, suggestion
from inpaint.files.formats import split_part
from inpaint.files.reading import DEFAULT_MAX_PIXELS
from inpaint.jobs.job import Recipe, seconds_of
from inpaint.masks.kinds import DAMAGES, GENERATED, KEEP, WORDS
from inpaint.masks.spec import SHAPES, MaskOptions
from inpaint.restoration.settings import SMALLEST_TILE, WRAPS
from inpaint.solvers.lookup import method_names
from inpaint.solvers.registry import DEFAULT_METHOD

Decorator = Callable[[Any], Any]
# Checked by the code that opens them, so that one bad file fails one image.
PATH = click.Path(path_type=Path, readable=False)


class Number(click.FloatRange):
    """A range that NaN does not slip through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


class Word(click.Choice):
    """A choice in any letter case, with a suggestion for a typo."""

    def __init__(self, choices: Sequence[str]) -> None:
        super().__init__(choices, case_sensitive=False)

    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        return super().get_invalid_choice_message(value, ctx) + suggestion(str(value), self.choices)


class Time(click.ParamType):
    """Seconds, M:SS.s or H:MM:SS.s, as seconds."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return seconds_of(str(value))
        except UsageError as error:
            self.fail(str(error), param, ctx)


FRACTION = Number(0, 1, max_open=True)


def together(*decorators: Decorator) -> Decorator:
    """One decorator for several, whose options are listed in this order."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def complete_method(ctx: click.Context, param: click.Parameter, start: str) -> list[CompletionItem]:
    """Offer the shell the methods whose names start so."""
    return [CompletionItem(name) for name in method_names() if name.startswith(start)]


def complete_mask(ctx: click.Context, param: click.Parameter, start: str) -> list[CompletionItem]:
    """Offer the shell the kinds of mask that start so, or else files."""
    kinds = [CompletionItem(kind) for kind in WORDS if kind.startswith(start)]
    return kinds or [CompletionItem(start, type="file")]


def mask_option(help: str, required: bool = False) -> Decorator:
    """The repeatable --mask, which each command explains in its own words."""
    return click.option(
        "--mask", "specs", multiple=True, required=required, metavar="SPEC", shell_complete=complete_mask, help=help
    )


def _reference(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        click.Path(exists=True).convert(split_part(path)[0], param, ctx)
    return path


def _tile(ctx: click.Context, param: click.Parameter, size: int | None) -> int | None:
    if size and size < SMALLEST_TILE:
        raise click.BadParameter(f"{size} is too small. Give {SMALLEST_TILE} or more, or 0 for no tiles.")
    return size


# fmt: off
missing_option = click.option(
    "--missing", type=FRACTION, metavar="FRACTION",
    help="How much a generated mask removes: exact for random (default 0.5), near for the others.")
adjusting_options = together(
    click.option("--invert-mask", "invert", is_flag=True, help="Swap missing and known."),
    click.option("--grow", type=click.IntRange(min=0), default=0, metavar="PX",
                 help="Widen the mask, to cover soft edges and halos."),
)
generated_mask_options = together(
    click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N",
                 help="Seeds masks, noise and solvers. Default 0."),
    click.option("--per-channel", is_flag=True,
                 help="Each channel loses its own pixels; a colour mask file is read channel by channel."),
    click.option("--text", help="The words of the text mask, repeated to fill the image."),
    click.option("--font", metavar="FILE", help="A font for the text mask. The built-in one covers ASCII."),
    click.option("--font-size", type=click.IntRange(4, 10_000), metavar="PX",
                 help="Default: a twelfth of the shorter side."),
    click.option("--shape", type=Word(SHAPES), default="square", help="The blocks of the block mask."),
    adjusting_options,
)
threshold_option = click.option(
    "--mask-threshold", "threshold", type=Number(), metavar="N",
    help="In a mask file, values above N are missing. By default, every mark is.")
sensitivity_option = click.option(
    "--sensitivity", type=Number(0, 1), default=MaskOptions.sensitivity, metavar="N",
    help="For damage that is found, such as dust: higher finds more, and harms more. Default 0.5.")
reading_mask_options = together(
    sensitivity_option,
    threshold_option,
    click.option("--resize-mask", "resize", is_flag=True, help="Scale a mask file to the image's size."),
    click.option("--tolerance", type=Number(min=0), metavar="N",
                 help="How far off still matches: for color: and alpha in 0..255, for value: in the image's units."),
)
own_mask_options = together(
    reading_mask_options,
    click.option("--inner-holes", is_flag=True, help="Leave alone the missing regions that touch the border."),
    click.option("--max-distance", type=Number(min=0), metavar="PX",
                 help="Leave alone the missing pixels that are further than this from a known one."),
    click.option("--wrap", type=Word(WRAPS), help="Join opposite edges, for panoramas and tiling textures."),
)
time_options = together(
    click.option("--from", "start", type=Time(), metavar="TIME",
                 help="In a video, fill only the frames from this time on: seconds, or H:MM:SS.s."),
    click.option("--to", "stop", type=Time(), metavar="TIME", help="Fill only the frames before this time."),
)
max_pixels_option = click.option(
    "--max-pixels", type=click.IntRange(min=1), default=DEFAULT_MAX_PIXELS, metavar="N",
    help="The most that may be held at once, counting all frames. Default 256 million.")
recursive_option = click.option(
    "-r", "--recursive", is_flag=True, help="Look in subfolders too, and mirror them in the output.")
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace files that inpaint did not write, or that have changed since.")
method_option = click.option(
    "-m", "--method", default=DEFAULT_METHOD, metavar="NAME", shell_complete=complete_method,
    help=f"A name from `inpaint methods`, or your own FILE.py:FUNCTION. Default {DEFAULT_METHOD}.")
param_option = click.option(
    "-p", "--param", "params", multiple=True, metavar="KEY=VALUE",
    help="A parameter of the method; repeatable. See `inpaint methods NAME`.")
restoration_options = together(
    param_option,
    click.option("--noise-snr", type=Number(-100, 200), metavar="DB",
                 help="Add white Gaussian noise to the known pixels. Implies --denoise."),
    click.option("--denoise", is_flag=True, help="The known pixels are noisy: write the estimate everywhere."),
    click.option("--reference", type=PATH, callback=_reference,
                 help="The undamaged image to score against, or a folder of them paired by name."),
    click.option("--tile", type=click.IntRange(min=0), metavar="PX", callback=_tile,
                 help="The longest side of a tile; 0 for no tiles. By default, sides above 640 are tiled."),
    max_pixels_option,
)
batch_options = together(
    click.option("--json", "as_json", is_flag=True, help="Print one JSON record for each image, and nothing else."),
    overwrite_option,
    recursive_option,
    click.option("-j", "--jobs", "cores", type=click.IntRange(min=1), metavar="N",
                 help="How many cores to use. Default: all that are available."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
)
# fmt: on


def mask_options(given: dict[str, Any], kinds: Sequence[str]) -> MaskOptions:
    """The mask's options among a command's values, checked for these kinds of mask."""
    options = MaskOptions(**{each.name: given[each.name] for each in fields(MaskOptions) if each.name in given})
    if "text" in kinds:
        from inpaint.masks.text import check_text

        check_text(options)
    return options


# The options that only some kinds of mask read, by their names in a command's values.
_READ_BY = {
    **dict.fromkeys(("missing", "shares"), GENERATED),
    **dict.fromkeys(("text", "font", "font_size"), ("text",)),
    **dict.fromkeys(("threshold", "resize"), ("file", KEEP)),
    "shape": ("block",),
    "sensitivity": tuple(DAMAGES),
    "tolerance": ("color", "value", "alpha"),
    "per_channel": (*GENERATED, "file", "value", "hot-pixels", "cosmic-rays"),
}


def unused_flags(kinds: Sequence[str]) -> tuple[str, ...]:
    """A warning for each option on the command line that does not apply to these kinds of mask, or to its inputs."""
    context, warnings = click.get_current_context(), []
    has_folder = any(map(os.path.isdir, context.params.get("inputs") or [context.params.get("image") or ""]))
    for option in context.command.params:
        name, flag = option.name or "", max(option.opts, key=len)
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        if name in _READ_BY and set(_READ_BY[name]).isdisjoint(kinds):
            warnings.append(f"{flag} had no effect: it applies only to masks of the kind {', '.join(_READ_BY[name])}.")
        elif name in ("recursive", "videos") and not has_folder:
            warnings.append(f"{flag} had no effect: it applies only to a folder.")
    return tuple(warnings)


def split_params(pairs: Sequence[str]) -> list[tuple[str, str]]:
    """Each -p KEY=VALUE, with the value still as text."""
    for pair in pairs:
        if "=" not in pair:
            raise UsageError(f"-p {pair} has no value. Write it as KEY=VALUE, for example -p rank=10.")
    return [(key, value) for key, _, value in (pair.partition("=") for pair in pairs)]


def recipe(given: dict[str, Any], method: str, params: dict[str, str], kinds: Sequence[str]) -> Recipe:
    """What all images of a run with these kinds of mask share, from a command's values."""
    if given.get("stop") is not None and given["stop"] <= (given["start"] or 0):
        raise UsageError("--to must be later than --from. Both are counted from the video's first frame.")
    shared = {each.name: given[each.name] for each in fields(Recipe) if each.name in given}
    shared.update(method=method, params=params, mask_options=mask_options(given, kinds), warnings=unused_flags(kinds))
    return Recipe(**shared)
