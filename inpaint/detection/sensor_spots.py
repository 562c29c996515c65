"""The soft round shadows of dust on a camera's sensor. They show where the picture is calm, as in a sky."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, block_sums, pad_window, take_pixels
from inpaint.libraries import ndimage, optimize
from inpaint.solvers.nearest.method import nearest_known
from inpaint.threads import checkpoint

_SIDE = 500  # pixels: the shorter side is reduced to between this and twice this
_SMALLEST = 4.0  # a radius in those pixels; less is grain, or a bird
_WIDTHS = 3 * 1.4 ** np.arange(7)  # Gaussian deviations, in those pixels, at which spots are looked for
_FAINTEST, _DARKEST = 0.012, 0.55  # as logarithms of the light that a spot's middle loses
_PLAIN = 12.0  # a spot's depth over what its shape leaves unexplained round it; a cloud has less
_CALM_DETAIL, _CALM_SHARE = 0.008, 0.7  # round a spot, this share of the picture has less fine detail than that
_TINT = 0.35  # a channel may differ by this share of a spot's depth, since a shadow has no colour
_MOST_TRIED = 150  # candidates in one picture, the plainest first


@dataclass(frozen=True)
class Spot:
    """In a view's pixels. Its shade is depth × exp(-(distance / radius) ** power)."""

    row: float
    column: float
    radius: float
    power: float
    depth: float = 0.0

    def window(self, shape: tuple[int, ...], scale: int = 1) -> Window:
        """All of its shade and some picture beyond that, in an image that is `scale` times the view's size."""
        row, column = (max(round((at + 0.5) * scale), 0) for at in (self.row, self.column))
        reach = self.radius * (5 ** (1 / self.power) + 0.6) + 2
        return pad_window((slice(row, row + 1), slice(column, column + 1)), round(reach * scale), shape)

    def shape_in(self, window: Window, scale: int = 1) -> Array:
        rows, columns = ((each + 0.5) / scale - 0.5 for each in np.ogrid[window])
        return np.exp(-((np.hypot(rows - self.row, columns - self.column) / self.radius) ** self.power))

    def is_near(self, other: "Spot") -> bool:
        return np.hypot(self.row - other.row, self.column - other.column) < max(self.radius, other.radius)


def _quadratics(shape: tuple[int, ...]) -> Array:
    """(pixels, 6): the terms of a quadratic over a window."""
    y, x = (each.ravel() for each in np.meshgrid(*(np.linspace(-1, 1, side) for side in shape[:2]), indexing="ij"))
    return np.column_stack([y**0, y, x, y * y, y * x, x * x])


class View:
    """One picture's reduced logarithms, and the spots that it shows by itself."""

    def __init__(self, colours: Array, usable: Mask, sensitivity: float) -> None:
        self.shape, self.scale = usable.shape, max(min(usable.shape) // _SIDE, 1)
        self._strictness = 3 ** (0.5 - sensitivity)
        colours = colours[..., :3] if usable.all() else np.where(usable[..., None], colours[..., :3], 0)
        counts = block_sums(usable[..., None].astype(np.float32), self.scale)
        means = np.maximum(block_sums(colours, self.scale) / np.maximum(counts, 1), 0)
        if not counts.all() and counts.any():
            means = take_pixels(means, nearest_known(counts[..., 0] > 0))
        # The offset tames black. It follows the usual level, since a lamp's would make every spot seem shallow.
        self._logs = np.log(means + max(0.01 * float(np.quantile(means, 0.95)), 1e-30)).astype(np.float32)
        self._grey = self._logs.mean(axis=2)
        self.spots: list[Spot] = []
        for guess in self._guesses():
            checkpoint()
            if not any(map(guess.is_near, self.spots)) and (spot := self._fit_spot(guess)):
                self.spots.append(spot)

    def _guesses(self) -> Iterator[Spot]:
        """Dark blobs that are much deeper than the picture round them is uneven."""
        found, fine = [], ndimage.gaussian_filter(self._grey, 1)
        is_calm = (np.abs(fine - ndimage.gaussian_filter(fine, 2)) < _CALM_DETAIL).astype(np.float32)
        for width in _WIDTHS[min(self._grey.shape) > 8 * _WIDTHS]:
            inner, outer = (ndimage.gaussian_filter(self._grey, each * width) for each in (0.7, 1.4))
            depths = 3 * (outer - inner)
            uneven = ndimage.uniform_filter(np.abs(depths), int(10 * width)) + 1e-4
            peaks = (depths == ndimage.maximum_filter(depths, int(3 * width))) & (depths > 0.6 * _FAINTEST)
            peaks &= ndimage.uniform_filter(is_calm, int(8 * width) + 20) > _CALM_SHARE
            for row, column in np.argwhere(peaks & (depths > 2.5 * uneven) & (depths < _DARKEST)):
                found.append((depths[row, column] / uneven[row, column], Spot(row, column, 1.6 * width, 3.0)))
        return (spot for _, spot in sorted(found, key=lambda each: -each[0])[:_MOST_TRIED])

    def _background(self, spot: Spot, window: Window) -> Mask:
        """A window's pixels without any object that reaches into it, such as a mast or a cloud's edge."""
        shade, values = spot.shape_in(window).ravel(), self._grey[window].ravel()
        terms, kept = np.column_stack([shade, _quadratics(self._grey[window].shape)]), np.ones(len(values), bool)
        for _ in range(3):
            misfit = np.abs(values - terms @ np.linalg.lstsq(terms[kept], values[kept], rcond=None)[0])
            kept = (misfit <= 4 * np.median(misfit[kept])) | (shade > 0.3)
        return kept

    def _fit_spot(self, guess: Spot) -> Spot | None:
        """The spot that fits best near a guess, if it is one."""
        depths, unexplained = self.measure(guess)
        if depths.mean() < _PLAIN / 4 * self._strictness * unexplained:
            return None
        window = guess.window(self._grey.shape)
        kept = self._background(guess, window)
        smooth, values = np.linalg.qr(_quadratics(self._grey[window].shape)[kept])[0], self._grey[window].ravel()[kept]
        values = values - smooth @ (smooth.T @ values)

        def misfit(numbers: Array) -> Array:
            shade = Spot(*numbers).shape_in(window).ravel()[kept]
            shade -= smooth @ (smooth.T @ shade)
            return values - shade * (shade @ values) / (shade @ shade + 1e-12)

        start, slack = np.array([guess.row, guess.column, guess.radius, guess.power]), guess.radius / 2
        bounds = [*start[:2] - slack, slack / 3, 1.8], [*start[:2] + slack, 3.5 * slack, 8]
        spot = Spot(*optimize.least_squares(misfit, start, bounds=bounds, max_nfev=12, ftol=1e-3, gtol=None).x)
        depths, unexplained = self.measure(spot)
        depth = float(depths.mean())
        is_plain = max(_FAINTEST, _PLAIN * unexplained) * self._strictness < depth < _DARKEST
        is_grey = np.abs(depths - depth).max() < _TINT * depth
        # A lens darkens the corners too.
        room = min(spot.row, spot.column, *np.subtract(self._grey.shape, (spot.row, spot.column)))
        is_whole = _SMALLEST < spot.radius < 2 * room
        return replace(spot, depth=depth) if is_plain and is_grey and is_whole else None

    def measure(self, spot: Spot) -> tuple[Array, float]:
        """How deep this picture is in a spot's shape, in each channel; and how uneven it is there besides."""
        window = spot.window(self._grey.shape)
        logs, kept = self._logs[window], self._background(spot, window)
        terms = np.column_stack([-spot.shape_in(window).ravel(), _quadratics(logs.shape)])
        weights = np.linalg.lstsq(terms[kept], logs.reshape(len(terms), -1)[kept], rcond=None)[0]
        rest = ((self._grey[window].ravel() - terms @ weights.mean(axis=1)) * kept).reshape(logs.shape[:2])
        return weights[0], float(ndimage.gaussian_filter(rest, max(spot.radius / 6, 0.8)).std())

    def lacks(self, spot: Spot) -> bool:
        """Whether this picture is calm enough there to show the spot, and does not."""
        depths, unexplained = self.measure(spot)
        return bool(depths.mean() + 4 * unexplained < 0.6 * spot.depth)


def log_gains(own: View, others: Sequence[View]) -> Array:
    """For each pixel, the logarithm of the gain that lifts it. `others` are pictures of its size from its camera."""
    spots, seen = list(own.spots), [spot for view in others for spot in view.spots]
    for spot in seen:
        alike = sorted(filter(spot.is_near, seen), key=lambda each: each.depth)
        judges = [own] if len(alike) > 1 else [own, *others]
        if not any(map(spot.is_near, spots)) and not any(view.lacks(spot) for view in judges):
            spots.append(alike[(len(alike) - 1) // 2])
    gains = np.zeros(own.shape, np.float32)
    for spot in spots:
        window = spot.window(own.shape, own.scale)
        shade = spot.depth * spot.shape_in(window, own.scale)
        gains[window] += shade * (shade > 0.002)  # less is under half a level of 255
    return gains
