"""How one frame moves into the next, if they show the same scene. Only known pixels have a say."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, block_sums
from inpaint.frame import Frame
from inpaint.libraries import fft, ndimage
from inpaint.solvers.clips.scratch_memory import KERNELS, fill_inward, space_for
from inpaint.solvers.spatial.noise import noise_level
from inpaint.solvers.spatial.pyramid import double_image, sums_of_four

# Lengths are in pixels of the reduced frames, whose contrast is one.
_SIDE, _COARSEST = 256, 10  # the longer side at most, and the shorter one at the top of the pyramid at least
_WINDOW, _ROUNDS = 7, 3  # pixels and rounds of Lucas and Kanade's method, on each level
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


def _known_means(frame: Frame, factor: int) -> tuple[Array, Array]:
    """Over blocks of this side: each channel's mean, and each layer's number of known samples."""
    unknown, values = frame.unknown, frame.colours.copy()
    values[unknown[..., 0] if unknown.shape[2] == 1 else unknown] = 0
    counts = block_sums(~unknown, factor)
    return (block_sums(values, factor) / np.maximum(counts, 1)).astype(np.float32), counts


@dataclass(frozen=True)
class Sketch:
    """A frame's brightness, reduced by `factor`, with how far each pixel is to be trusted."""

    levels: list[Array]  # (2, rows, columns) of values and weights, and each half of that
    factor: int
    noise: float  # the variance that is left of it

    @classmethod
    def of(cls, frame: Frame, side: int = _SIDE) -> "Sketch":
        """Reduce a frame until its longer side is at most `side`, and fill its holes smoothly.

        A window is reduced as its whole frame would be, as far as that leaves enough of it.
        """
        shape = frame.colours.shape[:2]
        factor = max(-(-max(shape) // side), min(-(-frame.cut_from // side), min(shape) // (4 * _COARSEST)))
        means, counts = _known_means(frame, factor)
        layers = np.array_split(means, counts.shape[2], axis=2)
        layers = [fill_inward(each, counts[..., at] > 0) for at, each in enumerate(layers)]
        filled, seen = np.mean([each.mean(axis=2) for each in layers], axis=0), counts.max(axis=2) > 0
        weights = np.minimum(ndimage.uniform_filter(seen.astype(np.float32), 3) / max(seen.mean(), 1e-6), 1) ** 4
        noise = noise_level(filled[..., None], seen[..., None]) ** 2 / (4 * np.pi)  # what a blur of one pixel leaves
        low, high = np.sort(filled, axis=None)[(np.array(_OUTLINE) * (filled.size - 1)).round().astype(int)]
        levels = [np.array([ndimage.gaussian_filter(np.clip(filled, low, high), 1), weights], np.float32)]
        while min(levels[-1].shape[1:]) >= 2 * _COARSEST:
            levels.append(ndimage.gaussian_filter(sums_of_four(levels[-1], "edge") / 4, (0, 0.7, 0.7)))
        return cls(levels, factor, noise)

    def levels_on_scale(self, mean: float, contrast: float) -> list[Array]:
        """The levels, with this mean and contrast as zero and one."""
        return [np.array([(values - mean) / contrast, weights]) for values, weights in self.levels]


def _mismatch(first: Array, second: Array, flow: Array) -> Array:
    result = np.empty_like(first)
    KERNELS.mismatch(first, second, flow, result)
    return result


def _window_means(planes: Array) -> Array:
    """In place: over a window and, with less and less weight, over wider ones, which bridge holes and plain areas."""
    KERNELS.window_means(planes, _WINDOW, _WIDER, space_for(planes.shape[1:]))
    return planes


def _pan(first: Array, second: Array) -> Array:
    """The one shift under which most of the detail agrees. Bold things, such as a figure, count no more than faint."""

    def edges(pair: Array) -> Array:
        return np.tanh((pair[0] - ndimage.uniform_filter(pair[0], _WINDOW)) / _OUTLYING) * pair[1] ** 2

    size = [fft.next_fast_len(side * 3 // 2, real=True) for side in first.shape[1:]]
    agreement = fft.irfft2(fft.rfft2(edges(second), size) * fft.rfft2(edges(first), size).conj(), size)
    peak = np.unravel_index(np.argmax(agreement), size)
    return np.array([(at + side // 2) % side - side // 2 for at, side in zip(peak, size, strict=True)], np.float32)


def _flow(firsts: list[Array], seconds: list[Array], pan: Array) -> Array:
    """(2, rows, columns): how far down and across each pixel of the first has gone in the second."""
    first, second = firsts[0], seconds[0]
    prior = np.zeros_like(first) + pan[:, None, None]
    if len(firsts) > 1:
        coarse = ndimage.median_filter(_flow(firsts[1:], seconds[1:], pan / 2), (1, 3, 3))
        local = np.multiply(np.moveaxis(double_image(np.moveaxis(coarse, 0, 2), first.shape[1:]), 2, 0), 2, order="C")
        # On a coarse level a figure drags its surroundings along, so each place chooses again between it and the pan.
        misses = np.array([_mismatch(first, second, each) for each in (prior, local)])
        costs = _window_means(np.minimum(np.abs(misses[:, 0]), 2 * _OUTLYING) * (misses[0, 1] * misses[1, 1]))
        prior = np.where(costs[1] < _PAN_FAVOUR * costs[0], local, prior)
    flow, (down, across) = prior, np.gradient(first[0])
    factors, pull = np.array([down * down, down * across, across * across, down, across]), _STIFFNESS * prior
    for _ in range(_ROUNDS):
        difference, weights = _mismatch(first, second, flow)
        products = factors * (weights / (1 + (difference / _OUTLYING) ** 2))
        products[3:] *= down * flow[0] + across * flow[1] - difference
        a, b, c, p, q = _window_means(products)
        a, c, p, q = a + _STIFFNESS, c + _STIFFNESS, p + pull[0], q + pull[1]
        flow = np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)
    return flow


def _follow(flow: Array, factor: int, points: Array) -> Array:
    flat = np.ascontiguousarray(points.reshape(2, -1), np.float32)
    KERNELS.follow(flow, factor, flat, moved := np.empty_like(flat))
    return moved.reshape(points.shape)


@dataclass(frozen=True)
class Motion:
    forward: Array
    backward: Array
    factor: int

    @classmethod
    def between(cls, first: Sketch, second: Sketch) -> "Motion | None":
        """The motion from one frame to the next. None across a cut, or between unrelated pages."""
        values = first.levels[0][0], second.levels[0][0]
        contrast = max(float(values[0].std() + values[1].std()) / 2, 1e-30)
        if min(values[0].shape) < _COARSEST or not np.isfinite(contrast):
            return None
        firsts, seconds = (each.levels_on_scale(float(values[0].mean()), contrast) for each in (first, second))
        flow = _flow(firsts, seconds, _pan(firsts[0], seconds[0]))
        if not np.isfinite(flow).all():
            return None
        difference, weights = _mismatch(firsts[0], seconds[0], flow)
        # Any two pictures can be bent to share their broad shading, so only the detail counts.
        misfit, *details = (
            np.vdot((each - ndimage.uniform_filter(each, 2 * _WINDOW)) ** 2, weights) / max(weights.sum(), 1e-6)
            for each in (difference, firsts[0][0], seconds[0][0])
        )
        noise = 3 * min(first.noise, second.noise) / contrast**2
        shift = abs(float(np.mean(seconds[0][0])))
        if misfit > _SAME_SCENE * min(details) + noise or shift > 1 + 3 * noise**0.5 or weights.mean() < 0.05:
            return None
        back = np.indices(flow.shape[1:], np.float32) - flow
        return cls(flow, back - _follow(flow, 1, back), first.factor)

    def follow(self, points: Array, direction: int) -> Array:
        """(2, ...) places in the first frame as places in the second or, with a `direction` of -1, the reverse."""
        return _follow(self.forward if direction > 0 else self.backward, self.factor, points)
