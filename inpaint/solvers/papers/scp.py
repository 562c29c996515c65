"""SCp: min ‖P(X − D)‖² + γ Σ min(σ, τ)ᵖ, by ADMM."""

from dataclasses import dataclass

from inpaint.solvers.lowrank.penalties import SchattenCapped
from inpaint.solvers.lowrank.schemes import AdmmParams, split_admm
from inpaint.solvers.lowrank.tuning import THRESHOLDS, Ladder
from inpaint.solvers.params import param, tol_param
from inpaint.solvers.problem import Problem, Steps, solver_of
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class Params(AdmmParams):
    rho: float = param(1.25, "ρ, the factor by which μ grows", at_least=1, at_most=2)
    tol: float = tol_param(5e-4)
    p: float = param(0.9, "The exponent on the singular values", above=0, at_most=1)
    tau: float = param(30.0, "τ: singular values above this cost no more", above=0)
    gamma: float | None = param(None, "γ, the weight of the penalty; higher when denoising", above=0)


def _steps(problem: Problem, params: Params) -> Steps:
    return split_admm(problem, SchattenCapped(params.p, params.tau), params.gamma or 0, params)


_CITATION = "Matrix Completion via Schatten Capped p Norm, IEEE TKDE, doi:10.1109/TKDE.2020.2978465"
METHODS = [
    Method(
        "scp",
        "Schatten capped p norm",
        _CITATION,
        Params,
        solver_of(_steps),
        Ladder("gamma", THRESHOLDS, 3.2, quick={"tol": 2e-3}, exact=0.3),
    )
]
