"""Which samples of a picture mean nothing."""

import re

import numpy as np

from inpaint.arrays import Array, Mask, type_range
from inpaint.files.picture import Picture
from inpaint.frame import Frame
from inpaint.restoration.undeclared import find_undeclared


def within(values: Array, centre: float, tolerance: float) -> Mask:
    """True where a value is at most `tolerance` from `centre`, all in the same units."""
    low, high = centre - tolerance, centre + tolerance
    if values.dtype.kind == "f" and np.isfinite(centre):
        # -9999.9 typed by a user means the nearest value of the image's type.
        low, high = np.clip([low, high], *type_range(values.dtype)).astype(values.dtype)
    return (values >= low) & (values <= high)


def _slack(dtype: np.dtype, no_data: float) -> float:
    """How far from a declared value GDAL still takes a float for no-data. A tag may hold the largest one rounded."""
    if dtype.kind != "f" or not np.isfinite(no_data):
        return 0.0
    single = np.finfo(np.float32)
    return abs(no_data) * (1e-5 if np.isclose(abs(no_data), float(single.max), rtol=1e-5) else 4 * float(single.eps))


def is_no_data(values: Array, declared: float | None) -> Mask:
    """Where values are not finite, or are the declared no-data."""
    blank = ~np.isfinite(values)
    return (
        blank
        if declared is None or np.isnan(declared)
        else blank | within(values, declared, _slack(values.dtype, declared))
    )


def no_data_of(picture: Picture) -> Mask | None:
    """The samples of a frame that the file declares to mean nothing, as (height, width, 1 or colour channels)."""
    colours, value, result = picture.colours()[0], picture.no_data, None
    if value is not None and picture.palette is not None:
        result = (picture.palette.indices[0] == value)[..., None]
    elif value is not None:
        result = ~np.isfinite(colours) if np.isnan(value) else within(colours, value, _slack(colours.dtype, value))
    pixels = [] if picture.valid is None else [~picture.valid[0]]
    if len(picture.no_data_pixel) == picture.channels:
        bands = zip(np.moveaxis(picture.frames[0], 2, 0), picture.no_data_pixel, strict=True)
        pixels.append(np.logical_and.reduce([is_no_data(band, each) for band, each in bands]))
    for blank in pixels:
        result = blank[..., None] if result is None else result | blank[..., None]
    return result


def declared_pixel(description: bytes) -> tuple[float, ...]:
    """The NODATA_VALUES in GDAL's XML, which is in a TIFF's tag or in a sidecar; or nothing."""
    found = re.search(rb'(?:name|key)="NODATA_VALUES"[^>]*>([^<]*)<', description)
    try:
        return tuple(map(float, found[1].split())) if found else ()
    except ValueError:
        return ()


def any_no_data(picture: Picture, is_window: bool = False) -> Mask | None:
    """The colour samples of a frame that mean no-data, whether the file declares them or not; None if none do."""
    colours, declared = picture.colours()[0], no_data_of(picture)
    nothing = np.broadcast_to(False, (*colours.shape[:2], 1))
    parts = list(find_undeclared(Frame(colours, nothing, declared, hint=picture.content_hint), is_window).values())
    if declared is not None:
        parts.append(np.broadcast_to(declared, colours.shape))
    return np.logical_or.reduce(parts) if any(each.any() for each in parts) else None
