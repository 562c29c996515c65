"""Three solvers of min ½‖P(X − M)‖² + λ‖X‖*."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Nuclear, shrink
from inpaint.solvers.lowrank.schemes import accelerated, continuation, repeated
from inpaint.solvers.lowrank.spectrum import SubspaceTracker
from inpaint.solvers.lowrank.tuning import THRESHOLDS, Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Solution, Steps, iterate, norm
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class Params:
    lam: float | None = param(None, "λ, the last weight on the nuclear norm; higher when denoising", above=0)
    max_iter: int = max_iter_param(300)
    tol: float = tol_param(3e-4)


@dataclass(frozen=True)
class FpcaParams(Params):
    tau: float = param(1.5, "τ, the gradient step", above=0, at_most=2)
    cutoff: float = param(2e-3, "ε: the SVD leaves out values below this share of the largest", at_least=0, at_most=1)


def _soft_impute(problem: Problem, params: Params) -> Steps:
    def stage(start: Array, lam: float) -> Steps:
        return repeated(start, lambda x: shrink(np.where(problem.known, problem.data, x), Nuclear(), lam))

    return continuation(problem, stage, params.lam or 0, ratio=0.6, tol=params.tol, patience=6)


def _fpca(problem: Problem, params: FpcaParams) -> Steps:
    weights, tracker, rank = problem.weights(), SubspaceTracker(), 1

    def step(lam: float, x: Array) -> Array:
        nonlocal rank
        spectrum = tracker.leading(x + params.tau * (problem.data - weights * x), rank + 1)
        values = Nuclear().prox(spectrum.values, params.tau * lam)
        values[values < params.cutoff * values[0]] = 0
        rank = int(np.count_nonzero(values))
        return spectrum.rebuild(values)

    def stage(start: Array, lam: float) -> Steps:
        return repeated(start, partial(step, lam))

    return continuation(problem, stage, params.lam or 0, ratio=0.25, tol=params.tol, patience=20)


def _apgl(problem: Problem, params: Params) -> Steps:
    weights, curvature = problem.weights(), 1.0

    def step(lam: float, y: Array) -> Array:
        # The line search: try a longer step than the last, and back off until it majorises.
        nonlocal curvature
        curvature = max(0.8 * curvature, 0.1)
        while True:
            x = shrink(y + (problem.data - weights * y) / curvature, Nuclear(), lam / curvature)
            if curvature == 1 or norm(weights * (x - y)) ** 2 <= curvature * norm(x - y) ** 2:
                return x
            curvature = min(curvature / 0.8, 1.0)

    def stage(start: Array, lam: float) -> Steps:
        return accelerated(start, partial(step, lam))

    return continuation(problem, stage, params.lam or 0, ratio=0.7, tol=params.tol, patience=3)


def _solve(steps: Callable[[Problem, Any], Steps], problem: Problem, params: Params) -> Solution:
    return iterate(problem, steps(problem, params), params.max_iter, tol=0)


_choose = Ladder("lam", THRESHOLDS, start=1.5, quick={"tol": 3e-3}, exact=0.1)

METHODS = [
    Method(
        "soft-impute",
        "Nuclear norm, by filling in and shrinking",
        "Mazumder, Hastie and Tibshirani, Spectral Regularization Algorithms for Learning Large Incomplete"
        " Matrices, JMLR 11, 2010",
        Params,
        partial(_solve, _soft_impute),
        _choose,
    ),
    Method(
        "fpca",
        "Nuclear norm, by fixed-point continuation with an approximate SVD",
        "Ma, Goldfarb and Chen, Fixed Point and Bregman Iterative Methods for Matrix Rank Minimization,"
        " Math. Program. 128(1), 2011",
        FpcaParams,
        partial(_solve, _fpca),
        _choose,
    ),
    Method(
        "apgl",
        "Nuclear norm, by accelerated proximal gradient with a line search",
        "Toh and Yun, An Accelerated Proximal Gradient Algorithm for Nuclear Norm Regularized Least Squares"
        " Problems, Pacific J. Optim. 6, 2010",
        Params,
        partial(_solve, _apgl),
        _choose,
    ),
]
