"""Solving the tiles of a grid and cross-fading them into the output."""

from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, Window, overlap, within_window
from inpaint.frame import Frame
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import Grid, context_window
from inpaint.restoration.window import solve_window
from inpaint.solvers.problem import Solution, merge_solutions
from inpaint.threads import map_threads, thread_count


def fill_tiles(frame: Frame, output: Array, grid: Grid, settings: Settings) -> Solution:
    """Write the restored pixels into `output`, which holds a copy of the known ones."""
    joint, pixels, missing = settings.method.joint, frame.colours, frame.missing
    tiles = [tile for tile in grid.tiles if settings.denoise or missing[tile].any()]
    done = np.zeros(len(tiles))

    def advance(index: int, share: float) -> None:
        done[index] = share
        if settings.progress is not None:
            settings.progress(float(done.mean()))

    def solve(index: int) -> Solution:
        tile = tiles[index]
        window = context_window(frame, tile, settings)
        solution = solve_window(frame, window, replace(settings, progress=partial(advance, index)))
        return replace(solution, estimate=fit_to_tile(solution.estimate, window, tile, pixels))

    ready = {}
    if not joint and len(tiles) > 1:
        # One tile's choice of parameters serves all: it is cheaper, and neighbours then agree.
        first = max(range(len(tiles)), key=lambda index: _balance(missing[tiles[index]]))
        ready[first] = solve(first)
        settings = replace(settings, params=replace(settings.params, **ready[first].chosen))
    fade, total = CrossFade(grid), Solution(output, 0, converged=True)
    at_once = 2 * thread_count()  # bounds the memory held by finished tiles
    for start in range(0, len(tiles), at_once):
        batch = range(start, min(start + at_once, len(tiles)))
        todo = [index for index in batch if index not in ready]
        ready.update(zip(todo, map_threads(solve, todo), strict=True))
        for index in batch:
            solution = ready.pop(index)
            # Values that were copied are never mixed, so there a tile simply covers the one before.
            window, values = tiles[index], solution.estimate
            window, values = fade.finished_part(window, values) if solution.copies is None else (window, values)
            paste(window, values, frame, output, settings.denoise)
            total = merge_solutions(output, [total, solution])
    return total


def paste(window: Window, values: Array, frame: Frame, output: Array, everywhere: bool = False) -> None:
    """Put a window's values into a frame's output: where it is missing or, with `everywhere`, where it has data."""
    part = frame.part(window)
    has_data = True if part.no_data is None else ~part.no_data
    np.copyto(output[window], frame.to_own_type(values), where=has_data if everywhere else part.missing)


def _balance(missing: Mask) -> float:
    """Highest where plenty is missing and plenty is known."""
    return float(missing.mean() * (1 - missing.mean()))


def fit_to_tile(estimate: Array, window: Window, tile: Window, pixels: Array) -> Array:
    """The estimate of a window, cut or padded to a tile. The padding is never pasted."""
    result = np.zeros(pixels[tile].shape, estimate.dtype)
    shared = overlap(window, tile)
    result[within_window(shared, tile)] = estimate[within_window(shared, window)]
    return result


class CrossFade:
    """Takes a grid's tiles in reading order. It holds only the edges that later tiles share."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._edges = grid, dict[tuple[int, int, int], Array]()  # by axis and the next tile's corner
        self._fade = np.sin(np.pi / 2 * (np.arange(grid.overlap) + 0.5) / max(grid.overlap, 1)) ** 2

    @np.errstate(invalid="ignore")  # no-data may be infinite
    def finished_part(self, tile: Window, estimate: Array) -> tuple[Window, Array]:
        """The part of a tile that no later one shares, with its values. A tile with no damage may be left out."""
        sides, length = list(tile), self._grid.overlap
        for axis, spans in ((1, self._grid.columns), (0, self._grid.rows)):
            lines, corner = estimate.swapaxes(0, axis), [side.start for side in tile]
            if (edge := self._edges.pop((axis, corner[0], corner[1]), None)) is not None:
                lines[:length] = edge + self._fade[:, None, None] * (lines[:length] - edge)
            if tile[axis] != spans[-1]:
                corner[axis] = tile[axis].stop - length
                self._edges[axis, corner[0], corner[1]] = lines[-length:].copy()
                sides[axis], estimate = slice(tile[axis].start, corner[axis]), lines[:-length].swapaxes(0, axis)
        return (sides[0], sides[1]), estimate
