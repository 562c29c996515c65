"""`exemplar`: fill holes with patches from the rest of the picture, from coarse to fine."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.solvers.exemplar.synthesis import Level, load_kernels
from inpaint.solvers.params import max_iter_param, param
from inpaint.solvers.patch_groups.wide_holes import Search, predict_wide
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method, Needs
from inpaint.solvers.simd.planes import LANES, Layout
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import Holes, depth_of
from inpaint.solvers.spatial.pyramid import halved

TOO_SCATTERED = "Scattered damage leaves too few whole patches to copy, so it was filled smoothly; auto does better."
_FEWEST_SOURCES = 0.05  # of all pixels
_FOCUS, _FINAL_FOCUS = 3.0, 8.0  # how much a pixel favours the patch centred on it; averaging more would blur
_LARGE_HOLE = 40_000  # pixels; beyond this a level gets fewer rounds


@dataclass(frozen=True)
class Params:
    patch: int = param(7, "The side of a patch", at_least=3, at_most=LANES)
    texture: float = param(2.0, "How much matching cares for texture beside colour", at_least=0, at_most=100)
    rounds: int = max_iter_param(8, "Rounds of matching and voting at each scale")


def _has_sources(holes: Mask, patch: int) -> bool:
    if min(holes.shape) < patch:
        return False
    layout = Layout(holes.shape, patch)
    return int(layout.clear_of(holes).sum()) > _FEWEST_SOURCES * holes.size


def _texture(image: Array, holes: Mask) -> Array:
    """The local strength of horizontal and vertical detail, which stops smooth patches winning."""
    from scipy import ndimage

    luminance, layers = image @ principal_axes(image)[:, 0], []
    known = ~ndimage.maximum_filter(holes, 3)
    share = ndimage.uniform_filter(known.astype(np.float32), 5)
    for axis in (0, 1):
        detail = np.abs(np.diff(luminance, axis=axis, append=luminance.take([-1], axis=axis)))
        layers.append(ndimage.uniform_filter(detail * known, 5) / np.maximum(share, 0.01))
    return smooth_fill(np.dstack(layers), (share > 0.1)[..., None], stiffness=0, steps=6)


def _pyramid(features: Array, holes: Mask, patch: int) -> list[tuple[Array, Mask]]:
    """From full size down to where the widest hole is a few patches across."""
    scales, depth = [(features, holes)], float(depth_of(holes).max())
    # A large hole stops sooner, since a tiny picture has few patches to offer.
    while depth > patch * (0.75 if len(scales) < 3 else 1.5) and min(holes.shape) >= 6 * patch:
        features = halved(features, np.ones((*holes.shape, 1), bool))[0]
        holes, depth = halved(holes[..., None], holes[..., None])[1][..., 0], depth / 2
        if not _has_sources(holes, patch):
            break
        scales.append((features, holes))
    return scales


def _synthesised(problem: Problem, params: Params, start: Array, holes: Mask) -> tuple[Array, int]:
    rng, channels = problem.rng(), start.shape[2]
    features = np.dstack([start, params.texture * np.sqrt(channels) * _texture(start, holes)]).astype(np.float32)
    scales, level, count = _pyramid(features, holes, params.patch), None, 0
    for index, (scale_features, scale_holes) in reversed(list(enumerate(scales))):
        coarse, level = level, Level(scale_features, scale_holes, params.patch)
        reach, large = max(scale_holes.shape), np.count_nonzero(scale_holes) > _LARGE_HOLE
        if coarse is None:
            level.start_at_random(rng)
            for _ in range(4):
                level.search(reach, rng)
        else:
            level.start_from(coarse, rng)
        rounds = min(params.rounds, 2) if large else params.rounds
        for turn in range(rounds):
            change = level.repaint(_FOCUS)
            level.search(8 if large and coarse is not None else reach, rng)
            count += 1
            shown = level.features[..., :channels] if index == 0 else start
            problem.watch(shown, change, (1 + (turn + 1) / rounds) / 2 ** (index + 1))
    assert level is not None
    painted = level.layout.image(level.votes(_FINAL_FOCUS))[..., :channels]
    painted = np.where(np.isnan(painted), start, painted)
    return painted + _rim_correction(start - painted, holes), count


def _rim_correction(mismatch: Array, holes: Mask) -> Array:
    """Spread the rim's difference in brightness inward, but not its grain."""
    from scipy import ndimage

    rim = (ndimage.maximum_filter(holes, 5) & ~holes).astype(np.float32)[..., None]
    blurred = ndimage.uniform_filter(mismatch * rim, (3, 3, 1)) / np.maximum(
        ndimage.uniform_filter(rim, (3, 3, 1)), 0.01
    )
    return smooth_fill(blurred, ~holes[..., None], stiffness=0, steps=12)


def solve(problem: Problem, params: Params) -> Solution:
    """A `Solver` for (rows, columns, channels)."""
    measured, holes, warnings = Holes.of(problem.known, problem.void), any_channel(~problem.known), []
    start = smooth_fill(problem.data, problem.known, steps=12)
    if not _has_sources(holes, params.patch):
        holes, warnings = measured.wide, [TOO_SCATTERED]
    if not holes.any() or not _has_sources(holes, params.patch):
        problem.watch(start, 0.0, 1.0)
        return Solution(start, 1, converged=True, warnings=warnings)
    if measured.wide.any():
        # This carries edges into the hole from the outset.
        start = predict_wide(start, measured.wide, Search(candidates=200, cautious=False))
    painted, count = _synthesised(problem, params, start, holes)
    estimate = np.where(holes[..., None] & ~problem.known, painted, start)
    return Solution(estimate, count, converged=True, warnings=warnings)


METHODS = [
    Method(
        "exemplar",
        "Copies texture into wide holes, for removing objects",
        "After Newson, Almansa, Gousseau and Pérez, Non-Local Patch-Based Image Inpainting, IPOL 7, 2017",
        Params,
        solve,
        joint=True,
        denoises=False,
        needs=lambda params: Needs(whole_holes=True),
        prepare=load_kernels,
    )
]
