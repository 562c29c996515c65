"""Masks taken from the image's own pixels, afresh for each frame."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.errors import InpaintError
from inpaint.files.no_data import no_data_of, within
from inpaint.files.picture import Picture
from inpaint.masks.spec import Marks, MaskSource, Subject
from inpaint.solvers.spatial.connected_parts import parts_with

_UNTOUCHED, _NEARLY_CLEAR = 0.25, 0.125


def transparent(source: MaskSource, subject: Subject) -> Marks:
    """Pixels whose alpha is at most the tolerance, of 255. With none, whatever was erased."""
    picture, tolerance = subject.picture, subject.options.tolerance
    if not picture.has_alpha:
        raise InpaintError("It has no alpha channel for --mask alpha. Give a mask file instead.")
    alpha = picture.frames[0][..., -1:]
    erased = _erased(alpha[..., 0])[..., None] if tolerance is None else alpha <= tolerance / 255 * picture.opaque
    return Marks(erased, makes_opaque=True)


def _erased(alpha: Array) -> Mask:
    """What is transparent, with the soft ring that an eraser leaves round it."""
    clear, soft = alpha == 0, alpha < alpha.max()
    # Where little has the highest alpha, as in a fade, the rest is the picture's own.
    if not (soft & ~clear).any() or np.count_nonzero(~soft) < _UNTOUCHED * np.count_nonzero(~clear):
        return clear
    middles = alpha <= _NEARLY_CLEAR * alpha.max()
    return parts_with(soft, middles) if middles.any() else soft


def not_finite(source: MaskSource, subject: Subject) -> Marks:
    """NaN and infinite samples. A pixel's other bands are known."""
    return Marks(~np.isfinite(subject.picture.frames[0]))


def of_colour(source: MaskSource, subject: Subject) -> Marks:
    """Pixels within the tolerance of a colour in every channel, on a scale of 0 to 255."""
    picture = subject.picture
    if picture.model not in ("rgb", "grey"):
        raise InpaintError("It is neither RGB nor grey, so --mask color: does not apply. Use value:NUMBER.")
    step = picture.opaque / 255
    reach = ((subject.options.tolerance or 0) + 0.499) * step  # deeper samples match the 8-bit value that they round to
    colours, last = picture.colours()[0], picture.colour_channels - 1
    near = [within(colours[..., min(at, last)], value * step, reach) for at, value in enumerate(source.values)]
    return Marks(np.logical_and.reduce(near)[..., None])


def of_value(source: MaskSource, subject: Subject) -> Marks:
    """Pixels within the tolerance of a value in every band, or with `per_channel` each such sample."""
    if np.isnan(source.values[0]):
        return not_finite(source, subject)
    picture, value = subject.picture, source.values[0]
    # In a raster with a colour table, the values are the indices.
    indexed = picture.palette if picture.format == "tiff" else None
    values = indexed.indices[0][..., None] if indexed else picture.colours()[0]
    samples = within(values, value, subject.options.tolerance or 0)
    if subject.options.per_channel or _marks_gaps(picture, values, samples, value):
        return Marks(samples, reserved=(value,))
    mask = ~any_channel(~samples)[..., None]
    # A photograph has many samples of 0 or 255 that mean just that.
    if picture.model in ("rgb", "cmyk") and picture.dtype.kind == "u":
        return Marks(mask, reserved=(value,))
    sentence = f"samples of {value:g} stay, since other bands there have values. Add --per-channel to fill them."
    return Marks(mask, counts={sentence: int(np.count_nonzero(samples & ~mask))}, reserved=(value,))


def _marks_gaps(picture: Picture, values: Array, samples: Mask, value: float) -> bool:
    """Whether a value can mean nothing but a gap, even where other bands have data."""
    if values.shape[2] == 1 or not samples.any() or value == picture.no_data:
        return value == picture.no_data
    rest = values[~samples & np.isfinite(values)].astype(np.float64)
    return bool(rest.size and values.dtype.itemsize > 1 and np.abs(rest - value).min() > np.ptp(rest) / 2)


def no_data(source: MaskSource, subject: Subject) -> Marks:
    """Mark the samples that the file declares to mean nothing, and any NaN."""
    return Marks(blank_samples(subject.picture), makes_opaque=True)


def blank_samples(picture: Picture) -> Mask:
    """What a frame's file declares to mean nothing, and any NaN. Alpha counts where nothing else is declared."""
    frame, mask = picture.frames[0], no_data_of(picture)
    if mask is None:
        mask = frame[..., -1:] == 0 if picture.has_alpha else np.zeros((*frame.shape[:2], 1), bool)
    return mask | ~np.isfinite(picture.colours()[0]) if picture.dtype.kind == "f" else mask
