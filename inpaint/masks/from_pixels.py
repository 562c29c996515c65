"""Masks taken from the image's own pixels, afresh for each frame."""

import numpy as np

from inpaint.arrays import Mask, any_channel
from inpaint.errors import InpaintError
from inpaint.files.no_data import no_data_of, within
from inpaint.files.picture import Picture
from inpaint.masks.spec import Marks, MaskSource, Subject


def transparent(source: MaskSource, subject: Subject) -> Marks:
    """Pixels whose alpha is at most the tolerance, of 255."""
    picture = subject.picture
    if not picture.has_alpha:
        raise InpaintError("It has no alpha channel for --mask alpha. Give a mask file instead.")
    return Marks(picture.frames[0][..., -1:] <= subject.options.tolerance / 255 * picture.opaque, makes_opaque=True)


def not_finite(source: MaskSource, subject: Subject) -> Marks:
    """NaN and infinite samples. A pixel's other bands are known."""
    return Marks(~np.isfinite(subject.picture.frames[0]))


def of_colour(source: MaskSource, subject: Subject) -> Marks:
    """Pixels within the tolerance of a colour in every channel, on a scale of 0 to 255."""
    picture = subject.picture
    if picture.model not in ("rgb", "grey"):
        raise InpaintError("It is neither RGB nor grey, so --mask color: does not apply. Use value:NUMBER.")
    step = picture.opaque / 255
    reach = (subject.options.tolerance + 0.499) * step  # deeper samples match the 8-bit value that they round to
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
    samples = within(values, value, subject.options.tolerance)
    if subject.options.per_channel:
        return Marks(samples, reserved=(value,))
    mask = ~any_channel(~samples)[..., None]
    # A photograph has many samples of 0 or 255 that mean just that.
    if picture.model in ("rgb", "cmyk") and picture.dtype.kind == "u" and value != picture.no_data:
        return Marks(mask, reserved=(value,))
    sentence = f"samples of {value:g} stay, since other bands there have values. Add --per-channel to fill them."
    return Marks(mask, counts={sentence: int(np.count_nonzero(samples & ~mask))}, reserved=(value,))


def no_data(source: MaskSource, subject: Subject) -> Marks:
    """Mark the samples that the file declares to mean nothing, and any NaN."""
    return Marks(blank_samples(subject.picture), makes_opaque=True)


def blank_samples(picture: Picture) -> Mask:
    """What a frame's file declares to mean nothing, and any NaN. Alpha counts where nothing else is declared."""
    frame, mask = picture.frames[0], no_data_of(picture)
    if mask is None:
        mask = frame[..., -1:] == 0 if picture.has_alpha else np.zeros((*frame.shape[:2], 1), bool)
    return mask | ~np.isfinite(picture.colours()[0]) if picture.dtype.kind == "f" else mask
