"""The table of the kinds of mask, and reading a --mask as one of them."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from inpaint.errors import UsageError, suggestion
from inpaint.files.formats import split_part
from inpaint.masks import found, from_file, from_pixels, generated, rectangle
from inpaint.masks.spec import Marks, MaskSource, Subject


@dataclass(frozen=True)
class Kind:
    """It has one of `draw` and `find`."""

    draw: Callable[[MaskSource, Subject], list[Marks]] | None = None  # once: a page for all frames, or one for each
    find: Callable[[MaskSource, Subject], Marks] | None = None  # afresh in each frame's pixels
    argument: str = ""  # how what follows the colon is written
    parse: Callable[[str], tuple[float, ...]] = lambda _: ()  # raises ValueError with the advice
    if_empty: str = ""  # the warning when nothing is marked
    yields: bool = False  # it came after the first release, so a file or folder of its name is meant instead
    goes_by_colour: bool = False  # it looks at a video in RGB, not in its planes
    most_likely: float = 1.0  # the largest share of a picture that it is believed to mark rightly


def _colour(text: str) -> tuple[float, ...]:
    if not (match := re.fullmatch(r"#?([0-9a-f]{6})", text)):
        raise ValueError("is not a colour. Write it as 'color:#RRGGBB', for example 'color:#ff00ff'.")
    return tuple(bytes.fromhex(match[1]))


def _number(text: str) -> tuple[float, ...]:
    try:
        return (float(text),)
    except ValueError:
        raise ValueError("is not a number. Write it as value:NUMBER, for example value:-9999.") from None


def _rectangle(text: str) -> tuple[float, ...]:
    """Each of X, Y, W and H as two numbers: its value, and 1 if that is a percentage."""
    fields = [re.fullmatch(r"\s*([-+]?\d{1,9}(?:\.\d*)?)\s*(%?)\s*", each) for each in text.split(",")]
    values = tuple(number for each in fields if each for number in (float(each[1]), float(bool(each[2]))))
    if len(fields) != 4 or len(values) != 8 or min(values[4::2]) <= 0:
        raise ValueError(
            "is not a rectangle. Write it as rect:X,Y,W,H with a width and height above 0, in pixels or percent,"
            " for example rect:-200,-10%,200,10%."
        )
    return values


_NO_MATCH = "No pixel matches this mask."
GENERATED = tuple(generated.DRAWINGS)
KINDS = {
    **dict.fromkeys(GENERATED, Kind(generated.draw_marks)),
    "alpha": Kind(find=from_pixels.transparent, if_empty=f"{_NO_MATCH} --tolerance takes in half-clear pixels."),
    "nan": Kind(find=from_pixels.not_finite, if_empty=_NO_MATCH),
    "nodata": Kind(
        find=from_pixels.no_data, yields=True,
        if_empty=f"{_NO_MATCH} If the file uses a no-data value without declaring it, give that as value:NUMBER.",
    ),
    # Even a filthy scan has less dust than this, and a failing sensor fewer bad pixels.
    "dust": Kind(
        find=found.find_marks, yields=True, goes_by_colour=True, most_likely=0.05,
        if_empty="No dust was found. A higher --sensitivity finds more.",
    ),
    "hot-pixels": Kind(
        find=found.find_marks, yields=True, most_likely=0.02,
        if_empty="No hot pixels were found. A higher --sensitivity finds more.",
    ),
    "rect": Kind(
        rectangle.draw_marks, argument="X,Y,W,H", parse=_rectangle, yields=True,
        if_empty="The rectangle lies outside the image.",
    ),
    "color": Kind(
        find=from_pixels.of_colour, argument="#RRGGBB", parse=_colour, goes_by_colour=True,
        if_empty=f"{_NO_MATCH} Try --tolerance.",
    ),
    "value": Kind(
        find=from_pixels.of_value, argument="NUMBER", parse=_number,
        if_empty=f"{_NO_MATCH} Try --tolerance, or --per-channel if only some bands hold the value.",
    ),
    "file": Kind(from_file.read_marks),
}  # fmt: skip
WORDS = tuple(name for name, kind in KINDS.items() if not kind.argument and name != "file")


def parse_source(text: str) -> MaskSource:
    """What the text after --mask names."""
    word, colon, argument = text.lower().replace("colour:", "color:", 1).partition(":")
    exists = bool(text) and os.path.exists(Path(text))  # noqa: PTH110  (Path.exists raises on overlong names)
    if exists and (word not in KINDS or KINDS[word].yields):
        return MaskSource("file", path=Path(text))
    if word in WORDS and not colon:
        return MaskSource(word, generated=word in GENERATED)
    if colon and word in KINDS and KINDS[word].argument:
        try:
            return MaskSource(word, values=KINDS[word].parse(argument))
        except ValueError as error:
            raise UsageError(f"'{text}' {error}") from None
    path, part = split_part(Path(text))
    if part is not None:
        return MaskSource("file", path=path, part=part)
    if not exists:
        forms = ", ".join(f"{name}:{kind.argument}" for name, kind in KINDS.items() if kind.argument)
        raise UsageError(
            f"Mask '{text}' is neither a file nor a kind of mask.{suggestion(text, WORDS)}"
            f" Give a file, a folder, {forms} or one of: {', '.join(WORDS)}."
        )
    return MaskSource("file", path=Path(text))
