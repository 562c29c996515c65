"""IRNN: min ½‖P(X − M)‖² + λ Σ g(σ), replacing the concave g by its tangent at each step."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Logarithm
from inpaint.solvers.lowrank.schemes import continuation, repeated
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import THRESHOLDS, Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Solution, Steps, iterate
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class Params:
    lam: float | None = param(None, "λ, the last weight on the penalty; higher when denoising", above=0)
    mu: float = param(1.1, "μ: the gradient step is 1/μ", at_least=1)
    eta: float = param(0.7, "η, the factor by which λ falls", above=0, at_most=0.99)
    max_iter: int = max_iter_param(300)
    tol: float = tol_param(5e-4)


@dataclass(frozen=True)
class LpParams(Params):
    p: float = param(0.7, "The exponent in g = (σ + ε)ᵖ", above=0, at_most=1)
    epsilon: float = param(1.0, "ε, which lets a value that reached zero return", above=0)


@dataclass(frozen=True)
class LogParams(Params):
    bend: float = param(0.2, "γ in g = log(γσ + 1)/log(γ + 1)", above=0)


@dataclass(frozen=True)
class CappedParams(Params):
    tau: float = param(15.0, "τ in g = min(σ, τ)", above=0)


def _lp_slope(params: LpParams, sigma: Array) -> Array:
    return params.p * (sigma + params.epsilon) ** (params.p - 1)


def _log_slope(params: LogParams, sigma: Array) -> Array:
    return Logarithm(params.bend).slope(sigma)


def _capped_slope(params: CappedParams, sigma: Array) -> Array:
    return (sigma < params.tau).astype(sigma.dtype)


def _solve(slope: Callable[[Any, Array], Array], problem: Problem, params: Params) -> Solution:
    weights, sigma = problem.weights(), Spectrum(problem.mean_filled()).values

    def step(lam: float, x: Array) -> Array:
        nonlocal sigma
        spectrum = Spectrum(x + (problem.data - weights * x) / params.mu)
        sigma = (spectrum.values - lam / params.mu * slope(params, sigma)).clip(min=0)
        return spectrum.rebuild(sigma)

    def stage(start: Array, lam: float) -> Steps:
        return repeated(start, partial(step, lam))

    steps = continuation(problem, stage, params.lam or 0, params.eta, params.tol, patience=5)
    return iterate(problem, steps, params.max_iter, tol=0)


_choose = Ladder("lam", THRESHOLDS, start=2.2, quick={"tol": 3e-3}, exact=0.1)
_CITATION = (
    "Lu, Tang, Yan and Lin, Nonconvex Nonsmooth Low Rank Minimization via Iteratively Reweighted Nuclear Norm,"
    " IEEE TIP 25(2), 2016"
)
METHODS = [
    Method(f"irnn-{name}", f"Reweighted nuclear norm, {penalty}", _CITATION, params, partial(_solve, slope), _choose)
    for name, penalty, params, slope in (
        ("lp", "ℓp penalty", LpParams, _lp_slope),
        ("log", "logarithm penalty", LogParams, _log_slope),
        ("capped", "capped ℓ1 penalty", CappedParams, _capped_slope),
    )
]
