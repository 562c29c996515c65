"""Filling a series as one Gaussian field, whose covariance is one between dates times one between places.

The first is a full matrix, and the second a power spectrum. Stochastic EM learns both: it draws a plausible fill,
measures that, and draws again. The result is the field's mean, given the known samples.
"""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.libraries import fft, ndimage
from inpaint.solvers.linear import conjugate_gradients
from inpaint.solvers.problem import Problem
from inpaint.solvers.series.lags import Prior
from inpaint.solvers.series.seasons import lost_date_weights
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.threads import checkpoint

_STEPS, _LAST_STEPS = 10, 30  # steps of conjugate gradients; a draw goes on from the last one, so it needs few
_FIRST_SLOPE, _FIRST_KNEE = 1.5, 0.03  # power falls with frequency about so in pictures of land
_SPECTRUM_BLUR = 2  # frequencies; enough to steady the power, and it still shows stripes
_LONG_WAVES, _LONG_BLUR = 4, 0.5  # among the few longest, power falls so steeply that they are hardly blurred
_PRIOR_SHARE = 0.03  # a share of the missing part of a date's covariance, in each round
_WILD = 4  # times the usual date's fine detail; a date with more is on another scale
_RIDGE = 0.05  # a share of what the other dates leave of each one's variance
_LEAST_NOISE = 1e-5  # a share of the dates' mean variance


def _to_waves(field: Array) -> Array:
    return fft.dctn(field, axes=(1, 2), norm="ortho")


def _to_pixels(waves: Array) -> Array:
    return fft.idctn(waves, axes=(1, 2), norm="ortho", overwrite_x=True)


def _mix(matrix: Array, field: Array) -> Array:
    return (matrix.astype(np.float32) @ field.reshape(len(field), -1)).reshape(field.shape)


@dataclass(frozen=True)
class Model:
    """The covariance of fields that are (dates, rows, columns), less each date's mean."""

    dates: Array  # the covariance between dates
    power: Array  # each cosine wave's variance, with a mean of 1

    def draw(self, rng: np.random.Generator) -> Array:
        """A random field with this covariance."""
        white = rng.standard_normal((len(self.dates), *self.power.shape), np.float32)
        return _to_pixels(_mix(np.linalg.cholesky(self.dates), white) * np.sqrt(self.power))

    def likeliest(self, start: Array, unknown: Mask, steps: int) -> Array:
        """The field after some steps towards its mean, given its known samples."""
        precision, free = np.linalg.inv(self.dates), unknown.astype(np.float32)
        scales = free / precision.diagonal().astype(np.float32)[:, None, None]
        reach = np.sqrt(self.power)  # the whole power would suit only holes with no known pixel near

        def gradient(field: Array) -> Array:
            checkpoint()
            return _to_pixels(_mix(precision, _to_waves(field)) / self.power) * free

        def spread(residual: Array) -> Array:
            return _to_pixels(_to_waves(residual) * reach) * scales

        return start - conjugate_gradients(gradient, gradient(start), steps, spread)

    def fitted_to(self, field: Array, prior: Prior) -> "Model":
        """The model of a whole field. The less of a date is known, the nearer it stays to the prior."""
        waves = _to_waves(field)
        # A sum of squares, which rounding cannot make negative.
        energy = np.mean(_mix(np.linalg.inv(np.linalg.cholesky(self.dates)), waves) ** 2, axis=0)
        logs = np.log(energy + 1e-9 * energy.mean() + 1e-20)
        steady, sharp = (ndimage.gaussian_filter(logs, blur) for blur in (_SPECTRUM_BLUR, _LONG_BLUR))
        is_long = np.exp(-np.hypot(*np.indices(logs.shape, np.float32)) / _LONG_WAVES)
        power = np.exp(steady + is_long * (sharp - steady))
        power /= power.mean()
        rows = (waves / np.sqrt(power)).reshape(len(field), -1).astype(np.float64)
        measured = rows @ rows.T / rows.shape[1]
        # A small picture has too few pixels to fill so large a matrix.
        doubt = np.maximum(_PRIOR_SHARE * (1 - prior.shares), len(rows) / sum(rows.shape) ** 1.5)
        expected = prior.pixels * max(measured.trace() / prior.pixels.trace(), 1e-6)
        dates = measured * np.sqrt(np.outer(1 - doubt, 1 - doubt)) + expected * np.sqrt(np.outer(doubt, doubt))
        dates = _with_some_noise(dates)
        return Model(dates + np.diag(_RIDGE / np.linalg.inv(dates).diagonal()), power)


def _with_some_noise(covariance: Array) -> Array:
    """Dates with no noise at all, such as a model's output, have a covariance that float32 cannot invert."""
    return covariance + _LEAST_NOISE * covariance.diagonal().mean() * np.eye(len(covariance))


def _first_power(shape: tuple[int, ...]) -> Array:
    frequency = np.hypot(*np.meshgrid(*(np.arange(side) / side for side in shape), indexing="ij"))
    power = (frequency + _FIRST_KNEE) ** -_FIRST_SLOPE
    return (power / power.mean()).astype(np.float32)


def _fill_dates(values: Array, known: Mask, prior: Prior, problem: Problem, rounds: int) -> Array:
    """The filled series, from (dates, rows, columns) values in which every date shows something."""
    means = prior.likely_means(values.sum(axis=(1, 2)) / known.sum(axis=(1, 2)))
    field = (values - means.astype(np.float32)[:, None, None]) * known
    field = np.where(known, field, field.sum(axis=0) / np.maximum(known.sum(axis=0), 1).astype(np.float32))
    model, rng = Model(_with_some_noise(prior.pixels), _first_power(field.shape[1:])), problem.rng()
    for turn in range(rounds):
        drawn = model.draw(rng)
        field = drawn + model.likeliest(field - drawn, ~known, _STEPS)
        before, means = means, prior.likely_means(means + field.mean(axis=(1, 2)))
        field += (before - means).astype(np.float32)[:, None, None]
        model = model.fitted_to(field, prior)
        problem.watch(problem.data, 1.0, (turn + 1) / (rounds + _LAST_STEPS / _STEPS))
    return model.likeliest(field, ~known, _LAST_STEPS) + means.astype(np.float32)[:, None, None]


def _taming(values: Array, known: Mask) -> tuple[Array, Array]:
    """For each date an offset and a gain, which bring a wild one among the others. It would rule the prior."""
    means = np.ma.masked_array(values, ~known).reshape(len(values), -1).mean(axis=1)
    steps = np.ma.masked_array(np.abs(np.diff(values, axis=2)), ~(known[..., 1:] & known[..., :-1]))
    details = steps.reshape(len(values), -1).mean(axis=1).filled(0)
    usual = np.median(details[details > 0]) if details.any() else 1
    gains = np.where(details > _WILD * usual, details / usual, 1)
    middle = np.ma.median(means)
    reach = np.where(gains > 1, np.ma.median(np.abs(means - middle)), np.inf)
    offsets = (means - gains * np.ma.clip(means, middle - reach, middle + reach)).filled(0)
    return offsets.astype(np.float32)[:, None, None], gains.astype(np.float32)[:, None, None]


def fill_series(problem: Problem, rounds: int) -> Array:
    """The (rows, columns, dates) estimate. The dates share one scale, and some may have nothing known."""
    height, width, count = problem.data.shape
    values, known = (np.moveaxis(each, 2, 0) for each in (problem.data, problem.known))
    offsets, gains = _taming(values, known)
    values = (values - offsets) / gains * known
    present, filled = np.flatnonzero(known.any(axis=(1, 2))), values.copy()
    if len(present) == 1:
        filled[present] = smooth_fill(values[present[0], ..., None], problem.known[..., present])[..., 0]
    elif not known[present].all():
        prior = Prior.of(values.reshape(count, -1), known.reshape(count, -1)).among(present)
        spare = [(0, 0), *((0, fft.next_fast_len(side, real=True) - side) for side in (height, width))]
        padded = np.pad(values[present], spare), np.pad(known[present], spare)
        filled[present] = _fill_dates(*padded, prior, problem, rounds)[:, :height, :width]
    if len(present) < count:
        lost = np.setdiff1d(np.arange(count), present)
        weights = lost_date_weights(filled[present][:, known.any(axis=0)], present, lost)
        filled[lost] = np.tensordot(weights.astype(np.float32), filled[present], 1)
    return np.where(problem.known, problem.data, np.moveaxis(filled * gains + offsets, 0, 2))
