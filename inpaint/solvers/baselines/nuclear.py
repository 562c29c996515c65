"""Three solvers of min ½‖P(X − M)‖² + λ‖X‖*."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Nuclear, shrink
from inpaint.solvers.lowrank.schemes import continuation
from inpaint.solvers.lowrank.spectrum import SubspaceTracker
from inpaint.solvers.lowrank.tuning import THRESHOLDS, Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Steps, norm, solver_of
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
    def step(lam: float, x: Array) -> Array:
        return shrink(np.where(problem.known, problem.data, x), Nuclear(), lam)

    return continuation(problem, step, params, ratio=0.6, patience=6)


def _fpca(problem: Problem, params: FpcaParams) -> Steps:
    weights, tracker, rank = problem.weights(), SubspaceTracker(), 1

    def step(lam: float, x: Array) -> Array:
        nonlocal rank
        spectrum = tracker.leading(x + params.tau * (problem.data - weights * x), rank + 1)
        values = Nuclear().prox(spectrum.values, params.tau * lam)
        values[values < params.cutoff * values[0]] = 0
        rank = int(np.count_nonzero(values))
        return spectrum.rebuild(values)

    return continuation(problem, step, params, ratio=0.25, patience=20)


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

    return continuation(problem, step, params, ratio=0.7, patience=3, fast=True)


_choose = Ladder("lam", THRESHOLDS, start=1.5, quick={"tol": 3e-3}, exact=0.1)

_MAZUMDER = (
    "Mazumder, Hastie and Tibshirani, Spectral Regularization Algorithms for Learning Large Incomplete"
    " Matrices, JMLR 11, 2010"
)
_MA = (
    "Ma, Goldfarb and Chen, Fixed Point and Bregman Iterative Methods for Matrix Rank Minimization,"
    " Math. Program. 128(1), 2011"
)
_TOH = (
    "Toh and Yun, An Accelerated Proximal Gradient Algorithm for Nuclear Norm Regularized Least Squares"
    " Problems, Pacific J. Optim. 6, 2010"
)
METHODS = [
    Method(
        "soft-impute",
        "Nuclear norm, by filling in and shrinking",
        _MAZUMDER,
        Params,
        solver_of(_soft_impute, ends_itself=True),
        _choose,
    ),
    Method(
        "fpca",
        "Nuclear norm, by fixed-point continuation with an approximate SVD",
        _MA,
        FpcaParams,
        solver_of(_fpca, ends_itself=True),
        _choose,
    ),
    Method(
        "apgl",
        "Nuclear norm, by accelerated proximal gradient with a line search",
        _TOH,
        Params,
        solver_of(_apgl, ends_itself=True),
        _choose,
    ),
]
