"""Wide holes in a smooth field, by kriging: the best linear guess under a covariance fitted to the surroundings.

Unlike a spline, it learns how far slopes carry and which way the ridges run.
"""

import itertools

import numpy as np

from inpaint.arrays import Array, Mask, Window, pad_window
from inpaint.libraries import linalg, ndimage, optimize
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
_AT_ONCE = 2048  # pixels predicted together, which bounds the memory


def _covariance(down: Array, across: Array, model: Array) -> Array:
    """A mixture of Matérn's functions of orders 1/2, 3/2 and 5/2."""
    length, stretch, shear, rough, smooth = model
    along = np.exp(stretch - length) * down + shear * np.exp(-length) * across
    aside = np.exp(-stretch - length) * across
    distance = np.sqrt(along * along + aside * aside)
    return (1 + np.exp(rough) + distance * (1 + smooth / 3 * distance)) * np.exp(-distance)


def _fit_model(points: Array, values: Array) -> Array:
    """The model under which these values are likeliest, whatever their mean and scale."""
    # Many pairs of points share an offset, and so a covariance.
    pairs = points[:, None] - points
    span = 2 * int(np.abs(pairs).max()) + 1
    codes, pair_of = np.unique(np.abs(pairs @ [span, 1]), return_inverse=True)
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

    options = {"maxfun": _EVALUATIONS, "eps": 1e-4}
    return optimize.minimize(surprise, _GUESS, method="L-BFGS-B", bounds=_BOUNDS, options=options).x


def _points(usable: Mask, distance: Array, reach: float) -> Array:
    """The rim, two pixels deep so that it gives slopes, and ever fewer further out; thinned if that is too many."""
    y, x = np.indices(usable.shape)
    for thinning in itertools.count(1):
        chosen = (distance <= 2) & ((y // 2 + x // 2) % thinning == 0)
        for far, step in ((8, 4 * thinning), (reach, 8 * thinning)):
            chosen |= (distance <= far) & (y % step == 0) & (x % step == 0)
        if np.count_nonzero(chosen & usable) <= _MOST_POINTS:
            break
    return np.argwhere(chosen & usable)


def _predict_points(values: Array, points: Array, targets: Array, model: Array) -> Array:
    """Ordinary kriging of (points, channels) values."""
    height, width = np.ptp(np.vstack([points, targets]), axis=0)
    table = _covariance(np.arange(-height, height + 1)[:, None], np.arange(-width, width + 1), model)

    def between(places: Array) -> Array:
        return table[places[:, None, 0] - points[:, 0] + height, places[:, None, 1] - points[:, 1] + width]

    factor = linalg.cho_factor(between(points) + _NUGGET * np.eye(len(points)), check_finite=False)
    solved = linalg.cho_solve(factor, np.column_stack([np.ones(len(points)), values]), check_finite=False)
    mean = solved[:, 1:].sum(axis=0) / solved[:, 0].sum()
    weights = solved[:, 1:] - solved[:, :1] * mean
    parts = np.array_split(targets, len(targets) // _AT_ONCE + 1)
    return np.concatenate([between(part) @ weights + mean for part in parts])


def _holes_by_size(holes: Mask) -> list[tuple[Window, Mask, float]]:
    """Each hole's surroundings, the hole in them, and how far they reach; the largest first."""
    labels, _ = ndimage.label(holes)
    found = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        reach = float(np.clip(min(side.stop - side.start for side in box) * 0.6, 16, 60))
        window = pad_window(box, round(reach), holes.shape)
        found.append((window, labels[window] == label, reach))
    return sorted(found, key=lambda each: -np.count_nonzero(each[1]))


def fill_by_kriging(start: Array, known: Mask, holes: Mask, rng: np.random.Generator, models: int) -> Array:
    """`start`, (rows, columns, channels) and smoothly filled, with its `holes` predicted from its `known` pixels.

    The largest holes each get one of so many fitted `models`, and the others share the last.
    """
    result, luminance, model = start.copy(), start @ principal_axes(start)[:, 0], np.array(_GUESS, float)
    for rank, (window, hole, reach) in enumerate(_holes_by_size(holes)):
        usable, distance = known[window], depth_of(~hole)
        points, near = _points(usable, distance, reach), np.argwhere(usable & (distance <= reach))
        if len(points) < 8:
            continue
        targets = distance <= _RING
        try:
            if rank < models:
                closeness = np.exp(-2 * distance[tuple(near.T)] / reach).astype(np.float64)
                sample = rng.choice(near, min(len(near), _FITTED_POINTS), replace=False, p=closeness / closeness.sum())
                model = _fit_model(sample, luminance[window][tuple(sample.T)])
            guess = start[window].copy()
            guess[targets] = _predict_points(start[window][tuple(points.T)], points, np.argwhere(targets), model)
        except np.linalg.LinAlgError:  # the smooth fill stands
            continue
        # What the prediction misses on the rim is spread inward, so that no seam shows.
        guess += smooth_fill((start[window] - guess) * usable[..., None], (usable | ~targets)[..., None], steps=12)
        result[window][hole] = guess[hole]
    return result
