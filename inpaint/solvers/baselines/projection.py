"""Methods that project onto the matrices of a fixed rank."""

from dataclasses import dataclass

from inpaint.solvers.lowrank.spectrum import SubspaceTracker
from inpaint.solvers.lowrank.tuning import RANKS, Ladder
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Solution, Steps, iterate, norm, relative_change
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class Params:
    rank: int | None = rank_param()
    max_iter: int = max_iter_param(200)
    tol: float = tol_param(3e-4)


@dataclass(frozen=True)
class SvpParams(Params):
    delta: float = param(0.2, "δ₂ₖ: the step is 1/((1 + δ₂ₖ) × known share)", at_least=0)


def _svp_steps(problem: Problem, rank: int, delta: float) -> Steps:
    data, weights, tracker = problem.data, problem.weights(), SubspaceTracker()
    step = 1 / ((1 + delta) * problem.known_share)
    x = tracker.leading(problem.mean_filled(), rank).truncated(rank)
    residual = data - weights * x
    while True:
        candidate = tracker.leading(x + step * residual, rank).truncated(rank)
        new_residual = data - weights * candidate
        # The printed step assumes uniform sampling. A step of 1 descends on any mask.
        if step > 1 and norm(new_residual) > norm(residual):
            step = max(step / 2, 1)
            continue
        previous, x, residual = x, candidate, new_residual
        yield x, relative_change(x, previous)


def solve_svp(problem: Problem, params: SvpParams) -> Solution:
    assert params.rank is not None
    return iterate(problem, _svp_steps(problem, params.rank, params.delta), params.max_iter, params.tol)


_choose_rank = Ladder("rank", RANKS, 4, 11)

METHODS = [
    Method(
        "svp",
        "Singular value projection",
        "Jain, Meka and Dhillon, Guaranteed Rank Minimization via Singular Value Projection, NIPS 2010",
        SvpParams,
        solve_svp,
        _choose_rank,
    ),
]
