"""Known pixels set aside in the shape of the real holes, to judge a fill without the truth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, pad_window
from inpaint.libraries import ndimage
from inpaint.solvers.problem import Problem, ignore

_TRIES = 6  # places; one of so many is nearly always clear of the holes
_SCATTERED_CORRELATION = 0.2  # between neighbours: 0 for random loss, above 0.5 for text and scratches
_HELD_SHARE = 0.12  # enough to rank candidates, without making the trial much harder than the job
_NEAR_SHARE = 0.1  # the same for scattered loss in `trials_near`
_NEAR_REACH = 112  # pixels round the middle of the damage, and never less than a hole's own size
_MOST_TRIALS, _ENOUGH_HOLES = 3, 30
_FEWEST_NEAR = 20  # samples; a trial on fewer is chance
_ESTIMATE_SHARE = 0.04  # an estimate needs the error itself, so its trial must be no harder than the job
_LEAST_SHARE, _LEAST_COUNT = 0.002, 200  # fewer would make the mean error itself noisy
_SHIFT_IN_WIDTHS = 2.4  # times area over edges, which is half a stroke's width: just clear of the real holes
_LEAST_SHIFT = 5  # pixels; nearer, a trial hole would lean on the real one's fill


@dataclass(frozen=True)
class Trial:
    """A problem in which the `held` samples are missing too, and their true values."""

    problem: Problem
    held: Mask
    truth: Array

    @classmethod
    def of(cls, problem: Problem, held: Mask) -> "Trial":
        known = problem.known & ~held
        return cls(replace(problem, data=problem.data * known, known=known, watch=ignore), held, problem.data[held])

    def errors_of(self, fill: Callable[[Problem], Array]) -> Array:
        """What a fill misses each held sample by."""
        return fill(self.problem)[self.held] - self.truth


def is_scattered(missing: Mask) -> bool:
    """Whether a missing pixel says little about its neighbours, as with random loss."""
    share = float(missing.mean())
    if share in (0, 1):
        return False
    pairs = [missing[1:] & missing[:-1], missing[:, 1:] & missing[:, :-1]]
    together = max((float(pair.mean()) for pair in pairs if pair.size), default=0.0)
    return bool((together - share**2) / (share - share**2) < _SCATTERED_CORRELATION)


def worst_layer(missing: Mask) -> Mask:
    """The layer of a (rows, columns, layers) mask that has the most missing."""
    return missing[..., int(np.argmax(missing.sum(axis=(0, 1))))]


def _move_holes(missing: Mask, rng: np.random.Generator, clear_of: Mask | None = None) -> Mask:
    """The holes moved to wherever, of a few random places, they overlap themselves, or `clear_of`, least."""
    taken = missing if clear_of is None else clear_of
    shifts = rng.integers(0, missing.shape[:2], size=(_TRIES, 2))
    moved = (np.roll(missing, tuple(shift), axis=(0, 1)) for shift in shifts)
    return min(moved, key=lambda holes: np.count_nonzero(holes & taken)) & ~taken


def hold_out(known: Mask, rng: np.random.Generator, share: float = _HELD_SHARE) -> Mask:
    """Up to about `share` of the known pixels. Every row and column keeps one."""
    missing = ~known
    wanted = share * np.count_nonzero(known)
    if is_scattered(missing) or not missing.any():
        held = known & (rng.random(known.shape) < share)
    else:
        held = _move_holes(missing, rng)
        # A few small holes make a noisy test, so repeat them.
        for _ in range(3):
            if 3 * np.count_nonzero(held) < wanted:
                held |= _move_holes(missing, rng)
        held &= _random_cells(known.shape, wanted / max(int(held.sum()), 1), rng)
    left = known & ~held
    return held & left.any(axis=1, keepdims=True) & left.any(axis=0, keepdims=True)


def _random_cells(shape: tuple[int, ...], share: float, rng: np.random.Generator) -> Mask:
    """Whole cells of a coarse grid, so that thinning keeps the holes' width."""
    chosen = (rng.permutation(25) < max(25 * share, 1)).reshape(5, 5)
    rows, columns = (np.arange(size) * 5 // size for size in shape)
    return chosen[np.ix_(rows, columns)]


def trials_near(problem: Problem, region: Mask) -> Iterator[Trial]:
    """Parts of the problem in which known samples are hidden as those of the (rows, columns) `region` are."""
    rng, places = problem.rng(), np.argwhere(region)
    y, x = places[len(places) // 2].tolist()
    labels, _ = ndimage.label(region)
    own = np.argwhere(labels == labels[y, x])
    scattered = is_scattered(worst_layer(~problem.known & region[..., None]))
    reach = _NEAR_REACH if scattered else max(_NEAR_REACH, 2 * int(np.ptp(own, axis=0).min()))
    top, left = np.clip([y - reach, x - reach], 0, np.maximum(np.array(region.shape) - 2 * reach, 0)).tolist()
    window = pad_window((slice(top, top + 2 * reach), slice(left, left + 2 * reach)), 0, region.shape)
    data, known = problem.data[window], problem.known[window]
    lost, count = ~known & region[window][..., None], 0
    for _ in range(_MOST_TRIALS):
        if scattered:
            moved = np.roll(lost, rng.integers(0, lost.shape[:2]), (0, 1))
            held = known & moved & (rng.random(lost.shape[:2]) < _NEAR_SHARE / lost.mean())[..., None]
        else:
            held = _move_holes(lost, rng, clear_of=~known)
        if np.count_nonzero(held) >= _FEWEST_NEAR and (known & ~held).any(axis=(0, 1)).all():
            part = replace(problem, data=data, known=known, void=any_channel(~known) & ~any_channel(held))
            yield Trial.of(part, held)
        if (count := count + ndimage.label(any_channel(held))[1]) >= _ENOUGH_HOLES:
            return


def masks_for_estimate(missing: Mask, rng: np.random.Generator) -> Iterator[Mask]:
    """Masks that are as hard as a (rows, columns, layers) one, for the picture once that is repaired."""
    first = missing[..., int(np.argmax(missing.any(axis=(0, 1))))]
    if is_scattered(first):
        # The real holes stay open: filled ones would give away their hidden neighbours.
        share = min(max(_ESTIMATE_SHARE, _LEAST_COUNT / missing.size), max(float(missing.mean()), _LEAST_SHARE))
        for _ in range(2):
            yield missing | (rng.random(missing.shape, np.float32) < share)
        return
    # The same holes just beside the real ones meet the same kind of picture.
    edges = max(int(np.diff(first, axis=0).sum()), int(np.diff(first, axis=1).sum()), 2)
    shift = max(round(_SHIFT_IN_WIDTHS * np.count_nonzero(first) / edges), _LEAST_SHIFT)
    down, across = (min(shift, side // 2) for side in first.shape)
    edged = np.pad(missing, ((down, down), (across, across), (0, 0)))
    for top in (0, 2 * down):
        for left in (0, 2 * across):
            yield edged[top : top + first.shape[0], left : left + first.shape[1]]
