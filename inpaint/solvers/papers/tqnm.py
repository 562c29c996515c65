"""TQNM: min λ/2‖P(X₁X₂ − Y)‖² + Σ min(aσ², 1) over the singular values of both factors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import TruncatedQuadratic
from inpaint.solvers.lowrank.schemes import momentum_weights
from inpaint.solvers.lowrank.spectrum import Spectrum, SubspaceTracker
from inpaint.solvers.lowrank.tuning import Ladder
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Solution, Solver, Steps, iterate, norm
from inpaint.solvers.registry import Method

_MIN_ITER = 50  # steps are tiny until the momentum has built up


@dataclass(frozen=True)
class Params:
    rank: int | None = rank_param("d, the width of the factors; by default 0.4 of the shorter side")
    a: float = param(0.1, "Singular values of a factor above 1/√a are not penalised", above=0)
    lam: float | None = param(None, "λ, the weight of the known pixels; lower when denoising", above=0)
    mu_min: float = param(1e-3, "Floor of the proximal parameter μ", above=0)
    init: str = param("spectral", "How the factors start", choices=("spectral", "random"))
    centre: bool | None = param(None, "Subtract the mean, which lengthens the steps; by default unless d is small")
    max_iter: int = max_iter_param(500)
    tol: float = tol_param(5e-3, "Stop when the two factors' relative changes sum to this")


class _Factor:
    """One factor, stored as (rank, length), with the state of its extrapolation."""

    def __init__(self, matrix: Array, penalty: TruncatedQuadratic) -> None:
        self.matrix, self.move = matrix, np.zeros_like(matrix)
        self.mu, self.change = 1.0, 0.0
        self._penalty = penalty
        self._tracker = SubspaceTracker()
        values = Spectrum(matrix).values
        self.largest = float(values[0])
        self.cost = float(penalty.value(values).sum())
        self._free = int(np.count_nonzero(penalty.value(values) == 1))

    def shrink(self, target: Array, step: float) -> tuple[Array, float, float]:
        """The proximal step, its penalty and its largest singular value.

        Every value below the threshold is divided by the same number, so only the few above it
        need their vectors.
        """
        divisor = 1 + 2 * step * self._penalty.a
        spectrum = self._tracker.leading(target, self._free + 1)
        shrunk = self._penalty.prox(spectrum.values, step)
        free = shrunk > spectrum.values / divisor
        self._free = int(np.count_nonzero(free))
        result = target / divisor + spectrum.rebuild(free * shrunk * (1 - 1 / divisor))
        penalised_energy = norm(result) ** 2 - float(np.sum(shrunk[free] ** 2))
        return result, self._free + self._penalty.a * penalised_energy, float(shrunk[0])


def _start(problem: Problem, params: Params) -> tuple[Array, Array]:
    assert params.rank is not None
    rank = min(params.rank, *problem.data.shape)
    if params.init == "random":
        rng = problem.rng()
        left, right = (0.1 * rng.standard_normal((rank, size), np.float32) for size in problem.data.shape)
        return left, right
    left, values, right = Spectrum(problem.mean_filled(), precise=True).factors(rank)
    roots = np.sqrt(values)[:, None]
    return np.ascontiguousarray(roots * left.T), np.ascontiguousarray(roots * right)


def _steps(problem: Problem, params: Params, left: _Factor, right: _Factor, mean: float) -> Steps:
    assert params.lam is not None
    lam, data, weights = params.lam, problem.data, problem.weights()

    def product(factor: _Factor, matrix: Array) -> Array:
        """X₁X₂, with `matrix` in the place of one factor."""
        return matrix.T @ right.matrix if factor is left else left.matrix.T @ matrix

    def misfit(factor: _Factor, matrix: Array) -> float:
        return lam / 2 * norm(weights * product(factor, matrix) - data) ** 2

    for momentum in momentum_weights():
        for factor, other in ((left, right), (right, left)):
            mu, old = max(other.largest**2, params.mu_min), factor.matrix
            for weight in (min(momentum, 0.9999 * math.sqrt(factor.mu / mu)), 0.0):
                ahead = old + weight * factor.move
                estimate = product(factor, ahead)
                residual = weights * estimate
                residual -= data
                gradient = other.matrix @ (residual.T if factor is left else residual)
                new, cost, largest = factor.shrink(ahead - gradient / mu, 1 / (lam * mu))
                move, saving = new - old, factor.cost - cost
                # Convexity bounds the rise in misfit, which mostly settles line 6 with no product.
                bound = lam * (np.vdot(gradient, move) + mu / 2 * norm(new - ahead) ** 2)
                if not weight or bound <= saving or misfit(factor, new) - misfit(factor, old) <= saving:
                    break
            factor.change = norm(move) / max(norm(old), 1e-30)
            factor.matrix, factor.move, factor.cost, factor.largest, factor.mu = new, move, cost, largest, mu
        yield estimate + mean, left.change + right.change


def solve(problem: Problem, params: Params) -> Solution:
    mean = float(problem.data[problem.known].mean()) if params.centre else 0.0
    problem = replace(problem, data=problem.data - mean * problem.weights())
    left, right = (_Factor(matrix, TruncatedQuadratic(params.a)) for matrix in _start(problem, params))
    solution = iterate(problem, _steps(problem, params, left, right, mean), params.max_iter, params.tol, _MIN_ITER)
    return replace(solution, estimate=left.matrix.T @ right.matrix + mean)


def choose(problem: Problem, solver: Solver, params: Params) -> Params:
    side = min(problem.data.shape)
    rank = params.rank or math.ceil(0.4 * side)
    # Centring adds one to the rank, which only wide factors can spare.
    params = replace(params, rank=rank, centre=4 * rank > side if params.centre is None else params.centre)
    ladder = Ladder("lam", (0.01, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.3, 0.7), start=0.07, exact=0.7)
    return ladder(problem, solver, params)


METHODS = [
    Method(
        "tqnm",
        "Truncated quadratic norm on two factors",
        "Wang, Li and So, Truncated Quadratic Norm Minimization for Bilinear Factorization based Matrix Completion",
        Params,
        solve,
        choose,
    )
]
