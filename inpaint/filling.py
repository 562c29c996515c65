"""`inpaint.fill`: any kind of image in, and the same kind out."""

import warnings
from typing import Any

import numpy as np
from PIL import Image

from inpaint.arrays import Array, Mask
from inpaint.errors import InpaintError
from inpaint.files.indexed import nearest_entries
from inpaint.files.no_data import is_no_data
from inpaint.restoration.api import restore, restore_frames
from inpaint.restoration.arguments import check_channels_last, read_mask

_SPATIAL = {"x", "y", "lat", "lon", "latitude", "longitude", "row", "col", "column", "northing", "easting"}
_NO_DATA = ("_FillValue", "missing_value", "nodata")  # the attributes by which a DataArray declares it


def fill(image: Any, mask: Any = None, *, channel_axis: Any = ..., **options: Any) -> Any:
    """Fill the missing pixels of an image, and return the kind of object that was given.

    Args:
        image: An array, a masked array, a Pillow image or an xarray DataArray.
        mask: True where a pixel is to be filled; of the image's shape, or that less its channels. By default NaN,
            the masked samples and a DataArray's declared no-data are filled.
        channel_axis: The axis of the channels, or a DataArray's name for it. By default it is the last of three
            or more, or a DataArray's that is not named like y or x. With None there is none. An axis that is left
            before the rows and columns counts frames.
        options: Those of `restore`, such as `method`, and the method's parameters.

    Raises:
        InpaintError: The input is unusable, or the solver diverged.

    Example:
        >>> import numpy as np
        >>> fill(np.array([[1.0, 1.0, 1.0], [1.0, np.nan, 1.0]])).tolist()
        [[1.0, 1.0, 1.0], [1.0, 1.0, 1.0]]
    """
    result: Any
    if isinstance(mask, Image.Image):
        mask = mask.convert("L") if mask.mode in ("P", "RGB") else mask
    if isinstance(image, Image.Image):
        result, notes = _fill_pillow_image(image, mask, options)
    elif hasattr(image, "dims") and hasattr(image, "attrs"):
        result, notes = _fill_data_array(image, mask, channel_axis, options)
    else:
        result, notes = _fill_array(image, mask, channel_axis, options)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return result


def _fill_array(image: Any, mask: Any, axis: Any, options: dict[str, Any]) -> tuple[Array, list[str]]:
    pixels = image if np.ma.isMaskedArray(image) else np.asarray(image)
    if pixels.dtype.kind not in "buif":
        raise InpaintError(f"The image has type {pixels.dtype}; give booleans, integers or floats.")
    missing = np.isnan(np.asarray(pixels)) | np.ma.getmaskarray(pixels) if mask is None else np.asarray(mask)
    if axis is ...:
        try:
            check_channels_last(pixels, missing)
        except InpaintError:
            raise InpaintError(f"The image has shape {pixels.shape}, so say which is its channel_axis.") from None
        axis = -1 if pixels.ndim > 2 else None
    if axis is not None:
        if not (isinstance(axis, int | np.integer) and -pixels.ndim <= axis < pixels.ndim > 2):
            raise InpaintError(f"An image of shape {pixels.shape} cannot have the channel_axis {axis!r}.")
        pixels = np.moveaxis(pixels, axis, -1)
        missing = np.moveaxis(missing, axis, -1) if missing.ndim == pixels.ndim else missing
    if pixels.ndim - (axis is not None) == 3:
        result = restore_frames(pixels, missing, **options)
    else:
        result = restore(pixels, read_mask(missing, pixels)[..., 0] if missing.ndim == 2 else missing, **options)
    return result.image if axis is None else np.moveaxis(result.image, -1, axis), result.warnings


def _fill_pillow_image(image: Image.Image, mask: Any, options: dict[str, Any]) -> tuple[Image.Image, list[str]]:
    shown = image.convert("RGBA" if image.has_transparency_data else "RGB") if image.mode == "P" else image
    pixels = np.array(shown.convert("L")) > 0 if image.mode == "1" else np.array(shown)
    options = {"has_alpha": shown.mode in ("LA", "RGBA")} | options
    filled, notes = _fill_array(pixels, mask, -1 if pixels.ndim > 2 else None, options)
    result = image.copy()
    if image.mode == "P":  # the palette does not grow, and known pixels keep their indices
        strip = image.crop((0, 0, len(image.getpalette() or ()) // 3, 1))
        strip.putdata(range(strip.width))
        indices, changed = np.array(image), (filled != pixels).any(axis=2)
        indices[changed] = nearest_entries(filled[changed], np.array(strip.convert(shown.mode))[0], shown.mode != "RGB")
        filled = indices
    result.frombytes(Image.fromarray(filled).tobytes() if image.mode == "1" else filled.tobytes())
    return result, notes


def _declared_no_data(image: Any) -> Mask:
    values = [value for name in _NO_DATA for value in np.ravel(image.attrs.get(name, ())) if value is not None]
    return np.logical_or.reduce([np.isnan(image.values), *(is_no_data(image.values, float(each)) for each in values)])


def _fill_data_array(image: Any, mask: Any, axis: Any, options: dict[str, Any]) -> tuple[Any, list[str]]:
    if not hasattr(image, "ndim"):
        raise InpaintError("A Dataset holds many images. Give one of its variables, or use dataset.map(inpaint.fill).")
    others = [name for name in image.dims if str(name).lower() not in _SPATIAL]
    if axis is ... and image.ndim > 2 and len(others) == image.ndim - 2:
        axis = next(name for name in reversed(others) if name != "time" or len(others) == 1)
    if hasattr(mask, "dims"):
        mask = mask.broadcast_like(image).transpose(*image.dims)
    axis = image.dims.index(axis) if isinstance(axis, str) and axis in image.dims else axis
    filled, notes = _fill_array(np.ma.MaskedArray(image.values, _declared_no_data(image)), mask, axis, options)
    return image.copy(data=np.asarray(filled)), notes
