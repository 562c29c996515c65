"""Photographs: patch groups for thin damage, and for wide holes a prediction or texture."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.errors import names_where
from inpaint.solvers.auto.efforts import EFFORTS, fill_by_groups
from inpaint.solvers.auto.whole_image import OUTRIGHT_SHARE, second_opinion
from inpaint.solvers.exemplar import method as exemplar
from inpaint.solvers.exemplar.grain import with_grain
from inpaint.solvers.problem import Problem, Solution, ignore
from inpaint.solvers.spatial.holes import Holes

_EXACT_GRID = 0.9  # where all is to be copied, a less grid-like picture is not worth a second opinion
_CLEAN_SOURCES = 0.15  # of all pixels; with fewer undamaged patches, repaired ones are copied too


def with_texture(problem: Problem, start: Array, deep: Mask) -> Solution | None:
    """`start` with texture in its deep holes, or None if there is nothing to copy."""
    params = exemplar.Params()
    barred = exemplar.barred_sources(problem, any_channel(~problem.known), params.patch, _CLEAN_SOURCES)
    barred = exemplar.barred_sources(problem, deep, params.patch) if barred is None else barred
    if barred is None:
        return None
    return exemplar.paint_texture(replace(problem, watch=ignore), params, start, deep, deep, barred)


def complete(problem: Problem, effort: str, holes: Holes, textured: bool) -> tuple[Solution, set[str]]:
    """The solution, and the names of the fills that have a part in it."""
    deep = holes.deep(problem.pixels_to_fill()) if textured else np.zeros_like(holes.wide)
    rest, params = problem.pixels_to_fill() & ~deep, EFFORTS[effort]
    used: dict[str, object] = {"nonlocal": problem.denoise or rest.any(), "wide-hole": (holes.wide & ~deep).any()}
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
    if textured and not problem.denoise:
        grainy = with_grain(solution.estimate, rest & (holes.depth > 0), ~any_channel(~problem.known), problem.rng())
        solution.estimate, used["grain"] = solution.estimate if grainy is None else grainy, grainy is not None
    # Where the whole image predicts a hole outright, as on a tartan, copying can only be worse.
    if deep.any() and wide < OUTRIGHT_SHARE:
        painting = with_texture(problem, solution.estimate, deep)
        solution = solution if painting is None else replace(painting, iterations=solution.iterations)
        used["wide-hole" if painting is None else "exemplar"] = True
    return solution, set(names_where(used))
