"""Any picture as 8-bit RGB, for looking at."""

import warnings

import numpy as np

from inpaint.arrays import Array, row_strips, type_range
from inpaint.files.no_data import any_no_data
from inpaint.files.picture import Picture


def _real_values(picture: Picture, step: int = 1) -> Array:
    """The first frame's samples in every so many rows and columns, less those that mean no-data."""
    colours, blank = picture.colours()[0][::step, ::step], any_no_data(picture)
    return colours.ravel() if blank is None else colours[~blank[::step, ::step]]


def display_range(picture: Picture) -> tuple[float, float]:
    """The values to show as black and white: the type's for 8 bits, otherwise the data's."""
    if picture.dtype in (np.uint8, np.bool_) or picture.model == "lab":
        return type_range(picture.dtype)
    finite = _real_values(picture)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    return low, high if high > low else low + 1


def as_rgb(colours: Array, model: str, shown_range: tuple[float, float]) -> Array:
    """(height, width, channels) colours as 8-bit RGB. `shown_range` is black and white in their units."""
    low, high = shown_range
    unit = np.clip(np.nan_to_num((colours.astype(np.float64) - low) / (high - low)), 0, 1)
    if model == "cmyk":
        unit = (1 - unit[..., :3]) * (1 - unit[..., 3:])
    elif model == "lab":
        from skimage.color import lab2rgb

        with warnings.catch_warnings(action="ignore"):  # about colours outside sRGB
            unit = lab2rgb(unit * (100, 255, 255) - (0, 128, 128), illuminant="D50")
    elif unit.shape[2] < 3:
        unit = np.repeat(unit[..., :1], 3, axis=2)
    return np.rint(255 * unit[..., :3]).astype(np.uint8)


def heat_map(errors: Array, shown_range: tuple[float, float]) -> Array:
    """Black through red and yellow to white, which is an error of a quarter of the range."""
    level = np.nan_to_num(np.sqrt(np.mean(errors**2, axis=2))) * 4 / (shown_range[1] - shown_range[0])
    return np.rint(255 * np.clip(3 * level[..., None] - np.arange(3), 0, 1)).astype(np.uint8)


def _viewing_range(picture: Picture) -> tuple[float, float]:
    """Black and white as other viewers take them, or for measurements a range that a few outliers do not set."""
    if picture.dtype in (np.uint8, np.bool_) or picture.model in ("lab", "cmyk"):
        return type_range(picture.dtype)[0] if picture.dtype.kind != "f" else 0, picture.opaque
    step = max(round((picture.colours()[0].size / 1e6) ** 0.5), 1)
    sample = _real_values(picture, step).astype(np.float64)
    low, high = np.quantile(sample, (0.002, 0.998)).tolist() if sample.size else (0.0, 1.0)
    if picture.model == "rgb" and low >= 0 and picture.opaque / 4 < high <= picture.opaque:
        return 0.0, picture.opaque
    return low, high if high > low else low + 1


def viewable(picture: Picture, like: Picture | None = None) -> Array:
    """The first frame as 8-bit RGB, and alpha if it has any; with the contrast that suits `like`, if that is given."""
    frame, shown = picture.frames[0], _viewing_range(like or picture)
    if picture.dtype == np.uint8 and picture.model == "rgb":
        return frame
    view = np.empty((*frame.shape[:2], 3 + picture.has_alpha), np.uint8)
    for rows in row_strips(frame):
        view[rows, :, :3] = as_rgb(picture.colours()[0][rows], picture.model, shown)
        if picture.has_alpha:
            view[rows, :, 3] = as_rgb(frame[rows, :, -1:], "grey", (0, picture.opaque))[..., 0]
    return view
