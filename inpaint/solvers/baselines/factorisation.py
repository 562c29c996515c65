"""Methods that fit two thin factors. Each factor has shape (rank, length)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.factors import Factor, FactorParams, alternate, balanced_factors, default_width, with_width
from inpaint.solvers.lowrank.penalties import Logarithm, Nuclear, shrink
from inpaint.solvers.lowrank.schemes import AdmmParams
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import Ladder, RankParams, choose_rank
from inpaint.solvers.params import param, rank_param
from inpaint.solvers.problem import Problem, Solution, Solver, Steps, norm, relative_change, solver_of
from inpaint.solvers.registry import Method


def _lmafit(problem: Problem, params: RankParams) -> Steps:
    """min ‖XY − Z‖² with Z fixed where known, over-relaxed by a weight ω that adapts."""
    data, weights = problem.data, problem.weights()
    left, values, right = Spectrum(problem.mean_filled(), precise=True).factors(params.rank or 1)
    estimate = left * values @ right
    residual, omega, increment = data - weights * estimate, 1.0, 1.0
    while True:
        relaxed = estimate + omega * residual
        basis = np.linalg.qr(relaxed @ right.T).Q
        new_right = basis.T @ relaxed
        new = basis @ new_right
        new_residual = data - weights * new
        ratio = norm(new_residual) / max(norm(residual), 1e-30)
        if ratio >= 1 and omega > 1:
            omega, increment = 1.0, 0.1 * max(omega - 1, increment)
            continue
        if ratio > 0.7:
            increment = max(increment, 0.25 * (omega - 1))
            omega += increment
        previous, estimate, right, residual = estimate, new, new_right, new_residual
        yield estimate, relative_change(estimate, previous)


@dataclass(frozen=True)
class PamParams(RankParams):
    lam: float = param(0.2, "λ, the weight on ½(‖U‖² + ‖V‖²)", at_least=0)
    beta: float = param(0.05, "β, the weight that holds each factor near its last value", above=0)


def _pam(problem: Problem, params: PamParams) -> Steps:
    data, weights = problem.data, problem.weights()
    left, right = balanced_factors(problem, params.rank or 1)
    rank, estimate = len(left), left.T @ right
    ridge = (params.lam + params.beta) * np.eye(rank, dtype=np.float32)

    def refit(own: Array, other: Array, targets: Array, known: Array) -> Array:
        """All rows' ridge regressions, as one batch."""
        normal = (known @ (other[:, None] * other).reshape(rank * rank, -1).T).reshape(-1, rank, rank) + ridge
        return np.linalg.solve(normal, (targets @ other.T + params.beta * own.T)[..., None])[..., 0].T

    while True:
        left = refit(left, right, data, weights)
        right = refit(right, left, data.T, weights.T)
        previous, estimate = estimate, left.T @ right
        yield estimate, relative_change(estimate, previous)


@dataclass(frozen=True)
class DnParams(AdmmParams):
    rank: int | None = rank_param("d, the width of the factors; by default 0.4 of the shorter side")
    lam: float | None = param(None, "λ, the weight of the known pixels; lower when denoising", above=0)


def _double_nuclear(problem: Problem, params: DnParams) -> Steps:
    """min ½(‖Û‖* + ‖V̂‖*) + λ/2‖P(L − D)‖² with Û = U, V̂ = V and UV = L. Multipliers are over μ."""
    factors = list(balanced_factors(problem, params.rank or 1))
    copies, pulls = list(factors), [np.zeros_like(each) for each in factors]
    identity = np.eye(len(factors[0]), dtype=np.float32)
    estimate, pull, mu = problem.mean_filled(), np.zeros_like(problem.data), params.mu
    fitted, lam = estimate, params.lam or 0
    while True:
        target = fitted + pull
        for side, rows in enumerate((target.T, target)):
            other = factors[1 - side]
            factors[side] = np.linalg.inv(identity + other @ other.T) @ (copies[side] + pulls[side] + other @ rows)
            copies[side] = shrink(factors[side] - pulls[side], Nuclear(), 0.5 / mu)
            pulls[side] = (pulls[side] + copies[side] - factors[side]) / params.rho
        previous, estimate = estimate, factors[0].T @ factors[1]
        correction = lam / (lam + mu) * problem.known * (problem.data - estimate + pull)
        fitted, pull = estimate - pull + correction, correction / params.rho
        mu *= params.rho
        yield estimate, relative_change(estimate, previous)


_WEIGHTS = (0.04, 0.06, 0.1, 0.15, 0.25, 0.4, 0.7, 1.2, 2.5)


def _choose_dn(problem: Problem, solver: Solver, params: DnParams) -> DnParams:
    ladder = Ladder("lam", _WEIGHTS, start=0.15, quick={"tol": 3e-3}, exact=1.2)
    return ladder(problem, solver, replace(params, rank=params.rank or default_width(problem)))


@dataclass(frozen=True)
class LrmfParams(FactorParams):
    epsilon: float = param(6.0, "ε in the penalty log(σ + ε)", above=0)


def _lrmf(problem: Problem, params: LrmfParams) -> Solution:
    return alternate(problem, params, partial(Factor, penalty=Logarithm(1 / params.epsilon)))


def _choose_lrmf(problem: Problem, solver: Solver, params: LrmfParams) -> LrmfParams:
    ladder = Ladder("lam", _WEIGHTS, start=0.25, exact=2.5)
    return ladder(problem, solver, with_width(problem, params))


_WEN = (
    "Wen, Yin and Zhang, Solving a Low-Rank Factorization Model for Matrix Completion by a Nonlinear"
    " Successive Over-Relaxation Algorithm, Math. Program. Comput. 4(4), 2012"
)
_LI = "Li, Zhu and Tang, Alternating Minimizations Converge to Second-Order Optimal Solutions, ICML 2019"
_SHANG = (
    "Shang, Cheng, Liu, Luo and Lin, Bilinear Factor Matrix Norm Minimization for Robust PCA, IEEE TPAMI 40(9), 2018"
)
_CHEN = (
    "Chen, Jiang, Liu and Zhou, Logarithmic Norm Regularized Low-Rank Factorization for Matrix and Tensor"
    " Completion, IEEE TIP 30, 2021"
)
METHODS = [
    Method(
        "lmafit", "Low-rank fitting by successive over-relaxation", _WEN, RankParams, solver_of(_lmafit), choose_rank
    ),
    Method(
        "pam",
        "Proximal alternating minimisation",
        _LI,
        PamParams,
        solver_of(_pam),
        replace(choose_rank, quick={"tol": 5e-3}),
    ),
    Method("dn", "Double nuclear norm on two factors", _SHANG, DnParams, solver_of(_double_nuclear), _choose_dn),
    Method("lrmf", "Logarithmic norm on two factors", _CHEN, LrmfParams, _lrmf, _choose_lrmf),
]
