"""`exemplar`: fill holes with patches from the rest of the picture, from coarse to fine."""

import numpy as np

from inpaint.arrays import any_channel
from inpaint.libraries import ndimage, sparse
from inpaint.solvers.exemplar.synthesis import KERNELS
from inpaint.solvers.exemplar.texture import Params, barred_sources, first_guess, paint_texture
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method, Needs
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import Holes

TOO_SCATTERED = "Scattered damage leaves too few whole patches to copy, so it was filled smoothly; auto does better."


def solve(problem: Problem, params: Params) -> Solution:
    """Copy patches into every hole or, where the damage is scattered, only into the wide ones."""
    holes, warnings = problem.pixels_to_fill(), []
    measured = Holes.of(problem.known, problem.void)
    wide = measured.wide & holes
    start = smooth_fill(problem.data, problem.known, steps=12)
    barred = barred_sources(problem, any_channel(~problem.known), params.patch)
    if barred is None:
        holes, barred, warnings = wide, barred_sources(problem, wide, params.patch), [TOO_SCATTERED]
    if barred is None or not holes.any():
        problem.watch(start, 0.0, 1.0)
        return Solution(start, 1, converged=True, warnings=warnings)
    guess = start
    if wide.any():
        guess = np.where(wide[..., None], first_guess(problem, wide, measured.depth[wide].max()), start)
    solution = paint_texture(problem, params, guess, holes, wide, barred)
    solution.estimate, solution.warnings = np.where(problem.known, problem.data, solution.estimate), warnings
    problem.watch(solution.estimate, 0.0, 1.0)
    return solution


METHODS = [
    Method(
        "exemplar",
        "Copies texture into wide holes, for removing objects",
        "After Newson, Almansa, Gousseau and Pérez, Non-Local Patch-Based Image Inpainting, IPOL 7, 2017",
        Params,
        solve,
        joint=True,
        denoises=False,
        needs=lambda params: Needs(texture=True),
        libraries=(sparse, ndimage, KERNELS),
    )
]
