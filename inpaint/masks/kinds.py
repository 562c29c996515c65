"""The table of the kinds of mask, and reading a --mask as one of them."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from inpaint.detection.following import STRIDE
from inpaint.errors import UsageError, suggestion
from inpaint.files.formats import split_part
from inpaint.masks import found, from_pixels, generated, objects, reading, rectangle
from inpaint.masks.blocks import Masks
from inpaint.masks.spec import Marks, MaskSource, Subject
from inpaint.models.hub import Weights


@dataclass(frozen=True)
class Kind:
    """A kind of mask, which has one of `draw` and `find`."""

    draw: Callable[[MaskSource, Subject], Iterable[Masks]] | None = None  # once: a page for all frames, or for each
    find: Callable[[MaskSource, Subject], Marks] | None = None  # afresh in each frame's pixels
    argument: str = ""  # how what follows the colon is written
    parse: Callable[[str], tuple[float, ...]] = lambda _: ()  # raises ValueError with the advice
    if_empty: str = ""  # the warning when nothing is marked
    goes_by_colour: bool = False  # `find` looks at a video in RGB, not in its planes
    most_likely: float = 1.0  # the largest share of a picture that it is believed to mark rightly
    bounds: Callable[[MaskSource, Subject], Iterable[Masks]] | None = None  # all that `find` may mark, if that is known
    is_by_pixel: bool = False  # `find` judges each pixel alone, so it can be given any window
    reach: int = 0  # frames on each side that have a say
    weights: Callable[[MaskSource], tuple[Weights, ...]] = lambda _: ()  # the pretrained models that it needs


def _colour(text: str) -> tuple[float, ...]:
    if not (match := re.fullmatch(r"#?([0-9a-f]{6})", text)):
        raise ValueError("is not a colour. Write it as 'color:#RRGGBB', for example 'color:#ff00ff'.")
    return tuple(bytes.fromhex(match[1]))


def _number(text: str) -> tuple[float, ...]:
    try:
        return (float(text),)
    except ValueError:
        raise ValueError("is not a number. Write it as value:NUMBER, for example value:-9999.") from None


def _rectangle(word: str, text: str) -> tuple[float, ...]:
    if len(values := rectangle.parse_numbers(text)) != 8 or min(values[4::2]) <= 0:
        raise ValueError(
            f"is not a rectangle. Write it as {word}:X,Y,W,H with a width and height above 0, in pixels or percent,"
            f" for example {word}:-200,-10%,200,10%."
        )
    return values


def _damage(find: Callable[[MaskSource, Subject], Marks], nothing: str, **more: Any) -> Kind:
    return Kind(find=find, if_empty=f"No {nothing} found. A higher --sensitivity finds more.", **more)


OBJECT = "object"  # it is followed from frame to frame, so those must come in order
# Even a filthy scan has less dust than `most_likely`, and a failing sensor fewer bad pixels.
DAMAGES = {
    "dust": _damage(found.find_dust, "dust was", goes_by_colour=True, most_likely=0.05, reach=found.REPEATS),
    "cracks": _damage(found.find_cracks, "cracks were", goes_by_colour=True, most_likely=0.2),
    "captions": _damage(
        found.find_captions, "caption was", goes_by_colour=True, reach=found.FADE,
        argument="X,Y,W,H", parse=partial(_rectangle, "captions"), bounds=rectangle.draw_masks,
    ),
    "infrared": _damage(found.find_in_infrared, "dust was", goes_by_colour=True, most_likely=0.1),
    "hot-pixels": _damage(found.find_hot_pixels, "hot pixels were", most_likely=0.02, reach=found.REPEATS),
    "cosmic-rays": _damage(found.find_cosmic_rays, "cosmic rays were", most_likely=0.05, reach=found.REPEATS),
    "sensor-spots": _damage(
        found.find_sensor_spots, "sensor spots were", goes_by_colour=True, most_likely=0.15, reach=found.ROLL
    ),
    OBJECT: Kind(
        find=objects.find_objects, argument="X,Y", parse=objects.parse_object, goes_by_colour=True, reach=STRIDE,
        weights=objects.weights_for, if_empty="No such object was found. By name, a higher --sensitivity finds more.",
    ),
}  # fmt: skip
KEEP = "keep"  # marks what no other mask may fill
GENERATED = tuple(generated.DRAWINGS)
KINDS = {
    **dict.fromkeys(GENERATED, Kind(generated.draw_masks)),
    "alpha": Kind(
        find=from_pixels.transparent, is_by_pixel=True,
        if_empty="No pixel matches --mask alpha.",
    ),
    "nan": Kind(find=from_pixels.not_finite, is_by_pixel=True, if_empty="No pixel matches --mask nan."),
    "nodata": Kind(
        find=from_pixels.no_data, is_by_pixel=True,
        if_empty="No pixel matches --mask nodata. Give a value that the file does not declare as value:NUMBER.",
    ),
    **DAMAGES,
    "rect": Kind(
        rectangle.draw_masks, argument="X,Y,W,H", parse=partial(_rectangle, "rect"),
        if_empty="The rectangle lies outside the image.",
    ),
    "color": Kind(
        find=from_pixels.of_colour, argument="#RRGGBB", parse=_colour, goes_by_colour=True, is_by_pixel=True,
        if_empty="No pixel matches that colour. Try --tolerance.",
    ),
    "value": Kind(
        find=from_pixels.of_value, argument="NUMBER", parse=_number, is_by_pixel=True,
        if_empty="No pixel matches that value. Try --tolerance, or --per-channel if only some bands hold the value.",
    ),
    KEEP: Kind(reading.read_masks, argument="PATH"),
    "file": Kind(reading.read_masks),
}  # fmt: skip
_NAMING_A_FILE = {
    "infrared": "The infrared pass '{}' does not exist. Write infrared:PATH, or infrared alone.",
    KEEP: "The mask '{}' does not exist. Write keep:PATH, where white is kept.",
}
WORDS = tuple(name for name, kind in KINDS.items() if not kind.argument and name != "file")


def reach_of(sources: Sequence[MaskSource]) -> int:
    """How many frames on each side these masks look at."""
    return max((KINDS[each.kind].reach for each in sources), default=0)


def _split(text: str) -> tuple[str, str, str]:
    word, colon, argument = text.partition(":")
    return word.lower(), colon, argument


def parse_keyword(text: str) -> MaskSource | None:
    """A kind of mask with any argument, or None if the text is not written as one."""
    word, colon, argument = _split(text)
    if word in WORDS and not colon:
        return MaskSource(word, generated=word in GENERATED)
    if word in _NAMING_A_FILE and colon:
        if not os.path.exists(argument):  # noqa: PTH110
            raise UsageError(_NAMING_A_FILE[word].format(argument))
        return MaskSource(word, path=Path(argument))
    if word not in KINDS or not KINDS[word].argument or not (colon or word in DAMAGES):
        return None
    try:
        return MaskSource(word, values=KINDS[word].parse(argument.lower()))
    except ValueError as error:
        raise UsageError(f"'{text}' {error}") from None


def parse_damage(text: object) -> MaskSource:
    """The kind of damage that a text names, with any argument."""
    source = parse_keyword(text) if isinstance(text, str) and _split(text)[0] in DAMAGES else None
    if source is None:
        raise UsageError(f"Unknown kind {text!r}.{suggestion(str(text), DAMAGES)} Use one of: {', '.join(DAMAGES)}.")
    return source


def parse_source(text: str) -> MaskSource:
    """What the text after --mask names. A mask that is named like a keyword wins, and no other file or folder does."""
    word = _split(text)[0]
    exists = bool(text) and os.path.exists(Path(text))  # noqa: PTH110  (Path.exists raises on overlong names)
    if exists and (word not in KINDS or word == "file" or reading.is_mask(Path(text))):
        return MaskSource("file", path=Path(text))
    if keyword := parse_keyword(text):
        return keyword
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
