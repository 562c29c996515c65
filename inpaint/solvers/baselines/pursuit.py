"""Methods that build the estimate from rank-one matrices."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.schemes import fixed_point_steps
from inpaint.solvers.lowrank.spectrum import Spectrum, SubspaceTracker
from inpaint.solvers.lowrank.tuning import THRESHOLDS, EarlyStop, Ladder
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Solution, Steps, iterate, norm, relative_change
from inpaint.solvers.registry import Method

_POWER_STEPS = 25  # a pursuit needs a good direction, not an exact one


@dataclass(frozen=True)
class Params:
    rank: int | None = rank_param("The most rank-one matrices")
    tol: float = tol_param(1e-4, "Stop at this relative error on the known pixels")


def _top_pair(matrix: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    right = np.asarray(rng.standard_normal(matrix.shape[1]), np.float32)
    for _ in range(_POWER_STEPS):
        left = matrix @ right
        left /= max(norm(left), 1e-30)
        right = left @ matrix
    return left, right / max(norm(right), 1e-30)


def _pursuit(problem: Problem, params: Params, economic: bool) -> Steps:
    """Add the residual's top singular pair, then refit every weight or, if `economic`, just two."""
    data, weights, rng = problem.data, problem.weights(), problem.rng()
    lefts, rights = (np.zeros((0, size), np.float32) for size in data.shape)
    normal, fits = np.zeros((0, 0)), np.zeros(0)
    estimate, residual = np.zeros_like(data), data
    for _ in range(params.rank or 1):
        left, right = _top_pair(residual, rng)
        previous = estimate
        if economic:
            atoms = np.array([estimate, np.outer(left, right)])
            seen = (atoms * weights).reshape(2, -1)
            estimate = np.tensordot(np.linalg.lstsq(seen @ seen.T, seen @ data.ravel(), rcond=0)[0], atoms, 1)
        else:
            lefts, rights = np.vstack([lefts, left]), np.vstack([rights, right])
            normal, fits = np.pad(normal, (0, 1)), np.append(fits, left @ data @ right)
            normal[-1] = normal[:, -1] = np.sum((lefts * left) @ weights * (rights * right), axis=1)
            estimate = lefts.T * np.linalg.lstsq(normal, fits, rcond=1e-7)[0].astype(np.float32) @ rights
        residual = data - weights * estimate
        yield estimate, relative_change(estimate, previous)
        if norm(residual) <= params.tol * norm(data):
            return


def _solve(problem: Problem, params: Params, economic: bool) -> Solution:
    return iterate(problem, _pursuit(problem, params, economic), max_iter=(params.rank or 1) + 1, tol=0)


@dataclass(frozen=True)
class L1Params:
    mu: float | None = param(None, "μ, the ℓ1 weight, which sets the rank that is found", above=0)
    rank: int = param(50, "The number of rank-one matrices to start from", at_least=1)
    max_iter: int = max_iter_param(200)
    tol: float = tol_param(1e-3)


def _estimate_rank(problem: Problem, params: L1Params) -> tuple[int, Array]:
    """Coordinate descent on ½‖X − Σ w u vᵀ‖² + μ‖w‖₁, refilling X's holes after each sweep."""
    x = problem.mean_filled()
    lefts, values, rights = Spectrum(x, precise=True).factors(params.rank)
    terms, model = list(zip(lefts.T, values.tolist(), rights, strict=True)), lefts * values @ rights
    for _ in range(params.max_iter // 4 + 1):
        rest, kept = x - model, []
        for left, weight, right in terms:
            rest += np.outer(weight * left, right)
            left = rest @ right
            left /= max(norm(left), 1e-30)
            right = left @ rest
            if (weight := norm(right) - (params.mu or 0)) > 0:
                kept.append((left, weight, right / norm(right)))
                rest -= np.outer(weight * left, kept[-1][2])
        terms, model = kept, x - rest
        previous, x = x, np.where(problem.known, problem.data, model)
        if relative_change(x, previous) < params.tol:
            break
    floor = 1e-3 * problem.known_share * sum(weight for _, weight, _ in terms)
    return max(sum(weight > floor for _, weight, _ in terms), 1), x


def _l1mc(problem: Problem, params: L1Params) -> Solution:
    """The refinement drops the ℓ1 term, and with it the bias, at the rank that was found."""
    (rank, start), tracker = _estimate_rank(problem, params), SubspaceTracker()
    steps = fixed_point_steps(
        start, lambda x: tracker.leading(np.where(problem.known, problem.data, x), rank).nearest_of_rank(rank)
    )
    return iterate(problem, steps, params.max_iter, params.tol)


_WANG = (
    "Wang, Lai, Lu, Fan, Davulcu and Ye, Orthogonal Rank-One Matrix Pursuit for Low Rank Matrix Completion,"
    " SIAM J. Sci. Comput. 37(1), 2015"
)
_choose_count = EarlyStop("rank", most=120, patience=10)
_SHI = (
    "Shi, Lu and Cheung, Rank-One Matrix Completion with Automatic Rank Estimation via L1-Norm"
    " Regularization, IEEE TNNLS 29(10), 2018"
)
METHODS = [
    Method("or1mp", "Orthogonal rank-one pursuit", _WANG, Params, partial(_solve, economic=False), _choose_count),
    Method("eor1mp", "Economic rank-one pursuit", _WANG, Params, partial(_solve, economic=True), _choose_count),
    Method(
        "l1mc",
        "Rank-one matrices, with the rank found by an ℓ1 penalty",
        _SHI,
        L1Params,
        _l1mc,
        Ladder("mu", THRESHOLDS, start=4.5, quick={"tol": 3e-3}, reach=2),
    ),
]
