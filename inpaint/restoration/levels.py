"""Bringing any data to the scale that the solvers' parameters are stated for, and back."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, type_range

# The standard deviation of a typical photograph whose pixels lie in 0..1.
REFERENCE_CONTRAST = 0.18
REFERENCE_SIDE = 256


@dataclass(frozen=True)
class Levels:
    """Per channel, in the image's units: solvers see (pixel − offset) / unit, within low..high."""

    offset: Array
    unit: Array
    low: Array
    high: Array

    def of(self, channels: slice) -> "Levels":
        return Levels(self.offset[channels], self.unit[channels], self.low[channels], self.high[channels])

    def scaled(self, values: Array) -> Array:
        """From the image's units to float32 in the solver's. Channels are the last axis."""
        return ((values - self.offset) / self.unit).astype(np.float32)

    def unscaled(self, estimate: Array) -> Array:
        """Back to the image's units, within its bounds."""
        return np.clip(estimate * self.unit + self.offset, self.low, self.high)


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


def picture_levels(pixels: Array, known: Mask) -> Levels:
    """For joint methods: centred channels with a photograph's contrast, kept to the known range.

    Channels share a unit, which keeps hues, unless one is measured in something else entirely.
    """
    lowest, highest, mean, deviation = _statistics(pixels, known)
    varying = highest > lowest
    typical = np.median(deviation[varying]) if varying.any() else 1.0
    alike = ~varying | ((deviation < 4 * typical) & (deviation > typical / 8))
    unit = np.where(alike, typical, deviation) / REFERENCE_CONTRAST
    return Levels(np.where(varying, mean, lowest), unit, lowest, highest)
