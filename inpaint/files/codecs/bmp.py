"""BMP."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.picture import Picture

_V5_HEADER = 124


def _with_alpha(picture: Picture, dpi: tuple[float, float]) -> bytes:
    """A version 4 header, whose bit masks declare the alpha. Readers ignore it in Pillow's header."""
    rgba = np.asarray(pillow.image_of(picture).convert("RGBA"))
    pixels = rgba[::-1, :, [2, 1, 0, 3]].tobytes()
    per_metre = [round(each / 0.0254) for each in dpi]
    masks = 0xFF0000, 0xFF00, 0xFF, 0xFF000000
    header = struct.pack(
        "<IiiHHIIiiII4I4s48x", 108, *rgba.shape[1::-1], 1, 32, 3, len(pixels), *per_metre, 0, 0, *masks, b"BGRs"
    )
    start = 14 + len(header)
    return struct.pack("<2sI4xI", b"BM", start + len(pixels), start) + header + pixels


class Bmp(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with path.open("rb") as file:
            header = file.read(14 + _V5_HEADER)
        has_profile = header[14] == _V5_HEADER and header[70:74] == b"DEBM"
        with pillow.opened(path, "BMP", max_pixels) as image:
            unread = ("ICC profile",) if has_profile else ()
            return replace(pillow.still(image), metadata=pillow.metadata_of(image.info), unread=unread)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        dpi = picture.metadata.dpi or (0, 0)
        if picture.has_alpha:
            return Encoded(_with_alpha(picture, dpi))
        palette = picture.palette
        image = pillow.indexed_image(palette.indices[0], palette.colours) if palette else pillow.image_of(picture)
        return Encoded(pillow.saved(image, "BMP", dpi=dpi))


CODEC = Bmp()
