"""Masks that this program writes. A comment in the file holds whatever else is needed to give the same pixels again."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, Window, blocks_of, window_shape, within_window
from inpaint.errors import InpaintError
from inpaint.files.formats import FORMATS, format_of_name
from inpaint.files.journal import Role
from inpaint.files.picture import Metadata, Picture, model_for
from inpaint.files.reading import DEFAULT_MAX_PIXELS, read_picture
from inpaint.files.writing import write_picture
from inpaint.masks.blocks import Masks
from inpaint.masks.shades import LEFT_OUT
from inpaint.masks.spec import Marks

_OPENING = b"inpaint mask "


def possible_paths(path: Path, picture: Picture, count: int = 1) -> list[Path]:
    """The names that a picture's mask may get, if it is to be saved at this one, for about so many frames."""
    is_vast = _is_vast(picture.frames[0].shape, max(2 * count - 1, len(picture.frames)))
    fits_png = picture.colour_channels in (1, 3) and not picture.others and not is_vast
    return [path] if fits_png or format_of_name(path) is FORMATS["tiff"] else [path, path.with_suffix(".tif")]


def in_page_order(frames: list[Masks], others: Mapping[int, Masks], picture: Picture) -> list[Masks]:
    """The masks of a picture's frames, and among them any that mark its file's other pages."""
    if not any(each.boxes() for each in others.values()):
        return frames
    by_number = {**dict(zip(picture.page_numbers, frames, strict=True)), **others}
    return [by_number[number] for number in sorted(by_number)]


class _Greys:
    """A frame's masks as a page of greys. Only the rows that are asked for are made, so a TIFF never holds them all."""

    dtype = np.dtype(np.uint8)

    def __init__(self, masks: Masks, layers: int) -> None:
        self._masks, self.shape = masks, (*masks.shape, layers)
        self.nbytes = math.prod(self.shape)

    def __getitem__(self, rows: slice) -> Array:
        height, width, layers = self.shape
        window = slice(*rows.indices(height)[:2]), slice(0, width)
        page = np.zeros((*window_shape(window), layers), np.uint8)
        for block in filter(self._masks.may_mark, blocks_of(window, self._masks.block)):
            marks, own = self._masks.part(block), page[within_window(block, window)]
            own |= (marks.mask * np.uint8(255) if marks.shades is None else marks.shades)[..., :layers]
            if marks.left_out is not None:
                own |= marks.left_out[..., :layers] * np.uint8(LEFT_OUT)
        return page


def save_masks(
    frames: Sequence[Masks], picture: Picture, path: Path, windows: Sequence[Window] = (), role: Role = "mask"
) -> Path:
    """Write a file that gives these frames' masks again, and a video's `windows`; returns its name."""
    frames = frames[:1] if all(each is frames[0] for each in frames) else frames
    about = [each.about for each in frames]
    layers = min(max(array.shape[2] for each in about for array in each.arrays().values()), picture.colour_channels)
    first = next((each for each in about if each.shares), about[0])  # frames before --from have no masks
    opaque, reserved = first.makes_opaque and picture.has_alpha, first.reserved
    note = {"per_channel": layers > 1, "makes_opaque": opaque, "reserved": reserved}
    note |= {"shades": first.shades is not None, "infrared": first.has_infrared}
    if picture.others:
        note["pages"] = "all" if len(frames) == picture.page_count else "first"
    note["windows"] = [[[int(side.start), int(side.stop)] for side in window] for window in windows]
    note["left_out"] = any(each.left_out is not None for each in about)
    return _write_pages([_Greys(each, layers) for each in frames], path, role, note, frames[0].share())


def write_mask(mask: Mask, path: Path) -> Path:
    """Write a (height, width, layers) mask that needs no note; returns the file's name."""
    return _write_pages([_Greys(Masks(Marks(mask)), mask.shape[2])], path, "mask", {}, float(mask.mean()))


def _write_pages(pages: list[Any], path: Path, role: Role, note: dict[str, Any], share: float) -> Path:
    """One page, or one for each frame that differs. What PNG cannot hold makes it a TIFF."""
    model, is_ragged = model_for(pages[0].shape[2]), len({page.shape for page in pages}) > 1
    pages = pages[:1] if all(np.array_equal(page[:], pages[0][:]) for page in pages[1:]) else pages
    needs_tiff = model == "bands" or is_ragged or _is_vast(pages[0].shape, len(pages))
    if needs_tiff and format_of_name(path) is not FORMATS["tiff"]:
        path = path.with_suffix(".tif")
    format = format_of_name(path) or FORMATS["png"]
    pages = pages if format.name == "tiff" else [page[:] for page in pages]
    note = {name: value for name, value in note.items() if value}
    # The comment also says that a mask which is mostly white is not the wrong way round.
    comment = _OPENING + json.dumps(note).encode() if note or share > 0.5 or len(pages) > 1 else None
    write_picture(Picture(pages, model, metadata=Metadata(comment=comment)), path, format, role)
    return path


def _is_vast(shape: tuple[int, ...], count: int) -> bool:
    """Whether a PNG of this size, which is held whole, would be refused when it is given back."""
    return shape[0] * shape[1] * count > DEFAULT_MAX_PIXELS


def holds_mask(path: Path, mask: Mask) -> bool:
    """Whether there is a file here with just the pixels that `write_mask` gives this mask."""
    try:
        return np.array_equal(read_picture(path, mask.size).frames, [mask * np.uint8(255)])
    except InpaintError:
        return False


def is_saved(mask: Picture) -> bool:
    """Whether a mask has the comment that a saved one may have."""
    return (mask.metadata.comment or b"").startswith(_OPENING)


def note_of(mask: Picture) -> dict[str, Any]:
    """What a saved mask's comment says, or nothing for any other file."""
    comment = mask.metadata.comment or b""
    try:
        note = json.loads(comment.removeprefix(_OPENING)) if is_saved(mask) else {}
        windows = tuple(np.s_[int(a) : int(b), int(c) : int(d)] for (a, b), (c, d) in note.get("windows", ()))
        return note | {"reserved": tuple(map(float, note.get("reserved", ()))), "windows": windows}
    except (ValueError, TypeError, AttributeError, OverflowError):
        return {"reserved": (), "windows": ()}
