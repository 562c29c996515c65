"""`exemplar`: fill holes with patches from the rest of the picture, from coarse to fine.

1. The wide-hole prediction gives a first guess.
2. Straight edges that meet the hole are drawn across it, and a patch on such a line is copied from along it.
3. PatchMatch compares colour and the strength of local detail. It prefers near patches, and may mirror them. It
   charges for a source that is in use already, and for breaking off a copy, since both would leave a flat patch.
4. Each pixel is taken mostly from the patch centred on it, which keeps grain. So are its slopes, which hides seams.
"""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask
from inpaint.libraries import ndimage, sparse_linalg
from inpaint.solvers.exemplar import lines
from inpaint.solvers.exemplar.scales import FEWEST_SOURCES, Scale, detail_of, full_scale, has_sources, pyramid
from inpaint.solvers.exemplar.seams import without_seams
from inpaint.solvers.exemplar.synthesis import KERNELS, Level
from inpaint.solvers.params import max_iter_param, param
from inpaint.solvers.patch_groups.wide_holes import Search, predict_wide
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method, Needs
from inpaint.solvers.simd.planes import LANES
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import Holes, clusters
from inpaint.solvers.spatial.pyramid import double_image, halve_image, planar

# The values were tuned for LPIPS, and by eye, on holes in photographs. Lengths are in pixels.
_FIRST_GUESS = Search(candidates=60, cautious=False, steps=2)
_HALF_SIZE = 36  # the depth from which the first guess is made at half size, since only its layout will count
_FOCUS, _FINAL_FOCUS = 3.0, 0.7  # how much a pixel favours the patch centred on it; averaging more would blur
_GUIDE = 0.3  # a line's weight, on the scale of the colours
_REMOTE = (0.087, 0.03)  # what 100 pixels down and across cost, on that scale: things alike lie side by side
_FREE_LEVELS = 3  # the coarsest, on which the whole picture is searched; finer ones only refine
_REFINING_ROUNDS = 4
_LARGE_HOLE, _FEWEST_ROUNDS = 40_000, 2  # pixels, beyond which a level gets only so many rounds
_LAYOUT_BLURS, _LAYOUT_RIM = (4, 6, 9, 14), 24
_ALIKE = 0.55  # a layout's slopes over those of its rim; more is livelier in gravel, and strays more from the layout
TOO_SCATTERED = "Scattered damage leaves too few whole patches to copy, so it was filled smoothly; auto does better."


@dataclass(frozen=True)
class Trust:
    """How a first guess is used."""

    pull: float  # its share in what is matched, which keeps the fill from drifting but dulls it
    layout: float  # its weight as a guide, on the scale of the colours
    texture: float  # by which the weight of texture is multiplied
    last_rounds: int
    reach: int  # how far the finer scales search
    fade: int  # how far a seam's step is spread, beyond which the guess sets the tone


ROUGH_GUESS, LAYOUT = Trust(0.45, 0, 1, 2, 8, 12), Trust(0, 2.5, 0.5, 5, 40, 6)


@dataclass(frozen=True)
class Params:
    patch: int = param(7, "The side of a patch", at_least=3, at_most=LANES)
    texture: float = param(2.0, "How much matching cares for texture beside colour", at_least=0, at_most=100)
    rounds: int = max_iter_param(8, "Rounds of matching and voting at the coarsest scales")


def barred_sources(problem: Problem, unknown: Mask, patch: int, share: float = FEWEST_SOURCES) -> Mask | None:
    """Where nothing may be copied from, or None if that leaves too little."""
    if problem.void is not None:
        unknown, share = unknown | problem.void, share * float(np.mean(~problem.void))
    if problem.source is not None:
        unknown, share = unknown | ~problem.source, share * float(np.mean(problem.source & ~unknown))
    return unknown if has_sources(unknown, patch, share) else None


def first_guess(problem: Problem, wide: Mask, depth: float) -> Array:
    """A smooth fill with edges carried into the wide holes, the deepest of which has this `depth`."""
    image, known, holes = problem.data, problem.known, wide
    if depth > _HALF_SIZE:
        image, known = halve_image(image, known)
        holes = halve_image(wide[..., None], wide[..., None])[1][..., 0] & ~any_channel(known)
    guess = smooth_fill(image, known, steps=2)
    if holes.any() and problem.source is None:  # the prediction draws on all of the picture
        guess = predict_wide(guess, holes, _FIRST_GUESS)
    return np.where(problem.known, problem.data, double_image(guess, wide.shape)) if depth > _HALF_SIZE else guess


def _blurred_alike(colours: Array, holes: Mask) -> Array:
    """Blurred until the picture round the holes is little busier than the layout in them, which has no texture.

    With less blur, the layout would pick only the dullest patches.
    """
    rim = grow_mask(holes, _LAYOUT_RIM) & ~holes
    for blur in _LAYOUT_BLURS:
        soft = ndimage.gaussian_filter(colours, blur, axes=(0, 1))
        slopes = np.hypot(*np.gradient(soft[..., 0]))
        if slopes[holes].mean() >= _ALIKE * slopes[rim].mean():
            break
    return soft


def paint_texture(
    problem: Problem, params: Params, start: Array, holes: Mask, wide: Mask, barred: Mask, trust: Trust = ROUGH_GUESS
) -> Solution:
    """`start`, a filled (rows, columns, channels), with its `holes` copied from patches that are not `barred`."""
    if problem.void is not None:  # patches that had to match its smooth fill would be dull
        holes = holes | (problem.void & grow_mask(holes, params.patch))
    channels, axes = start.shape[2], principal_axes(start)
    colours, unit = planar(start @ axes), np.float32(np.sqrt(channels))
    found = lines.crossing_lines(colours[..., 0] / unit, any_channel(problem.known), wide)
    detail = trust.texture * params.texture * unit * detail_of(colours[..., 0], holes)
    layout = trust.layout * _blurred_alike(colours, holes) if trust.layout else colours[..., :0]
    colours, guides = lines.draw_through_holes(colours, holes, found), _GUIDE * unit * lines.guides(holes.shape, found)
    # A source that was picked out is wanted wherever it lies.
    is_picked = problem.source is not None and problem.source[~holes].mean() < 0.5
    prices = np.zeros(2) if is_picked else (params.patch * unit * np.array(_REMOTE) / 100) ** 2
    scale = full_scale(guides, layout, colours, detail, holes, barred, prices, params.patch)
    level, rounds = _synthesise(problem, params, pyramid(scale, params.patch), start, trust)
    y, x = np.nonzero(grow_mask(holes, 1))
    votes, result = np.zeros((3, channels, *holes.shape), np.float32), start.copy()
    gains = scale.gains[scale.guides :][:channels, None]
    votes[..., y, x] = level.colours_and_slopes(channels, _FINAL_FOCUS, y, x) / gains
    for window, own in clusters(holes, 4):
        painted, guess = votes[..., *window], np.moveaxis(colours[window], 2, 0)
        result[window][own] = without_seams(painted[0], painted[1:], guess, own, trust.fade)[:, own].T @ axes.T
    origins = np.indices(holes.shape, np.int32)
    origins[:, holes] = level.origins(*np.nonzero(holes))
    return Solution(result, rounds, converged=True, origins=origins)


def _synthesise(problem: Problem, params: Params, scales: list[Scale], start: Array, trust: Trust) -> tuple[Level, int]:
    rng, level, count = problem.rng(), None, 0
    for index, scale in reversed(list(enumerate(scales))):
        coarse, level = level, Level(scale, params.patch)
        reach, rounds = max(scale.holes.shape), params.rounds
        if coarse is None:
            level.start_at_random(rng)
            for _ in range(4):
                level.search(reach, rng)
        else:
            level.start_from(coarse, rng)
        if len(scales) - index > _FREE_LEVELS:
            reach, rounds = trust.reach, min(rounds, _REFINING_ROUNDS if index else trust.last_rounds)
        if np.count_nonzero(scale.holes) > _LARGE_HOLE:
            rounds = min(rounds, _FEWEST_ROUNDS)
        for turn in range(rounds):
            change = level.repaint(_FOCUS, trust.pull if index else 0)  # at full size it would only dull the grain
            level.search(reach, rng)
            count += 1
            problem.watch(start, change, (1 + (turn + 1) / rounds) / 2 ** (index + 1))
    assert level is not None
    return level, count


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
        libraries=(sparse_linalg, ndimage, KERNELS),
    )
]
