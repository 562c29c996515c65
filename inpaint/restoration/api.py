"""`inpaint.restore` and `restore_frames`: plain arrays in, a result out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, any_channel, with_channels
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.restoration.arguments import check_channels_last, check_one_scale, read_image, read_mask, read_no_data
from inpaint.restoration.loop import restore_arrays
from inpaint.restoration.results import Result
from inpaint.restoration.settings import Settings
from inpaint.restoration.undeclared import with_undeclared_no_data
from inpaint.solvers.functions import Function, method_of
from inpaint.solvers.lookup import find_method
from inpaint.solvers.registry import DEFAULT_METHOD, Method


def restore(
    image: ArrayLike,
    missing: ArrayLike,
    method: str | Function = DEFAULT_METHOD,
    *,
    seed: int = 0,
    denoise: bool = False,
    tile: int | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    has_alpha: bool = False,
    wrap: str | None = None,
    source: ArrayLike | None = None,
    **params: Any,
) -> Result:
    """Fill the missing pixels of an image.

    Args:
        image: Shape (height, width) or (height, width, channels); booleans, integers or floats. In a masked
            array or a CCDData, the masked samples outside `missing` are no-data: they stay, and feed no fill.
        missing: True where a pixel is to be filled; shape (height, width), or the image's shape.
        method: A name from ``inpaint methods``, or a function ``fill(image, missing, **params)``.
        seed: Seeds whatever the method does at random.
        denoise: The known pixels are noisy, so return the estimate everywhere.
        tile: The longest side of a tile, or 0 for no tiles. By default large images are tiled.
        threads: How many to use; by default one for each core. The result does not depend on it.
        progress: Called with the share of the work done, from 0 to 1, possibly on another thread.
        has_alpha: The last channel is opacity. It is filled smoothly, and what it hides feeds no fill.
        wrap: "x", "y" or "xy" joins opposite edges, for panoramas and tiling textures.
        source: True where texture may be copied from; shape (height, width). By default, from anywhere.
        params: The method's parameters.

    Returns:
        A result whose image has the input's shape and type, and its known pixels bit for bit.

    Raises:
        InpaintError: The input is unusable, or the solver diverged.

    Example:
        >>> import numpy as np
        >>> image = np.outer(np.arange(1.0, 41), np.arange(1.0, 31))
        >>> missing = np.zeros(image.shape, bool)
        >>> missing[20, 10] = True
        >>> round(restore(image, missing, method="svp", rank=1, tol=1e-6).image[20, 10])
        231
    """
    chosen = _method(method)
    settings = Settings(chosen, chosen.parse(params), seed, denoise, tile, threads, progress, wrap=wrap)
    return restore_with(image, missing, replace(settings, given=(*params,)), has_alpha, source)


def _method(given: str | Function) -> Method:
    if callable(given):
        return method_of(given, getattr(getattr(given, "func", given), "__name__", type(given).__name__))
    return find_method(given)


def _frame_of(image: ArrayLike, missing: ArrayLike, has_alpha: bool) -> Frame:
    original = read_image(image)
    check_channels_last(original, missing)
    pixels, mask = with_channels(original), read_mask(missing, original)
    if has_alpha and pixels.shape[2] < 2:
        raise InpaintError("The image has one channel, so it has no alpha. Drop has_alpha.")
    return Frame.split(pixels, mask, has_alpha, read_no_data(image))


def _restore_with_warnings(frames: list[Frame], settings: Settings) -> tuple[list[Array], Result]:
    checked, values = zip(*map(with_undeclared_no_data, frames), strict=True)
    images, result = restore_arrays(checked, settings)
    advice = "To declare it, pass a masked array; to fill it, add it to `missing`."
    names = dict.fromkeys(name for each in values for name in each)
    warnings = [f"{name} was taken for no-data, so it stays and feeds no fill. {advice}" for name in names]
    return images, replace(result, warnings=warnings + result.warnings)


def _reshape_like(image: Any, restored: Array, missing: ArrayLike) -> Array:
    """The result in the shape of the image and, if that has a mask, masked where it still has no data."""
    shaped, no_data = restored.reshape(np.shape(image)), read_no_data(image)
    if no_data is None:
        return shaped
    left = no_data & ~read_mask(missing, shaped)
    return np.ma.MaskedArray(shaped, left.reshape(shaped.shape), fill_value=getattr(image, "fill_value", None))


def restore_with(
    image: ArrayLike, missing: ArrayLike, settings: Settings, has_alpha: bool = False, source: ArrayLike | None = None
) -> Result:
    """`restore`, for settings that are already checked."""
    frame = _frame_of(image, missing, has_alpha)
    if source is not None:
        try:
            frame = replace(frame, source=any_channel(read_mask(source, frame.colours))[..., None])
        except InpaintError:
            wanted = f"an array of shape {frame.colours.shape[:2]}, True where texture may come from"
            raise InpaintError(f"The source must be {wanted}.") from None
    (restored,), result = _restore_with_warnings([frame], settings)
    return replace(result, image=_reshape_like(image, restored, missing))


def restore_frames(
    frames: ArrayLike,
    missing: ArrayLike,
    method: str | Function = DEFAULT_METHOD,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    has_alpha: bool = False,
    **params: Any,
) -> Result:
    """Fill the missing pixels of a clip or a stack. With "auto", its frames help each other.

    Args:
        frames: Shape (frames, height, width) or (frames, height, width, channels), or a list of equal images.
            In a masked array, the masked samples outside `missing` are no-data.
        missing: True where a pixel is to be filled: (height, width) for all frames, (frames, height, width),
            or the frames' shape.
        method, seed, threads, progress, has_alpha, params: As for `restore`.

    Returns:
        A result whose image holds all the frames, with their shape and type.

    Raises:
        InpaintError: The input is unusable, or the solver diverged.
    """
    chosen = _method(method)
    settings = Settings(chosen, chosen.parse(params), seed, threads=threads, progress=progress)
    images = _split_frames(frames)
    masks = _masks_for_frames(missing, len(images))
    parts = [_frame_of(image, mask, has_alpha) for image, mask in zip(images, masks, strict=True)]
    if isinstance(frames, list | tuple) and parts[0].colours.dtype.kind == "f":
        check_one_scale([each.colours[~np.broadcast_to(each.unknown, each.colours.shape)] for each in parts])
    filled, result = _restore_with_warnings(parts, settings)
    restored = [_reshape_like(*each) for each in zip(images, filled, masks, strict=True)]
    stack = np.ma.stack if any(map(np.ma.isMaskedArray, restored)) else np.stack
    return replace(result, image=stack(restored))


def _split_frames(frames: Any) -> list[Any]:
    """Each frame, with its own mask if it has one."""
    if not isinstance(frames, list | tuple):
        frames = np.asanyarray(frames)
        if frames.ndim not in (3, 4) or not frames.size:
            fix = "give (frames, height, width), or that and channels"
            raise InpaintError(f"The frames have shape {frames.shape}; {fix}.")
        return list(frames)
    arrays = [read_image(each) for each in frames]
    if not arrays:
        raise InpaintError("The list of frames is empty. Give one or more.")
    if len({each.dtype for each in arrays}) > 1:
        raise InpaintError("The frames differ in type. Convert them to one.")
    if len({each.shape for each in arrays}) > 1:
        raise InpaintError("The frames differ in size. Give each one shape.")
    return list(frames)


def _masks_for_frames(missing: Any, count: int) -> list[Any]:
    try:
        shape = np.shape(missing)
    except ValueError:
        raise InpaintError("The frames' masks differ in size. Give each one shape.") from None
    if len(shape) == 2:
        return [missing] * count
    if shape[:1] != (count,):
        raise InpaintError(f"The mask has shape {shape}; give (height, width), or one for each of the {count} frames.")
    return list(missing if isinstance(missing, list | tuple) else np.asarray(missing))
