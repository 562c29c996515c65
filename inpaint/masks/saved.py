"""Masks that this program writes. A comment in the file holds whatever else is needed to give the same pixels again."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, Window, collapse_layers
from inpaint.errors import InpaintError
from inpaint.files.formats import FORMATS, format_of_name
from inpaint.files.journal import Role
from inpaint.files.picture import Metadata, Picture, model_for
from inpaint.files.reading import read_picture
from inpaint.files.writing import write_picture
from inpaint.masks.shades import LEFT_OUT
from inpaint.masks.spec import Masks

_OPENING = b"inpaint mask "


def possible_paths(path: Path, picture: Picture) -> list[Path]:
    """The names that a picture's mask may get, if it is to be saved at this one."""
    fits_png = picture.colour_channels in (1, 3) and not picture.others
    return [path] if fits_png or format_of_name(path) is FORMATS["tiff"] else [path, path.with_suffix(".tif")]


def in_page_order(frames: list[Masks], others: Mapping[int, Masks], picture: Picture) -> list[Masks]:
    """The masks of a picture's frames, and among them any that mark its file's other pages."""
    if not any(each.changed.any() for each in others.values()):
        return frames
    by_number = {**dict(zip(picture.page_numbers, frames, strict=True)), **others}
    return [by_number[number] for number in sorted(by_number)]


def save_masks(
    frames: Sequence[Masks], picture: Picture, path: Path, windows: Sequence[Window] = (), role: Role = "mask"
) -> Path:
    """Write a file that gives these frames' masks again, and a video's `windows`; returns its name."""
    frames = frames[:1] if all(each is frames[0] for each in frames) else frames
    missing = [each.mask[..., : picture.colour_channels] if each.shades is None else each.shades for each in frames]
    left = []
    if any(each.left_out is not None for each in frames):
        left = [np.zeros_like(each.mask) if each.left_out is None else each.left_out for each in frames]
        left = [each[..., : picture.colour_channels] for each in left]
    per_channel = any(each.shape[2] > 1 for each in missing + left)
    first = next((each for each in frames if each.shares), frames[0])  # frames before --from have no masks
    opaque, reserved = first.makes_opaque and picture.has_alpha, first.reserved
    note = {"per_channel": per_channel, "makes_opaque": opaque, "reserved": reserved}
    note |= {"shades": first.shades is not None, "infrared": first.has_infrared}
    if picture.others:
        note["pages"] = "all" if len(frames) == picture.page_count else "first"
    note["windows"] = [[[int(side.start), int(side.stop)] for side in window] for window in windows]
    return write_masks(missing, path, left or None, role, **note)


def write_masks(
    masks: list[Array], path: Path, left_out: list[Mask] | None = None, role: Role = "mask", **note: Any
) -> Path:
    """Masks or shades, as one page or one for each frame that differs. What PNG cannot hold makes it a TIFF."""
    pages = [mask * np.uint8(255) if mask.dtype == bool else mask for mask in masks]
    if left_out is not None:
        greys = (collapse_layers(left) * np.uint8(LEFT_OUT) for left in left_out)
        pages = [page | grey for page, grey in zip(pages, greys, strict=True)]
    pages = pages[:1] if all(np.array_equal(page, pages[0]) for page in pages[1:]) else pages
    layers = max(page.shape[2] for page in pages)
    note = {name: value for name, value in (note | {"left_out": left_out is not None}).items() if value}
    # The comment also says that a mask which is mostly white is not the wrong way round.
    comment = _OPENING + json.dumps(note).encode() if note or pages[0].mean() > 255 / 2 else None
    pages = [np.ascontiguousarray(np.broadcast_to(page, (*page.shape[:2], layers))) for page in pages]
    picture = Picture(pages, model_for(layers), metadata=Metadata(comment=comment))
    is_ragged = len({page.shape for page in pages}) > 1
    if (picture.model == "bands" or is_ragged) and format_of_name(path) is not FORMATS["tiff"]:
        path = path.with_suffix(".tif")
    write_picture(picture, path, format_of_name(path) or FORMATS["png"], role)
    return path


def holds_mask(path: Path, mask: Mask) -> bool:
    """Whether there is a file here with just the pixels that `write_masks` gives this mask."""
    try:
        return np.array_equal(read_picture(path, mask.size).frames, [mask * np.uint8(255)])
    except InpaintError:
        return False


def is_saved(mask: Picture) -> bool:
    """Whether a mask has the comment that `write_masks` gives some."""
    return (mask.metadata.comment or b"").startswith(_OPENING)


def note_of(mask: Picture) -> dict[str, Any]:
    """What `write_masks` was given, or nothing for any other file."""
    comment = mask.metadata.comment or b""
    try:
        note = json.loads(comment.removeprefix(_OPENING)) if is_saved(mask) else {}
        windows = tuple(np.s_[int(a) : int(b), int(c) : int(d)] for (a, b), (c, d) in note.get("windows", ()))
        return note | {"reserved": tuple(map(float, note.get("reserved", ()))), "windows": windows}
    except (ValueError, TypeError, AttributeError, OverflowError):
        return {"reserved": (), "windows": ()}
