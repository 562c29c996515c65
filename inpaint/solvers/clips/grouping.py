"""Thin damage in several frames at once: patch groups that follow the motion."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, block_sums
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.solvers.patch_groups.descent import complete_groups
from inpaint.solvers.patch_groups.slopes import Schedule
from inpaint.solvers.problem import Problem

_GRID = 8  # pixels: the motion of patches is tabled in cells of this side
_SAMPLED = 60_000  # missing samples, which are enough to tell what another frame shows
_RADIUS = 3  # round where the motion leads
# A share of what chance would give: a frame that shows less of a patch's gaps would only repeat the guess.
_NOVELTY = 0.25
# Patches from other frames agree more closely than those of one, so the descent ends lower and smooths less.
_SCHEDULES = {
    "fast": Schedule(7, 16, 11, 7, 12, bending=0.03),
    "normal": Schedule(7, 32, 15, 7, 28, last_sigma=1 / 255, bending=0.02),
    "best": Schedule(7, 40, 23, 5, 48, last_sigma=1 / 255, bending=0.02),
}
# For a frame's number and (2, count) points, the other frames' numbers with where the points lie in each.
Tracker = Callable[[int, Array], Iterator[tuple[int, Array]]]


@dataclass(frozen=True)
class Draft:
    """A frame whose `thin` pixels are still to be refined. Its colours are copies where `guessed`."""

    frame: Frame
    colours: Array
    guessed: Mask
    thin: Mask


def search_places(number: int, frames: dict[int, Frame], track: Tracker) -> Array:
    """For each cell and each other frame: its number, the shift down and across, and the radius to search or -1."""
    unknown = frames[number].unknown
    height, width = unknown.shape[:2]
    centres = np.indices((-(-height // _GRID), -(-width // _GRID)), np.float32) * _GRID + (_GRID - 1) / 2
    y, x, layer = (each[:: np.count_nonzero(unknown) // _SAMPLED + 1] for each in np.nonzero(unknown))
    cells, count, found = y // _GRID * centres.shape[2] + x // _GRID, centres[0].size, []
    gaps = np.bincount(cells, minlength=count)
    for other, places in track(number, centres.reshape(2, -1)):
        shifts, there = np.rint(places - centres.reshape(2, -1)).astype(int), frames[other].unknown
        rows, columns = np.clip(y + shifts[0, cells], 0, height - 1), np.clip(x + shifts[1, cells], 0, width - 1)
        shown = np.bincount(cells, ~there[rows, columns, layer % there.shape[2]], count)
        is_new = shown >= _NOVELTY * gaps * (1 - np.count_nonzero(there) / there.size)
        found.append([np.full(count, other), *shifts, np.where(is_new, _RADIUS, -1)])
    table = np.array(found, np.int32).reshape(-1, 4, *centres.shape[1:]).transpose(2, 3, 0, 1)
    # A patch that has no gap in its middle cell may reach into the next one's.
    stale = (table[..., 3] < 0).astype(np.uint8)
    has_gaps = gaps.reshape(centres.shape[1:])[..., None] > 0
    table[..., 3][~has_gaps & (ndimage.maximum_filter(stale, (3, 3, 1)) > 0)] = -1
    return table


def helped_share(thin: Mask, table: Array) -> float:
    """The thin pixels of a frame of which another frame shows something."""
    counts = block_sums(thin, _GRID)
    return float((counts * (table[..., 3] > 0).any(axis=2)).sum() / max(counts.sum(), 1))


def complete_stack(
    problem: Problem, start: Array, thin: Mask, tables: Array, corner: tuple[int, int], effort: str
) -> Array:
    """Refine the `thin` pixels of frames that lie one below the other, cut from a window with this `corner`.

    `tables` are the frames' `search_places`, stacked by `stack_tables`.
    """
    schedule, (top, left) = _SCHEDULES[effort], corner

    def follow(frames: Array, y: Array, x: Array) -> Array:
        row, column = ((each + offset + schedule.patch // 2) // _GRID for each, offset in ((y, top), (x, left)))
        places = tables[frames, np.minimum(row, tables.shape[1] - 1), np.minimum(column, tables.shape[2] - 1)]
        return places + np.column_stack([0 * y, y, x, 0 * y])[:, None]

    return complete_groups(problem, start, thin, schedule, frames=len(tables), follow=follow)


def stack_tables(tables: dict[int, Array], step: int) -> Array:
    """The `search_places` of frames that are `step` apart as one array, in which they are numbered 0, 1, 2."""
    first, count = min(tables), len(tables)
    most = max(each.shape[2] for each in tables.values())
    stacked = np.full((count, *tables[first].shape[:2], most, 4), -1, np.int32)
    for number, table in tables.items():
        stacked[(number - first) // step, :, :, : table.shape[2]] = (table - [first, 0, 0, 0]) // [step, 1, 1, 1]
    stacked[(stacked[..., 0] < 0) | (stacked[..., 0] >= count)] = 0, 0, 0, -1
    return stacked
