"""What `restore` requires of an image and its mask."""

import numpy as np

from inpaint.arrays import Array, Mask, row_strips
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.solvers.simd.planes import LANES


def check_frame(frame: Frame) -> None:
    """Raise if a frame cannot be restored."""
    _check_known(frame.colours, frame.missing, frame.no_data)
    if frame.source is not None:
        _check_source(frame.source[..., 0] & ~frame.unknown.all(axis=2))
    if frame.alpha is not None and frame.alpha_missing is not None:
        _check_known(frame.alpha, frame.alpha_missing)


def _check_known(pixels: Array, missing: Mask, no_data: Mask | None = None) -> None:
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


def _check_source(usable: Mask) -> None:
    """The (height, width) known pixels that texture may come from must hold a whole patch."""
    if not ndimage.minimum_filter(usable, LANES, mode="constant").any():
        cause = f"The source has no square of {LANES}×{LANES} known pixels to copy. Give a larger one"
        raise InpaintError(f"{cause}, True where texture may come from.", f"{cause}, or check --source-invert.")
