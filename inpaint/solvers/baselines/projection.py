"""Methods that project onto the matrices of a fixed rank."""

from collections.abc import Callable
from dataclasses import dataclass

from inpaint.arrays import Array
from inpaint.solvers.lowrank.schemes import fixed_point_steps
from inpaint.solvers.lowrank.spectrum import Spectrum, SubspaceTracker
from inpaint.solvers.lowrank.tuning import RankParams, choose_rank
from inpaint.solvers.params import param
from inpaint.solvers.problem import Problem, Steps, norm, relative_change, solver_of
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class SvpParams(RankParams):
    delta: float = param(0.2, "δ₂ₖ: the step is 1/((1 + δ₂ₖ) × known share)", at_least=0)


@dataclass(frozen=True)
class ApParams(RankParams):
    epsilon: float = param(0.0, "ε, the error allowed on the known pixels, over their norm", at_least=0, at_most=0.9)


def _projected_gradient(problem: Problem, rank: int, step_of: Callable[[Spectrum, Array], float]) -> Steps:
    data, weights, tracker = problem.data, problem.weights(), SubspaceTracker()
    spectrum = tracker.leading(problem.mean_filled(), rank)
    x = spectrum.nearest_of_rank(rank)
    residual = data - weights * x
    while True:
        step = step_of(spectrum, residual)
        while True:
            spectrum = tracker.leading(x + step * residual, rank)
            new = spectrum.nearest_of_rank(rank)
            new_residual = data - weights * new
            # The sources' steps assume uniform sampling. A step of 1 descends on any mask.
            if step <= 1 or norm(new_residual) <= norm(residual):
                break
            step = max(step / 2, 1)
        previous, x, residual = x, new, new_residual
        yield x, relative_change(x, previous)


def _svp(problem: Problem, params: SvpParams) -> Steps:
    step = 1 / ((1 + params.delta) * problem.known_share)
    return _projected_gradient(problem, params.rank or 1, lambda *_: step)


def _niht(problem: Problem, params: RankParams) -> Steps:
    def exact_step(spectrum: Spectrum, residual: Array) -> float:
        """The best step for the part of the gradient that lies in the current column space."""
        columns = spectrum.factors(params.rank or 1)[0]
        direction = columns @ (columns.T @ residual)
        return min((norm(direction) / max(norm(problem.known * direction), 1e-30)) ** 2, 1e3)

    return _projected_gradient(problem, params.rank or 1, exact_step)


def _alternating_projection(problem: Problem, params: ApParams) -> Steps:
    rank, tracker, weights = params.rank or 1, SubspaceTracker(), problem.weights()
    radius = params.epsilon * norm(problem.data)

    def step(x: Array) -> Array:
        residual = problem.data - weights * x
        onto_ball = x + max(1 - radius / max(norm(residual), 1e-30), 0) * residual
        return tracker.leading(onto_ball, rank).nearest_of_rank(rank)

    return fixed_point_steps(problem.mean_filled(), step)


_JAIN = "Jain, Meka and Dhillon, Guaranteed Rank Minimization via Singular Value Projection, NIPS 2010"
_TANNER = (
    "Tanner and Wei, Normalized Iterative Hard Thresholding for Matrix Completion, SIAM J. Sci. Comput. 35(5), 2013"
)
_JIANG = "Jiang, Zhong, Liu and So, Robust Matrix Completion via Alternating Projection, IEEE SPL 24(5), 2017"
METHODS = [
    Method("svp", "Singular value projection", _JAIN, SvpParams, solver_of(_svp), choose_rank),
    Method("niht", "Normalised iterative hard thresholding", _TANNER, RankParams, solver_of(_niht), choose_rank),
    Method("ap", "Alternating projection", _JIANG, ApParams, solver_of(_alternating_projection), choose_rank),
]
