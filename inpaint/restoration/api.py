"""`inpaint.restore`: plain arrays in, a result out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import any_channel, with_channels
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


def restore_with(
    image: ArrayLike, missing: ArrayLike, settings: Settings, has_alpha: bool = False, source: ArrayLike | None = None
) -> Result:
    """`restore`, for settings that are already checked."""
    original = checked_image(image)
    pixels, mask = with_channels(original), checked_mask(missing, original)
    if has_alpha and pixels.shape[2] < 2:
        raise InpaintError("The image has one channel, so it has no alpha. Drop has_alpha.")
    no_data = with_channels(np.ma.getmaskarray(image)) if np.ma.isMaskedArray(image) else None
    frames = [Frame.split(pixels, mask, has_alpha, no_data)]
    if source is not None:
        try:
            frames = [replace(frames[0], source=any_channel(checked_mask(source, original))[..., None])]
        except InpaintError:
            raise InpaintError(
                f"The source must be an array of shape {pixels.shape[:2]}, True where texture may come from."
            ) from None
    check_frames(frames)
    _, result = restore_checked(frames, settings)
    restored = result.image.reshape(original.shape)
    if no_data is not None and isinstance(image, np.ma.MaskedArray):
        restored = np.ma.MaskedArray(restored, (no_data & ~mask).reshape(original.shape), fill_value=image.fill_value)
    return replace(result, image=restored)
