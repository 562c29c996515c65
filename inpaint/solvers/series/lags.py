"""What to expect of a date that shows little or nothing, from how dates differ at each lag.

Dates that are near each other are alike, and so are those a year apart. The lags show both, with no calendar.
"""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask

# A share of the best-seen lag's pairs; a lag with so few is halfway between its own figure and the usual one.
_DOUBT = 0.02
_LEAST_EIGENVALUE = 0.2  # a share of the nearest dates' difference, since lags measured apart need not fit together
_PIECES = 4  # a date's known pixels lie together, so they say as much of its mean as a few independent ones
_MOST_KNOWN = 0.99  # keeps a whole date's weight finite
_FREE_LEVEL = 100  # times the usual difference: the level that all dates share is left to the data


@dataclass(frozen=True)
class Prior:
    """Both covariances are (dates, dates)."""

    pixels: Array  # the covariance of one pixel's dates, each less its date's mean
    means: Array  # the covariance of the dates' means
    shares: Array  # the share of each date that is known

    @classmethod
    def of(cls, values: Array, known: Mask) -> "Prior":
        """From (dates, pixels) arrays, where unknown values are zero. Two dates are compared where both are known."""
        values, weights = values.astype(np.float64), known.astype(np.float64)
        pairs, sums, squares = weights @ weights.T, values @ weights.T, values**2 @ weights.T
        counts = np.maximum(pairs, 1)
        shifts = (sums - sums.T) / counts
        scatter = (squares + squares.T - 2 * values @ values.T) / counts - shifts**2
        variance = float(np.sum(squares.diagonal() - sums.diagonal() ** 2 / counts.diagonal()) / weights.sum())
        pixels, usual = _by_lag(scatter / 2, pairs)
        means, usual_shift = _by_lag(shifts**2 / 2, pairs)
        seen = weights.sum(axis=1) / np.count_nonzero(known.any(axis=0))
        return cls(pixels + max(variance - usual, 0), means + _FREE_LEVEL * (usual + usual_shift), seen)

    def among(self, dates: Array) -> "Prior":
        """The prior for some of the dates, by their numbers."""
        return Prior(self.pixels[np.ix_(dates, dates)], self.means[np.ix_(dates, dates)], self.shares[dates])

    def likely_means(self, measured: Array) -> Array:
        """Each date's mean: as measured where much of it is known, and otherwise as the other dates suggest."""
        trust = _PIECES * self.shares / (1 - np.minimum(self.shares, _MOST_KNOWN)) / self.pixels.diagonal()
        return np.linalg.solve(np.linalg.inv(self.means) + np.diag(trust), trust * measured)


def _by_lag(variogram: Array, pairs: Array) -> tuple[Array, float]:
    """A covariance that depends on the lag alone, and the usual entry of the (dates, dates) variogram."""
    dates = np.arange(len(pairs))
    lags = np.abs(dates[:, None] - dates)
    sums, counts = (np.bincount(lags.ravel(), each.ravel())[1:] for each in (variogram * pairs, pairs))
    usual = max(float(sums.sum() / max(counts.sum(), 1)), 1e-12)
    doubt = _DOUBT * max(counts.max(), 1) * (counts < counts.max() / 2)
    by_lag = np.append(0, (sums + doubt * usual) / np.maximum(counts + doubt, 1e-9))
    # Long lags are seen in few pairs, so they count for less.
    values, vectors = np.linalg.eigh(((usual - by_lag) * (1 - dates / len(dates)))[lags])
    least = _LEAST_EIGENVALUE * max(by_lag[1:].min(), 1e-4 * usual)
    return (vectors * np.maximum(values, least)) @ vectors.T, usual
