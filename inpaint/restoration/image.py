"""Restoring a whole image: the interiors of its widest holes first, then tile by tile."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Mask, Window, whole_window
from inpaint.frame import Frame
from inpaint.restoration.blending import fill_tiles
from inpaint.restoration.interiors import (
    CELL,
    MOST_TEXTURED,
    fill_interior,
    holes_beyond_tiles,
    is_open,
    samples_to_fill,
)
from inpaint.restoration.settings import Settings
from inpaint.restoration.sources import with_source
from inpaint.restoration.tiling import plan_grid
from inpaint.restoration.window import solve_window
from inpaint.solvers.problem import Solution, merge_solutions


def solve_image(frame: Frame, settings: Settings) -> Solution:
    """Restore a frame's colours. The estimate has their type, and their values outside the mask."""
    output = frame.colours.copy()
    grid = plan_grid(frame.missing, settings)
    texture = settings.needs.texture
    holes = holes_beyond_tiles(frame.missing, texture) if len(grid.tiles) > 1 else []
    if not holes:
        return fill_tiles(frame, output, grid, settings)
    frame = replace(frame, colours=output, missing=frame.missing.copy())
    parts = []

    def stage(index: int) -> Settings:
        return settings.for_part(index, len(holes) + 1)

    for index, (window, cells) in enumerate(holes):
        if is_open(frame.missing[window], cells) and not frame.part(window).unknown.all(axis=(0, 1)).any():
            parts.append(_fill_hole(frame, window, cells, replace(stage(index), tile=0, denoise=False, trace=None)))
    # Denoising overwrites known pixels, which later tiles still need.
    frame = replace(frame, colours=output.copy()) if settings.denoise else frame
    return merge_solutions(output, [fill_tiles(frame, output, grid, stage(len(holes))), *parts])


def _fill_hole(frame: Frame, window: Window, cells: Mask, settings: Settings) -> Solution:
    """Fill one wide hole, or its interior, and mark that known, in place. Returns only the report."""
    needs, part, (height, width) = settings.needs, with_source(frame, window), frame.missing[window].shape[:2]
    reports = []

    def solve_part(each: Frame) -> Solution:
        reports.append(solve_window(each, whole_window(each.missing.shape), settings))
        return reports[-1]

    if needs.whole_holes or (needs.texture and height * width <= MOST_TEXTURED):
        cut = np.zeros((height, width), bool)
        for edges, side, length in zip((cut, cut.T), window, frame.missing.shape, strict=False):
            edges[0] |= side.start > 0
            edges[-1] |= side.stop < length
        done = samples_to_fill(frame.missing[window], cells, cut)
        np.copyto(frame.colours[window], frame.to_own_type(solve_part(part).estimate[:height, :width]), where=done)
        frame.missing[window] &= ~done
    else:
        spare = [(0, max(-(-part.missing.shape[axis] // CELL) - cells.shape[axis], 0)) for axis in (0, 1)]
        fill_interior(part, np.pad(cells, spare), solve_part, needs.texture)
        frame.colours[window], frame.missing[window] = part.colours[:height, :width], part.missing[:height, :width]
    return merge_solutions(frame.colours, reports)
