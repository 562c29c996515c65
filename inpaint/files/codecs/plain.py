"""The pixels of BMP and TGA, through imageio. A palette goes through Pillow, since imageio has no way to write one."""

from typing import Any

import imageio.v3 as imageio
import numpy as np

from inpaint.arrays import Array, with_channels, without_lone_channel
from inpaint.files.codecs import pillow
from inpaint.files.picture import Picture, from_samples


def decode(content: bytes, extension: str, mode: str | None = None) -> Array:
    """(height, width, channels) samples in one of Pillow's modes. With "P" they are indices."""
    return with_channels(imageio.imread(content, plugin="pillow", extension=extension, mode=mode))


def without_spare_alpha(pixels: Array) -> Picture:
    """Many writers leave a pixel's spare bits at zero, and mean no alpha by it."""
    return from_samples([pixels[..., :3] if pixels.shape[2] == 4 and not pixels[..., 3].any() else pixels])


def encode(picture: Picture, extension: str, **options: Any) -> bytes:
    """The bytes of a file."""
    if picture.palette is not None and not picture.has_alpha:
        image = pillow.indexed_image(picture.palette.indices[0], picture.palette.colours)
        return pillow.encode_image(image, extension[1:].upper(), **options)
    pixels = np.ascontiguousarray(without_lone_channel(picture.frames[0]))
    return bytes(imageio.imwrite("<bytes>", pixels, plugin="pillow", extension=extension, is_batch=False, **options))
