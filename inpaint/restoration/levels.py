"""Bringing any data to the scale that the solvers' parameters are stated for, and back."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask, type_range
from inpaint.solvers.registry import Needs

# The standard deviation of a typical photograph whose pixels lie in 0..1.
REFERENCE_CONTRAST = 0.18
REFERENCE_SIDE = 256
# An outlier lies this many times the bulk's width outside the bulk, which no ordinary 8-bit picture reaches.
_OUTLYING, _BULK, _RIM_BULK = 8, (0.15, 0.85), (0.02, 0.98)
_NEAR = 4  # pixels from the damage, within which an outlier is part of what is being continued
_MOST_SAMPLES = 20_000
_HUGE = 1e30
# BT.709's, in its limited range. Another standard's colours would look to a model like those of another photograph.
_FROM_LUMA_CHROMA = np.array([[1.164, 1.164, 1.164], [0, -0.213, 2.112], [1.793, -0.533, 0]])
_LUMA_CHROMA_BLACK = np.array([16.0, 128, 128])
_PLATEAU = 0.02  # this share of the known samples at one extreme shows that the data cannot pass it, as at 100 percent


@dataclass(frozen=True)
class Levels:
    """Per channel, in the image's units: solvers see (pixel − offset) / unit, within low..high.

    Further than `knee` units from the offset they see a logarithm instead, which keeps a star or a
    highlight within float32's reach of the detail beside it.
    """

    offset: Array
    unit: Array
    low: Array
    high: Array
    knee: Array | None = None

    @np.errstate(over="ignore")
    def _black_and_span(self, dtype: np.dtype) -> tuple[float, float]:
        """The black that data of this type appear to have, and how far their white is from that."""
        highest = float(np.max(self.high))
        if dtype.kind in "bu" or highest <= 1:
            return 0.0, _ceiling(dtype, highest)
        return float(np.min(self.low)), float(np.max(self.high - self.low))

    def visible_step(self, dtype: np.dtype) -> float:
        """A 255th of white, in the solver's units."""
        return self._black_and_span(dtype)[1] / 255 / float(np.median(self.unit))

    @np.errstate(all="ignore")
    def to_rgb(self, dtype: np.dtype, is_luma_chroma: bool) -> Array | None:
        """The matrix from the solver's units to RGB, as `Problem.to_rgb` has it."""
        if len(self.unit) not in (1, 3):
            return None
        (black, span), zero = self._black_and_span(dtype), np.zeros(len(self.unit))
        matrix = np.eye(3) if len(self.unit) == 3 else np.ones((1, 3))
        if is_luma_chroma and len(self.unit) == 3:
            matrix, zero = _FROM_LUMA_CHROMA, _LUMA_CHROMA_BLACK
        scale = np.float64(255) / span
        return np.vstack([(self.unit * scale)[:, None] * matrix, ((self.offset - black) * scale - zero) @ matrix])

    def for_channels(self, channels: slice | Array) -> "Levels":
        """The levels of some of the channels."""
        knee = None if self.knee is None else self.knee[channels]
        return Levels(self.offset[channels], self.unit[channels], self.low[channels], self.high[channels], knee)

    def to_solver(self, values: Array) -> Array:
        """From the image's units to float32 in the solver's. Channels are the last axis."""
        offset, unit = _rows_of(values, self.offset, self.unit)
        with np.errstate(over="ignore"):
            result = np.clip((values - offset) / unit, -_HUGE, _HUGE)
        if self.knee is not None:
            inside = np.clip(result, -self.knee, self.knee)
            result = inside + np.sign(result) * np.log1p(np.abs(result - inside))
        return result.astype(np.float32)

    def to_image(self, estimate: Array) -> Array:
        """Back to the image's units, within its bounds."""
        if self.knee is not None:
            inside = np.clip(estimate, -self.knee, self.knee)
            estimate = inside + np.sign(estimate) * np.expm1(np.minimum(np.abs(estimate - inside), np.log(_HUGE)))
        unit, offset, low, high = _rows_of(estimate, self.unit, self.offset, self.low, self.high)
        return np.minimum(np.maximum(estimate * unit + offset, low), high)


def _rows_of(image: Array, *vectors: Array) -> list[Array]:
    """Per-channel values repeated along a row of an image, since NumPy is slow to broadcast over a short axis."""
    return [np.tile(each, (image.shape[1], 1)) if image.ndim == 3 else each for each in vectors]


def _statistics(pixels: Array, known: Mask) -> Array:
    """Rows of minimum, maximum, mean and standard deviation; a column for each channel."""
    columns = []
    for channel in range(pixels.shape[2]):
        values = pixels[..., channel][known[..., channel]].astype(np.float64)
        size = np.abs(values).max() or 1.0  # squares of huge or tiny floats would overflow
        columns.append((values.min(), values.max(), (values / size).mean() * size, (values / size).std() * size))
    return np.array(columns).T


def _ceiling(dtype: np.dtype, highest: float) -> float:
    """The top of the range that the data appear to use: 1 for unit floats, 4095 for 12 bits in 16."""
    tops = [1.0] if dtype.kind == "f" else [2.0**bits - 1 for bits in (8, 10, 12, 14, 16)]
    return min([top for top in tops if top >= highest] + [type_range(dtype)[1]])


def matrix_levels(pixels: Array, known: Mask) -> Levels:
    """For whole-image completion: every channel gets the singular values of a 256×256 photograph.

    Zero stays zero, since a shift adds one to the rank, unless it is further from the data than
    they are wide: such a pedestal slows the solvers and costs float32 the detail.
    """
    lowest, highest, _, deviation = _statistics(pixels, known)
    spread = highest - lowest
    offset = np.where((lowest > spread) | (highest < -spread), lowest, 0)
    side = np.sqrt(pixels.shape[0] * pixels.shape[1])
    unit = np.where(spread > 0, deviation, 1) / REFERENCE_CONTRAST * side / REFERENCE_SIDE
    floor = np.where(lowest >= 0, 0, type_range(pixels.dtype)[0])
    low = np.maximum(lowest - spread / 4, floor)
    high = np.minimum(highest + spread / 4, _ceiling(pixels.dtype, highest.max()))
    return Levels(offset, unit, low, high)


def unit_levels(pixels: Array, known: Mask) -> Levels:
    """For plain functions: 8 and 16 bits over their white, and other data outside 0..1 over their known range."""
    (bottom, top), values = type_range(pixels.dtype), pixels[known]
    lowest, highest = (0.0, top) if pixels.dtype in (bool, np.uint8, np.uint16) else (values.min(), values.max())
    offset, unit = (0, 1) if 0 <= lowest <= highest <= 1 else (lowest, float(highest) - float(lowest) or 1)
    return Levels(*(np.full(pixels.shape[2], float(each)) for each in (offset, unit, bottom, top)))


def _thin_out(values: Array) -> Array:
    return values[:: len(values) // _MOST_SAMPLES + 1].astype(np.float64)


def _usual_range(pixels: Array, known: Mask, near: Mask) -> Array:
    """Rows of each channel's lowest and highest value that is no outlier, among the pixels `near` the damage."""
    columns = []
    for channel in range(pixels.shape[2]):
        band, seen = pixels[..., channel], known[..., channel]
        everywhere, beside = _thin_out(band[seen]), _thin_out(band[seen & near])
        low, high = np.quantile(everywhere / 2, _BULK)
        if len(beside):
            rim = np.quantile(beside / 2, _RIM_BULK)
            low, high = min(low, rim[0]), max(high, rim[1])
        with np.errstate(over="ignore"):
            margin = _OUTLYING * (high - low) if high > low else np.inf
            columns.append((2 * (low - margin), 2 * (high + margin)))
    return np.array(columns).T


def _room(pixels: Array, known: Mask, extreme: Array, margin: Array | int) -> Array | int:
    """How far a fill may pass each channel's extreme: the margin, or not at all where the data level off there."""
    if not np.any(margin):
        return 0
    counts = np.count_nonzero(known & (pixels == extreme), axis=(0, 1))
    return np.where(counts > np.maximum(_PLATEAU * np.count_nonzero(known, axis=(0, 1)), 8), 0, margin)


def picture_levels(pixels: Array, known: Mask, wanted: Mask, needs: Needs) -> tuple[Levels, Mask]:
    """For joint methods: centred channels with a photograph's contrast, and what is known less any far outliers.

    Channels share a unit, which keeps hues, unless one is measured in something else entirely. `wanted`
    is the (height, width) pixels that are to be filled.
    """
    if needs.series and pixels.shape[2] > 1:
        # Dates are taken as one band, since one that shows little has no level of its own.
        count, long = pixels.shape[2], (len(pixels), -1, 1)
        one, known = picture_levels(pixels.reshape(long), known.reshape(long), wanted.repeat(count, axis=1), needs)
        return one.for_channels(np.zeros(count, int)), known.reshape(pixels.shape)
    near = grow_mask(wanted, _NEAR)
    floor, ceiling = _usual_range(pixels, known, near)
    outlying = known & ((pixels < floor) | (pixels > ceiling))
    lowest, highest, mean, deviation = _statistics(pixels, known & ~outlying)
    varying = highest > lowest
    typical = np.median(deviation[varying]) if varying.any() else 1.0
    # Bands within these ratios of the typical one are taken to share its unit.
    alike = ~varying | ((deviation < 4 * typical) & (deviation > typical / 8))
    offset, unit = np.where(varying, mean, lowest), np.where(alike, typical, deviation) / REFERENCE_CONTRAST
    with np.errstate(over="ignore"):
        margin, knee = highest - lowest if needs.may_overshoot else 0, None
        if outlying.any():
            knee = np.maximum(np.maximum(highest - offset, offset - lowest) / unit, 1)
            known = known if needs.copies else known & ~(outlying & ~near[..., None])
            lowest, highest = _statistics(pixels, known)[:2]
        bottom, top = type_range(pixels.dtype)
        # Counts, distances and heights above the sea that were never negative do not become so.
        low = np.maximum(lowest - _room(pixels, known, lowest, margin), np.where(lowest >= 0, 0, bottom))
        high = np.minimum(highest + _room(pixels, known, highest, margin), top)
        return Levels(offset, unit, low, high, knee), known
