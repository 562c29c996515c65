"""SCp: min ‖P(X − D)‖² + γ Σ min(σ, τ)ᵖ, by ADMM."""

from dataclasses import dataclass

from inpaint.solvers.lowrank.penalties import SchattenCapped
from inpaint.solvers.lowrank.schemes import split_admm
from inpaint.solvers.lowrank.tuning import Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Solution, iterate
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class Params:
    p: float = param(0.9, "The exponent on the singular values", above=0, at_most=1)
    tau: float = param(30.0, "τ: singular values above this cost no more", above=0)
    gamma: float | None = param(None, "γ, the weight of the penalty; higher when denoising", above=0)
    mu: float = param(0.05, "μ, the first penalty parameter", above=0)
    rho: float = param(1.15, "ρ, the factor by which μ grows", at_least=1, at_most=2)
    max_iter: int = max_iter_param(100)
    tol: float = tol_param(1e-4)


def solve(problem: Problem, params: Params) -> Solution:
    assert params.gamma is not None
    steps = split_admm(problem, SchattenCapped(params.p, params.tau), params.gamma, params.mu, params.rho)
    return iterate(problem, steps, params.max_iter, params.tol)


METHODS = [
    Method(
        "scp",
        "Schatten capped p norm",
        "Matrix Completion via Schatten Capped p Norm, IEEE TKDE, doi:10.1109/TKDE.2020.2978465",
        Params,
        solve,
        Ladder("gamma", (0.3, 0.6, 1.2, 2.0, 3.0, 4.5, 7.0, 12.0), 3.0, quick={"tol": 2e-3}, exact=0.3),
    )
]
