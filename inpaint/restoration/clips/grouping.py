"""Thin damage in several frames at once: patch groups that follow the motion."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, block_sums, padded
from inpaint.restoration.blending import Blender, moved
from inpaint.restoration.frame import Frame
from inpaint.restoration.levels import picture_levels
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import damage_box, plan_grid
from inpaint.solvers.patch_groups.descent import complete_groups
from inpaint.solvers.patch_groups.slopes import Schedule
from inpaint.solvers.problem import DivergedError, Problem
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.threads import map_threads

CELL = 8  # pixels: the motion of patches is tabled on this grid
_TILE, _CONTEXT = 448, 24  # pixels; a tile's planes for thirty frames take a few hundred megabytes
_RADIUS = 3  # round where the motion leads
_NOVELTY = 0.25  # of what chance would give: a frame that shows less of a patch's gaps would only repeat the guess
# Patches from other frames agree more closely than those of one, so the descent ends lower and smooths less.
SCHEDULES = {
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


def leads(number: int, frames: dict[int, Frame], track: Tracker) -> Array:
    """For each cell and each other frame: its number, the shift down and across, and the radius to search or -1."""
    from scipy import ndimage

    unknown = frames[number].unknown
    height, width = unknown.shape[:2]
    centres = np.indices((-(-height // CELL), -(-width // CELL)), np.float32) * CELL + (CELL - 1) / 2
    y, x, layer = (each[:: np.count_nonzero(unknown) // 60_000 + 1] for each in np.nonzero(unknown))
    cells, count, found = y // CELL * centres.shape[2] + x // CELL, centres[0].size, []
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
    """Of a frame's thin pixels, those of which another frame shows something."""
    counts = block_sums(thin, CELL)
    return float((counts * (table[..., 3] > 0).any(axis=2)).sum() / max(counts.sum(), 1))


def _solved(drafts: Sequence[Draft], tables: Array, window: Window, settings: Settings) -> Array:
    """(frames, rows, columns, channels) of one window, in the frames' units."""
    parts, top, left = [draft.frame.part(window) for draft in drafts], window[0].start, window[1].start
    values, thin, guessed = (
        np.concatenate([getattr(draft, name)[window] for draft in drafts]) for name in ("colours", "thin", "guessed")
    )
    known = np.concatenate([~np.broadcast_to(part.unknown, part.colours.shape) for part in parts])
    if not known.any(axis=(0, 1)).all():
        raise DivergedError
    levels, known = picture_levels(values, known, thin, settings.needs)
    started = known | guessed[..., None] & ~any_channel(known)[..., None]
    data = levels.scaled(np.where(started, values, levels.offset))
    pieces = zip(np.split(data, len(drafts)), np.split(started, len(drafts)), strict=True)
    start = np.concatenate(map_threads(lambda piece: smooth_fill(*piece, stiffness=1.0, steps=6), pieces))
    schedule = SCHEDULES[settings.params.effort]

    def follow(frames: Array, y: Array, x: Array) -> Array:
        row, column = ((each + offset + schedule.patch // 2) // CELL for each, offset in ((y, top), (x, left)))
        places = tables[frames, np.minimum(row, tables.shape[1] - 1), np.minimum(column, tables.shape[2] - 1)]
        return places + np.column_stack([0 * y, y, x, 0 * y])[:, None]

    report = settings.progress or (lambda share: None)
    problem = Problem(data * known, known, watch=lambda estimate, change, done: report(done))
    estimate = complete_groups(problem, start, thin, schedule, frames=len(drafts), follow=follow)
    if not np.isfinite(estimate).all():
        raise DivergedError
    return np.array([levels.unscaled(each) for each in np.split(estimate, len(drafts))])


def refined(
    drafts: dict[int, Draft], tables: dict[int, Array], wanted: Sequence[int], settings: Settings
) -> list[Array]:
    """The `wanted` ones of some consecutive frames, with their thin damage restored. `tables` are their `leads`."""
    first, count, some = min(drafts), len(drafts), next(iter(tables.values()))
    stacked = np.full((count, *some.shape[:2], max(each.shape[2] for each in tables.values()), 4), -1, np.int32)
    for number, table in tables.items():
        stacked[number - first, :, :, : table.shape[2]] = table - [first, 0, 0, 0]
    stacked[(stacked[..., 0] < 0) | (stacked[..., 0] >= count)] = 0, 0, 0, -1
    union = np.logical_or.reduce([drafts[number].thin for number in wanted])[..., None]
    grid = plan_grid(union, joint=True, tile=_TILE if settings.tile is None else settings.tile, everywhere=False)
    outputs = [drafts[number].colours.copy() for number in wanted]
    blenders = [
        Blender(output, replace(draft.frame, missing=draft.frame.missing & draft.thin[..., None]), grid, False)
        for output, draft in zip(outputs, (drafts[number] for number in wanted), strict=True)
    ]
    tiles = [tile for tile in grid.tiles if union[tile].any()]
    for turn, tile in enumerate(tiles):
        box = tuple(
            slice(a.start + b.start, a.start + b.stop) for a, b in zip(tile, damage_box(union[tile]), strict=True)
        )
        window = padded((box[0], box[1]), _CONTEXT, union.shape)
        estimates = _solved(list(drafts.values()), stacked, window, settings.for_part(turn, len(tiles)))
        for number, blender in zip(wanted, blenders, strict=True):
            blender.paste(tile, moved(estimates[number - first], window, tile, drafts[number].colours), fades=True)
    return outputs
