"""`nonlocal`: groups of similar patches are of low rank, even where the whole picture is not."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.solvers.params import max_iter_param, param
from inpaint.solvers.patch_groups.descent import complete_groups
from inpaint.solvers.patch_groups.slopes import LARGEST_PATCH, LIBRARIES, Schedule
from inpaint.solvers.patch_groups.wide_holes import Search, predict_wide
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method
from inpaint.solvers.simd.planes import LANES
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import Holes
from inpaint.solvers.spatial.noise import noise_level

# Inside a wide hole, the groups' share of the fill at these depths. The rest is the prediction.
_DEPTHS, _SHARES = (1, 8, 16, 24), (0.55, 0.35, 0.25, 0.0)
Refiner = Callable[[Problem, Array, Mask], Array]  # from a first fill and its free pixels to a better one


@dataclass(frozen=True)
class Params:
    patch: int = param(7, "The side of a patch", at_least=3, at_most=LARGEST_PATCH)
    group: int = param(24, "Patches in a group, rounded up to a multiple of 8", at_least=8, at_most=128)
    radius: int = param(23, "How far to look for similar patches", at_least=2, at_most=200)
    stride: int = param(7, "The spacing of the groups, up to the patch's side", at_least=1)
    steps: int = max_iter_param(24, "Descent steps")
    candidates: int = param(400, "Windows that predict a wide hole", at_least=16, at_most=4000)


def complete(problem: Problem, params: Params, holes: Holes, refine: Refiner | None = None) -> Solution:
    """Fill a problem whose holes are already measured. `refine` replaces the one descent."""
    free = any_channel(~problem.known) & holes.matter
    start = smooth_fill(problem.data, problem.known, stiffness=1.0, steps=6)
    if holes.wide.any():
        start = predict_wide(start, holes.wide, Search(params.candidates))
        free &= holes.depth < _DEPTHS[-1]
    noise = noise_level(problem.data, problem.known) if problem.denoise else 0.0
    group = -(-params.group // LANES) * LANES
    schedule = Schedule(params.patch, group, params.radius, params.stride, params.steps)
    if refine is None:
        estimate = complete_groups(problem, start, free | problem.denoise, schedule, noise)
    else:
        estimate = refine(problem, start, free)
    if holes.wide.any():
        share = np.interp(holes.depth[holes.wide], _DEPTHS, _SHARES)[:, None]
        estimate[holes.wide] = share * estimate[holes.wide] + (1 - share) * start[holes.wide]
    return Solution(estimate, params.steps, converged=True, chosen={"group": group})


def solve(problem: Problem, params: Params) -> Solution:
    """Fill all channels together, from groups of similar patches."""
    return complete(problem, params, Holes.of(problem.known, problem.void))


METHODS = [
    Method(
        "nonlocal",
        "Low rank over groups of similar patches",
        "This project; see docs/methods.md",
        Params,
        solve,
        joint=True,
        libraries=LIBRARIES,
    )
]
