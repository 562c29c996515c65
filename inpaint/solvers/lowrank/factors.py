"""min λ/2‖P(X₁X₂ − Y)‖² + penalty(X₁) + penalty(X₂), by alternating proximal linear steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Penalty
from inpaint.solvers.lowrank.schemes import momentum_weights
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Solution, Steps, iterate, norm

_MIN_ITER = 50  # steps are tiny until the momentum has built up


@dataclass(frozen=True)
class FactorParams:
    rank: int | None = rank_param("d, the width of the factors; by default 0.4 of the shorter side")
    lam: float | None = param(None, "λ, the weight of the known pixels; lower when denoising", above=0)
    mu_min: float = param(1e-3, "Floor of the proximal parameter μ", above=0)
    init: str = param("spectral", "How the factors start", choices=("spectral", "random"))
    centre: bool | None = param(None, "Subtract the mean, which lengthens the steps; by default unless d is small")
    max_iter: int = max_iter_param(500)
    tol: float = tol_param(5e-3, "Stop when the two factors' relative changes sum to this")


def default_width(problem: Problem) -> int:
    """The TQNM paper's d: 0.4 of the shorter side."""
    return math.ceil(0.4 * min(problem.data.shape))


def with_width(problem: Problem, params: Any) -> Any:
    """The parameters with `rank` and `centre` chosen."""
    rank = params.rank or default_width(problem)
    # Centring adds one to the rank, which only wide factors can spare.
    centre = 4 * rank > min(problem.data.shape) if params.centre is None else params.centre
    return replace(params, rank=rank, centre=centre)


def balanced_factors(problem: Problem, rank: int) -> tuple[Array, Array]:
    """Factors of the mean-filled data with equal singular values, each of shape (rank, length)."""
    left, values, right = Spectrum(problem.mean_filled(), precise=True).factors(rank)
    roots = np.sqrt(values)[:, None]
    return np.ascontiguousarray(roots * left.T), np.ascontiguousarray(roots * right)


class Factor:
    """One factor, of shape (rank, length), with the state of its extrapolation."""

    def __init__(self, matrix: Array, penalty: Penalty) -> None:
        self.matrix, self.move, self.penalty = matrix, np.zeros_like(matrix), penalty
        self.mu, self.change = 1.0, 0.0
        values = Spectrum(matrix).values
        self.largest, self.cost = float(values[0]), float(penalty.value(values).sum())

    def shrink(self, target: Array, step: float) -> tuple[Array, float, float]:
        """The proximal step, its penalty and its largest singular value."""
        spectrum = Spectrum(target)
        values = self.penalty.prox(spectrum.values, step)
        return spectrum.rebuild(values), float(self.penalty.value(values).sum()), float(values[0])


def _start(problem: Problem, params: FactorParams) -> tuple[Array, Array]:
    assert params.rank is not None
    rank = min(params.rank, *problem.data.shape)
    if params.init == "spectral":
        return balanced_factors(problem, rank)
    rng = problem.rng()
    left, right = (0.1 * rng.standard_normal((rank, size), np.float32) for size in problem.data.shape)
    return left, right


def _steps(problem: Problem, params: FactorParams, left: Factor, right: Factor, mean: float) -> Steps:
    assert params.lam is not None
    lam, data, weights = params.lam, problem.data, problem.weights()

    estimate, residual = np.empty_like(data), np.empty_like(data)

    def residual_of(factor: Factor, matrix: Array) -> Array:
        """P(X₁X₂ − Y), with `matrix` in the place of one factor."""
        np.matmul(*((matrix.T, right.matrix) if factor is left else (left.matrix.T, matrix)), out=estimate)
        return np.subtract(np.multiply(weights, estimate, out=residual), data, out=residual)

    def misfit(factor: Factor, matrix: Array) -> float:
        return lam / 2 * norm(residual_of(factor, matrix)) ** 2

    for momentum in momentum_weights():
        for factor, other in ((left, right), (right, left)):
            mu, old = max(other.largest**2, params.mu_min), factor.matrix
            for weight in (min(momentum, 0.9999 * math.sqrt(factor.mu / mu)), 0.0):
                ahead = np.float32(weight) * factor.move
                ahead += old
                residual_of(factor, ahead)
                gradient = other.matrix @ (residual.T if factor is left else residual)
                target = gradient * np.float32(-1 / mu)
                target += ahead
                new, cost, largest = factor.shrink(target, 1 / (lam * mu))
                move, saving = new - old, factor.cost - cost
                # Convexity bounds the rise in misfit, which mostly shows that the objective fell with no product.
                bound = lam * (np.vdot(gradient, move) + mu / 2 * norm(new - ahead) ** 2)
                if not weight or bound <= saving or misfit(factor, new) - misfit(factor, old) <= saving:
                    break
            factor.change = norm(move) / max(norm(old), 1e-30)
            factor.matrix, factor.move, factor.cost, factor.largest, factor.mu = new, move, cost, largest, mu
        estimate += mean
        yield estimate, left.change + right.change


def alternate(problem: Problem, params: FactorParams, new_factor: Callable[[Array], Factor]) -> Solution:
    """Complete one (rows, columns) channel. `new_factor` gives each starting factor its penalty."""
    mean = float(problem.data[problem.known].mean()) if params.centre else 0.0
    problem = replace(problem, data=problem.data - mean * problem.weights())
    left, right = map(new_factor, _start(problem, params))
    solution = iterate(problem, _steps(problem, params, left, right, mean), params.max_iter, params.tol, _MIN_ITER)
    return replace(solution, estimate=left.matrix.T @ right.matrix + mean)
