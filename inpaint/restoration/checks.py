"""What `restore` requires of an image and its mask."""

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, Mask, row_strips, size_text, with_channels
from inpaint.errors import InpaintError


def checked_image(image: ArrayLike) -> Array:
    pixels = np.asarray(image)
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise InpaintError(f"The image has shape {pixels.shape}; give (height, width) or (height, width, channels).")
    if pixels.dtype.kind not in "buif" or pixels.dtype.itemsize > 8:
        raise InpaintError(f"The image has type {pixels.dtype}; give booleans, integers or floats.")
    return pixels


def checked_mask(missing: ArrayLike, pixels: Array) -> Mask:
    """The mask as booleans of shape (height, width, 1 or channels)."""
    mask = np.asarray(missing)
    if mask.ndim not in (2, 3) or mask.dtype.kind not in "buif":
        raise InpaintError("The mask must be a 2-D or 3-D array that is True where a pixel is missing.")
    if mask.shape[:2] != pixels.shape[:2]:
        raise InpaintError(
            f"The mask is {size_text(mask)} but the image is {size_text(pixels)}; give one of the same size."
        )
    mask, channels = with_channels(mask), with_channels(pixels).shape[2]
    if mask.shape[2] not in (1, channels):
        raise InpaintError(f"The mask has {mask.shape[2]} channels; give 1, or the image's {channels}.")
    return mask if mask.dtype == bool else mask > max(mask.max() / 2, 0)


def check_known(pixels: Array, missing: Mask) -> None:
    empty = missing.all(axis=(0, 1))
    if empty.any():
        where = "the whole image" if empty.all() else f"all of channel {np.argmax(empty)}"
        raise InpaintError(
            f"The mask covers {where}, so nothing is known. Give a smaller mask or,"
            " since white (True) means missing, turn it round with --invert-mask."
        )
    if pixels.dtype.kind == "f":
        for rows in row_strips(pixels):
            if not (np.isfinite(pixels[rows]) | missing[rows]).all():
                raise InpaintError("There is NaN or infinity outside the mask. Fill it first with --mask nan.")
