"""From an image and a mask to the restored image."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from inpaint.arrays import Array, Mask, with_channels
from inpaint.restoration.blending import fill_tiles, merged
from inpaint.restoration.checks import check_known, checked_image, checked_mask
from inpaint.restoration.interiors import fill_interior, wide_holes
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import plan_grid
from inpaint.solvers.problem import Solution
from inpaint.solvers.registry import DEFAULT_METHOD, find_method
from inpaint.threads import thread_budget

EMPTY_MASK = "The mask is empty, so the image was copied unchanged."


@dataclass(frozen=True)
class Result:
    """A restored image and how it was made. `params` includes the values chosen automatically."""

    image: Array
    method: str
    params: dict[str, Any]
    iterations: int
    converged: bool
    seconds: float
    warnings: list[str]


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
    **params: Any,
) -> Result:
    """Fill the missing pixels of an image.

    Args:
        image: Shape (height, width) or (height, width, channels); booleans, integers or floats.
        missing: True where a pixel is to be filled; shape (height, width), or the image's shape.
        method: A name from ``inpaint methods``.
        seed: Seeds whatever the method does at random.
        denoise: The known pixels are noisy, so return the estimate everywhere.
        tile: The longest side of a tile, or 0 for no tiles. By default large images are tiled.
        threads: How many to use; by default one for each core. The result does not depend on it.
        progress: Called with the share of the work done, from 0 to 1, possibly on another thread.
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
    return restore_with(image, missing, Settings(chosen, chosen.parse(params), seed, denoise, tile, threads, progress))


def restore_with(image: ArrayLike, missing: ArrayLike, settings: Settings) -> Result:
    original = checked_image(image)
    pixels, mask = with_channels(original), checked_mask(missing, original)
    check_known(pixels, mask)
    if mask.any() or settings.denoise:
        with thread_budget(settings.threads):
            settings.method.prepare()
            start = time.perf_counter()
            solution = _restored(pixels, mask, settings)
            seconds = time.perf_counter() - start
        if settings.progress is not None:
            settings.progress(1.0)
    else:
        solution, seconds = Solution(pixels.copy(), 0, True, asdict(settings.params), [EMPTY_MASK]), 0.0
    if settings.denoise and not settings.method.denoises:
        solution.warnings.append(f"{settings.method.name} holds the known pixels fixed, so their noise stays.")
    return Result(
        image=solution.estimate.reshape(original.shape),
        method=settings.method.name,
        params=solution.chosen,
        iterations=solution.iterations,
        converged=solution.converged,
        seconds=seconds,
        warnings=solution.warnings,
    )


def _restored(pixels: Array, missing: Mask, settings: Settings) -> Solution:
    method, output = settings.method, pixels.copy()
    grid = plan_grid(missing, joint=method.joint, tile=settings.tile, everywhere=settings.denoise)
    holes = wide_holes(missing) if len(grid.tiles) > 1 else []
    if not holes:
        return fill_tiles(pixels, missing, output, grid, settings)
    missing = missing.copy()
    parts: list[Solution] = []

    def stage(index: int) -> Settings:
        return settings.for_part(index, len(holes) + 1)

    def restore_part(part: Array, part_missing: Mask) -> Array:
        parts.append(_restored(part, part_missing, replace(stage(len(parts)), tile=0, denoise=False, trace=None)))
        return parts[-1].estimate

    for window, cells in holes:
        if not missing[window].any():
            continue
        if method.synthesises:
            output[window], missing[window] = restore_part(output[window], missing[window]), False
        else:
            fill_interior(output[window], missing[window], cells, restore_part)
    # Denoising overwrites known pixels, which later tiles still need.
    solution = fill_tiles(output.copy() if settings.denoise else output, missing, output, grid, stage(len(holes)))
    for part in parts:
        solution = merged(solution, part)
    return solution
