"""Restoring a whole image: first the holes that no tile could see across, and then tile by tile."""

import math
from dataclasses import replace

import numpy as np

from inpaint.arrays import Mask, Window, any_channel, pad_window, whole_window, window_shape
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.blending import fill_tiles
from inpaint.restoration.objects import Object, fill_reduced, find_objects, fringes_of
from inpaint.restoration.reduced_fill import even_out_clouds
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import (
    CELL,
    CONTEXT,
    TEXTURE_CONTEXT,
    UNTILED_SIDE,
    Grid,
    has_too_little,
    pixels_in_cells,
    plan_grid,
    window_of_cells,
    with_series_tile,
)
from inpaint.restoration.window import solve_window
from inpaint.solvers.problem import Solution, merge_solutions
from inpaint.solvers.spatial.holes import connected_to

_DEEP = 4  # cells from the nearest known pixel, in a hole that needs this treatment
_MOST_TEXTURED = 1_200_000  # pixels in a window that gets texture at full size, which takes 300 bytes each


def solve_image(frame: Frame, settings: Settings) -> Solution:
    """Restore a frame's colours. The estimate has their type, and their values outside the mask."""
    frame = replace(frame, keeps_mean=settings.needs.keeps_mean)
    settings = with_series_tile(settings, frame.colours.shape[2])
    objects = find_objects(frame.missing) if settings.needs.texture else []
    fringes = None if settings.denoise else fringes_of(frame, objects)
    if fringes is None:
        return _solve_large_holes_first(frame, objects, settings)
    wider = replace(frame, missing=frame.missing | fringes[..., None])
    solution = _solve_large_holes_first(wider, find_objects(wider.missing), settings)
    solution.estimate[fringes] = frame.colours[fringes]
    return solution


def _solve_large_holes_first(frame: Frame, objects: list[Object], settings: Settings) -> Solution:
    large = [each for each in objects if each.factor > 1]
    if not large:
        return _solve_at_full_size(frame, settings)
    frame = replace(frame, colours=frame.colours.copy(), missing=frame.missing.copy())
    stages = [settings.for_part(index, len(large) + 1) for index in range(len(large) + 1)]
    parts = []
    for hole, stage in zip(large, stages, strict=False):
        if not has_too_little(frame.part(hole.window(TEXTURE_CONTEXT, frame.missing.shape)), settings):
            window = hole.window(TEXTURE_CONTEXT * hole.factor, frame.missing.shape)
            quiet = replace(stage, denoise=False, trace=None)
            parts.append(fill_reduced(frame, window, hole.pixels(window), hole.factor, quiet))
    if settings.denoise or frame.missing.any():
        parts.insert(0, _solve_at_full_size(frame, stages[-1]))
    return merge_solutions(parts[0].estimate, parts)


def _solve_at_full_size(frame: Frame, settings: Settings) -> Solution:
    grid = plan_grid(frame.missing, settings)
    solution = _fill_grid(frame, grid, settings)
    if settings.needs.series and len(grid.tiles) > 1 and not settings.denoise:
        quiet = replace(settings, progress=None, trace=None, is_region=False)
        even_out_clouds(frame, solution.estimate, lambda small: solve_image(small, quiet))
    return solution


def _fill_grid(frame: Frame, grid: Grid, settings: Settings) -> Solution:
    output, texture = frame.colours.copy(), settings.needs.texture
    # A tile of a series sees across a cloud, through the other dates.
    unseen = ~any_channel(~frame.missing)[..., None] if settings.needs.series else frame.missing
    holes = holes_beyond_tiles(unseen, texture) if len(grid.tiles) > 1 else []
    if not holes:
        return fill_tiles(frame, output, grid, settings)
    frame = replace(frame, colours=output, missing=frame.missing.copy())
    parts = []

    def stage(index: int) -> Settings:
        return settings.for_part(index, len(holes) + 1)

    for index, (window, cells) in enumerate(holes):
        if is_open(frame.missing[window], cells) and not has_too_little(frame.part(window), settings):
            parts.append(_fill_hole(frame, window, cells, replace(stage(index), tile=0, denoise=False, trace=None)))
    # Denoising overwrites known pixels, which later tiles still need.
    frame = replace(frame, colours=output.copy()) if settings.denoise else frame
    return merge_solutions(output, [fill_tiles(frame, output, grid, stage(len(holes))), *parts])


def _fill_hole(frame: Frame, window: Window, cells: Mask, settings: Settings) -> Solution:
    """Fill one wide hole, or its interior, and mark that known, in place. Returns only the report."""
    needs, shape = settings.needs, window_shape(window)
    if not (needs.whole_holes or (needs.texture and math.prod(shape) <= _MOST_TEXTURED)):
        least = math.sqrt(math.prod(shape) / _MOST_TEXTURED) if needs.texture else 2 * max(shape) / UNTILED_SIDE
        hole = pixels_in_cells(_grow_cells(cells, 2), whole_window(shape))
        return fill_reduced(frame, window, hole, max(math.ceil(least), 2), settings)
    cut = np.zeros(shape, bool)
    for edges, side, length in zip((cut, cut.T), window, frame.missing.shape, strict=False):
        edges[0] |= side.start > 0
        edges[-1] |= side.stop < length
    done, solution = samples_to_fill(frame.missing[window], cells, cut), solve_window(frame, window, settings)
    np.copyto(frame.colours[window], frame.to_own_type(solution.estimate), where=done)
    frame.missing[window] &= ~done
    return replace(solution, estimate=frame.colours, origins=None)


def _grow_cells(cells: Mask, steps: int) -> Mask:
    return ndimage.maximum_filter(cells, 2 * steps + 1, mode="constant")


def holes_beyond_tiles(missing: Mask, texture: bool = False) -> list[tuple[Window, Mask]]:
    """For each very wide hole, a window around it and the cells of its interior in that window."""
    depth, context = (1, TEXTURE_CONTEXT) if texture else (_DEEP, CONTEXT)  # two tiles' textures would not match
    if np.count_nonzero(missing) < (depth * CELL) ** 2:
        return []
    tops, lefts = (np.arange(0, size, CELL) for size in missing.shape[:2])
    full_columns = np.array([missing[top : top + CELL].all(axis=0) for top in tops])
    has_known = ~any_channel(np.logical_and.reduceat(full_columns, lefts, axis=1))
    labels, _ = ndimage.label(~_grow_cells(has_known, 1))
    deep = ~_grow_cells(has_known, depth)
    holes = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        if (deep[box] & (labels[box] == label)).any():
            reach = max(context // CELL + 2 * texture, min(side.stop - side.start for side in box) // 2)
            around = pad_window(box, reach, labels.shape)
            holes.append((window_of_cells(around, missing.shape), labels[around] == label))
    return holes


def samples_to_fill(missing: Mask, cells: Mask, cut: Mask) -> Mask:
    """The missing samples of a window, less the other holes that reach its `cut` edges and so are seen only in part."""
    near = _grow_cells(cells, 2).repeat(CELL, axis=0).repeat(CELL, axis=1)[: cut.shape[0], : cut.shape[1]]
    return missing & (~connected_to(any_channel(missing), cut) | near)[..., None]


def is_open(missing: Mask, cells: Mask) -> bool:
    """Whether any of a hole's cells is still to be filled."""
    return bool((missing[::CELL, ::CELL][: cells.shape[0], : cells.shape[1]] & cells[..., None]).any())
