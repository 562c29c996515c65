"""Patch-group completion: descend on the rank of groups of similar patches.

1. Start from a smooth fill.
2. On a grid, take each patch that touches the mask, and find its nearest patches by blurred luminance. Filled pixels
   count for less than known ones. Four grids take turns, and a group serves for three turns.
3. Stack a group, all channels together and less its mean, as the rows of D. With A = (DDᵀ/e + I)⁻¹, the part A²D is
   what small singular values contribute. This needs one small inverse and no SVD.
4. Move each missing pixel against the mean of those parts, with momentum and a little smoothing. The threshold e
   falls at each step, and rises somewhat with a group's own energy.

With a per-channel mask, detail in a pixel's known channels guides its missing ones. When denoising, the known pixels
move too, tied to their observed values.
"""

from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, is_shared
from inpaint.solvers.patch_groups.slopes import Follower, Schedule, Slopes
from inpaint.solvers.problem import Problem, norm
from inpaint.solvers.spatial.colour import borrowing_matrices, detail_covariance, principal_axes
from inpaint.solvers.spatial.pyramid import planar
from inpaint.threads import checkpoint

_STEP = 1.6  # the longest that does not ring
_CHROMA_GAIN = 1.6  # colour differences are fainter than those of brightness, but no less regular
_FLIPS = (1, 1), (1, -1), (-1, -1)
_MIRROR_RADIUS = 23  # a patch's mirror image is near, on the far side of a stroke
_MOST_BORROWING_CHANNELS = 8  # each pattern of lost channels needs a matrix, and there are 2ⁿ
_NOISE_SIGMA, _NOISE_PULL = 0.35, 0.2  # denoising: the last σ over the noise, and the tie to the observed values
_NOISE_STEP = 0.6  # every pixel moves then, so a full step would overshoot


def _constraint(problem: Problem, free: Mask, pull: float) -> Callable[[Array, Array], Array]:
    """From the slopes and values at the free pixels to the steps that respect the known data."""
    known = problem.known[free].T
    if problem.denoise:
        observed = problem.data[free].T
        return lambda slopes, values: _NOISE_STEP * (slopes + pull * known * (values - observed))
    if is_shared(problem.known):
        return lambda slopes, values: slopes
    if len(known) > _MOST_BORROWING_CHANNELS:
        return lambda slopes, values: slopes * ~known
    codes, pattern_of = np.unique((1 << np.arange(len(known))) @ ~known, return_inverse=True)
    patterns = (codes[:, None] >> np.arange(len(known))) % 2 == 1
    matrices = borrowing_matrices(detail_covariance(problem.data, problem.known), patterns)[pattern_of]
    matrices = np.ascontiguousarray(np.moveaxis(matrices, 0, 2))
    return lambda slopes, values: np.einsum("abn,bn->an", matrices, slopes)


def _slopes_with_mirrors(start: Array, free: Mask, guessed: Mask, schedule: Schedule) -> tuple[Slopes, list[Array]]:
    """Slopes that also draw on turned copies, and where the free pixels lie in each of those."""
    flips, (height, width) = _FLIPS[: schedule.mirrors + 1], free.shape

    def mirror_places(y: Array, x: Array, side: int) -> list[tuple[Array, Array]]:
        return [(height - side - y if down < 0 else y, width - side - x) for down, _ in flips[1:]]

    def follow(frames: Array, y: Array, x: Array) -> Array:
        places = enumerate(mirror_places(y, x, slopes.layout.patch), start=1)
        return np.stack([np.stack(np.broadcast_arrays(at, *each, _MIRROR_RADIUS), axis=1) for at, each in places], 1)

    image, guessed = (np.vstack([each[::down, ::across] for down, across in flips]) for each in (start, guessed))
    slopes = Slopes(image, np.pad(free, ((0, len(image) - height), (0, 0))), guessed, schedule, len(flips), follow)
    rows, columns = np.nonzero(free)
    copies = enumerate(mirror_places(rows, columns, 1), start=1)
    return slopes, [(at * height + y) * slopes.layout.pitch + x for at, (y, x) in copies]


def complete_groups(
    problem: Problem,
    start: Array,
    free: Mask,
    schedule: Schedule,
    noise: float = 0.0,
    frames: int = 1,
    follow: Follower | None = None,
) -> Array:
    """Refine the `free` pixels of a filled image, as σ falls. `frames` and `follow` are as for `Slopes`."""
    if min(len(start) // frames, start.shape[1]) < 2 or not free.any():
        return start
    result, guessed, back = planar(start).copy("K"), any_channel(~problem.known), None
    if start.shape[2] == 3 and not problem.denoise and is_shared(problem.known):
        axes, gains = principal_axes(start), np.array([1, _CHROMA_GAIN, _CHROMA_GAIN], np.float32)
        start, back = start @ (axes * gains), axes / gains
    if schedule.mirrors:
        slopes, copies = _slopes_with_mirrors(start, free, guessed, schedule)
    else:
        slopes, copies = Slopes(start, free, guessed, schedule, frames, follow), []
    values, places = slopes.planes.take(slopes.pixels, axis=1), np.flatnonzero(free)
    velocity, size = np.zeros_like(values), max(norm(start), 1e-30)
    last = max(schedule.last_sigma, _NOISE_SIGMA * noise)
    # Where the noise is below what the last σ suits, the known pixels deserve more trust.
    pull = min(_NOISE_PULL * (last / max(_NOISE_SIGMA * noise, 1e-9)) ** 2, 1.0)
    constrained = _constraint(problem, free, pull)
    for step, sigma in enumerate(np.geomspace(max(schedule.first_sigma, 1.5 * last), last, schedule.steps)):
        checkpoint()
        velocity *= schedule.momentum
        velocity -= _STEP * constrained(slopes.at(step, sigma), values)
        values += velocity
        for pixels in (slopes.pixels, *copies):
            _put(slopes.planes, pixels, values)
        _put(np.moveaxis(result, 2, 0).reshape(len(values), -1), places, values if back is None else back @ values)
        problem.watch(result, norm(velocity) / size, (step + 1) / schedule.steps)
    return result


def _put(planes: Array, pixels: Array, values: Array) -> None:
    for plane, row in zip(planes, values, strict=True):  # several times quicker than indexing two axes
        plane[pixels] = row
