"""What each `effort` means for the patch groups."""

import numpy as np

from inpaint.solvers.auto.ensemble import blended
from inpaint.solvers.patch_groups.method import Params, complete
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.spatial.holes import Holes

_MOSTLY = 0.95  # where wide holes are this share of the damage, more effort gains nothing
EFFORTS = {
    "fast": Params(group=16, radius=11, steps=9, candidates=150),
    "normal": Params(),
    "best": Params(group=40, radius=35, stride=5, steps=36),
}


def grouped(problem: Problem, effort: str, holes: Holes) -> Solution:
    """The patch groups' fill of a (rows, columns, channels) problem."""
    wanted = problem.wanted() & holes.matter
    if effort == "best" and np.count_nonzero(wanted & holes.wide) > _MOSTLY * np.count_nonzero(wanted):
        effort = "normal"
    return complete(problem, EFFORTS[effort], holes, blended if effort == "best" and not problem.denoise else None)
