"""Scattered loss in many bands. Each pixel is nearly a mixture of a few spectra, whose weights form pictures.

The values were tuned on a 31-band picture with 80% and 90% of its samples lost.
"""

import numpy as np

from inpaint.arrays import Array
from inpaint.libraries import ndimage
from inpaint.solvers.patch_groups.slopes import Schedule, Slopes
from inpaint.solvers.problem import Problem, relative_change
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.threads import checkpoint

_COMPONENTS = 8  # these hold such a picture to 50 dB
_SMOOTH_FLOORS = np.geomspace(2e-3, 3e-4, 5)  # shares of the main variance: weak spectra are trusted ever more
_SMOOTH_STEPS = 6
# A spectrum's weights are divided by this power of its variance, so that weak ones count but do not rule.
_WHITENING = 0.25
_STEPS = 4  # steps of the patch groups, between refits of the spectra
_SIGMAS, _SLACKS = (20 / 255, 5 / 255), (3e-2, 8e-3)  # the groups' threshold and the known samples' variance both fall
# With so many bands, small patches tell enough.
_SCHEDULE = Schedule(patch=3, group=24, radius=15, stride=3, steps=_STEPS, bending=0.15)
_STEP, _MOMENTUM = 1.6, 0.6
_CONTRAST = 0.18  # a photograph's, which the groups' thresholds are for


def _outer(rows: Array) -> Array:
    return (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _axes(image: Array, weight_of_values: float) -> tuple[Array, Array]:
    """The variances, over the largest, and the spectra as columns: mostly of detail, which is what is hard to fill."""
    parts = (np.diff(image, axis=0), 1.0), (np.diff(image, axis=1), 1.0), (image, weight_of_values)
    covariance = np.zeros((image.shape[2],) * 2)
    for values, weight in parts:
        rows = values.reshape(-1, image.shape[2])
        covariance += weight * (rows.T @ rows) / max(float(np.vdot(rows, rows)), 1e-30)
    variances, axes = np.linalg.eigh(covariance)
    return np.maximum(variances[::-1] / max(variances[-1], 1e-30), 1e-8), axes[:, ::-1]


def _smoothest(problem: Problem, estimate: Array, model: Array, floor: float) -> Array:
    """Some steps towards the least rough weights that fit the known samples, with the spectra of `model`."""
    from scipy.sparse.linalg import LinearOperator, cg

    (variances, axes), shape = _axes(model, 0), problem.data.shape
    sizes = np.sqrt(variances[:_COMPONENTS] + floor)
    spectra, count = (axes[:, :_COMPONENTS] * sizes).astype(np.float32), len(sizes)
    noise = np.float32(floor / 10 + variances[count:].sum() / shape[2])
    fit = (problem.weights().reshape(-1, shape[2]) @ _outer(spectra) / noise).reshape(-1, count, count)
    inverse = np.linalg.inv(fit + 4 * np.eye(count, dtype=np.float32))

    def gradient(flat: Array) -> Array:
        weights = flat.reshape(*shape[:2], count)
        bending = sum(ndimage.correlate1d(weights, [-1, 2, -1], axis, mode="nearest") for axis in (0, 1))
        return _times(fit, flat.reshape(-1, count)).ravel() + np.ravel(bending)

    size = (len(fit) * count,) * 2
    solved, _ = cg(
        LinearOperator(size, gradient, dtype=np.float32),
        (problem.data @ spectra / noise).ravel(),
        (estimate @ (axes[:, :count] / sizes).astype(np.float32)).ravel(),
        rtol=1e-7,
        maxiter=_SMOOTH_STEPS,
        M=LinearOperator(size, lambda flat: _times(inverse, flat.reshape(-1, count)).ravel(), dtype=np.float32),
    )
    return np.where(problem.known, problem.data, solved.reshape(*shape[:2], count) @ spectra.T)


def _refine_by_groups(problem: Problem, estimate: Array, turn: int, sigmas: Array, slack: float) -> Array:
    """Some steps of the patch groups on the weights, and a refit of the spectra; returns the model everywhere."""
    (variances, axes), shape = _axes(estimate, 1), problem.data.shape
    seen, data = problem.weights().reshape(-1, shape[2]), problem.data.reshape(-1, shape[2])
    sizes = variances[:_COMPONENTS] ** _WHITENING
    weights = estimate @ (axes[:, :_COMPONENTS] / sizes).astype(np.float32)
    unit = max(float(np.sqrt(weights.var(axis=(0, 1)).mean())), 1e-9) / _CONTRAST
    spectra = (axes[:, :_COMPONENTS] * sizes * unit).astype(np.float32)
    count, noise = len(sizes), np.float32(slack * unit**2)
    # For each pixel, the map from any weights to the nearest that fit its known samples.
    pull = np.linalg.inv((seen @ _outer(spectra)).reshape(-1, count, count) / noise + np.eye(count, dtype=np.float32))
    anchor, everywhere = _times(pull, data @ spectra / noise), np.ones(shape[:2], bool)
    slopes = Slopes(weights / np.float32(unit), everywhere, ~everywhere, _SCHEDULE)
    values = previous = slopes.planes.take(slopes.pixels, axis=1)
    for step, sigma in enumerate(sigmas):
        checkpoint()
        ahead = values + _MOMENTUM * (values - previous) - _STEP * slopes.at(turn * _STEPS + step, sigma)
        previous, values = values, (_times(pull, ahead.T) + anchor).T
        slopes.planes[:, slopes.pixels] = values
    normal = (seen.T @ _outer(values.T)).reshape(-1, count, count).astype(np.float64)
    normal += np.eye(count) * (1e-6 * np.einsum("bii->b", normal)[:, None, None] + 1e-20)
    misses = (data - seen * (values.T @ spectra.T)).T @ values.T
    spectra += np.linalg.solve(normal, misses[..., None])[..., 0]
    return (values.T @ spectra.T).reshape(shape)


def fill_by_spectra(problem: Problem, rounds: int) -> Array:
    """The (rows, columns, bands) estimate: the weights are first made smooth, and then completed by patch groups."""
    estimate = smooth_fill(problem.data, problem.known, stiffness=1.0, steps=6)
    # Each band's first fill has errors of its own, which would pass for spectra.
    model = ndimage.gaussian_filter(estimate, (2 * (1 - problem.known_share),) * 2 + (0,))
    for floor in _SMOOTH_FLOORS:
        checkpoint()
        model = estimate = _smoothest(problem, estimate, model, floor)
    sigmas = np.geomspace(*_SIGMAS, rounds * _STEPS).reshape(rounds, _STEPS)
    for turn, slack in enumerate(np.geomspace(*_SLACKS, rounds)):
        model = _refine_by_groups(problem, estimate, turn, sigmas[turn], slack)
        estimate, before = np.where(problem.known, problem.data, model), estimate
        problem.watch(estimate, relative_change(estimate, before), (turn + 1) / rounds)
    # What the few spectra leave of each band is smooth enough to carry a little way.
    near = ndimage.gaussian_filter(problem.weights(), (2, 2, 0)) + np.float32(0.05)
    rest = ndimage.gaussian_filter((problem.data - model) * problem.known, (2, 2, 0)) / near
    return np.where(problem.known, problem.data, model + rest)
