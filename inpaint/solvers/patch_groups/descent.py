"""Patch-group completion: descend on the rank of groups of similar patches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.solvers.problem import Problem, norm
from inpaint.solvers.simd.planes import LANES, OVERRUN, Layout, aligned_zeros
from inpaint.solvers.smooth.spline import load_libraries
from inpaint.solvers.spatial.colour import borrowing_matrices, detail_covariance, principal_axes
from inpaint.solvers.spatial.holes import shared_mask
from inpaint.threads import checkpoint, map_threads

# The values were tuned for PSNR on photographs with random loss, text and scratches.
_TRUST_IN_FILL = 0.2  # a filled pixel's weight in matching; more locks in the first guess
_ADAPTATION = 0.2  # busy groups get a higher threshold, or their fill would hardly move
_STEP, _MOMENTUM = 1.6, 0.6  # the longest that do not ring
_BENDING = 0.15  # times √σ: a little smoothing, for where no group has an opinion
_BLOCKS = 4  # fixed, so that sums are added in one order on any number of threads
_FEW_ANCHORS = 600  # fewer take two blocks, since adding up four would cost more than it saves
_MOST_BORROWING_CHANNELS = 8  # each pattern of lost channels needs a matrix, and there are 2ⁿ
_NOISE_SIGMA, _NOISE_PULL = 0.35, 0.2  # denoising: the last σ over the noise, and the tie to the observed values
_NOISE_STEP = 0.6  # every pixel moves then, so a full step would overshoot
# An evenly spread sequence of grid offsets (the plastic number's).
_SHIFTS = np.array([0.7548776662, 0.5698402910])


@dataclass(frozen=True)
class Schedule:
    patch: int
    group: int
    radius: int
    stride: int
    steps: int
    first_sigma: float = 36 / 255  # above a smooth fill's error, so that the first steps may undo it
    last_sigma: float = 2.5 / 255  # about a photograph's own grain


def load_kernels() -> None:
    """Compile or load the kernels, so that this is not counted as restoration."""
    from inpaint.solvers.patch_groups import descent_kernels, group_kernels

    load_libraries()
    for each in (group_kernels.match, group_kernels.shrink, descent_kernels.blur, descent_kernels.collect):
        each.load()


class Slopes:
    """The gradient of the groups' rank at the free pixels, for an image that changes between calls."""

    def __init__(self, start: Array, free: Mask, guessed: Mask, schedule: Schedule) -> None:
        from scipy import ndimage

        self._schedule = schedule
        self.layout = layout = Layout(start.shape, min(schedule.patch, *start.shape[:2]))
        self.planes = layout.planes(start)
        self.pixels = np.flatnonzero(layout.plane(free))
        self._wanted = layout.touching(free)
        self._trust = layout.plane(np.where(guessed, np.float32(_TRUST_IN_FILL), np.float32(1)))
        self._tint = principal_axes(start)[:, 0].copy()
        self._guide = np.zeros(layout.area, np.float32)
        self._blur(np.flatnonzero(layout.plane(np.ones(free.shape, bool))))
        self._near = np.flatnonzero(layout.plane(ndimage.binary_dilation(free)))
        self._sums = np.zeros((_BLOCKS, len(self.planes) + 1, layout.area), np.float32)

    def _blur(self, pixels: Array) -> None:
        from inpaint.solvers.patch_groups.descent_kernels import blur

        blur(self.planes, self._tint, pixels, self.layout.height, self.layout.width, self.layout.pitch, self._guide)

    def _anchors(self, step: int) -> Array:
        layout = self.layout
        stride = min(self._schedule.stride, layout.patch)
        rows, columns = (
            np.unique(np.clip(np.arange(int(shift * stride) - stride, size, stride), 0, size - layout.patch))
            for shift, size in zip(step * _SHIFTS % 1, (layout.height, layout.width), strict=True)
        )
        anchors = (rows[:, None] * layout.pitch + columns).ravel()
        return anchors[self._wanted[anchors]]

    def _add_groups(self, sigma: float, work: tuple[Array, Array]) -> None:
        from inpaint.solvers.patch_groups.group_kernels import match, shrink

        (anchors, sums), layout, size = work, self.layout, self._schedule.group
        offsets, groups = layout.offsets(len(self.planes)), np.empty((len(anchors), size), np.int64)
        space = aligned_zeros((size + 1) * (len(offsets) * LANES + 2 * size) + OVERRUN)
        # The guide is blurred, so every other pixel is enough to match on.
        taps = (layout.offsets(1)[:, None] + np.arange(layout.patch)).ravel()[:: 1 + layout.patch % 2].copy()
        match(
            self._guide, self._trust, layout.height, layout.width, layout.pitch, layout.patch,
            self._schedule.radius, taps, anchors, groups, np.empty(size, np.float32), aligned_zeros(3 * LANES),
            np.empty((len(taps), 2), np.float32),
        )  # fmt: skip
        floor = sigma**2 * len(offsets) * layout.patch
        shrink(
            self.planes.ravel(), self._wanted, offsets, layout.inside, layout.patch, groups, floor, _ADAPTATION,
            sums[:-1].ravel(), sums[-1], space,
        )  # fmt: skip

    def at(self, step: int, sigma: float) -> Array:
        """Shape (channels, pixels)."""
        from inpaint.solvers.patch_groups.descent_kernels import collect

        layout, anchors = self.layout, self._anchors(step)
        self._blur(self._near)
        sums = self._sums[: 2 if len(anchors) < _FEW_ANCHORS else _BLOCKS]
        map_threads(partial(self._add_groups, sigma), zip(np.array_split(anchors, len(sums)), sums, strict=True))
        slopes = np.empty((len(self.planes), len(self.pixels)), np.float32)
        collect(
            self.planes, sums, self.pixels, layout.height, layout.width, layout.pitch, _BENDING * sigma**0.5, slopes
        )
        return slopes


def _constraint(problem: Problem, free: Mask, pull: float) -> Callable[[Array, Array], Array]:
    """From the slopes and values at the free pixels to the steps that respect the known data."""
    known = problem.known[free].T
    if problem.denoise:
        observed = problem.data[free].T
        return lambda slopes, values: _NOISE_STEP * (slopes + pull * known * (values - observed))
    if shared_mask(problem.known) is not None:
        return lambda slopes, values: slopes
    if len(known) > _MOST_BORROWING_CHANNELS:
        return lambda slopes, values: slopes * ~known
    codes, pattern_of = np.unique((1 << np.arange(len(known))) @ ~known, return_inverse=True)
    patterns = (codes[:, None] >> np.arange(len(known))) % 2 == 1
    matrices = borrowing_matrices(detail_covariance(problem.data, problem.known), patterns)[pattern_of]
    matrices = np.ascontiguousarray(np.moveaxis(matrices, 0, 2))
    return lambda slopes, values: np.einsum("abn,bn->an", matrices, slopes)


def complete_groups(problem: Problem, start: Array, free: Mask, schedule: Schedule, noise: float = 0.0) -> Array:
    """Refine the `free` pixels of a filled image, as σ falls."""
    if min(start.shape[:2]) < 2 or not free.any():
        return start
    slopes = Slopes(start, free, any_channel(~problem.known), schedule)
    values = slopes.planes.take(slopes.pixels, axis=1)
    velocity, size = np.zeros_like(values), max(norm(start), 1e-30)
    last = max(schedule.last_sigma, _NOISE_SIGMA * noise)
    # Where the noise is below what the last σ suits, the known pixels deserve more trust.
    pull = min(_NOISE_PULL * (last / max(_NOISE_SIGMA * noise, 1e-9)) ** 2, 1.0)
    constrained = _constraint(problem, free, pull)
    for step, sigma in enumerate(np.geomspace(max(schedule.first_sigma, 1.5 * last), last, schedule.steps)):
        checkpoint()
        velocity *= _MOMENTUM
        velocity -= _STEP * constrained(slopes.at(step, sigma), values)
        values += velocity
        for plane, row in zip(slopes.planes, values, strict=True):
            plane[slopes.pixels] = row
        problem.watch(slopes.layout.image(slopes.planes), norm(velocity) / size, (step + 1) / schedule.steps)
    return slopes.layout.image(slopes.planes)
