"""`auto`: tell what the picture is, and give each region the fill that suits it."""

from dataclasses import dataclass, replace

from inpaint.solvers.auto import measurement
from inpaint.solvers.auto.content import CONTENTS, detect
from inpaint.solvers.auto.efforts import EFFORTS
from inpaint.solvers.auto.labels import class_copies
from inpaint.solvers.auto.whole_image import OUTRIGHT_SHARE, second_opinion
from inpaint.solvers.nearest.method import copying
from inpaint.solvers.params import param
from inpaint.solvers.patch_groups import method as patch_groups
from inpaint.solvers.patch_groups.descent import load_kernels
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method, Needs, Survey
from inpaint.solvers.spatial.holes import Holes

EXEMPLAR_HINT = "A wide hole was filled smoothly. To remove an object and continue texture, try --method exemplar."
_HINT_DEPTH = 8  # pixels; a shallower hole's blur hardly shows


@dataclass(frozen=True)
class Params:
    effort: str = param("normal", "Trades time for quality", choices=tuple(EFFORTS))
    content: str | None = param(
        None, "What the picture is; by default told from the pixels and the file", choices=CONTENTS
    )


def _settle(survey: Survey, params: Params) -> Params:
    return replace(params, content=params.content or detect(survey))


def _needs(params: Params) -> Needs:
    labels = params.content == "labels"
    return Needs(
        labels,
        copies=labels,
        may_overshoot=params.content in ("measurement", "bayer"),
        mosaic=params.content == "bayer",
    )


def _photograph(problem: Problem, params: Params) -> tuple[Solution, set[str]]:
    holes = Holes.of(problem.known, problem.void)
    solution = patch_groups.complete(problem, EFFORTS[params.effort], holes)
    thin, wide = second_opinion(problem, solution.estimate, holes, params.effort)
    if holes.wide.any() and holes.depth.max() >= _HINT_DEPTH and wide < OUTRIGHT_SHARE:
        solution.warnings.append(EXEMPLAR_HINT)
    used = {"nonlocal": True, "wide-hole": holes.wide.any(), "whole-image": thin or wide}
    return solution, {name for name, flag in used.items() if flag}


def solve(problem: Problem, params: Params) -> Solution:
    """A `Solver` for (rows, columns, channels), whose `content` has been settled."""
    if params.content == "labels":
        copies, fills = class_copies(problem)
        return replace(copying(problem, copies), chosen={"used": fills})
    used: set[str] = set()
    # Held-out samples that are noisy would tell little, and only the patch groups remove noise.
    if not problem.denoise:
        problem, used = measurement.with_bands_completed(problem, params.effort, params.content == "photo")
    if not problem.denoise and not problem.wanted().any():
        solution = Solution(problem.data, 1, converged=True)
    elif problem.denoise or params.content == "photo":
        solution, names = _photograph(problem, params)
        used |= names
    else:
        estimate, names = measurement.complete(problem, params.effort)
        solution, used = Solution(estimate, EFFORTS[params.effort].steps, converged=True), used | names
    return replace(solution, chosen={"used": sorted(used)})


METHODS = [
    Method(
        "auto",
        "The best fill for each region, with no tuning",
        "This project; see docs/methods.md",
        Params,
        solve,
        joint=True,
        needs=_needs,
        settle=_settle,
        prepare=load_kernels,
    )
]
