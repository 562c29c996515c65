"""EXIF orientation: between the stored pixels and what a viewer shows."""

import re
from dataclasses import replace

from inpaint.arrays import Array, Window
from inpaint.files import exif
from inpaint.files.picture import Picture

# For each orientation: transpose, then the steps along rows and columns.
_TURNS = {
    2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1),
    5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1),
}  # fmt: skip
_INVERSE = {6: 8, 8: 6}


def shown_layout(array: Array, orientation: int) -> Array:
    """An array whose first two axes are as stored, turned as a viewer shows it."""
    transpose, down, across = _TURNS.get(orientation, (False, 1, 1))
    return (array.swapaxes(0, 1) if transpose else array)[::down, ::across]


def stored_layout(array: Array, orientation: int) -> Array:
    """An array whose first two axes are as shown, turned as the file stores it."""
    return shown_layout(array, _INVERSE.get(orientation, orientation))


def stored_window(window: Window, shape: tuple[int, ...], orientation: int) -> Window:
    """Where the file stores a window of a picture that is shown with this shape."""
    transpose, *steps = _TURNS.get(orientation, (False, 1, 1))
    rows, columns = (
        side if step == 1 else slice(length - side.stop, length - side.start)
        for side, length, step in zip(window, shape, steps, strict=False)
    )
    return (columns, rows) if transpose else (rows, columns)


def _turn_picture(picture: Picture, orientation: int) -> Picture:
    if orientation not in _TURNS:
        return picture
    palette = picture.palette
    if palette is not None:
        palette = replace(palette, indices=[shown_layout(each, orientation) for each in palette.indices])
    frames = [shown_layout(each, orientation) for each in picture.frames]
    valid = [shown_layout(each, orientation) for each in picture.valid or ()]
    return replace(picture, frames=frames, palette=palette, valid=valid or None)


def as_shown(stored: Picture) -> Picture:
    """The picture turned as a viewer turns it."""
    return _turn_picture(stored, stored.orientation)


def as_stored(shown: Picture) -> Picture:
    """The picture turned back to the layout that its file stores."""
    return _turn_picture(shown, _INVERSE.get(shown.orientation, shown.orientation))


def turned_to(shown: Picture, orientation: int) -> Picture:
    """The picture as a viewer would show it if it had this tag."""
    return as_shown(replace(as_stored(shown), orientation=orientation))


def upright_xmp(xmp: bytes) -> bytes:
    """XMP that asks for no turn. It may disagree with EXIF, and some writers would then obey it."""
    return re.sub(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)[2-8]""", rb"\g<1>1", xmp)


def make_upright(shown: Picture) -> Picture:
    """Keep the pixels as shown, and have the metadata say so."""
    metadata = shown.metadata
    if metadata.dpi and shown.orientation in _TURNS and _TURNS[shown.orientation][0]:
        metadata = replace(metadata, dpi=metadata.dpi[::-1])
    if metadata.exif:
        metadata = replace(metadata, exif=exif.upright(metadata.exif))
    if metadata.xmp:
        metadata = replace(metadata, xmp=upright_xmp(metadata.xmp))
    return replace(shown, orientation=1, metadata=metadata)
