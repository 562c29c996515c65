"""Iteration schemes that several methods share. Each yields estimates for `iterate` to run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Penalty, shrink
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Steps, norm, relative_change

# The proximal step of a loss on the known pixels' errors: (errors, μ) -> argmin loss(E) + μ/2‖E − errors‖².
LossStep = Callable[[Array, float], Array]
_LARGEST_MU = 1e8  # beyond this, steps are below float32's rounding


@dataclass(frozen=True)
class AdmmParams:
    mu: float = param(0.05, "μ, the first penalty parameter", above=0)
    rho: float = param(1.15, "ρ, the factor by which μ grows", at_least=1, at_most=2)
    max_iter: int = max_iter_param(100)
    tol: float = tol_param(1e-4)


def momentum_weights() -> Iterator[float]:
    """Nesterov's sequence (t_k − 1)/t_{k+1}, which starts at 0."""
    t = 1.0
    while True:
        previous, t = t, (1 + math.sqrt(1 + 4 * t * t)) / 2
        yield (previous - 1) / t


def squared_loss(errors: Array, mu: float) -> Array:
    """The proximal step of the plain squared error, ‖E‖²."""
    return errors * (mu / (mu + 2))


def split_admm(
    problem: Problem, penalty: Penalty, gamma: float, params: AdmmParams, loss: LossStep = squared_loss
) -> Steps:
    """min loss(E) + γ·penalty(W) subject to E = P(X − D) and W = X, with μ growing by ρ."""
    data, weights = problem.data, problem.weights()
    half_weights, mu = weights / 2, params.mu
    w = problem.mean_filled()
    # The multipliers are stored divided by μ.
    error, y, z = np.zeros_like(data), np.zeros_like(data), np.zeros_like(data)
    while True:
        x = w - z
        x += half_weights * (error + data + y - x)
        misfit = weights * x - data - y
        error = loss(misfit, mu)
        z += x
        # A full decomposition each time: as μ grows, it would freeze any shortcut's error into the result.
        previous, w = w, shrink(z, penalty, gamma / mu)
        growth = params.rho if mu < _LARGEST_MU else 1.0
        y = (error - misfit) / growth
        z -= w
        z /= growth
        mu *= growth
        yield w, max(relative_change(w, previous), norm(w - x) / norm(data))


def fista_steps(start: Array, step: Callable[[Array], Array]) -> Steps:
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


def exact_admm(problem: Problem, prox: Callable[[Array, float], Array], params: AdmmParams) -> Steps:
    """min penalty(X) subject to P(X) = P(D), by inexact ALM. `prox` takes singular values and 1/μ."""
    data, weights, mu = problem.data, problem.weights(), params.mu
    x, y = problem.mean_filled(), np.zeros_like(data)  # the multiplier over μ
    while True:
        spectrum = Spectrum(np.where(problem.known, data + y, x))
        previous, x = x, spectrum.rebuild(prox(spectrum.values, 1 / mu))
        misfit = data - weights * x
        growth = params.rho if mu < _LARGEST_MU else 1.0
        y, mu = (y + misfit) / growth, mu * growth
        yield x, max(relative_change(x, previous), norm(misfit) / norm(data))


def fixed_point_steps(start: Array, step: Callable[[Array], Array]) -> Steps:
    """Apply a step to a (rows, columns) estimate for ever."""
    x = start
    while True:
        previous, x = x, step(x)
        yield x, relative_change(x, previous)


def continuation(
    problem: Problem,
    step: Callable[[float, Array], Array],
    params: Any,
    ratio: float,
    patience: int,
    fast: bool = False,
) -> Steps:
    """Repeat a step for a weight on the penalty that falls to `lam`, with momentum if it is to be `fast`.

    The first weight is near the one at which all detail vanishes. The last stage alone runs to `tol`.
    """
    x = problem.mean_filled()
    values = Spectrum(x).values
    weight = max(ratio * float(values[min(1, len(values) - 1)]), params.lam)
    while True:
        last, stage = weight == params.lam, (fista_steps if fast else fixed_point_steps)(x, partial(step, weight))
        for count, (x, change) in enumerate(stage, start=1):
            yield x, change
            if change < params.tol or (not last and count == patience):
                break
        if last:
            return
        weight = max(weight * ratio, params.lam)
