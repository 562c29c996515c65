"""`auto`: patch groups, predicted wide holes, and whole-image completion where a trial favours it."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, any_channel
from inpaint.solvers.auto.whole_image import best_share, complete_whole, grid_likeness
from inpaint.solvers.holdout import hold_out
from inpaint.solvers.params import param
from inpaint.solvers.patch_groups import method as patch_groups
from inpaint.solvers.patch_groups.descent import load_kernels
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import Holes, shared_mask
from inpaint.threads import map_threads

EXEMPLAR_HINT = "A wide hole was filled smoothly. To remove an object and continue texture, try --method exemplar."
_HINT_DEPTH = 8  # pixels; a shallower hole's blur hardly shows
_EFFORTS = {
    "fast": patch_groups.Params(group=16, radius=11, steps=9, candidates=150),
    "normal": patch_groups.Params(),
    "best": patch_groups.Params(group=40, radius=35, stride=5, steps=36, candidates=800),
}
# How grid-like a picture must be for whole-image completion to get a trial. `fast` has none.
_GRID_THRESHOLDS = {"normal": 0.72, "best": 0.45}
_FEWEST_HELD = 50  # pixels; a trial on fewer is chance
_LEAST_SHARE, _OUTRIGHT_SHARE = 0.2, 0.85  # a blend below the first gains nothing; above the second it is no blend


@dataclass(frozen=True)
class Params:
    effort: str = param("normal", "Trades time for quality", choices=tuple(_EFFORTS))


def _whole_image_shares(problem: Problem, axis: Array) -> tuple[float, float]:
    """The best weight on whole-image completion in thin and in wide holes, on held-out luminance."""
    held = hold_out(problem.known[..., 0], problem.rng())
    if np.count_nonzero(held) < _FEWEST_HELD:
        return 0.0, 0.0
    trial, truth = problem.without(held[..., None]), problem.data @ axis
    holes = Holes.of(trial.known)
    grey = Problem(trial.data @ axis, trial.known[..., :1])
    local, whole = map_threads(
        lambda fill: fill(),
        [
            lambda: patch_groups.complete(grey, _EFFORTS["fast"], holes).estimate,
            lambda: complete_whole(grey.data, grey.known[..., 0], tol=1e-2),
        ],
    )
    thin, wide = (
        best_share(truth[part], local[part], whole[part]) if np.count_nonzero(part) >= _FEWEST_HELD else 0.0
        for part in (held & ~holes.wide, held & holes.wide)
    )
    # The trial's patch groups were the quick ones, so a narrow win is no win.
    return thin * (thin >= 2 * _LEAST_SHARE), wide * (wide >= _LEAST_SHARE)


def _second_opinion(problem: Problem, estimate: Array, holes: Holes, effort: str) -> tuple[float, float]:
    """Blend whole-image completion into the estimate, in place; returns its shares."""
    known = shared_mask(problem.known)
    if known is None or problem.denoise or effort not in _GRID_THRESHOLDS:
        return 0.0, 0.0
    axes = principal_axes(estimate)
    if grid_likeness(estimate @ axes[:, 0]) < _GRID_THRESHOLDS[effort]:
        return 0.0, 0.0
    thin, wide = _whole_image_shares(problem, axes[:, :1])
    if thin or wide:
        # Luminance alone unless it wins outright, since bands solved apart tint a hole.
        outright = max(thin, wide) > _OUTRIGHT_SHARE
        axes = axes if outright else axes[:, :1]
        bands = estimate @ axes
        change = complete_whole(bands, known, tol=1e-3 if outright else 5e-3) - bands
        estimate += (np.where(holes.wide, wide, thin) * ~known)[..., None] * (change @ axes.T)
    return thin, wide


def solve(problem: Problem, params: Params) -> Solution:
    """A `Solver` for (rows, columns, channels)."""
    holes = Holes.of(problem.known)
    solution = patch_groups.complete(problem, _EFFORTS[params.effort], holes)
    thin, wide = _second_opinion(problem, solution.estimate, holes, params.effort)
    used = {
        "nonlocal": any_channel(~problem.known).any() or problem.denoise,
        "wide-hole": holes.wide.any(),
        "whole-image": thin or wide,
    }
    solution.chosen = {"used": sorted(name for name, flag in used.items() if flag)}
    if holes.wide.any() and holes.depth.max() >= _HINT_DEPTH and wide < _OUTRIGHT_SHARE:
        solution.warnings.append(EXEMPLAR_HINT)
    return solution


METHODS = [
    Method(
        "auto",
        "The best fill for each region, with no tuning",
        "This project; see docs/methods.md",
        Params,
        solve,
        joint=True,
        prepare=load_kernels,
    )
]
