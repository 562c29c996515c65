"""EXIF orientation: between the stored pixels and what a viewer shows."""

import struct
from dataclasses import replace

from inpaint.arrays import Array
from inpaint.files.picture import Picture

ORIENTATION_TAG = 274
# For each orientation: transpose, then the steps along rows and columns.
_TURNS = {
    2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1),
    5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1),
}  # fmt: skip
_INVERSE = {6: 8, 8: 6}


def _turned(array: Array, orientation: int) -> Array:
    transpose, down, across = _TURNS[orientation]
    return (array.swapaxes(0, 1) if transpose else array)[::down, ::across]


def stored_layout(array: Array, orientation: int) -> Array:
    """An array whose first two axes are as shown, turned as the file stores it."""
    return _turned(array, _INVERSE.get(orientation, orientation)) if orientation in _TURNS else array


def _turned_picture(picture: Picture, orientation: int) -> Picture:
    if orientation not in _TURNS:
        return picture
    palette = picture.palette
    if palette is not None:
        palette = replace(palette, indices=[_turned(each, orientation) for each in palette.indices])
    return replace(picture, frames=[_turned(each, orientation) for each in picture.frames], palette=palette)


def as_shown(stored: Picture) -> Picture:
    """The picture turned as a viewer turns it."""
    return _turned_picture(stored, stored.orientation)


def as_stored(shown: Picture) -> Picture:
    """The reverse of `as_shown`."""
    return _turned_picture(shown, _INVERSE.get(shown.orientation, shown.orientation))


def made_upright(shown: Picture) -> Picture:
    """Keep the pixels as shown, and have the metadata say so."""
    metadata = shown.metadata
    if metadata.dpi and shown.orientation in _TURNS and _TURNS[shown.orientation][0]:
        metadata = replace(metadata, dpi=metadata.dpi[::-1])
    if metadata.exif and (found := _orientation_field(metadata.exif)) and shown.orientation in _TURNS:
        code, at = found
        one = struct.pack(code, 1)
        metadata = replace(metadata, exif=metadata.exif[:at] + one + metadata.exif[at + len(one) :])
    if metadata.xmp:
        xmp = metadata.xmp
        for form in (b'tiff:Orientation="%d"', b"tiff:Orientation='%d'", b"<tiff:Orientation>%d<"):
            xmp = xmp.replace(form % shown.orientation, form % 1)
        metadata = replace(metadata, xmp=xmp)
    return replace(shown, orientation=1, metadata=metadata)


def exif_orientation(exif: bytes | None) -> int:
    """1 to 8, and 1 where EXIF does not say."""
    found = _orientation_field(exif) if exif else None
    return struct.unpack_from(found[0], exif, found[1])[0] if exif and found else 1


def _orientation_field(exif: bytes) -> tuple[str, int] | None:
    """The field's struct code and place. Rewriting EXIF instead would break makers' notes."""
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (start,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, start)
        for at in range(start + 2, start + 2 + 12 * count, 12):
            tag, kind, _, _ = struct.unpack_from(order + "HHII", exif, at)
            if tag == ORIENTATION_TAG:
                return order + ("H" if kind == 3 else "I"), at + 8
    except struct.error:
        pass
    return None
