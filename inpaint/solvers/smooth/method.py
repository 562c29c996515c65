"""`smooth`: a thin plate under tension."""

from dataclasses import dataclass

from inpaint.libraries import sparse_linalg
from inpaint.solvers.params import max_iter_param, param
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method
from inpaint.solvers.smooth.spline import STIFFNESS, smooth_fill


@dataclass(frozen=True)
class Params:
    stiffness: float = param(STIFFNESS, "0 is harmonic; large is biharmonic", at_least=0, at_most=1e4)
    steps: int = max_iter_param(24, "Conjugate-gradient steps at full size")


def solve(problem: Problem, params: Params) -> Solution:
    """Fill each channel with the smoothest surface that meets the known pixels."""
    filled = smooth_fill(problem.data, problem.known, params.stiffness, params.steps)
    problem.watch(filled, 0.0, 1.0)
    return Solution(filled, params.steps, converged=True)


METHODS = [
    Method(
        "smooth",
        "A quick smooth fill, for specks, gradients and height maps",
        "This project; a spline in tension",
        Params,
        solve,
        joint=True,
        denoises=False,
        libraries=(sparse_linalg,),
    )
]
