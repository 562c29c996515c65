"""Enlarging a fill that was made in a reduced picture.

Each reduced pixel stands for a square of the full picture. Where the fill was copied, a square also gets what its
origin lost in being reduced, so that it is as sharp and as grainy as the picture round it.
"""

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, grow_mask, within_window
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.solvers.smooth.spline import smooth_fill

RIM = 2  # reduced pixels, over which a fill is bent to meet the known pixels
_AROUND = np.indices((3, 3)).reshape(2, 9, 1) - 1  # a square and its neighbours, as steps down and across


def _spline_weights(places: Array) -> tuple[Array, Array]:
    """For each place, the first of the four samples that a cubic B-spline draws on, and their weights.

    The spline has no creases, which shaded relief would show, and never overshoots.
    """
    first = np.floor(places).astype(int)
    t = places - first
    return first - 1, np.array([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (t + t**2 - t**3) + 1, t**3]) / 6


def enlarged(values: Array, window: Window, factor: int) -> Array:
    """A window of the smooth enlargement of (rows, columns, channels) values."""
    for axis, side in enumerate(window):
        first, weights = _spline_weights((np.arange(side.start, side.stop) + 0.5) / factor - 0.5)
        weights = np.expand_dims(weights, (2 - axis, 3))
        values = np.sum([each * values.take(first + at, axis, mode="clip") for at, each in enumerate(weights)], axis=0)
    return values


class LostDetail:
    """The detail that the origins of a reduced fill hold at full size."""

    def __init__(self, small: Array, origins: Array, factor: int) -> None:
        self._small, self._factor, offsets = small.astype(np.float32), factor, origins - np.indices(small.shape[:2])
        self.is_copied: Mask = (offsets[0] != 0) | (offsets[1] != 0)
        # Squares on the rim, which are partly known, carry on the copy that lies next to them.
        y, x = ndimage.distance_transform_edt(~self.is_copied, return_distances=False, return_indices=True)
        self._offsets, self._reached = offsets[:, y, x], grow_mask(self.is_copied, RIM)
        places = (np.arange(factor) + 0.5) / factor - 0.5
        first, weights = _spline_weights(places)
        spline = np.zeros((factor, 5), np.float32)
        spline[np.arange(factor), first + 2 + np.arange(4)[:, None]] = weights
        fade = np.cos(np.pi / 2 * np.minimum(np.abs(places[:, None] - [-1, 0, 1]), 1)).astype(np.float32) ** 2
        # For each pixel of a square, the weights of the 5×5 reduced pixels and of the 3×3 copies round it.
        self._spline, self._fade = np.kron(spline, spline), np.kron(fade, fade)

    def _of_squares(self, whole: Frame, y: Array, x: Array) -> Array:
        """As (squares, pixels, channels). Past the last column lies the picture's mirror image."""
        (height, width, channels), factor = self._small.shape, self._factor

        def lines(starts: Array, steps: Array, length: int, last: int) -> Array:
            places = starts[:, None] + steps
            return np.clip(np.minimum(places, 2 * length - 1 - places), 0, last)

        rows, columns = (lines(at, np.arange(-2, 3), side, side - 1) for at, side in ((y, height), (x, width)))
        smooth = self._spline @ self._small[rows[:, :, None], columns[:, None]].reshape(len(y), -1, channels)
        sides = zip((y, x), (height, width), whole.colours.shape, strict=False)
        rows, columns = (lines(factor * at, np.arange(factor), factor * side, full - 1) for at, side, full in sides)
        part = whole.transform(lambda each: each[rows[:, :, None], columns[:, None]].reshape(len(y), factor**2, -1))
        return np.where(part.unknown, 0, part.colours.astype(np.float32) - smooth)

    def in_window(self, whole: Frame, window: Window) -> Array:
        """For a window of the `whole` picture that was reduced. Neighbouring copies are cross-faded."""
        factor, (height, width, channels) = self._factor, self._small.shape
        rows, columns = (slice(side.start // factor, -(-side.stop // factor)) for side in window)
        reached = self._reached[rows, columns]
        squares = np.zeros((*reached.shape, factor**2, channels), np.float32)
        if reached.any():
            places = (np.array(np.nonzero(reached)) + np.array([[rows.start], [columns.start]]))[:, None]
            y, x = np.clip(places + _AROUND, 0, np.array([height - 1, width - 1])[:, None, None])
            sources = np.ravel_multi_index(tuple(places + self._offsets[:, y, x]), (height, 2 * width), "clip").T
            distinct, index = np.unique(sources, return_inverse=True)
            details = self._of_squares(whole, *np.divmod(distinct, 2 * width))[index.reshape(sources.shape)]
            # A mean of unlike copies has less grain than each, so it is made stronger by as much.
            shares = (sources[:, :, None] == sources[:, None]).astype(np.float32) @ self._fade.T
            weights = self._fade.T / np.sqrt(np.sum(shares * self._fade.T, axis=1, keepdims=True))
            squares[reached] = np.einsum("ndp,ndpc->npc", weights, details)
        image = squares.reshape(*reached.shape, factor, factor, channels).swapaxes(1, 2)
        corner = slice(factor * rows.start, None), slice(factor * columns.start, None)
        return image.reshape(factor * len(reached), -1, channels)[within_window(window, corner)]


def bent_to_rim(values: Array, part: Frame, factor: int) -> Array:
    """A part's enlarged fill, with what it misses the known pixels by spread a little way inward."""
    unknown = any_channel(part.unknown)
    rim = (grow_mask(unknown, 1) & ~unknown)[..., None]
    if not rim.any():
        return values
    misses = np.where(rim, part.colours - values, 0)
    is_settled = rim | ~grow_mask(rim, RIM * factor)
    return values + smooth_fill(misses, is_settled, steps=0)
