"""Letting held-out holes of the real shape decide how to blend several fills."""

from collections.abc import Callable, Mapping

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.libraries import ndimage, optimize
from inpaint.solvers.holdout import trials_near
from inpaint.solvers.problem import Problem
from inpaint.solvers.spatial.holes import depth_of
from inpaint.threads import map_threads

Weights = Mapping[str, float]
_DOUBT = 8  # a gain of 100% on this many holes moves the weights halfway from the prior
_NEGLIGIBLE = 0.12  # a weight that is not worth a fill's time, or its blur


def best_weights(
    problem: Problem, region: Mask, fills: Mapping[str, Callable[[Problem], Array]], prior: Weights
) -> Weights:
    """The blend that fits held-out samples best. The less they show, the nearer the prior. The weights sum to 1."""
    names, products, holes = list(fills), np.zeros((len(fills), len(fills))), 0.0
    for trial in trials_near(problem, region):
        errors = np.array(map_threads(trial.errors_of, fills.values()), np.float64)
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
    return max(ndimage.label(held)[1], np.count_nonzero(held) / (4 * float(depth_of(held).max()) ** 2))
