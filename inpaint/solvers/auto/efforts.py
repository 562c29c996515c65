"""What each `effort` means for the patch groups."""

import numpy as np

from inpaint.solvers.auto.ensemble import blend_descents
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.patch_groups.method import Params, complete
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.spatial.holes import Holes

_MOSTLY = 0.95  # where wide holes are this share of the damage, more effort gains nothing
EFFORTS = {
    "fast": Params(group=16, radius=11, steps=9, candidates=150),
    "normal": Params(),
    "best": Params(group=40, radius=35, stride=5, steps=36),
}
# Larger patches reach across a stroke, which gains 0.1 dB on text. Scattered loss gains nothing from them.
_FOR_STROKES = Params(patch=8, stride=8, group=32)


def fill_by_groups(problem: Problem, effort: str, holes: Holes) -> Solution:
    """The patch groups' fill of a (rows, columns, channels) problem."""
    wanted = problem.pixels_to_fill() & holes.matter
    if effort == "best" and np.count_nonzero(wanted & holes.wide) > _MOSTLY * np.count_nonzero(wanted):
        effort = "normal"
    is_strokes = effort == "normal" and not problem.denoise and not is_scattered(wanted)
    params = _FOR_STROKES if is_strokes else EFFORTS[effort]
    return complete(problem, params, holes, blend_descents if effort == "best" and not problem.denoise else None)
