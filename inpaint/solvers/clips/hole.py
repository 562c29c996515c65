"""A hole with its rim, and how well another frame's pixels fit that rim."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, Window, grow_mask, pad_window
from inpaint.libraries import ndimage
from inpaint.solvers.clips.scratch_memory import KERNELS, fill_inward
from inpaint.solvers.spatial.holes import depth_of
from inpaint.solvers.spatial.means import local_mean
from inpaint.solvers.spatial.noise import noise_level

RIM = 5  # pixels round a hole on which a copy is judged
_CELL = 4  # pixels: misfits are spread inward on this grid
_FEWEST = 12  # rim pixels that a copy must share with the frame
_PROBES = 150  # rim pixels that are enough to find a shift or a change of brightness
_NOISE_ALLOWANCE = 16  # in the noise's variance, of which a perfect copy misses by two
_FADE = 40  # pixels, over which a mismatch on the rim fades
_FULL_DEPTH = 6  # pixels from the rim at which a fill from the frame itself knows no more than the rim's mean
_GRAIN = 7  # pixels within which detail is grain
_BOLDEST_GRAIN = 2  # times the rim's mean, beyond which it is an edge
_LONGEST_STEP, _STEPS = 1.5, 3  # pixels, and how many of them a shift is refined by
_BESIDE = np.array([[0, 0.5, 0], [0, 0, 0.5]], np.float32)[..., None]  # a place, and half a pixel down and across


def _middle(values: Array) -> Array:
    """A median along the first axis, without the overhead of NumPy's."""
    return np.partition(values, len(values) // 2, axis=0)[len(values) // 2]


class Outline:
    """Where a hole and its rim lie. Frames with the same mask share it. `points` lists the missing pixels first."""

    def __init__(self, window: Window, own: Mask, known: Mask) -> None:
        self.window, self.own, self.known = window, own, np.ascontiguousarray(known[window])
        self.rim = grow_mask(own, RIM) & self.known
        local = np.hstack([np.nonzero(own), np.nonzero(self.rim)])
        self.count = int(own.sum())
        self.depth = depth_of(own)[own]
        self.points = (local + np.array([[window[0].start], [window[1].start]])).astype(np.float32)
        self.flat = np.ravel_multi_index(tuple(local), own.shape)
        self.has_rim = local.shape[1] - self.count >= _FEWEST
        self.probes = slice(self.count, None, (local.shape[1] - self.count) // _PROBES + 1)
        self.fading = np.exp(-self.depth / _FADE)[:, None]
        self._grid = [side // _CELL + 1 for side in own.shape]
        self.cells = np.ravel_multi_index(tuple(local // _CELL), self._grid).astype(np.int64)
        self.cell_shares = np.bincount(self.cells, minlength=np.prod(self._grid)) / len(self.cells)
        width = max(float(self.depth.max()) * 0.6, _CELL) / _CELL
        bell = np.exp(-0.5 * (np.arange(-int(4 * width), int(4 * width) + 1) / width) ** 2)
        self._bell = bell / bell.sum()

    def spread(self, columns: list[Array], used: Mask) -> Array:
        """For each cell, the mean of each column's values at the `used` rim pixels near it."""
        cells = self.cells[self.count :]
        near = sums = np.array(
            [np.bincount(cells, each, len(self.cell_shares)) for each in (*(used * each for each in columns), used)]
        )
        for axis in (1, 2):
            near = ndimage.correlate1d(near.reshape(-1, *self._grid), self._bell, axis, mode="constant")
        near = near.reshape(len(sums), -1) + 0.03 * sums.mean(axis=1, keepdims=True)
        return near[:-1] / near[-1]


class View:
    """The part of another frame that lies round some places, ready to be sampled."""

    def __init__(self, colours: Array, known: Mask, corners: Array) -> None:
        (top, left), (bottom, right) = (np.clip(each, 0, known.shape).astype(int).tolist() for each in corners)
        reach = round(_LONGEST_STEP * _STEPS) + 4  # as far as a shift may go, and then the interpolation
        box = pad_window((slice(top, bottom), slice(left, right)), reach, known.shape)
        self._corner, self._known = (box[0].start, box[1].start), np.ascontiguousarray(known[box])
        self._planes = np.array(np.moveaxis(colours[box], 2, 0), order="C")
        np.copyto(self._planes, 0, casting="unsafe", where=~self._known)  # what is not known may be NaN
        self._planes = self._planes.astype(np.float32, copy=False)

    def sample(self, places: Array, shift: Array) -> tuple[Array, Mask]:
        """(count, channels) at these (2, count) places, moved by a shift; and where they rest on known pixels."""
        values, valid = np.empty((places.shape[1], len(self._planes)), np.float32), np.empty(places.shape[1], bool)
        down, across = float(shift[0]) - self._corner[0], float(shift[1]) - self._corner[1]
        image = self._planes.ravel(), self._known.ravel(), self._known.shape[1]
        KERNELS.sample(*image, places, down, across, values, valid)
        return values, valid


@dataclass(frozen=True)
class Copy:
    """Another frame's colours at a hole's points."""

    values: Array
    valid: Mask
    offset: Array  # for each channel, what brings it to this frame's brightness
    errors: Array  # for each cell, its likely squared error
    error: float  # the mean of that over the points


class Hole:
    """An outline in one frame. Its `doubt`, `noise` and `variance` are squared errors, the first and last by point."""

    def __init__(self, colours: Array, outline: Outline) -> None:
        self.outline, known = outline, outline.known[..., None]
        self._values = np.where(known, colours[outline.window], 0).astype(np.float32)
        self._truth = self._values.reshape(-1, colours.shape[2]).take(outline.flat[outline.count :], axis=0)
        self._mean = np.full(colours.shape[2], 1 / colours.shape[2], np.float32)  # quicker than a mean on a short axis
        if outline.has_rim:
            centred = self._truth - self._truth.mean(axis=0)
            *means, squares = outline.spread([*centred.T, centred**2 @ self._mean], np.ones(len(centred), bool))
            self.variance = np.maximum(squares - np.mean(np.square(means), axis=0), 0)[outline.cells]
            self.variance[: outline.count] *= np.minimum(outline.depth / _FULL_DEPTH, 1)
            noise = noise_level(self._values, known.repeat(colours.shape[2], axis=2)) ** 2
            self._least = max(1e-4 * float(np.mean(centred**2)), 1e-12 * float(np.mean(self._truth**2)), 1e-30)
            self.noise = _NOISE_ALLOWANCE * (noise + self._least)
            self.doubt = self.variance + self.noise

    def best_shift(self, view: View, shift: Array) -> Array:
        """One shift for all points, refined on the rim, since errors of motion add up over frames."""
        probes = self.outline.probes
        places = (self.outline.points[:, None, probes] + _BESIDE).reshape(2, -1)
        truth = self._truth[:: probes.step] @ self._mean
        for _ in range(_STEPS):
            values, valid = view.sample(places, shift)
            used = valid.reshape(3, -1).all(axis=0)
            if np.count_nonzero(used) < _FEWEST:
                break
            levels = (values @ self._mean).reshape(3, -1)[:, used].astype(np.float64)
            slopes, misses = 2 * (levels[1:] - levels[0]), truth[used] - levels[0]
            misses -= _middle(misses)
            weighted = slopes / (1 + (misses / (3 * _middle(np.abs(misses)) + 1e-20)) ** 2)
            ((a, b), (_, c)), (p, q) = (weighted @ slopes.T).tolist(), (weighted @ misses).tolist()
            a, c = (each + 0.01 * (a + c) + 1e-30 for each in (a, c))
            step = np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)
            shift = shift + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            if np.abs(step).max() < 0.1:
                break
        return shift

    def copy(self, view: View, places: Array, shift: Array) -> Copy | None:
        """The hole as another frame has it. None if too little of the rim shows there."""
        values, valid = view.sample(places, shift)
        used, misses = valid[self.outline.count :], self._truth - values[self.outline.count :]
        if len(shared := np.flatnonzero(used)) < _FEWEST:
            return None
        offset = _middle(misses.take(shared[:: len(shared) // _PROBES + 1], axis=0))
        misses -= np.tile(offset, len(misses)).reshape(misses.shape)
        errors = self.outline.spread([np.square(misses) @ self._mean], used)[0] + self._least
        return Copy(values, valid, offset, errors, float(errors @ self.outline.cell_shares))

    def grain_of(self, values: Array, found: Mask) -> Array:
        """The fine detail of a fill's `found` points, cut down to the size of that on the rim near each."""
        outline, count, filled = self.outline, self.outline.count, self._values.copy()
        seen = outline.known[..., None].copy()
        filled[outline.own], seen[outline.own] = values * found[:, None], found[:, None]
        detail = (filled - local_mean(filled, seen, _GRAIN)).reshape(-1, values.shape[1]).take(outline.flat, axis=0)
        sizes = outline.spread([np.abs(detail[count:]) @ self._mean], np.ones(len(detail) - count, bool))[0]
        limit = _BOLDEST_GRAIN * sizes[outline.cells[:count], None]
        return np.clip(detail[:count], -limit, limit) * found[:, None]

    def match_rim(self, values: Array, usable: Mask) -> Array:
        """The missing points' values, with what the `usable` ones miss on the rim spread inward."""
        outline, count = self.outline, self.outline.count
        misses, seen = np.zeros((outline.own.size, values.shape[1]), np.float32), np.zeros(outline.own.size, bool)
        misses[outline.flat[count:]], seen[outline.flat[count:]] = self._truth - values[count:], usable[count:]
        spread = fill_inward(misses.reshape(self._values.shape), seen.reshape(outline.own.shape))
        return values[:count] + outline.fading * spread.reshape(misses.shape).take(outline.flat[:count], axis=0)
