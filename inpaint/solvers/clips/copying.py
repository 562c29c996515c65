"""Filling a hole from other frames along the motion, as far as each copy fits the hole's rim."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.solvers.clips.hole import Copy, Hole, View
from inpaint.solvers.clips.scratch_memory import KERNELS

# The rim's variance over a copy's misfit: below the first the frame's own fill is better, above the second worse.
_TRUST = (0.7, 4.0)
_UNSEEN = 0.02  # a share of the rim's variance, for the changes that the rim does not show
_PATIENCE = 1.5  # once a pixel has a good copy, frames this many times further off may still better it
# In a slow pan each frame adds only a sliver. So one at any other distance must show the first share of the hole,
# or the second for the first time.
_ALWAYS_TRIED, _MUCH, _WORTHWHILE = (1, 2, 4, 8, 12), 0.2, 0.06
_LEAST = 0.03  # the share of the hole that a frame beyond the second must show in any case
_MOST_TRIES = 5  # copies of one pixel; more add little to their blend
_MOST_MISSES = 4  # frames in a row that fit the rim nowhere near; further ones seldom fit better
_SHALLOW = 12  # pixels deep, as lettering is: the motion that was measured round such a hole holds within it
_RIGID = 0.5  # pixels by which the motion at the rim may differ from one shift, for that shift to stand for it
_UNCHANGED = 0.02  # a made-up fill hardly counts if its rim has changed by more than this share of the rim's variance
_STILL = 0.2  # pixels; a smaller shift is noise, and would only blur
_UNMOVED = np.zeros(2)


@dataclass(frozen=True)
class Donor:
    """Another frame, `distance` frames away, and where some of a hole's points lie in it."""

    colours: Array
    known: Mask  # (rows, columns)
    places: Array
    distance: int


@dataclass(frozen=True)
class Fill:
    """What other frames give each of a hole's missing points."""

    values: Array
    trust: Array  # from 0 to 1, the share that it deserves beside a fill from the frame itself
    found: Mask  # where there was something to take it from. The other values are no colour.


def _trust(hole: Hole, errors: Array) -> Array:
    with np.errstate(divide="ignore"):
        share = np.log(hole.doubt[: hole.outline.count] / errors[: hole.outline.count] / _TRUST[0])
    return np.clip(share / np.log(_TRUST[1] / _TRUST[0]), 0, 1).astype(np.float32)


def _shown(source: Donor, count: int) -> Mask:
    """Roughly, the missing points for which the source has a known pixel."""
    (y, x), (height, width) = (source.places[:, :count] + 1.5).astype(np.int32) - 1, source.known.shape
    return (y >= 0) & (y < height) & (x >= 0) & (x < width) & source.known.ravel().take(y * width + x, mode="clip")


def _view(hole: Hole, source: Donor, shift: Array) -> View:
    """The part of a frame that holds the points along the motion, shifted as one, and standing still."""
    rows, columns = hole.outline.window
    box = np.array([[rows.start, columns.start], [rows.stop, columns.stop]])
    corners = np.vstack([box, box + shift, source.places.min(axis=1), source.places.max(axis=1)])
    return View(source.colours, source.known, np.array([corners.min(axis=0), corners.max(axis=0)]))


def _common_shift(probes: Array, places: Array) -> Array:
    moves = np.sort(places - probes, axis=1)
    return moves[:, moves.shape[1] // 2].astype(np.float64)


def _rigid_copies(hole: Hole, view: View, shift: Array, may_stand: bool) -> list[Copy | None]:
    """The source as one piece: shifted to fit the rim, and standing still, as a background does behind a figure."""
    shift = hole.best_shift(view, shift)
    shifts = [_UNMOVED] if np.abs(shift).max() < _STILL else [_UNMOVED, shift] if may_stand else [shift]
    return [hole.copy(view, hole.outline.points, each) for each in shifts]


def _copies_of(hole: Hole, source: Donor, shift: Array, is_wide: bool) -> list[Copy]:
    """The copies by each motion that could show something new."""
    outline, view, tried = hole.outline, _view(hole, source, shift), []
    bend = source.places[:, outline.probes] - outline.points[:, outline.probes] - shift[:, None]
    may_shift = is_wide and outline.depth.max() > _SHALLOW
    if not may_shift or np.abs(bend).max() > _RIGID:
        tried.append(hole.copy(view, source.places, _UNMOVED))
    if may_shift:
        tried += _rigid_copies(hole, view, shift, may_stand=bool((source.known[outline.window] & outline.own).any()))
    return [each for each in tried if each is not None]


def copy_from_frames(hole: Hole, sources: Iterable[Donor], is_wide: bool) -> Fill:
    """The blend of other frames' known pixels, from the nearest on. The sources place all the points."""
    outline, count = hole.outline, hole.outline.count
    nothing = Fill(np.zeros((count, 1), np.float32), np.zeros(count, np.float32), np.zeros(count, bool))
    if not outline.has_rim:
        return nothing
    unit = float(hole.doubt.mean())  # so that the weights fit 32 bits
    unseen, good = ((hole.doubt * (each / unit)).astype(np.float32) for each in (_UNSEEN, 1 / _TRUST[1]))
    sums, weights = None, np.zeros(len(good), np.float32)
    best, reached = np.full(len(good), np.finfo(np.float32).max), np.full(count, np.inf)
    tries, misses = np.zeros(count, int), 0
    for source in sources:
        if not (wanting := (_PATIENCE * reached + 1 >= source.distance) & (tries < _MOST_TRIES)).any():
            break
        shown = _shown(source, count) & wanting
        is_news = np.count_nonzero(shown & (tries == 0)) > _WORTHWHILE * count or shown.mean() > _MUCH
        if not (is_news or (source.distance in _ALWAYS_TRIED and shown.mean() > _LEAST * (source.distance > 2))):
            continue
        tries += shown
        shift = _common_shift(outline.points[:, outline.probes], source.places[:, outline.probes])
        copies = _copies_of(hole, source, shift, is_wide)
        misses = 0 if any(each.error * _TRUST[0] < unit for each in copies) else misses + 1
        if misses == _MOST_MISSES:
            break
        for each in copies:
            # A motion can fit a plain stretch of the rim by chance, so it is also held against the best on all of it.
            behind = each.error / min(other.error for other in copies)
            errors = np.minimum((each.errors * behind + (behind - 1) * each.error) / unit, 1e15).astype(np.float32)
            sums = np.zeros_like(each.values) if sums is None else sums
            copy = each.values, each.valid, each.offset, outline.cells, errors
            KERNELS.add_copy(*copy, unseen, source.distance, sums, weights, best)
        reached = np.where(best[:count] <= good[:count], np.minimum(reached, source.distance), reached)
    if sums is None:
        return nothing
    values = hole.match_rim(sums / np.maximum(weights, 1e-37)[:, None], weights > 0)
    return Fill(values, _trust(hole, best.astype(np.float64) * unit), weights[:count] > 0)


def carry_fill(hole: Hole, sources: Iterable[Donor]) -> Fill:
    """A cross-fade of the frames in which a fill was made. The sources place only the probes."""
    outline, count = hole.outline, hole.outline.count
    sums, weights = np.zeros((len(outline.cells), 1), np.float32), np.zeros(len(outline.cells), np.float32)
    best = np.full(len(weights), np.inf)
    for source in sources if outline.has_rim else []:
        shift = _common_shift(outline.points[:, outline.probes], source.places)
        if copies := [
            each for each in _rigid_copies(hole, _view(hole, source, shift), shift, True) if each is not None
        ]:
            copy = min(copies, key=lambda each: each.error)
            errors = np.where(copy.valid, copy.errors[outline.cells], np.inf)
            fit = np.clip(2 - errors / (_UNCHANGED * hole.variance + hole.noise / 2), 0, 1)
            weight = ((fit + 0.01 * copy.valid) / source.distance).astype(np.float32)
            sums = sums + weight[:, None] * (copy.values + copy.offset)
            weights = weights + weight
            best = np.minimum(best, errors)
    if not weights.any():
        return Fill(sums[:count], weights[:count], weights[:count] > 0)
    values = hole.match_rim(sums / np.maximum(weights, 1e-30)[:, None], weights > 0)
    return Fill(values, _trust(hole, best), weights[:count] > 0)
