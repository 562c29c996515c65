"""SVT: min τ‖X‖* + ½‖X‖² subject to P(X) = P(M), by dual ascent."""

import math
from dataclasses import dataclass, replace

from inpaint.solvers.lowrank.penalties import Nuclear, shrink
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import EarlyStop
from inpaint.solvers.params import param, tol_param
from inpaint.solvers.problem import Problem, Solution, Solver, Steps, iterate, norm
from inpaint.solvers.registry import Method

_MOST_ITERATIONS = 300  # photographs reach the default tolerance well before


@dataclass(frozen=True)
class Params:
    tau: float | None = param(None, "τ, the threshold; by default from the known pixels' norm", above=0)
    delta: float | None = param(None, "δ, the step; by default 1.2 over the known share, up to 1.9", above=0)
    max_iter: int | None = param(None, "Most iterations; stopping early is what denoises", at_least=1)
    tol: float = tol_param(1e-2, "Stop at this relative error on the known pixels")


def _steps(problem: Problem, tau: float, delta: float) -> Steps:
    data, weights = problem.data, problem.weights()
    # The source's k₀: skip the iterations in which X is still zero.
    y = data * (delta * math.ceil(tau / (delta * float(Spectrum(data).values[0]))))
    while True:
        x = shrink(y, Nuclear(), tau)
        residual = data - weights * x
        y += delta * residual
        yield x, norm(residual) / norm(data)


def solve(problem: Problem, params: Params) -> Solution:
    """Complete one (rows, columns) channel, with the parameters that `choose` gave."""
    assert params.tau and params.delta and params.max_iter
    solution = iterate(problem, _steps(problem, params.tau, params.delta), params.max_iter, params.tol)
    # Stopping early is how it denoises, so there the limit is its own stopping rule.
    return replace(solution, converged=solution.converged or problem.denoise)


def choose(problem: Problem, solver: Solver, params: Params) -> Params:
    """τ and δ from the known share, and for noisy input the iterations from held-out pixels."""
    share = problem.known_share
    tau = params.tau or round(2 * norm(problem.data) / math.sqrt(share), 1)
    params = replace(params, tau=tau, delta=params.delta or round(min(1.2 / share, 1.9), 3))
    if problem.denoise:
        return EarlyStop("max_iter", _MOST_ITERATIONS, patience=15)(problem, solver, params)
    return replace(params, max_iter=params.max_iter or _MOST_ITERATIONS)


_CITATION = (
    "Cai, Candès and Shen, A Singular Value Thresholding Algorithm for Matrix Completion, SIAM J. Optim. 20(4), 2010"
)
METHODS = [Method("svt", "Singular value thresholding", _CITATION, Params, solve, choose)]
