"""How one frame moves into the next, if they show the same scene. Only known pixels have a say."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, block_sums
from inpaint.frame import Frame
from inpaint.libraries import fft, ndimage
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.noise import noise_level
from inpaint.solvers.spatial.pyramid import double_image, sums_of_four

# Lengths are in pixels of the reduced frames, whose contrast is one.
_SIDE, _COARSEST = 256, 10  # the longer side at most, and the shorter one at the top of the pyramid at least
_WINDOW, _ROUNDS = 7, 3  # of Lucas and Kanade's method, on each level
_PAN_FAVOUR = 0.75  # local motion must cut the mismatch to this share
_WIDER = 0.1  # the weight of a window twice as wide
_STIFFNESS = 1e-4  # a squared gradient; where there is less, the coarser level's motion stands
_OUTLYING = 0.25  # a mismatch from which a pixel is likely to be covered or uncovered
_SAME_SCENE = 0.7  # the share of a frame's detail that its neighbour may leave unexplained; across a cut it is over 0.9
_LARGEST = 1e15
_OUTLINE = (0.01, 0.99)  # the quantiles beyond which brightness is cut, so that a few stars do not set the contrast


def can_follow(frame: Frame) -> bool:
    """Whether it has known pixels, and none so large that its square would overflow."""
    if frame.colours.dtype.kind == "f" and ((np.abs(frame.colours) > np.float64(_LARGEST)) & ~frame.unknown).any():
        return False
    return not frame.unknown.all()


@dataclass(frozen=True)
class Sketch:
    """A frame's brightness, reduced by `factor`, with how far each pixel is to be trusted."""

    values: Array
    weights: Array
    factor: int
    noise: float  # the variance that is left of it

    @classmethod
    def of(cls, frame: Frame, side: int = _SIDE) -> "Sketch":
        """Reduce a frame until its longer side is at most `side`, and fill its holes smoothly."""
        factor, known = -(-max(frame.colours.shape[:2]) // side), ~np.broadcast_to(frame.unknown, frame.colours.shape)
        values = np.where(known, frame.colours, frame.colours.dtype.type(0))
        counts = block_sums(known, factor)
        means = (block_sums(values, factor) / np.maximum(counts, 1)).astype(np.float32)
        filled, seen = smooth_fill(means, counts > 0, steps=0).mean(axis=2), counts.max(axis=2) > 0
        weights = np.minimum(ndimage.uniform_filter(seen.astype(np.float32), 3) / max(seen.mean(), 1e-6), 1) ** 4
        noise = noise_level(filled[..., None], seen[..., None]) ** 2 / (4 * np.pi)  # what a blur of one pixel leaves
        return cls(ndimage.gaussian_filter(np.clip(filled, *np.quantile(filled, _OUTLINE)), 1), weights, factor, noise)


def _at(plane: Array, places: Array, outside: str = "nearest") -> Array:
    return ndimage.map_coordinates(plane, places, order=1, mode=outside)


def _mismatch(first: Array, second: Array, flow: Array) -> tuple[Array, Array]:
    """Of two (values, weights) pairs, the second less the first along the flow, and the weight of that."""
    places = np.indices(flow.shape[1:], np.float32) + flow
    difference, weights = _at(second[0], places) - first[0], (first[1] * _at(second[1], places, "constant")) ** 2
    return difference - np.vdot(difference, weights) / max(weights.sum(), 1e-6), weights  # old film flickers


def _window_means(planes: Array) -> Array:
    """Means over a window and, with less and less weight, over wider ones, which bridge holes and plain areas."""
    near = ndimage.uniform_filter(planes, (1, _WINDOW, _WINDOW))
    if min(planes.shape[1:]) < _WINDOW:
        return near
    wider = _window_means(sums_of_four(near, "edge") / 4)
    return near + _WIDER * np.moveaxis(double_image(np.moveaxis(wider, 0, 2), planes.shape[1:]), 2, 0)


def _pan(first: Array, second: Array) -> Array:
    """The one shift under which most of the detail agrees. Bold things, such as a figure, count no more than faint."""

    def edges(pair: Array) -> Array:
        return np.tanh((pair[0] - ndimage.uniform_filter(pair[0], _WINDOW)) / _OUTLYING) * pair[1] ** 2

    size = [fft.next_fast_len(side * 3 // 2, real=True) for side in first.shape[1:]]
    agreement = fft.irfft2(fft.rfft2(edges(second), size) * fft.rfft2(edges(first), size).conj(), size)
    peak = np.unravel_index(np.argmax(agreement), size)
    return np.array([(at + side // 2) % side - side // 2 for at, side in zip(peak, size, strict=True)], np.float32)


def _flow(first: Array, second: Array, pan: Array) -> Array:
    """(2, rows, columns): how far down and across each pixel of the first has gone in the second."""
    prior = np.zeros_like(first) + pan[:, None, None]
    if min(first.shape[1:]) >= 2 * _COARSEST:
        halves = (ndimage.gaussian_filter(sums_of_four(each, "edge") / 4, (0, 0.7, 0.7)) for each in (first, second))
        coarse = ndimage.median_filter(_flow(next(halves), next(halves), pan / 2), (1, 3, 3))
        local = 2 * np.moveaxis(double_image(np.moveaxis(coarse, 0, 2), first.shape[1:]), 2, 0)
        # On a coarse level a figure drags its surroundings along, so each place chooses again between it and the pan.
        misses = [_mismatch(first, second, each) for each in (prior, local)]
        sizes = np.array([np.minimum(np.abs(each), 2 * _OUTLYING) for each, _ in misses])
        costs = _window_means(sizes * misses[0][1] * misses[1][1])
        prior = np.where(costs[1] < _PAN_FAVOUR * costs[0], local, prior)
    flow, (down, across) = prior, np.gradient(first[0])
    for _ in range(_ROUNDS):
        difference, weights = _mismatch(first, second, flow)
        weights = weights / (1 + (difference / _OUTLYING) ** 2)
        wanted = down * flow[0] + across * flow[1] - difference
        products = weights * np.array([down * down, down * across, across * across, down * wanted, across * wanted])
        a, b, c, p, q = _window_means(products)
        a, c, p, q = a + _STIFFNESS, c + _STIFFNESS, p + _STIFFNESS * prior[0], q + _STIFFNESS * prior[1]
        flow = np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)
    return flow.astype(np.float32)


@dataclass(frozen=True)
class Motion:
    forward: Array
    backward: Array
    factor: int

    @classmethod
    def between(cls, first: Sketch, second: Sketch) -> "Motion | None":
        """None across a cut, or between unrelated pages."""
        contrast = max(float(first.values.std() + second.values.std()) / 2, 1e-30)
        if min(first.values.shape) < _COARSEST or not np.isfinite(contrast):
            return None
        pair = [np.array([(each.values - first.values.mean()) / contrast, each.weights]) for each in (first, second)]
        flow = _flow(pair[0], pair[1], _pan(*pair))
        difference, weights = _mismatch(pair[0], pair[1], flow)
        # Any two pictures can be bent to share their broad shading, so only the detail counts.
        misfit, *details = (
            np.vdot((each - ndimage.uniform_filter(each, 2 * _WINDOW)) ** 2, weights) / max(weights.sum(), 1e-6)
            for each in (difference, pair[0][0], pair[1][0])
        )
        noise = 3 * min(first.noise, second.noise) / contrast**2
        shift = abs(float(np.mean(pair[1][0])))
        if misfit > _SAME_SCENE * min(details) + noise or shift > 1 + 3 * noise**0.5 or weights.mean() < 0.05:
            return None
        back = np.indices(flow.shape[1:], np.float32) - flow
        return cls(flow, -np.array([_at(each, back) for each in flow]), first.factor)

    def follow(self, points: Array, direction: int) -> Array:
        """(2, count) places in the first frame as places in the second or, with a `direction` of -1, the reverse."""
        reduced = (points + 0.5) / self.factor - 0.5
        flow = self.forward if direction > 0 else self.backward
        return points + self.factor * np.array([_at(each, reduced) for each in flow])
