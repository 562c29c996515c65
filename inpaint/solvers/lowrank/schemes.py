"""Iteration schemes that several methods share. Each yields estimates for `iterate` to run."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Penalty, shrink
from inpaint.solvers.problem import Problem, Steps, norm, relative_change

# The proximal step of a loss on the known pixels' errors: (errors, μ) -> argmin loss(E) + μ/2‖E − errors‖².
LossStep = Callable[[Array, float], Array]
_LARGEST_MU = 1e8


def momentum_weights() -> Iterator[float]:
    """Nesterov's sequence (t_k − 1)/t_{k+1}, which starts at 0."""
    t = 1.0
    while True:
        previous, t = t, (1 + math.sqrt(1 + 4 * t * t)) / 2
        yield (previous - 1) / t


def squared_loss(errors: Array, mu: float) -> Array:
    return errors * (mu / (mu + 2))


def split_admm(
    problem: Problem, penalty: Penalty, gamma: float, mu: float, rho: float, loss: LossStep = squared_loss
) -> Steps:
    """min loss(E) + γ·penalty(W) subject to E = P(X − D) and W = X, with μ growing by ρ."""
    data, weights = problem.data, problem.weights()
    half_weights = weights / 2
    w = problem.mean_filled()
    # The multipliers are stored divided by μ.
    error, y, z = np.zeros_like(data), np.zeros_like(data), np.zeros_like(data)
    while True:
        x = w - z
        x += half_weights * (error + data + y - x)
        misfit = weights * x - data - y
        error = loss(misfit, mu)
        z += x
        previous, w = w, shrink(z, penalty, gamma / mu)
        growth = rho if mu < _LARGEST_MU else 1.0
        y = (error - misfit) / growth
        z -= w
        z /= growth
        mu *= growth
        yield w, max(relative_change(w, previous), norm(w - x) / norm(data))


def accelerated(start: Array, step: Callable[[Array], Array]) -> Steps:
    """FISTA around a proximal gradient step, restarted whenever the momentum points uphill."""
    x = ahead = start
    momentum = momentum_weights()
    while True:
        previous, x = x, step(ahead)
        move = x - previous
        if np.vdot(ahead - x, move) > 0:
            momentum = momentum_weights()
        ahead = x + next(momentum) * move
        yield x, norm(move) / max(norm(x), 1e-30)
