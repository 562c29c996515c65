"""`inpaint.restore` and `restore_frames`: plain arrays in, a result out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, any_channel, with_channels
from inpaint.errors import InpaintError
from inpaint.restoration.checks import checked_image, checked_mask
from inpaint.restoration.frame import Frame
from inpaint.restoration.pipeline import Result, check_frames, restore_checked
from inpaint.restoration.settings import Settings
from inpaint.solvers.registry import DEFAULT_METHOD, find_method


def restore(
    image: ArrayLike,
    missing: ArrayLike,
    method: str = DEFAULT_METHOD,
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
        image: Shape (height, width) or (height, width, channels); booleans, integers or floats. In a
            masked array, the masked samples outside `missing` are no-data: they stay, and feed no fill.
        missing: True where a pixel is to be filled; shape (height, width), or the image's shape.
        method: A name from ``inpaint methods``.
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
    chosen = find_method(method)
    settings = Settings(chosen, chosen.parse(params), seed, denoise, tile, threads, progress, wrap=wrap)
    return restore_with(image, missing, settings, has_alpha, source)


def _frame_of(image: ArrayLike, missing: ArrayLike, has_alpha: bool) -> Frame:
    original = checked_image(image)
    pixels, mask = with_channels(original), checked_mask(missing, original)
    if has_alpha and pixels.shape[2] < 2:
        raise InpaintError("The image has one channel, so it has no alpha. Drop has_alpha.")
    no_data = with_channels(np.ma.getmaskarray(image)) if np.ma.isMaskedArray(image) else None
    return Frame.split(pixels, mask, has_alpha, no_data)


def _like(image: Any, restored: Array, missing: ArrayLike) -> Array:
    """In the shape of the image and, if that is a masked array, masked where it still has no data."""
    shaped = restored.reshape(np.shape(image))
    if not np.ma.isMaskedArray(image):
        return shaped
    left = with_channels(np.ma.getmaskarray(image)) & ~checked_mask(missing, shaped)
    return np.ma.MaskedArray(shaped, left.reshape(shaped.shape), fill_value=image.fill_value)


def restore_with(
    image: ArrayLike, missing: ArrayLike, settings: Settings, has_alpha: bool = False, source: ArrayLike | None = None
) -> Result:
    """`restore`, for settings that are already checked."""
    frame = _frame_of(image, missing, has_alpha)
    if source is not None:
        try:
            frame = replace(frame, source=any_channel(checked_mask(source, frame.colours))[..., None])
        except InpaintError:
            shape = frame.colours.shape[:2]
            raise InpaintError(
                f"The source must be an array of shape {shape}, True where texture may come from."
            ) from None
    check_frames([frame])
    _, result = restore_checked([frame], settings)
    return replace(result, image=_like(image, result.image, missing))


def restore_frames(
    frames: ArrayLike,
    missing: ArrayLike,
    method: str = DEFAULT_METHOD,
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
    chosen = find_method(method)
    settings = Settings(chosen, chosen.parse(params), seed, threads=threads, progress=progress)
    if isinstance(frames, list | tuple) and len({np.asarray(each).dtype for each in frames}) > 1:
        raise InpaintError("The frames differ in type. Convert them to one.")
    try:
        stack, masks = np.asanyarray(frames), np.asarray(missing)
    except ValueError:
        raise InpaintError("The frames, or their masks, differ in size. Give each one shape.") from None
    if stack.ndim not in (3, 4) or not stack.size:
        raise InpaintError(f"The frames have shape {stack.shape}; give (frames, height, width), or that and channels.")
    if masks.ndim != 2 and masks.shape[:1] != stack.shape[:1]:
        raise InpaintError(
            f"The mask has shape {masks.shape}; give (height, width), or one for each of the {len(stack)} frames."
        )
    each_mask = [masks] * len(stack) if masks.ndim == 2 else list(masks)
    parts = [_frame_of(image, mask, has_alpha) for image, mask in zip(stack, each_mask, strict=True)]
    check_frames(parts)
    images, result = restore_checked(parts, settings)
    restored = [_like(*each) for each in zip(stack, images, each_mask, strict=True)]
    return replace(result, image=(np.ma if np.ma.isMaskedArray(stack) else np).stack(restored))
