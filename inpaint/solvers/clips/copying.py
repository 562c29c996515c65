"""Filling a hole from other frames along the motion, as far as each copy fits the hole's rim."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, grow_mask
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import depth_of
from inpaint.solvers.spatial.noise import noise_level

RIM = 5  # pixels round a hole on which a copy is judged
_CELL = 4  # pixels: misfits are spread inward on this grid
_FEWEST = 12  # rim pixels that a copy must share with the frame
# The rim's variance over a copy's misfit: below the first the frame's own fill is better, above the second worse.
_TRUST = (0.7, 4.0)
_NOISE_ALLOWANCE = 16  # in the noise's variance, of which a perfect copy misses by two
# For the changes that the rim does not show: a share of its variance, and the power of distance by which errors grow.
_UNSEEN, _AGEING = 0.02, 1.0
_PATIENCE = 1.5  # once a pixel has a good copy, frames this many times further off may still better it
_UNCHANGED = 0.02  # of the rim's variance: a fill that was made up is carried only while its rim changes less
_FADE = 40  # pixels, over which a mismatch on the rim fades
_STILL = 0.2  # pixels; a smaller shift is noise, and would only blur
_FULL_DEPTH = 6  # pixels from the rim at which a fill from the frame itself knows no more than the rim's mean


@dataclass(frozen=True)
class Source:
    """Another frame, `distance` frames away, and where a hole's `points` lie in it."""

    colours: Array
    known: Mask | None  # (rows, columns), or None for all
    places: Array
    distance: int


def _sample_at(source: Source, places: Array) -> tuple[Array, Mask]:
    """Catmull-Rom's interpolation as (count, channels), and where it rests on known pixels."""
    (height, width, channels), corner = source.colours.shape, np.floor(places)
    t = (places - corner).astype(np.float32)
    taps = np.array([t * (t * (2 - t) - 1), t * t * (3 * t - 5) + 2, t * (t * (4 - 3 * t) + 1), t * t * (t - 1)]) / 2
    rows, columns = corner.astype(int)[:, None] + np.arange(-1, 3)[:, None]
    y, x = np.clip(rows, 0, height - 1), np.clip(columns, 0, width - 1)
    flat, weights = (y[:, None] * width + x).reshape(16, -1), (taps[:, None, 0] * taps[:, 1]).reshape(16, -1)
    values = source.colours.reshape(-1, channels).take(flat, axis=0)
    if source.known is not None:
        seen = source.known.ravel().take(flat)
        weights, values = weights * seen, np.where(seen[..., None], values, values.dtype.type(0))
    total = weights.sum(axis=0)
    valid = (total > 0.7) & (places > -0.5).all(axis=0) & (places[0] < height - 0.5) & (places[1] < width - 0.5)
    return np.einsum("kn,knc->nc", weights / np.maximum(total, 0.5), values.astype(np.float32)), valid


class Hole:
    """Some missing pixels within a window, with their rim. `points` lists the missing ones first."""

    def __init__(self, frame: Frame, window: Window, own: Mask) -> None:
        part = frame.part(window)
        known = ~any_channel(part.unknown)
        self.window, self.own, self._rim = window, own, grow_mask(own, RIM) & known
        self._local = np.hstack([np.nonzero(own), np.nonzero(self._rim)])
        self.points = self._local + np.array([[window[0].start], [window[1].start]], np.float32)
        self.count, self._depth = int(own.sum()), depth_of(own)[own]
        self._values = np.where(known[..., None], part.colours, 0).astype(np.float32)
        self._truth = self._values[self._rim]
        self._grid = [side // _CELL + 1 for side in own.shape]
        self._cells = np.ravel_multi_index(tuple(self._local // _CELL), self._grid)
        self._blur = max(float(self._depth.max()) * 0.6, _CELL) / _CELL
        self.has_rim = len(self._truth) >= _FEWEST
        if self.has_rim:
            everywhere = np.ones(len(self._truth), bool)
            centred = self._truth - self._truth.mean(axis=0)
            moments = self._spread(np.column_stack([centred, (centred**2).mean(axis=1)]), everywhere)
            variance = np.maximum(moments[:, -1] - (moments[:, :-1] ** 2).mean(axis=1), 0)
            variance[: self.count] *= np.minimum(self._depth / _FULL_DEPTH, 1)
            noise = noise_level(self._values, np.broadcast_to(known[..., None], self._values.shape)) ** 2
            self._least = max(1e-4 * float(np.mean(centred**2)), 1e-12 * float(np.mean(self._truth**2)), 1e-30)
            self.doubt = variance + _NOISE_ALLOWANCE * (noise + self._least)
            self.tolerance = _UNCHANGED * variance + _NOISE_ALLOWANCE / 2 * (noise + self._least)

    def _spread(self, values: Array, used: Mask) -> Array:
        """For each point, the mean of the (rim pixels, columns) values near it."""
        cells, columns = self._cells[self.count :][used], np.column_stack([values[used], np.ones(used.sum())])
        sums = np.array([np.bincount(cells, each, np.prod(self._grid)) for each in columns.T])
        near = ndimage.gaussian_filter(sums.reshape(-1, *self._grid), (0, self._blur, self._blur), mode="constant")
        near = near.reshape(len(sums), -1) + 0.03 * sums.mean(axis=1, keepdims=True)
        return (near[:-1] / near[-1]).T[self._cells].astype(np.float32)

    def sees(self, source: Source, among: Mask) -> bool:
        """Roughly, whether the source has a known pixel for any of these missing ones."""
        y, x = np.rint(source.places[:, : self.count][:, among]).astype(int)
        height, width = source.colours.shape[:2]
        inside = (y >= 0) & (y < height) & (x >= 0) & (x < width)
        return bool(inside.any() if source.known is None else source.known[y[inside], x[inside]].any())

    def align_to_rim(self, source: Source) -> Source:
        """The source with one shift for all points, fitted to the rim, since errors of motion add up over frames."""
        some = slice(self.count, None, len(self._truth) // 400 + 1)
        points, truth = self.points[:, some], self._truth[:: some.step].mean(axis=1)
        shift = np.median(source.places[:, some] - points, axis=1, keepdims=True)
        steps = np.array([[0, 0.5, 0], [0, 0, 0.5]], np.float32)[..., None]
        for _ in range(3):
            values, valid = _sample_at(source, ((points + shift)[:, None] + steps).reshape(2, -1))
            here, *beside = values.mean(axis=1).reshape(3, -1)
            used = valid.reshape(3, -1).all(axis=0)
            if used.sum() < _FEWEST:
                break
            slopes, misses = 2 * (np.array(beside) - here)[:, used].astype(np.float64), (truth - here)[used]
            misses -= np.median(misses)
            weighted = slopes / (1 + (misses / (3 * np.median(np.abs(misses)) + 1e-20)) ** 2)
            normal = weighted @ slopes.T
            step = np.linalg.solve(normal + (0.01 * normal.trace() + 1e-30) * np.eye(2), weighted @ misses)
            shift += np.clip(step, -1.5, 1.5)[:, None]
            if np.abs(step).max() < 0.1:
                break
        return Source(source.colours, source.known, self.points + shift, source.distance)

    def compare_on_rim(self, source: Source) -> tuple[Array, Array, Mask] | None:
        """The source's colours at every point, their likely squared error, and where it has any."""
        values, valid = _sample_at(source, source.places)
        used = valid[self.count :]
        if used.sum() < _FEWEST:
            return None
        misses = self._truth - values[self.count :]
        offset = np.median(misses[used], axis=0)
        misfit = self._spread(((misses - offset) ** 2).mean(axis=1, keepdims=True), used)[:, 0]
        return values + offset, misfit.astype(np.float64) + self._least, valid

    def trust(self, errors: Array) -> Array:
        """From 0 to 1, the share that copies with these errors deserve beside a fill from the frame itself."""
        with np.errstate(divide="ignore"):
            return np.interp(np.log(self.doubt / errors), np.log(_TRUST), (0, 1)).astype(np.float32)

    def match_rim(self, values: Array, usable: Mask) -> Array:
        """The missing points' values, with what the `usable` ones miss on the rim spread inward."""
        misses, seen = np.zeros_like(self._values), np.zeros_like(self.own)
        misses[self._rim], seen[self._rim] = self._truth - values[self.count :], usable[self.count :]
        fading = np.exp(-self._depth / _FADE)[:, None]
        return values[: self.count] + fading * smooth_fill(misses, seen[..., None], steps=0)[self.own]


def _rigid_moves(hole: Hole, source: Source) -> list[Source]:
    """The source as one piece: shifted to fit the rim, and standing still, as a background does behind a figure."""
    shifted = hole.align_to_rim(source)
    is_still = np.abs(shifted.places[:, 0] - hole.points[:, 0]).max() < _STILL
    still = replace(source, places=hole.points)
    return [still] if is_still else [still, shifted]


def copy_from_frames(hole: Hole, sources: Iterable[Source], is_wide: bool) -> tuple[Array, Array]:
    """The blend of other frames' known pixels, from the nearest on, and its `trust`, for each missing point."""
    sums, weights = np.zeros((len(hole.points[0]), 1)), np.zeros(len(hole.points[0]))
    best, reached = np.full(len(weights), np.inf), np.full(hole.count, np.inf)
    for source in sources:
        if not (wanting := _PATIENCE * reached + 1 >= source.distance).any():
            break
        if not hole.sees(source, wanting):
            continue
        moves = [source, *_rigid_moves(hole, source)] if is_wide else [source]
        comparisons = list(filter(None, map(hole.compare_on_rim, moves)))
        for values, misfit, valid in comparisons:
            # A motion can fit a plain stretch of the rim by chance, so it is also held against the best on all of it.
            behind = misfit.mean() / min(each[1].mean() for each in comparisons)
            errors = np.where(valid, misfit * behind + (behind - 1) * misfit.mean(), np.inf)
            weight = ((errors + _UNSEEN * hole.doubt) * source.distance**_AGEING) ** -2
            sums, weights, best = sums + values * weight[:, None], weights + weight, np.minimum(best, errors)
        reached = np.where(hole.trust(best)[: hole.count] == 1, np.minimum(reached, source.distance), reached)
    if not weights.any():
        return sums[: hole.count], np.zeros(hole.count, np.float32)
    trust = hole.trust(best)
    return hole.match_rim(sums / np.maximum(weights, 1e-300)[:, None], weights > 0), trust[: hole.count]


def carry_fill(hole: Hole, sources: Iterable[Source]) -> tuple[Array, Array]:
    """A cross-fade of the frames, before and after, in which a fill was made; and from 0 to 1, how well it suits."""
    sums, weights, suits = np.zeros((len(hole.points[0]), 1)), *np.zeros((2, len(hole.points[0])))
    for source in sources:
        if comparisons := list(filter(None, map(hole.compare_on_rim, _rigid_moves(hole, source)))):
            values, errors, valid = min(comparisons, key=lambda each: np.median(each[1]))
            fit = valid * np.clip(2 - errors / hole.tolerance, 0, 1)
            weight = (fit + 0.01 * valid) / source.distance
            sums, weights, suits = sums + weight[:, None] * values, weights + weight, np.maximum(suits, fit)
    if not weights.any():
        return sums[: hole.count], suits[: hole.count]
    return hole.match_rim(sums / np.maximum(weights, 1e-30)[:, None], weights > 0), suits[: hole.count]
