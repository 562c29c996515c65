"""`auto`: tell what the picture is, and give each region the fill that suits it."""

from dataclasses import dataclass, replace

from inpaint.solvers.auto import measurement, photograph
from inpaint.solvers.auto.content import CONTENTS, are_sparse_counts, detect, is_clear
from inpaint.solvers.auto.efforts import EFFORTS
from inpaint.solvers.auto.labels import class_copies
from inpaint.solvers.auto.rims import Rim, rims_of
from inpaint.solvers.auto.settling import settle
from inpaint.solvers.nearest.method import copying
from inpaint.solvers.params import param
from inpaint.solvers.patch_groups.slopes import LIBRARIES
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method, Needs, Survey
from inpaint.solvers.spatial.holes import Holes

_QUICK_CONTEXT = 32  # pixels, which is as far as the quick kriging looks
UNCLEAR = (
    "A wide hole was filled without texture, since this picture may hold measurements."
    " If it is a photograph, set the parameter texture=true (-p texture=true)."
)


@dataclass(frozen=True)
class Params:
    effort: str = param("normal", "Trades time for quality", choices=tuple(EFFORTS))
    content: str | None = param(
        None, "What the picture is; by default told from the pixels and the file", choices=CONTENTS
    )
    texture: bool | None = param(
        None, "Copy texture into wide holes, which looks right and lowers PSNR; by default only in a photograph"
    )
    neighbours: int = param(
        4, "Frames on each side that patch groups draw on; wide holes look three times as far. 0 restores each alone",
        at_least=0, at_most=16,
    )  # fmt: skip
    counts: bool | None = param(
        None, "Fill a measurement with its local mean, and round so as to keep that; by default for sparse counts"
    )


def _choose_content(survey: Survey, params: Params) -> Params:
    """The parameters with `content` and `texture` chosen. `texture` stays None where the content is unclear."""
    content, texture = params.content or ("measurement" if params.counts else detect(survey)), params.texture
    counts = content == "measurement" and (are_sparse_counts(survey.crops) if params.counts is None else params.counts)
    if content == "labels" or (counts and texture is None):
        texture = False
    elif texture is None and survey.has_source:
        texture = True
    elif texture is None and (params.content or is_clear(survey, content)):
        texture = content == "photo"
    return replace(params, content=content, texture=texture, counts=counts)


def _is_quick(params: Params) -> bool:
    """Whether holes in a measurement are filled with no trials, where they can be."""
    return (params.effort, params.content, params.texture, params.counts) == ("fast", "measurement", False, False)


def _for_many_holes(params: Params) -> Params:
    """Trials take about a second a hole, which a survey with hundreds cannot afford."""
    quick = replace(params, effort="fast")
    return quick if _is_quick(quick) else params


def _needs(params: Params) -> Needs:
    needs = Needs(texture=bool(params.texture), may_overshoot=params.content != "photo", neighbours=params.neighbours)
    if params.content == "labels":
        return Needs(whole_holes=True, copies=True, neighbours=params.neighbours)
    if _is_quick(params):
        return replace(needs, context=_QUICK_CONTEXT)
    if params.content is None:
        return replace(needs, may_overshoot=False)
    needs = replace(needs, keeps_mean=bool(params.counts), keeps_bars=params.content == "photo")
    return replace(needs, mosaic=params.content == "bayer", series=params.content == "series")


def _measurement(problem: Problem, params: Params, holes: Holes, rims: list[Rim]) -> tuple[Solution, set[str]]:
    estimate, used = (measurement.complete_counts if params.counts else measurement.complete)(problem, params.effort)
    solution = Solution(estimate, EFFORTS[params.effort].steps, converged=True)
    deep = photograph.holes_for_texture(problem, holes, rims)
    if params.texture and deep.any() and (painting := photograph.with_texture(problem, estimate, deep, rims)):
        return painting, used | {"exemplar"}
    return solution, used


def solve(problem: Problem, params: Params, lay_out: photograph.LayOut | None = None) -> Solution:
    """Fill all channels together, in the way that suits `content`, which must be chosen by now."""
    if params.content == "labels":
        copies, fills = class_copies(problem)
        return replace(copying(problem, copies), chosen={"used": fills})
    if _is_quick(params) and not problem.denoise and (estimate := measurement.complete_quickly(problem)) is not None:
        return Solution(estimate, 1, converged=True, chosen={"used": ["kriging"], "texture": False})
    used: set[str] = set()
    # Held-out samples that are noisy would tell little, and only the patch groups remove noise.
    if not problem.denoise and params.content == "series":
        problem, used = measurement.complete_dates(problem, params.effort)
    elif not problem.denoise:
        problem, used = measurement.complete_bands(problem, params.effort, params.content == "photo")
    holes, names, rims = Holes.of(problem.known, problem.void), set[str](), list[Rim]()
    # Noise would pass for texture, and a source says outright what to copy.
    if not (problem.denoise or params.counts) and problem.source is None:
        rims = rims_of(problem, holes.whole_wide(problem.pixels_to_fill()))
    is_textured = bool(params.texture)
    settled = settle(problem, rims, params.content == "photo" or is_textured, is_textured)
    if settled.used:
        problem, rims, used = settled.problem, settled.rims, used | settled.used
        holes = Holes.of(problem.known, problem.void)
    if not problem.denoise and not problem.pixels_to_fill().any():
        solution = Solution(problem.data, 1, converged=True)
    elif problem.denoise or params.content == "photo":
        solution, names = photograph.complete(problem, params.effort, holes, rims, is_textured, lay_out)
    else:
        solution, names = _measurement(problem, params, holes, rims)
    if params.texture is None and photograph.holes_for_texture(problem, holes, rims).any():
        solution.warnings.append(UNCLEAR)
    chosen = {"used": sorted(used | names), "texture": is_textured}
    return replace(solution, chosen=chosen, origins=settled.joined_origins(solution.origins))


METHODS = [
    Method(
        "auto",
        "The best fill for each region, with no tuning",
        "This project; see docs/methods.md",
        Params,
        solve,
        joint=True,
        needs=_needs,
        choose_once=_choose_content,
        for_many_holes=_for_many_holes,
        libraries=LIBRARIES,
    )
]
