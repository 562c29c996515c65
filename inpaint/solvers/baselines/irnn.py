"""IRNN: min ½‖P(X − M)‖² + λ Σ g(σ), replacing the concave g by its tangent at each step."""

from dataclasses import dataclass
from typing import Any

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Logarithm
from inpaint.solvers.lowrank.schemes import continuation
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import THRESHOLDS, Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Steps, solver_of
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

    def slope(self, sigma: Array) -> Array:
        return self.p * (sigma + self.epsilon) ** (self.p - 1)


@dataclass(frozen=True)
class LogParams(Params):
    bend: float = param(0.2, "γ in g = log(γσ + 1)/log(γ + 1)", above=0)

    def slope(self, sigma: Array) -> Array:
        return Logarithm(self.bend).slope(sigma)


@dataclass(frozen=True)
class CappedParams(Params):
    tau: float = param(15.0, "τ in g = min(σ, τ)", above=0)

    def slope(self, sigma: Array) -> Array:
        return (sigma < self.tau).astype(sigma.dtype)


def _steps(problem: Problem, params: Any) -> Steps:
    weights, sigma = problem.weights(), Spectrum(problem.mean_filled()).values

    def step(lam: float, x: Array) -> Array:
        nonlocal sigma
        spectrum = Spectrum(x + (problem.data - weights * x) / params.mu)
        sigma = (spectrum.values - lam / params.mu * params.slope(sigma)).clip(min=0)
        return spectrum.rebuild(sigma)

    return continuation(problem, step, params, params.eta, patience=5)


_choose = Ladder("lam", THRESHOLDS, start=2.2, quick={"tol": 3e-3}, exact=0.1)
_CITATION = (
    "Lu, Tang, Yan and Lin, Nonconvex Nonsmooth Low Rank Minimization via Iteratively Reweighted Nuclear Norm,"
    " IEEE TIP 25(2), 2016"
)
_solve = solver_of(_steps, ends_itself=True)
METHODS = [
    Method("irnn-lp", "Reweighted nuclear norm, ℓp penalty", _CITATION, LpParams, _solve, _choose),
    Method("irnn-log", "Reweighted nuclear norm, logarithm penalty", _CITATION, LogParams, _solve, _choose),
    Method("irnn-capped", "Reweighted nuclear norm, capped ℓ1 penalty", _CITATION, CappedParams, _solve, _choose),
]
