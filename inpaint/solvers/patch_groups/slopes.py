"""The gradient of the patch groups' rank, for one picture or a stack of frames."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.libraries import ndimage, sparse_linalg
from inpaint.solvers.simd.loading import Kernels
from inpaint.solvers.simd.planes import LANES, OVERRUN, WIDEST, Layout, aligned_zeros
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.threads import map_threads

KERNELS = Kernels("inpaint.solvers.patch_groups.kernels")
LIBRARIES = sparse_linalg, ndimage, KERNELS
LARGEST_PATCH = 2 * LANES
# The values were tuned for PSNR on photographs with random loss, text and scratches.
_TRUST_IN_FILL = 0.2  # a filled pixel's weight in matching; more locks in the first guess
_ADAPTATION = 0.2  # busy groups get a higher threshold, or their fill would hardly move
_GRIDS = 4  # grids of anchors take turns, so that no pixel stays in one place in its patch
_BLOCKS = 4  # fixed, so that sums are added in one order on any number of threads
_FEW_ANCHORS = 600  # fewer take two blocks, since adding up four would cost more than it saves
# An evenly spread sequence of grid offsets (the plastic number's).
_SHIFTS = np.array([0.7548776662, 0.5698402910])
# From patches' frames, rows and columns to more places to search, as (patches, places, 4): frame, row, column and
# radius, which is negative for none.
Follower = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True)
class Schedule:
    patch: int
    group: int
    radius: int
    stride: int
    steps: int
    first_sigma: float = 36 / 255  # above a smooth fill's error, so that the first steps may undo it
    last_sigma: float = 2 / 255  # about a photograph's own grain
    momentum: float = 0.6  # the most that does not ring in a short descent
    bending: float = 0.09  # times √σ: a little smoothing, for where no group has an opinion
    uses: int = 3  # how many turns a group serves before it is found again; this many cost 0.04 dB
    mirrors: int = 0  # up to two turned copies of the picture, which offer more patches


def pieces_of(layout: Layout, channels: int) -> tuple[Array, Array]:
    """The `pieces` and `inside` that the kernel `shrink` takes. A last row of `pieces` gives a patch's length."""
    rows, starts = layout.offsets(channels)[:, None], np.arange(0, layout.patch, LANES)
    places = np.arange(len(rows))[:, None] * layout.patch + starts
    pieces = np.stack(np.broadcast_arrays(rows + starts, places, starts), axis=2).reshape(-1, 3)
    inside = (np.arange(LARGEST_PATCH) < layout.patch).astype(np.float32)
    return np.vstack([pieces, [0, len(rows) * layout.patch, 0]]), inside


def space_for(pieces: Array, size: int) -> Array:
    """Zeroed scratch memory for the kernel `shrink`, for groups of this size."""
    return aligned_zeros(size * (2 * int(pieces[-1, 1]) + 3 * size + 10 * WIDEST) + OVERRUN)


class Slopes:
    """The gradient at the free pixels, for an image that changes between calls.

    The image may be several `frames`, one below the other, between which `follow` leads the search.
    """

    def __init__(
        self,
        start: Array,
        free: Mask,
        guessed: Mask,
        schedule: Schedule,
        frames: int = 1,
        follow: Follower | None = None,
    ) -> None:
        self._schedule, self._follow, self._frames, self._height = schedule, follow, frames, len(start) // frames
        self.layout = layout = Layout(start.shape, min(schedule.patch, self._height, start.shape[1]))
        self.planes = layout.planes(start)
        self._wanted = layout.touching(free)
        self._trust = layout.plane(np.where(guessed, np.float32(_TRUST_IN_FILL), np.float32(1)))
        inland = np.zeros((frames, self._height, layout.pitch), np.float32)
        inland[:, 2:-2, 2 : max(layout.width - 2, 0)] = 1
        self._inland, self._tint = inland.ravel(), principal_axes(start)[:, 0].copy()
        self._guide = aligned_zeros(layout.area + 4 * layout.pitch)
        self._blur(np.arange(0, layout.area, LANES))
        self._near = np.flatnonzero(layout.plane(grow_mask(free | guessed, 1)).view(np.uint64)) * LANES
        self._runs = np.flatnonzero(layout.plane(free).view(np.uint64)) * LANES
        self.pixels = np.flatnonzero(layout.plane(free))
        self._places = np.flatnonzero(layout.plane(free).reshape(-1, LANES)[self._runs // LANES])
        self._sums = np.zeros((_BLOCKS, len(self.planes) + 1, layout.area), np.float32)
        self._pieces, self._inside = pieces_of(layout, len(self.planes))
        # The guide is blurred, so every other pixel is enough to match on.
        self._taps = np.argwhere(np.indices((layout.patch,) * 2).sum(axis=0) % 2 == 0) @ [layout.pitch, 1]
        self._groups: dict[int, Array] = {}

    def _blur(self, runs: Array) -> None:
        KERNELS.blur(self.planes, self._tint, runs, self._inland, self.layout.pitch, self._guide)

    def _anchors(self, turn: int) -> Array:
        layout, stride, found = self.layout, min(self._schedule.stride, self.layout.patch), []
        for frame in range(self._frames):
            rows, columns = (
                np.unique(np.clip(np.arange(int(shift * stride) - stride, size, stride), 0, size - layout.patch))
                for shift, size in zip((turn + 7 * frame) * _SHIFTS % 1, (self._height, layout.width), strict=True)
            )
            found.append(((rows[:, None] + frame * self._height) * layout.pitch + columns).ravel())
        anchors = np.concatenate(found)
        return anchors[self._wanted[anchors]]

    def _match(self, groups: Array) -> None:
        layout, anchors = self.layout, groups[:, 0].copy()
        rows, columns = np.divmod(anchors, layout.pitch)
        frames, rows = np.divmod(rows, self._height)
        places = np.column_stack([frames, rows, columns, np.full(len(rows), self._schedule.radius)])[:, None]
        if self._follow is not None:
            places = np.concatenate([places, self._follow(frames, rows, columns)], axis=1)
        frame, y, x, radius = np.moveaxis(places, 2, 0)
        top, bottom = (np.clip(each, 0, self._height - layout.patch + 1) for each in (y - radius, y + radius + 1))
        left, right = (np.clip(each, 0, layout.width - layout.patch + 1) for each in (x - radius, x + radius + 1))
        windows = np.stack([top + frame * self._height, bottom + frame * self._height, left, right], axis=2)
        space = aligned_zeros(4 * WIDEST + groups.shape[1] + 2 * len(self._taps))
        KERNELS.match(self._guide, self._trust, layout.pitch, self._taps, anchors, windows, groups, space)

    def _add_groups(self, sigma: float, is_new: bool, work: tuple[Array, Array]) -> None:
        groups, sums = work
        if is_new:
            self._match(groups)
        KERNELS.shrink(
            self.planes.ravel(), self._wanted, self._pieces, self._inside, groups, self.layout.area,
            sigma**2 * self._pieces[-1, 1], _ADAPTATION, sums[:-1].ravel(), sums[-1],
            space_for(self._pieces, groups.shape[1]),
        )  # fmt: skip

    def at(self, step: int, sigma: float) -> Array:
        """The slopes for one step of a descent, as (channels, free pixels)."""
        schedule, (turn, grid) = self._schedule, divmod(step, _GRIDS)
        is_new = grid not in self._groups or (turn + grid) % schedule.uses == 0
        if is_new:
            self._blur(self._near)
            self._groups[grid] = self._anchors(step)[:, None].repeat(schedule.group, axis=1)
        groups = self._groups[grid]
        sums = self._sums[: 2 if len(groups) < _FEW_ANCHORS else _BLOCKS]
        map_threads(partial(self._add_groups, sigma, is_new), zip(np.array_split(groups, len(sums)), sums, strict=True))
        slopes = np.empty((len(self.planes), len(self._runs) * LANES), np.float32)
        bending = schedule.bending * sigma**0.5
        KERNELS.collect(self.planes, sums, self._runs, self._inland, self.layout.pitch, bending, slopes)
        return slopes.take(self._places, axis=1)
