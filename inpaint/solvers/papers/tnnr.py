"""TNNR: min ‖X‖* − Tr(AXBᵀ), where A and B are X's leading singular vectors, by three inner solvers.

The paper's parameters are for pixels in 0..255, so each is converted where it is used.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.schemes import fista_steps
from inpaint.solvers.lowrank.shrinker import Shrinker
from inpaint.solvers.lowrank.spectrum import SubspaceTracker
from inpaint.solvers.lowrank.tuning import FEW_RANKS, Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Solver, Steps, norm, solver_of
from inpaint.solvers.registry import Method

_PAPER_PEAK = 255
_WEAKEST_DIRECTION = 1e-3  # a share of σ₁; below this a float32 singular vector is rounding error
# A trial on exact pixels can favour a low λ that loses a decibel in the real holes. Even the paper's 0.06 shrinks
# a smooth picture by 0.3 dB.
_EXACT_LAMBDA = 0.15
_STEEP_RISE = {"first_lam": 2e-3, "growth": 1.43}  # enough for a trial, whose λ is low
_LAMBDAS = (5e-4, 1e-3, 2e-3, 4e-3, 0.008, 0.018, 0.04)  # for noisy pixels
_ROUGH_TOL = 1e-3  # enough for a trial to rank its values


@dataclass(frozen=True)
class Params:
    rank: int | None = param(None, "r, the number of singular values left unpenalised", at_least=0)
    tol: float = tol_param(1e-4, "ε, the relative change that ends the last inner loop")
    outer_tol: float = tol_param(1e-3, "ε₀, the relative change between rounds that ends the outer loop")
    inner_iter: int = max_iter_param(5, "Most inner iterations in the first round; each round gets 2 more")
    max_iter: int = max_iter_param(500, "Most inner iterations in all")


@dataclass(frozen=True)
class AdmmParams(Params):
    beta: float = param(1e-3, "β, the penalty parameter, for pixels in 0..255", above=0)


@dataclass(frozen=True)
class AdmmapParams(AdmmParams):
    beta_max: float = param(1e10, "The largest β", above=0)
    rho: float = param(1.1, "ρ₀, the factor by which β grows", at_least=1)
    kappa: float = param(1e-3, "κ: β grows while the scaled change is below this", at_least=0)


@dataclass(frozen=True)
class ApglParams(Params):
    lam: float | None = param(
        None, "λ, the weight of the known pixels in 0..255; by default 0.15, or for noise chosen by trial", above=0
    )
    # The step is 1/λ, so wide holes fill only while λ is low. Toh and Yun raise it in the same way.
    first_lam: float = param(6e-5, "λ at the first step", above=0)
    growth: float = param(1.11, "The factor by which λ rises at each step", above=1)


# An inner solver reads AᵀB from the array that it is given, which the outer loop renews in place.
Inner = Callable[[Problem, Any, Array], Steps]


def _admm(problem: Problem, params: AdmmParams, direction: Array) -> Steps:
    threshold, size = 1 / (params.beta * _PAPER_PEAK), norm(problem.data)
    x = w = problem.mean_filled()
    holes = 1 - problem.weights()
    y, shrink = -threshold * direction, Shrinker()  # y is the multiplier over β
    while True:
        previous, x = x, shrink(w - y, threshold)
        y += x
        w = np.float32(threshold) * direction
        w += y
        w *= holes
        w += problem.data
        y -= w
        yield x, norm(x - previous) / size


def _admmap(problem: Problem, params: AdmmapParams, direction: Array) -> Steps:
    data, weights, size = problem.data, problem.weights(), norm(problem.data)
    beta, shrink = params.beta * _PAPER_PEAK, Shrinker()
    x = w = problem.mean_filled()
    y_split, y_known = -direction, np.zeros_like(data)
    while True:
        previous_x, x = x, shrink(w - y_split / beta, 1 / beta)
        free = x + (direction + y_split) / beta
        previous_w, w = w, free + weights / 2 * (data - y_known / beta - free)
        y_split = y_split + beta * (x - w)
        y_known += beta * (weights * w - data)
        change = norm(x - previous_x) / size
        if beta / _PAPER_PEAK * max(change, norm(w - previous_w) / size) < params.kappa:
            beta = min(params.beta_max * _PAPER_PEAK, params.rho * beta)
        yield x, change


def _apgl(problem: Problem, params: ApglParams, direction: Array) -> Steps:
    assert params.lam is not None
    last_step, shrink = 1 / (params.lam * _PAPER_PEAK), Shrinker()
    step = max(1 / (params.first_lam * _PAPER_PEAK), last_step)

    def descend(y: Array) -> Array:
        return shrink(np.where(problem.known, problem.data, y) + step * direction, step)

    for x, change in fista_steps(problem.mean_filled(), descend):
        yield x, change if step == last_step else max(change, params.tol)  # a run may not stop before λ is reached
        step = max(step / params.growth, last_step)


def _rounds(inner: Inner, problem: Problem, params: Params) -> Steps:
    """Algorithm 1, with each inner loop continuing from the state of the one before."""
    rank = min(params.rank or 0, *problem.data.shape)
    tracker = SubspaceTracker()

    def leading_direction(matrix: Array) -> Array:
        spectrum = tracker.leading(matrix, rank)
        leading = np.arange(len(spectrum.values)) < rank
        return spectrum.rebuild(leading & (spectrum.values > _WEAKEST_DIRECTION * spectrum.values[0]))

    x = problem.mean_filled()
    direction = leading_direction(x)
    steps = inner(problem, params, direction)
    # Short rounds are quick at first, but can circle for ever, so they lengthen.
    for length in itertools.count(params.inner_iter, 2):
        before = x
        for _ in range(length):
            x, change = next(steps)
            yield x, change
            if change < params.tol:
                break
        if change < params.tol and x.any() and norm(x - before) < params.outer_tol * norm(problem.data):
            return
        direction[:] = leading_direction(x)


def _solver_with(inner: Inner) -> Solver:
    return solver_of(partial(_rounds, inner), ends_itself=True)


_choose_rank = Ladder("rank", FEW_RANKS, 3, 5, quick={"max_iter": 25})


def _choose_apgl(problem: Problem, solver: Solver, params: ApglParams) -> ApglParams:
    """The rank at a usual λ, which is lower for noisy pixels, and then λ at that rank."""
    usual = params.lam or (2e-3 if problem.denoise else _LAMBDAS[-2])
    # A trial has fewer pixels than the job and so favours lower ranks, which this makes up for by breaking ties upward.
    choose_rank = replace(_choose_rank, upward=0.993, quick=_choose_rank.quick | _STEEP_RISE)
    rank = choose_rank(problem, solver, replace(params, lam=usual)).rank
    rough = {"tol": max(params.tol, _ROUGH_TOL), "outer_tol": 1.0, **_STEEP_RISE}
    choose_lam = Ladder("lam", _LAMBDAS, usual, quick=rough, exact=_EXACT_LAMBDA)
    return choose_lam(problem, solver, replace(params, rank=rank))


_CITATION = (
    "Hu, Zhang, Ye, Li and He, Fast and Accurate Matrix Completion via Truncated Nuclear Norm"
    " Regularization, IEEE TPAMI 35(9), 2013"
)
METHODS = [
    Method("tnnr-admm", "Truncated nuclear norm, by ADMM", _CITATION,
           AdmmParams, _solver_with(_admm), _choose_rank, denoises=False),
    Method("tnnr-apgl", "Truncated nuclear norm, by accelerated proximal gradient", _CITATION,
           ApglParams, _solver_with(_apgl), _choose_apgl),
    Method("tnnr-admmap", "Truncated nuclear norm, by ADMM with an adaptive penalty", _CITATION,
           AdmmapParams, _solver_with(_admmap), _choose_rank, denoises=False),
]  # fmt: skip
