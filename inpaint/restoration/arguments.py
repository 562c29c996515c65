"""Reading and checking an image and its mask. What cannot be read for certain is refused."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, Mask, size_text, with_channels
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.solvers.simd.planes import LANES

# An array whose first axis is this many times shorter than two others of some length has its channels first.
_SHORTER, _LEAST_SIDE = 4, 16
_MOVE_CHANNELS = "Put them last with numpy.moveaxis(image, 0, -1)."
_DIM_UNIT, _DIM_BYTE = 0.25, 16  # the brightest value of a dim picture, on scales that end at 1 and at 255


def _has_palette(image: Any) -> bool:
    return getattr(image, "mode", None) in ("P", "PA") and hasattr(image, "getpalette")


def read_image(image: ArrayLike) -> Array:
    """A real array of shape (height, width) or (height, width, channels), without any mask that it has."""
    if _has_palette(image):
        raise InpaintError(
            "The image has a palette, so its values are indices. Pass image.convert('RGB'),"
            " or numpy.asarray(image) if the indices are classes."
        )
    pixels = np.asarray(image)
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise InpaintError(f"The image has shape {pixels.shape}; give (height, width) or (height, width, channels).")
    if pixels.dtype.kind not in "buif" or pixels.dtype.itemsize > 8:
        raise InpaintError(f"The image has type {pixels.dtype}; give booleans, integers or floats.")
    return pixels


def read_no_data(image: Any) -> Mask | None:
    """The masked samples of NumPy's or astropy's masked arrays, as (height, width, channels); None for others."""
    mask = getattr(image, "mask", None)
    if mask is None or callable(mask):  # a data frame has a method of that name
        return None
    return with_channels(np.broadcast_to(np.asarray(mask, bool), np.shape(image)))


def has_channels_first(pixels: Array) -> bool:
    """Whether the shape is far likelier (channels, height, width) than (height, width, channels)."""
    return pixels.ndim == 3 and min(pixels.shape[1:]) >= max(_SHORTER * len(pixels), _LEAST_SIDE)


def check_channels_last(pixels: Array, missing: ArrayLike | None = None) -> None:
    """Raise if the channels seem to come first, unless a mask of two axes shows which are the rows and columns."""
    if has_channels_first(pixels) and (missing is None or np.shape(missing) != pixels.shape[:2]):
        raise InpaintError(
            f"The image has shape {pixels.shape}, so its channels seem to come first. {_MOVE_CHANNELS}"
            f" If it is a strip {len(pixels)} pixels high, swap its first two axes; for a stack, use restore_frames."
        )


def _as_booleans(values: Array) -> Mask:
    return values if values.dtype == bool else values > max(values.max() / 2, 0)


def read_mask(missing: Any, pixels: Array) -> Mask:
    """The mask as booleans of shape (height, width, 1 or channels)."""
    mask = np.asarray(missing)
    if mask.ndim not in (2, 3) or mask.dtype.kind not in "buif":
        raise InpaintError("The mask must be a 2-D or 3-D array that is True where a pixel is missing.")
    if _has_palette(missing) and not np.array_equal(_as_booleans(mask), _as_booleans(np.asarray(missing.convert("L")))):
        raise InpaintError("The mask has a palette, so its values are indices. Pass mask.convert('L').")
    if mask.shape[:2] != pixels.shape[:2]:
        fix = "Give one of the same size."
        if mask.shape == pixels.shape[1:]:
            fix = f"The image's channels seem to come first. {_MOVE_CHANNELS}"
        raise InpaintError(f"The mask is {size_text(mask)} but the image is {size_text(pixels)}. {fix}")
    mask, channels = with_channels(mask), with_channels(pixels).shape[2]
    if mask.shape[2] not in (1, channels):
        raise InpaintError(f"The mask has {mask.shape[2]} channels; give 1, or the image's {channels}.")
    return _as_booleans(mask)


def check_one_scale(known_values: Sequence[Array]) -> None:
    """Raise if some float frames run to 1 and the others to 255, with none between as in a fade."""
    if any(each.dtype.kind != "f" or not each.size or each.min() < 0 for each in known_values):
        return
    peaks = np.array([each.max() for each in known_values])
    to_one, to_255 = (peaks > _DIM_UNIT) & (peaks <= 1), peaks > _DIM_BYTE
    if to_one.any() and to_255.any() and (to_one | to_255).all():
        raise InpaintError(
            f"Frame {np.argmax(to_one) + 1} lies within 0..1 and frame {np.argmax(to_255) + 1} reaches"
            f" {peaks[np.argmax(to_255)]:g}. Bring all to one scale or, if they are on one, pass numpy.stack(frames)."
        )


def check_frame(frame: Frame) -> None:
    """Raise if a frame's source of texture or its alpha cannot be used."""
    if frame.source is not None and not frame.unknown.all():
        _check_source(frame.source[..., 0] & ~frame.unknown.all(axis=2))
    alpha, missing = frame.alpha, frame.alpha_missing
    if alpha is not None and missing is not None and not (np.isfinite(alpha) | missing).all():
        raise InpaintError("Its alpha has NaN or infinity outside the mask. Add those pixels to the mask.")


def check_known(frame: Frame) -> None:
    """Raise unless every channel of a frame has a known sample."""
    blank = frame.blank_layers()
    if blank.any() and not blank.all():
        cause = f"All of band {np.argmax(blank) + 1} of {len(blank)} is masked or no-data, so nothing of it is known."
        raise InpaintError(f"{cause} Give a smaller mask, or leave that band out.")
    if frame.missing.all():
        cause = "The mask covers the whole image, so nothing is known. Give a smaller mask or, since"
        raise InpaintError(
            f"{cause} True means missing, pass ~missing.",
            f"{cause} white means missing, add or drop --invert-mask.",
        )
    if blank.all():
        raise InpaintError("Everything outside the mask is no-data, so nothing is known. Give a smaller mask.")


def _check_source(usable: Mask) -> None:
    """The (height, width) known pixels that texture may come from must hold a whole patch."""
    if not ndimage.minimum_filter(usable, LANES, mode="constant").any():
        cause = f"The source has no square of {LANES}×{LANES} known pixels to copy. Give a larger one"
        raise InpaintError(f"{cause}, True where texture may come from.", f"{cause}, or check --source-invert.")
