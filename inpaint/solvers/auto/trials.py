"""Letting held-out holes of the real shape decide how to blend several fills."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, padded
from inpaint.solvers.holdout import displaced, is_scattered
from inpaint.solvers.problem import Problem
from inpaint.solvers.spatial.holes import depth_of
from inpaint.threads import map_threads

Weights = Mapping[str, float]
_SCATTERED_SHARE = 0.1  # of the known samples; more would make the trial much harder than the job
_TRIAL_REACH = 112  # pixels round the middle of the damage, and never less than a hole's own size
_MOST_TRIALS, _ENOUGH_HOLES = 3, 30
_FEWEST_HELD = 20  # samples; a trial on fewer is chance
_DOUBT = 8  # a gain of 100% on this many holes moves the weights halfway from the prior
_NEGLIGIBLE = 0.12  # a weight that is not worth a fill's time, or its blur


@dataclass(frozen=True)
class Trial:
    problem: Problem  # with the held samples unknown, and the real holes void
    held: Mask
    truth: Array


def trials(problem: Problem, region: Mask) -> Iterator[Trial]:
    """Parts of the problem in which known samples are hidden as those of the (rows, columns) `region` are."""
    from scipy import ndimage

    rng, places = problem.rng(), np.argwhere(region)
    y, x = places[len(places) // 2].tolist()
    labels, _ = ndimage.label(region)
    own = np.argwhere(labels == labels[y, x])
    scattered = is_scattered(~problem.known[..., int(np.argmax((~problem.known[region]).sum(axis=0)))] & region)
    reach = _TRIAL_REACH if scattered else max(_TRIAL_REACH, 2 * int(np.ptp(own, axis=0).min()))
    top, left = (
        int(np.clip(at - reach, 0, max(side - 2 * reach, 0))) for at, side in zip((y, x), region.shape, strict=True)
    )
    window = padded((slice(top, top + 2 * reach), slice(left, left + 2 * reach)), 0, region.shape)
    data, known = problem.data[window], problem.known[window]
    lost, count = ~known & region[window][..., None], 0
    for _ in range(_MOST_TRIALS):
        if scattered:
            moved = np.roll(lost, rng.integers(0, lost.shape[:2]), (0, 1))
            held = known & moved & (rng.random(lost.shape[:2]) < _SCATTERED_SHARE / lost.mean())[..., None]
        else:
            held = displaced(lost, rng, clear_of=~known)
        if np.count_nonzero(held) >= _FEWEST_HELD and (known & ~held).any(axis=(0, 1)).all():
            part = replace(problem, data=data, known=known, void=any_channel(~known) & ~any_channel(held))
            yield Trial(part.without(held), held, data[held])
        if (count := count + ndimage.label(any_channel(held))[1]) >= _ENOUGH_HOLES:
            return


def best_weights(
    problem: Problem, region: Mask, fills: Mapping[str, Callable[[Problem], Array]], prior: Weights
) -> Weights:
    """The blend that fits held-out samples best. The less they show, the nearer the prior. The weights sum to 1."""
    from scipy import optimize

    names, products, holes = list(fills), np.zeros((len(fills), len(fills))), 0.0
    for trial in trials(problem, region):
        errors = _errors(trial, [fills[name] for name in names])
        # Each trial counts alike, however rough the place where it fell.
        products += errors @ errors.T / max(float(np.min(np.sum(errors**2, axis=1))), 1e-9 * errors.shape[1])
        holes += _independent_pieces(any_channel(trial.held))
    start = np.array([prior.get(name, 0.0) for name in names])
    if holes and start @ products @ start > 0:
        # Least squares with weights that are not negative and, by a heavy last row, sum to 1.
        values, vectors = np.linalg.eigh(products / (start @ products @ start))
        rows = np.vstack([np.sqrt(np.maximum(values, 0))[:, None] * vectors.T, np.full(len(names), 100)])
        best = optimize.nnls(rows, np.append(np.zeros(len(names)), 100))[0]
        best /= best.sum()
        evidence = holes * (start @ products @ start / max(best @ products @ best, 1e-30) - 1)
        start += (best - start) * max(evidence, 0) / (max(evidence, 0) + _DOUBT)
    start[start < _NEGLIGIBLE] = 0
    return {name: float(weight / start.sum()) for name, weight in zip(names, start, strict=True) if weight}


def _independent_pieces(held: Mask) -> float:
    """How many holes these pixels are worth as evidence: a long line counts as one for every few widths."""
    from scipy import ndimage

    return max(ndimage.label(held)[1], np.count_nonzero(held) / (4 * float(depth_of(held).max()) ** 2))


def _errors(trial: Trial, fills: Sequence[Callable[[Problem], Array]]) -> Array:
    """Shape (fills, held samples)."""
    return np.array(map_threads(lambda fill: fill(trial.problem)[trial.held] - trial.truth, fills), np.float64)
