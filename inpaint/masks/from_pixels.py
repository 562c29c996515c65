"""Masks read from pixels: a mask file's, or the image's own."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, type_range
from inpaint.errors import InpaintError
from inpaint.files.display import as_rgb
from inpaint.files.picture import Picture
from inpaint.masks.spec import MaskOptions, MaskSource

_COMPRESSION_NOISE = 16


def from_mask_picture(mask: Picture, per_channel: bool) -> Mask:
    """Missing is above half of the brightest value or, where alpha varies, of the most opaque."""
    frame, values = mask.frames[0], mask.colours()[0]
    if mask.has_alpha and frame[..., -1].min() < frame[..., -1].max():
        values = frame[..., -1:]
    elif mask.has_alpha and not frame[..., -1].any():
        values = frame[..., -1:]  # a layer on which nothing was painted
    elif mask.model == "cmyk":
        values = as_rgb(values, mask.model, (0, mask.opaque))
    if values.dtype.kind == "f":
        values = np.nan_to_num(values)
    brightest = float(values.max())
    if mask.lossy and brightest < _COMPRESSION_NOISE:
        return np.zeros((*values.shape[:2], 1), bool)
    above = values > (max(brightest / 2, 0) if values.dtype.kind == "f" else max(int(brightest) // 2, 0))
    return above if per_channel else any_channel(above)[..., None]


def from_image(source: MaskSource, picture: Picture, index: int, options: MaskOptions) -> Mask:
    frame, colours = picture.frames[index], picture.colours()[index]
    if source.kind == "alpha":
        if not picture.has_alpha:
            raise InpaintError("It has no alpha channel for --mask alpha. Give a mask file instead.")
        return frame[..., -1:] <= options.tolerance / 255 * picture.opaque
    if source.kind == "nan" or np.isnan(source.values[0]):
        # Only the bands that lack a value are filled.
        return ~np.isfinite(frame)
    if source.kind == "color":
        if picture.model not in ("rgb", "grey"):
            raise InpaintError("It is neither RGB nor grey, so --mask color: does not apply. Use value:NUMBER.")
        step = picture.opaque / 255
        near = [
            within(colours[..., min(channel, colours.shape[2] - 1)], value * step, (options.tolerance + 0.499) * step)
            for channel, value in enumerate(source.values)
        ]
        return np.logical_and.reduce(near)[..., None]
    matches = within(colours, source.values[0], options.tolerance)
    return matches if options.per_channel else ~any_channel(~matches)[..., None]


def within(values: Array, centre: float, tolerance: float) -> Mask:
    low, high = centre - tolerance, centre + tolerance
    if values.dtype.kind == "f" and np.isfinite(centre):
        # -9999.9 typed by a user means the nearest value of the image's type.
        low, high = np.clip([low, high], *type_range(values.dtype)).astype(values.dtype)
    return (values >= low) & (values <= high)
