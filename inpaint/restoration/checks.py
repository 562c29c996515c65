"""What `restore` requires of an image and its mask."""

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, Mask, row_strips, size_text, with_channels
from inpaint.errors import InpaintError
from inpaint.solvers.simd.planes import LANES


def checked_image(image: ArrayLike) -> Array:
    """A real array of shape (height, width) or (height, width, channels)."""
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


def check_known(pixels: Array, missing: Mask, no_data: Mask | None = None) -> None:
    """Every channel needs a known sample, and every known sample must be finite.

    `pixels` is (height, width, channels), and each mask (height, width, 1 or channels).
    """
    empty = missing.all(axis=(0, 1))
    if empty.any():
        where = "the whole image" if empty.all() else f"all of channel {np.argmax(empty)}"
        cause = f"The mask covers {where}, so nothing is known. Give a smaller mask or, since"
        raise InpaintError(
            f"{cause} True means missing, pass ~missing.",
            f"{cause} white means missing, turn it round with --invert-mask.",
        )
    if pixels.dtype.kind == "f":
        for rows in row_strips(pixels):
            unknown = missing[rows] if no_data is None else missing[rows] | no_data[rows]
            if not (np.isfinite(pixels[rows]) | unknown).all():
                cause = "There is NaN or infinity outside the mask."
                raise InpaintError(
                    f"{cause} Add those samples to `missing`, or to keep them pass numpy.ma.masked_invalid(image).",
                    f"{cause} Fill it first with --mask nan.",
                )


def check_source(usable: Mask) -> None:
    """The (height, width) known pixels that texture may come from must hold a whole patch."""
    from scipy import ndimage

    if not ndimage.minimum_filter(usable, LANES, mode="constant").any():
        cause = f"The source has no square of {LANES}×{LANES} known pixels to copy. Give a larger one"
        raise InpaintError(f"{cause}, True where texture may come from.", f"{cause}, or check --source-invert.")
