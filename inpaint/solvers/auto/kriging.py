"""Wide holes in a smooth field, by kriging: the best linear guess under a covariance fitted to the surroundings.

Unlike a spline, it learns how far slopes carry and which way the ridges run.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from inpaint.arrays import Array, Mask, Window, damage_box, pad_window
from inpaint.libraries import fft, linalg, ndimage, optimize
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import depth_of
from inpaint.threads import checkpoint

# The model: the log of the range in pixels, the log of the stretch, the shear, the log of the rough part's
# weight, and the weight of the smoothest part. Here are its first guess and its bounds.
_GUESS, _BOUNDS = (3.5, 0, 0, -5, 0), ((0, 6), (-1, 1), (-1, 1), (-12, 3), (0, 1))
_ROUGHNESS_PRIOR = 0.02  # keeps the rough part from vanishing on slight evidence
_NUGGET = 1e-9  # keeps the covariance positive definite
_FITTED_POINTS, _EVALUATIONS = 360, 72  # enough to place the five numbers, in a quarter of a second
_MOST_POINTS = 1400  # a prediction's time grows with their cube
_RING = 3  # pixels round a hole on which the prediction is checked
_FEWEST_POINTS = 8
# Rolling hills, crags, woods and roofs.
_USUAL_MODELS = np.array([(3.7, 0, 0, -9, 0), (2.7, 0, 0, -8, 0), (3.5, 0, 0, -2.5, 0), (3.5, 0, 0, 1, 0)])
_WIDEST_QUICK = 400  # pixels; a wider hole would have too few points for its rim
_QUICK_POINTS, _TRIED_POINTS, _QUICK_REACH = 400, 120, 24


def _covariance(down: Array, across: Array, model: Array) -> Array:
    """A mixture of Matérn's functions of orders 1/2, 3/2 and 5/2."""
    length, stretch, shear, rough, smooth = model
    along = np.exp(stretch - length) * down + shear * np.exp(-length) * across
    aside = np.exp(-stretch - length) * across
    distance = np.sqrt(along * along + aside * aside)
    return (1 + np.exp(rough) + distance * (1 + smooth / 3 * distance)) * np.exp(-distance)


def _surprise_at(points: Array, values: Array) -> Callable[[Array], float]:
    """For a model, how unlikely these values are, whatever their mean and scale."""
    # Many pairs of points share an offset, and so a covariance.
    span = 2 * int(np.ptp(points)) + 1
    places = points @ [span, 1]
    codes, pair_of = np.unique(np.abs(places[:, None] - places), return_inverse=True)
    down, across = np.divmod(codes + span // 2, span)
    across, nugget = across - span // 2, _NUGGET * np.eye(len(points))
    sides = np.column_stack([np.ones(len(points)), values])

    def surprise(model: Array) -> float:
        checkpoint()
        covariance = _covariance(down, across, model).take(pair_of).reshape(nugget.shape) + nugget
        lower = linalg.cholesky(covariance, lower=True, check_finite=False)
        ones, whitened = linalg.solve_triangular(lower, sides, lower=True, check_finite=False).T
        whitened = whitened - ones * (ones @ whitened) / (ones @ ones)
        misfit = len(points) / 2 * np.log(whitened @ whitened + 1e-30)
        fit = misfit + np.log(lower.diagonal()).sum() + np.log(ones @ ones) / 2
        return float(fit + _ROUGHNESS_PRIOR * (model[3] - _GUESS[3]) ** 2)

    return surprise


def _fit_model(points: Array, values: Array) -> Array:
    """The model under which these values are likeliest."""
    options = {"maxfun": _EVALUATIONS, "eps": 1e-4}
    return optimize.minimize(_surprise_at(points, values), _GUESS, method="L-BFGS-B", bounds=_BOUNDS, options=options).x


def _points(usable: Mask, distance: Array, reach: float, most: int) -> Array:
    """The rim, two pixels deep so that it gives slopes, and ever fewer further out; thinned if that is too many."""
    y, x = np.nonzero(usable & (distance <= reach))
    away = distance[y, x]
    for thinning in itertools.count(1):
        chosen = (away <= 2) & ((y // 2 + x // 2) % thinning == 0)
        for far, step in ((8, 4 * thinning), (reach, 8 * thinning)):
            chosen |= (away <= far) & (y % step == 0) & (x % step == 0)
        if np.count_nonzero(chosen) <= most:
            break
    return np.column_stack([y[chosen], x[chosen]])


def _predict(values: Array, points: Array, shape: tuple[int, ...], model: Array) -> Array:
    """Ordinary kriging of (points, channels) values, over a whole window."""
    (height, width), pitch = shape[:2], 2 * shape[1] - 1
    half = _covariance(np.arange(height)[:, None], np.arange(1 - width, width), model)
    places = points @ [pitch, 1]
    between = half.ravel().take(np.abs(places[:, None] - places) + width - 1) + _NUGGET * np.eye(len(points))
    factor = linalg.cho_factor(between, overwrite_a=True, check_finite=False)
    solved = linalg.cho_solve(factor, np.column_stack([np.ones(len(points)), values]), check_finite=False)
    mean = solved[:, 1:].sum(axis=0) / solved[:, 0].sum()
    # The prediction is the weights, each at its point, convolved with the covariance.
    weights = np.zeros((values.shape[1], height, width))
    size = [fft.next_fast_len(2 * side - 1, True) for side in shape[:2]]
    weights[:, *points.T] = (solved[:, 1:] - solved[:, :1] * mean).T
    table = fft.rfft2(np.vstack([half[:0:-1, ::-1], half]), size)
    planes = [
        fft.irfft2(fft.rfft2(each, size) * table, size)[height - 1 :, width - 1 :][:height, :width] for each in weights
    ]
    return np.dstack(planes) + mean


def _holes_by_size(holes: Mask) -> list[tuple[Window, Mask, float]]:
    """Each hole's surroundings, the hole in them, and how far they reach; the largest first."""
    labels, _ = ndimage.label(holes)
    found = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        reach = float(np.clip(min(side.stop - side.start for side in box) * 0.6, 16, 60))
        window = pad_window(box, round(reach), holes.shape)
        found.append((window, labels[window] == label, reach))
    return sorted(found, key=lambda each: -np.count_nonzero(each[1]))


def _near_sample(usable: Mask, distance: Array, reach: float, count: int, rng: np.random.Generator) -> Array:
    """So many known places round a hole, mostly near it."""
    near = np.argwhere(usable & (distance <= reach))
    closeness = np.exp(-2 * distance[tuple(near.T)] / reach).astype(np.float64)
    return rng.choice(near, min(len(near), count), replace=False, p=closeness / closeness.sum())


def _with_prediction(image: Array, usable: Mask, distance: Array, points: Array, model: Array, steps: int) -> Array:
    """A window with the hole from which `distance` is measured predicted."""
    targets, guess = distance <= _RING, image.copy()
    box = damage_box((targets | _marking(points, targets.shape))[..., None])
    prediction = _predict(image[tuple(points.T)], points - [box[0].start, box[1].start], targets[box].shape, model)
    np.copyto(guess[box], prediction, casting="same_kind", where=targets[box][..., None])
    # What the prediction misses on the rim is spread inward, so that no seam shows.
    box = pad_window(damage_box(targets[..., None]), 2, targets.shape)
    misses = (image - guess)[box] * usable[box][..., None]
    guess[box] += smooth_fill(misses, (usable | ~targets)[box][..., None], steps=steps)
    return guess


def _marking(points: Array, shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, bool)
    mask[tuple(points.T)] = True
    return mask


def fill_by_kriging(start: Array, known: Mask, holes: Mask, rng: np.random.Generator, models: int) -> Array:
    """`start`, (rows, columns, channels) and smoothly filled, with its `holes` predicted from its `known` pixels.

    The largest holes each get one of so many fitted `models`, and the others share the last.
    """
    result, luminance, model = start.copy(), start @ principal_axes(start)[:, 0], np.array(_GUESS, float)
    for rank, (window, hole, reach) in enumerate(_holes_by_size(holes)):
        usable, distance = known[window], depth_of(~hole)
        if len(points := _points(usable, distance, reach, _MOST_POINTS)) < _FEWEST_POINTS:
            continue
        with suppress(np.linalg.LinAlgError):  # the smooth fill stands
            if rank < models:
                sample = _near_sample(usable, distance, reach, _FITTED_POINTS, rng)
                model = _fit_model(sample, luminance[window][tuple(sample.T)])
            result[window][hole] = _with_prediction(start[window], usable, distance, points, model, 12)[hole]
    return result


def fill_by_quick_kriging(image: Array, known: Mask, holes: Mask, rng: np.random.Generator) -> Array | None:
    """In milliseconds a hole: from fewer points, by the likeliest of a few models. None if a hole cannot have that."""
    result = image.copy()
    for window, hole, reach in _holes_by_size(holes):
        if max(hole.shape) > _WIDEST_QUICK:
            return None
        usable, distance, reach = known[window], depth_of(~hole), min(reach, _QUICK_REACH)
        if len(points := _points(usable, distance, reach, _QUICK_POINTS)) < _FEWEST_POINTS:
            return None
        sample = _near_sample(usable, distance, reach, _TRIED_POINTS, rng)
        try:
            model = min(_USUAL_MODELS, key=_surprise_at(sample, image[window][tuple(sample.T)].mean(axis=1)))
            result[window][hole] = _with_prediction(image[window], usable, distance, points, model, 0)[hole]
        except np.linalg.LinAlgError:
            return None
    return result
