"""Restoring a large frame group by group, so that time and memory follow its damage."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, Window, to_type, whole_window, window_shape, within_window
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.progress import Progress
from inpaint.restoration.alpha import with_alpha
from inpaint.restoration.blending import CrossFade
from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.lost import made_up_warnings
from inpaint.restoration.reduced_fill import ReducedFill
from inpaint.restoration.regions import SMALLEST_WINDOW, Groups, Piece
from inpaint.restoration.settings import Settings, Workers
from inpaint.restoration.source_frame import Read, Region, SourceFrame
from inpaint.restoration.tiling import CELL, CONTEXT, Grid, cells_of, has_too_little, pixels_in_cells
from inpaint.solvers.problem import NO_IMAGE, Solution, merge_solutions
from inpaint.threads import map_threads

_WINDOW_BYTES = 80 << 20  # one window may hold so many, which is enough for a photograph of 24 megapixels
_FOR_TEXTURE = 4  # times as many, since fine detail can be copied only within one window
_REDUCED_PIXELS = 400_000  # which are solved in one piece
_TILE = 1024  # pixels a side, at most, of a tile of a group that is too large for one window
# A method may save on each group of holes where they are more than this many, and more than one for so many pixels.
# The usual work on one takes about as long as reading and writing those pixels.
_MANY, _PIXELS_A_GROUP = 12, 10_000_000
_BATCH_PIECES, _BATCH_PIXELS = 24, 3_000_000  # so many are held at once
Fill = Callable[[Frame, Window, Mask], Frame]  # from the part at a window to a copy with some of its pixels filled


def solve_part(part: Frame, settings: Settings) -> Solution:
    """All of a piece's window. The estimate has any alpha."""
    alone = SourceFrame.of(0, part)
    solution = solve_frame(part, settings) if part.missing.any() else Solution(part.colours, 0, converged=True)
    pixels = with_alpha(solution.estimate, alone, whole_window(alone.shape), [alone], settings)
    return replace(solution, estimate=pixels, warnings=solution.warnings + made_up_warnings(alone))


def _alpha_of(part: Frame) -> Frame:
    assert part.alpha is not None and part.alpha_missing is not None
    return Frame(part.alpha, part.alpha_missing)


class LargeFrame:
    def __init__(self, frame: SourceFrame, settings: Settings, workers: Workers | None) -> None:
        self._frame, self._workers, self._groups = frame, workers, Groups(frame)
        (height, width, channels), dtype = frame.layout
        allowed = _WINDOW_BYTES * (_FOR_TEXTURE if settings.needs.texture else 1)
        affordable = max(allowed // (channels * dtype.itemsize), SMALLEST_WINDOW)
        self._most_pixels = height * width if frame.most_pixels is None else min(frame.most_pixels, affordable)
        for_many = None if "effort" in settings.given else settings.method.for_many_holes
        if for_many is not None and self._groups.count > max(_MANY, height * width / _PIXELS_A_GROUP):
            settings = replace(settings, params=for_many(settings.params))
        self._settings, self._report = settings, Solution(NO_IMAGE, 0, converged=True)
        self._from_afar: Fill | None = None  # for pieces with nothing known within a window's reach
        self._pieces = list(self._groups.pieces(settings, self._most_pixels))
        self._lock, self._done, self._total = threading.Lock(), 0.0, sum(map(self._groups.size, self._pieces))

    def restore(self) -> tuple[list[Region], Solution]:
        """The regions that the frame did not `take`, and one report."""
        pieces, regions = self._pieces, list[Region]()
        take = self._frame.take or regions.append
        fitting = [each for each in pieces if self._groups.size(each) <= self._most_pixels]
        for piece, pixels in self._solve_each(fitting, self._frame.read, list(map(self._groups.size, fitting))):
            take(Region(piece.core, pixels, self._groups.own_pixels(piece, piece.core)))
        for piece in (each for each in pieces if self._groups.size(each) > self._most_pixels):
            for region in self._solve_in_tiles(piece):
                take(region)
        return regions, self._report

    def _solve_in_tiles(self, whole: Piece) -> Iterator[Region]:
        """A group that is too large to hold."""
        groups, read = self._groups, self._reader_with_depths(whole)
        margin = min(self._settings.needs.context or CONTEXT, math.isqrt(self._most_pixels) // 4)
        grid = Grid.over(whole.core, min(math.isqrt(self._most_pixels) - 2 * margin - 3 * CELL, _TILE))
        damaged = (each for each in grid.tiles if (groups.labels[cells_of(each)] == whole.group).any())
        tiles, fade = [Piece(whole.group, each, margin) for each in damaged], CrossFade(grid)
        for tile, pixels in self._solve_each(tiles, read, [self._groups.size(whole) / len(tiles)] * len(tiles)):
            window = tile.core
            if not self._settings.needs.copies:
                window, values = fade.finished_part(window, pixels.astype(np.float64))
                pixels = _with_fill(self._frame.read(window), values)
            yield Region(window, pixels, groups.own_pixels(tile, window))

    def _reader_with_depths(self, piece: Piece) -> Read:
        """Reads the frame with a group filled from a reduced picture, where it is far enough from its rim."""
        groups, needs, window = self._groups, self._settings.needs, self._groups.window(piece)
        # A date's clouds are filled from the other dates, tile by tile.
        lost, reach = groups.lacks_all if needs.series else groups.lacks_a_band, 2 * self._factor(window) / CELL
        deep = ndimage.minimum_filter(lost, 2 * math.ceil(reach) + 3, mode="nearest") & (groups.labels == piece.group)
        if needs.mosaic or not deep.any():  # reducing would mix a mosaic's colours
            return self._frame.read
        fill = self._reduced_fill(window)
        return lambda at: fill(self._frame.read(at), at, pixels_in_cells(deep, at))

    def _factor(self, window: Window) -> int:
        return max(math.ceil(math.sqrt(math.prod(window_shape(window)) / min(_REDUCED_PIXELS, self._most_pixels))), 2)

    def _reduced_fill(self, window: Window) -> Fill:
        read, factor = self._frame.read, self._factor(window)
        settings, corner = replace(self._settings, progress=None, trace=None, tile=0), read(whole_window((1, 1)))
        colours = ReducedFill(read, window, factor, partial(solve_frame, settings=settings), settings.needs.copies)
        self._report = merge_solutions(NO_IMAGE, [self._report, colours.solution])
        alpha = None
        if corner.alpha is not None and not corner.make_opaque:
            smoothly = partial(solve_frame, settings=settings.smooth())
            alpha = ReducedFill(lambda at: _alpha_of(read(at)), window, factor, smoothly)

        def fill(part: Frame, at: Window, wanted: Mask) -> Frame:
            colours.fill(part := part.transform(np.copy), at, wanted)
            if alpha is not None:
                alpha.fill(_alpha_of(part), at, wanted)
            return part

        return fill

    def _solve_each(self, pieces: list[Piece], read: Read, weights: list[float]) -> Iterator[tuple[Piece, Array]]:
        """In order, each piece and the pixels of its core. `weights` are their shares of the work."""
        waiting = deque[tuple[Piece, Window, Callable[[], Solution]]]()
        ahead = self._workers.capacity() if self._workers else 0
        for batch in self._batches(pieces):
            waiting += map_threads(lambda at: self._begin(pieces[at], read, self._progress(weights[at])), batch)
            while len(waiting) > (ahead if batch.stop < len(pieces) else 0):
                piece, window, result = waiting.popleft()
                solution = result()
                self._report = merge_solutions(NO_IMAGE, [self._report, solution])
                yield piece, solution.estimate[within_window(piece.core, window)].copy()

    def _batches(self, pieces: list[Piece]) -> Iterator[range]:
        start, pixels = 0, 0
        for at, size in enumerate(map(self._groups.size, pieces)):
            if at > start and (at - start == _BATCH_PIECES or pixels + size > _BATCH_PIXELS):
                yield range(start, at)
                start, pixels = at, 0
            pixels += size
        yield range(start, len(pieces))

    def _progress(self, weight: float) -> Progress:
        """The progress of one piece, of those that are solved side by side."""
        reached = 0.0

        def advance(share: float) -> None:
            nonlocal reached
            self._done, reached = self._done + weight * max(share - reached, 0), max(share, reached)
            if self._settings.progress is not None:
                self._settings.progress(min(self._done / self._total, 1))

        return advance

    def _begin(self, piece: Piece, read: Read, progress: Progress) -> tuple[Piece, Window, Callable[[], Solution]]:
        """Solve a piece, or send it to a worker. The function that is returned gives its window's solution."""
        window, part = self._read_piece(piece, read)
        settings = replace(self._settings.within(window), is_region=False, progress=progress)
        if self._workers is not None:
            progress(1.0)
            return piece, window, self._workers.submit(partial(solve_part, part), settings)
        solution = solve_part(part, settings)
        progress(1.0)
        return piece, window, lambda: solution

    def _read_piece(self, piece: Piece, read: Read) -> tuple[Window, Frame]:
        """A piece's window, with only its own holes to fill. The margin widens while nothing in it is known."""
        wider = piece
        while self._groups.size(wider) <= self._most_pixels:
            window = self._groups.window(wider)
            part = read(window).restricted_to(self._groups.own_pixels(piece, window))
            if not has_too_little(part, self._settings) or window_shape(window) == self._frame.shape:
                return window, part
            wider = replace(wider, margin=2 * wider.margin)
        with self._lock:
            self._from_afar = self._from_afar or self._reduced_fill(whole_window(self._frame.shape))
        return piece.core, self._from_afar(read(piece.core), piece.core, np.ones(window_shape(piece.core), bool))


def _with_fill(part: Frame, values: Array) -> Array:
    """A part's pixels, with any alpha, and with these floats where they are missing."""
    count = part.colours.shape[2]
    colours = np.where(part.missing, part.to_own_type(np.where(part.missing, values[..., :count], 0)), part.colours)
    return colours if part.alpha is None else np.dstack([colours, to_type(values[..., count:], part.alpha.dtype)])
