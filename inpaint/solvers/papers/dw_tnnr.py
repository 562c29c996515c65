"""DW-TNNR: weighted gradient descent on the truncated nuclear norm, with a shrinking step."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import FEW_RANKS, Ladder
from inpaint.solvers.params import max_iter_param, param, tol_param
from inpaint.solvers.problem import Problem, Steps, norm, solver_of
from inpaint.solvers.registry import Method

_PAPER_PEAK = 255


@dataclass(frozen=True)
class Params:
    rank: int | None = param(None, "r, the number of singular values left unpenalised", at_least=0)
    theta1: float = param(1.2, "θ₁, the spread of the row weights", above=0, at_most=20)
    theta2: float = param(1.2, "θ₂, the spread of the column weights", above=0, at_most=20)
    alpha: float = param(5e-4, "α₁: the first step is 1/α₁, for pixels in 0..255", above=0)
    rho: float = param(1.15, "ρ: each step is this many times smaller", above=1)
    max_iter: int = max_iter_param(200)
    tol: float = tol_param(3e-3)


def step_weights(known: Mask, theta1: float, theta2: float) -> Array:
    """The product of (28) and (29) on the missing pixels, divided by its mean there."""
    rows = np.expm1(theta1 * (1 - known.mean(axis=1)))
    columns = np.expm1(theta2 * (1 - known.mean(axis=0)))
    weights = np.outer(rows, columns) * ~known
    return weights * (np.count_nonzero(~known) / max(weights.sum(), 1e-30))


def _steps(problem: Problem, params: Params) -> Steps:
    weights = step_weights(problem.known, params.theta1, params.theta2).astype(np.float32)
    x, size = problem.mean_filled(), norm(problem.data)
    step = 1 / (params.alpha * _PAPER_PEAK)
    while True:
        spectrum = Spectrum(x, precise=True)
        # Below this floor a singular vector is rounding error, and gives no direction.
        tail = np.minimum(spectrum.values / (1e-6 * spectrum.values[0]), 1)
        tail[: params.rank] = 0
        previous, x = x, np.clip(x - step * weights * spectrum.rebuild(tail), problem.low, problem.high)
        step /= params.rho
        yield x, norm(x - previous) / size


_CITATION = (
    "Xue, Qiu, Liu and Jin, Double Weighted Truncated Nuclear Norm Regularization for Low-Rank Matrix Completion"
)
METHODS = [
    Method(
        "dw-tnnr",
        "Double weighted truncated nuclear norm",
        _CITATION,
        Params,
        solver_of(_steps),
        Ladder("rank", FEW_RANKS, 3, 8, quick={"rho": 1.25}),
        denoises=False,
    )
]
