"""Solving the tiles of a grid and cross-fading them into the output."""

from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, Window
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
    blender, total = Blender(output, frame, grid, settings.denoise), Solution(output, 0, converged=True)
    at_once = 2 * thread_count()  # bounds the memory held by finished tiles
    for start in range(0, len(tiles), at_once):
        batch = range(start, min(start + at_once, len(tiles)))
        todo = [index for index in batch if index not in ready]
        ready.update(zip(todo, map_threads(solve, todo), strict=True))
        for index in batch:
            solution = ready.pop(index)
            blender.paste(tiles[index], solution.estimate, fades=solution.copies is None)
            total = merge_solutions(output, [total, solution])
    return total


def _balance(missing: Mask) -> float:
    """Highest where plenty is missing and plenty is known."""
    return float(missing.mean() * (1 - missing.mean()))


def fit_to_tile(estimate: Array, window: Window, tile: Window, pixels: Array) -> Array:
    """The estimate of a window, cut or padded to a tile. The padding is never pasted."""
    result = np.zeros(pixels[tile].shape, estimate.dtype)
    shared = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(window, tile, strict=True)]

    def inside(outer: Window) -> tuple[slice, ...]:
        return tuple(slice(a - side.start, b - side.start) for (a, b), side in zip(shared, outer, strict=True))

    result[inside(tile)] = estimate[inside(window)]
    return result


class Blender:
    """Pastes tiles in reading order. It holds only the last tile's right edge, so memory is level."""

    def __init__(self, output: Array, frame: Frame, grid: Grid, everywhere: bool) -> None:
        self._output, self._frame, self._grid, self._everywhere = output, frame, grid, everywhere
        self._fade = np.sin(np.pi / 2 * (np.arange(grid.overlap) + 0.5) / max(grid.overlap, 1)) ** 2
        self._edge: tuple[tuple[int, int], Array] | None = None

    def paste(self, tile: Window, estimate: Array, fades: bool) -> None:
        """Values that were copied are never mixed, so there a tile simply covers the one before."""
        if not fades:
            self._write(tile, estimate)
            return
        (rows, columns), overlap = tile, self._grid.overlap
        if self._edge is not None and self._edge[0] == (rows.start, columns.start):
            left = self._edge[1]
            estimate[:, :overlap] = left + self._fade[:, None] * (estimate[:, :overlap] - left)
        if columns != self._grid.columns[-1]:
            # The next tile finishes this edge. If it has no damage, the edge has none either.
            columns = slice(columns.start, columns.stop - overlap)
            self._edge, estimate = (((rows.start, columns.stop), estimate[:, -overlap:]), estimate[:, :-overlap])
        if rows != self._grid.rows[0]:
            above = self._output[rows, columns][:overlap]
            above = np.where(self._writable_in((rows, columns))[:overlap], above, 0)  # no-data may be NaN
            estimate[:overlap] = above + self._fade[:, None, None] * (estimate[:overlap] - above)
        self._write((rows, columns), estimate)

    def _writable_in(self, window: Window) -> Mask:
        part = self._frame.part(window)
        if not self._everywhere:
            return part.missing
        return np.ones_like(part.missing) if part.no_data is None else ~part.no_data

    def _write(self, window: Window, estimate: Array) -> None:
        np.copyto(self._output[window], self._frame.to_own_type(estimate), where=self._writable_in(window))
