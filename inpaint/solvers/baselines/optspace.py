"""OptSpace: trim, project, then descend on the column and row spaces of XSYᵀ."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.linear import conjugate_gradients
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import choose_rank
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Steps, relative_change, solver_of
from inpaint.solvers.registry import Method

_CORE_STEPS = 4  # S starts from the last one, so a few are enough
_HALVINGS = 20  # by then the step is below float32's rounding


@dataclass(frozen=True)
class Params:
    rank: int | None = rank_param()
    lam: float = param(0.0, "λ, the weight that holds missing pixels near the mean", at_least=0, at_most=1)
    scaled: bool = param(True, "Scale the gradient by S, so that weak directions converge too")
    max_iter: int = max_iter_param(50)
    tol: float = tol_param(1e-3)


def _trim_dense_lines(problem: Problem) -> Array:
    """The data without the rows and columns that are known twice as often as the average."""
    known, limit = problem.known, 2 * problem.known_share
    keep = known & (known.mean(axis=1, keepdims=True) <= limit) & (known.mean(axis=0) <= limit)
    return np.where(keep, problem.data, problem.data[known].mean())


def _best_core(x: Array, core: Array, y: Array, target: Array, weights: Array) -> Array:
    """The least-squares S for fixed X and Y, by conjugate gradients from the last one."""
    residual = x.T @ (weights * (target - x @ core @ y.T)) @ y
    return core + conjugate_gradients(lambda step: x.T @ (weights * (x @ step @ y.T)) @ y, residual, _CORE_STEPS)


def _steps(problem: Problem, params: Params) -> Steps:
    assert params.rank is not None
    target = problem.mean_filled()
    weights = np.where(problem.known, 1, params.lam).astype(np.float32)
    x, values, y = Spectrum(_trim_dense_lines(problem), precise=True).factors(params.rank)
    x, y = np.linalg.qr(x).Q, np.linalg.qr(y.T).Q
    core = _best_core(x, np.diag(values), y, target, weights)
    estimate = x @ core @ y.T

    def cost(candidate: Array) -> float:
        return float(np.vdot(weights * (target - candidate), target - candidate))

    while True:
        residual = weights * (target - estimate)
        scale = np.linalg.pinv(core, rcond=1e-5) if params.scaled else core.T / values[0] ** 2
        toward_x, toward_y = residual @ y @ scale, residual.T @ x @ scale.T
        toward_x -= x @ (x.T @ toward_x)
        toward_y -= y @ (y.T @ toward_y)
        step, current = 1 / problem.known_share, cost(estimate)
        for _ in range(_HALVINGS):
            new_x, new_y = x + step * toward_x, y + step * toward_y
            if cost(new_x @ core @ new_y.T) < current:
                break
            step /= 2
        else:
            yield estimate, 0.0
            return
        (x, x_stretch), (y, y_stretch) = np.linalg.qr(new_x), np.linalg.qr(new_y)
        core = _best_core(x, x_stretch @ core @ y_stretch.T, y, target, weights)
        previous, estimate = estimate, x @ core @ y.T
        yield estimate, relative_change(estimate, previous)


_CITATION = "Keshavan, Montanari and Oh, Matrix Completion from a Few Entries, IEEE Trans. Inf. Theory 56(6), 2010"
METHODS = [
    Method(
        "optspace",
        "Spectral start, then descent on the row and column spaces",
        _CITATION,
        Params,
        solver_of(_steps),
        choose_rank,
    )
]
