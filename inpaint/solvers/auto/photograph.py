"""Photographs: patch groups for thin damage, and for wide holes a prediction or texture."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.errors import names_where
from inpaint.solvers.auto.efforts import EFFORTS, fill_by_groups
from inpaint.solvers.auto.rims import Rim
from inpaint.solvers.auto.settling import grainy
from inpaint.solvers.auto.whole_image import OUTRIGHT_SHARE, second_opinion
from inpaint.solvers.exemplar import method as exemplar
from inpaint.solvers.exemplar.grain import with_grain
from inpaint.solvers.problem import Problem, Solution, ignore
from inpaint.solvers.spatial.holes import Holes

_EXACT_GRID = 0.9  # where all is to be copied, a less grid-like picture is not worth a second opinion
_PREDICTABLE = 32  # pixels deep; further in, a predicted edge is a blur
_CLEAN_SOURCES = 0.15  # a share of all pixels; with fewer undamaged patches, repaired ones are copied too
# From a fill and its deep holes to a better first guess of those, or None.
LayOut = Callable[[Problem, Array, Mask], Array | None]


def holes_for_texture(problem: Problem, holes: Holes, rims: list[Rim]) -> Mask:
    """The deep holes, less those whose rims have only edges, which a prediction carries across."""
    deep = holes.deep(problem.pixels_to_fill()).copy()
    for rim in rims:
        if not rim.has_texture and holes.depth[rim.window][rim.hole].max() <= _PREDICTABLE:
            deep[rim.window] &= ~rim.hole
    return deep


def _paint(problem: Problem, start: Array, deep: Mask, trust: exemplar.Trust) -> Solution | None:
    params = exemplar.Params()
    barred = exemplar.barred_sources(problem, any_channel(~problem.known), params.patch, _CLEAN_SOURCES)
    barred = exemplar.barred_sources(problem, deep, params.patch) if barred is None else barred
    if barred is None:
        return None
    return exemplar.paint_texture(replace(problem, watch=ignore), params, start, deep, deep, barred, trust)


def with_texture(
    problem: Problem, start: Array, deep: Mask, rims: list[Rim], trust: exemplar.Trust = exemplar.ROUGH_GUESS
) -> Solution | None:
    """`start` with texture in its deep holes, or None if there is nothing to copy.

    A hole in a bare ground that gets other things gets a smooth fill with grain instead.
    """
    painting = _paint(problem, start, deep, trust)
    for rim in rims:
        if painting is not None and painting.origins is not None and not rim.is_continued_by(painting.estimate):
            colours, offsets = grainy(rim, rim.slack_fill(), problem.rng())
            np.copyto(painting.estimate[rim.window], colours, where=rim.hole[..., None])
            own = np.mgrid[rim.window] + (0 if offsets is None else offsets)
            np.copyto(painting.origins[:, *rim.window], own, where=rim.hole)
    return painting


def complete(
    problem: Problem, effort: str, holes: Holes, rims: list[Rim], textured: bool, lay_out: LayOut | None = None
) -> tuple[Solution, set[str]]:
    """The solution, and the names of the fills that have a part in it."""
    deep = holes_for_texture(problem, holes, rims) if textured else np.zeros_like(holes.wide)
    rest, params = problem.pixels_to_fill() & ~deep, EFFORTS[effort]
    used: dict[str, object] = {"nonlocal": problem.denoise or rest.any(), "wide-hole": (holes.wide & rest).any()}
    if used["nonlocal"]:
        solution = fill_by_groups(problem, effort, replace(holes, matter=holes.matter & ~deep))
        if problem.source is not None and deep.any():  # the prediction drew on all of the picture
            solution.estimate = np.where(deep[..., None], exemplar.first_guess(problem, deep, 0), solution.estimate)
    else:
        guess = exemplar.first_guess(problem, holes.wide, holes.depth[deep].max())
        solution = Solution(guess, params.steps, converged=True)
        problem.watch(guess, 0.0, 0.5)
    thin = wide = 0.0
    if problem.source is None:
        thin, wide = second_opinion(problem, solution.estimate, holes, effort, 0 if used["nonlocal"] else _EXACT_GRID)
    used["whole-image"] = thin or wide
    if lay_out and problem.source is None and wide < OUTRIGHT_SHARE:
        layout = lay_out(problem, solution.estimate, holes_for_texture(problem, holes, rims))
        solution.estimate, used["layout"] = solution.estimate if layout is None else layout, layout is not None
    for rim in (each for each in rims if not each.is_continued_by(solution.estimate)):
        np.copyto(solution.estimate[rim.window], rim.slack_fill(), where=rim.hole[..., None])
        used["smooth"] = True
    if textured and not problem.denoise:
        wants_grain = rest & (holes.depth > 0)
        for rim in (each for each in rims if not each.has_texture):
            wants_grain[rim.window] &= ~rim.hole
        rough = with_grain(solution.estimate, wants_grain, ~any_channel(~problem.known), problem.rng())
        solution.estimate, used["grain"] = solution.estimate if rough is None else rough, rough is not None
    # Where the whole image predicts a hole outright, as on a tartan, copying can only be worse.
    if deep.any() and wide < OUTRIGHT_SHARE:
        trust = exemplar.LAYOUT if used.get("layout") else exemplar.ROUGH_GUESS
        painting = with_texture(problem, solution.estimate, deep, rims, trust)
        solution = solution if painting is None else replace(painting, iterations=solution.iterations)
        used["wide-hole" if painting is None else "exemplar"] = True
    return solution, set(names_where(used))
