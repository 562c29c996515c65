"""Masks taken from the image's own pixels, afresh for each frame."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, type_range
from inpaint.errors import InpaintError
from inpaint.files.picture import Picture
from inpaint.masks.spec import Marks, MaskSource, Subject


def transparent(source: MaskSource, subject: Subject) -> Marks:
    """Pixels whose alpha is at most the tolerance, of 255."""
    picture = subject.picture
    if not picture.has_alpha:
        raise InpaintError("It has no alpha channel for --mask alpha. Give a mask file instead.")
    return Marks(
        [frame[..., -1:] <= subject.options.tolerance / 255 * picture.opaque for frame in picture.frames],
        makes_opaque=True,
    )


def not_finite(source: MaskSource, subject: Subject) -> Marks:
    """NaN and infinite samples. A pixel's other bands are known."""
    return Marks([~np.isfinite(frame) for frame in subject.picture.frames])


def of_colour(source: MaskSource, subject: Subject) -> Marks:
    """Pixels within the tolerance of a colour in every channel, on a scale of 0 to 255."""
    picture = subject.picture
    if picture.model not in ("rgb", "grey"):
        raise InpaintError("It is neither RGB nor grey, so --mask color: does not apply. Use value:NUMBER.")
    step = picture.opaque / 255
    reach = (subject.options.tolerance + 0.499) * step  # deeper samples match the 8-bit value that they round to

    def matches(colours: Array) -> Mask:
        last = colours.shape[2] - 1
        near = [within(colours[..., min(at, last)], value * step, reach) for at, value in enumerate(source.values)]
        return np.logical_and.reduce(near)[..., None]

    return Marks([matches(colours) for colours in picture.colours()])


def of_value(source: MaskSource, subject: Subject) -> Marks:
    """Pixels within the tolerance of a value in every band, or with `per_channel` each such sample."""
    if np.isnan(source.values[0]):
        return not_finite(source, subject)
    picture, value = subject.picture, source.values[0]
    # In a raster with a colour table, the values are the indices.
    indices = picture.palette.indices if picture.palette and picture.format == "tiff" else None
    frames = picture.colours() if indices is None else [each[..., None] for each in indices]
    samples = [within(colours, value, subject.options.tolerance) for colours in frames]
    if subject.options.per_channel:
        return Marks(samples, reserved=(value,))
    masks = [~any_channel(~each)[..., None] for each in samples]
    left = sum(np.count_nonzero(each & ~mask) for each, mask in zip(samples, masks, strict=True))
    # A photograph has many samples of 0 or 255 that mean just that.
    ordinary = picture.model in ("rgb", "cmyk") and picture.dtype.kind == "u" and value != picture.no_data
    if left and not ordinary:
        cause = f"{left:,} samples of {value:g} stay, since other bands there have values."
        return Marks(masks, (f"{cause} Add --per-channel to fill them.",), reserved=(value,))
    return Marks(masks, reserved=(value,))


def no_data(source: MaskSource, subject: Subject) -> Marks:
    """Each sample that the file declares to mean nothing, and any NaN. Alpha counts where nothing else is declared."""
    picture, masks = subject.picture, []
    for index, (frame, colours) in enumerate(zip(picture.frames, picture.colours(), strict=True)):
        mask = no_data_of(picture, index)
        if mask is None:
            mask = frame[..., -1:] == 0 if picture.has_alpha else np.zeros((*frame.shape[:2], 1), bool)
        masks.append(mask | ~np.isfinite(colours) if colours.dtype.kind == "f" else mask)
    return Marks(masks, makes_opaque=True)


def within(values: Array, centre: float, tolerance: float) -> Mask:
    """True where a value is at most `tolerance` from `centre`, all in the same units."""
    low, high = centre - tolerance, centre + tolerance
    if values.dtype.kind == "f" and np.isfinite(centre):
        # -9999.9 typed by a user means the nearest value of the image's type.
        low, high = np.clip([low, high], *type_range(values.dtype)).astype(values.dtype)
    return (values >= low) & (values <= high)


def no_data_of(picture: Picture, index: int) -> Mask | None:
    """The samples of a frame that the file declares to mean nothing, as (height, width, 1 or colour channels)."""
    colours, value, result = picture.colours()[index], picture.no_data, None
    if value is not None and picture.palette is not None:
        result = (picture.palette.indices[index] == value)[..., None]
    elif value is not None:
        result = ~np.isfinite(colours) if np.isnan(value) else within(colours, value, 0)
    if picture.valid is not None:
        result = ~picture.valid[index][..., None] if result is None else result | ~picture.valid[index][..., None]
    return result
