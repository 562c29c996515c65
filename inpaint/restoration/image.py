"""Restoring a whole image: the interiors of its widest holes first, then tile by tile."""

from dataclasses import replace

from inpaint.arrays import Array, Mask
from inpaint.restoration.blending import fill_tiles
from inpaint.restoration.interiors import fill_interior, wide_holes
from inpaint.restoration.merging import merged
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import plan_grid
from inpaint.solvers.problem import Solution


def solve_image(pixels: Array, missing: Mask, settings: Settings) -> Solution:
    """Restore (height, width, channels) `pixels`. The estimate has their type, and their known values."""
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
        parts.append(solve_image(part, part_missing, replace(stage(len(parts)), tile=0, denoise=False, trace=None)))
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
    return merged(output, [solution, *parts])
