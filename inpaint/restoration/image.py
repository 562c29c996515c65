"""Restoring a whole image: the interiors of its widest holes first, then tile by tile."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.restoration.blending import fill_tiles
from inpaint.restoration.frame import Frame
from inpaint.restoration.interiors import fill_interior, wide_holes
from inpaint.restoration.merging import merged
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import plan_grid
from inpaint.solvers.problem import Solution


def solve_image(frame: Frame, settings: Settings) -> Solution:
    """Restore a frame's colours. The estimate has their type, and their values outside the mask."""
    output = frame.colours.copy()
    grid = plan_grid(frame.missing, joint=settings.method.joint, tile=settings.tile, everywhere=settings.denoise)
    holes = wide_holes(frame.missing) if len(grid.tiles) > 1 else []
    if not holes:
        return fill_tiles(frame, output, grid, settings)
    frame = replace(frame, colours=output, missing=frame.missing.copy())
    parts: list[Solution] = []

    def stage(index: int) -> Settings:
        return settings.for_part(index, len(holes) + 1)

    def restored(part: Frame) -> Array:
        parts.append(solve_image(part, replace(stage(len(parts)), tile=0, denoise=False, trace=None)))
        return parts[-1].estimate

    for window, cells in holes:
        part = frame.part(window)
        if not part.missing.any() or _knows_nothing(part.unknown):
            continue
        if settings.needs.whole_holes:
            output[window], frame.missing[window] = restored(part), False
        else:
            fill_interior(part, cells, restored)
    # Denoising overwrites known pixels, which later tiles still need.
    frame = replace(frame, colours=output.copy()) if settings.denoise else frame
    return merged(output, [fill_tiles(frame, output, grid, stage(len(holes))), *parts])


def _knows_nothing(unknown: Mask) -> bool:
    return bool(np.any(unknown.all(axis=(0, 1))))
