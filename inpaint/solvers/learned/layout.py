"""Predicting what wide holes hide, as the mean of several looks at each by a masked autoencoder."""

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, pad_window, resized, window_shape
from inpaint.libraries import ndimage
from inpaint.models.autoencoder import PATCH, SIDE, predict_hidden
from inpaint.solvers.problem import Problem
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import depth_of

_LEAST_DEPTH = 10  # pixels; the usual prediction is as good in a shallower hole
_SPAN, _LONGEST = 7, 24  # times a hole's depth: the most of it that one look takes in, and the most that it may have
_ZOOMS = 1.25, 1.5, 1.35, 1.75  # times that span, which the looks show in turn
_LOOKS, _MOST_LOOKS = 4, 12  # at each pixel, and at one hole
_HIDDEN = 0.05  # a patch with a larger share of unknown pixels is hidden; showing it misleads more than it tells


def _look(picture: Array, unknown: Mask) -> Array:
    """A crop, in levels of 255, with its unknown pixels and those beside them predicted."""
    hidden = resized(unknown, (SIDE // PATCH,) * 2, "BOX") > _HIDDEN
    if hidden.all() or not hidden.any():
        return picture
    planes = np.moveaxis(predict_hidden(np.clip(picture + 0.5, 0, 255).astype(np.uint8), hidden), 2, 0)
    predicted = 255 * np.dstack([resized(each, unknown.shape, "BICUBIC") for each in planes])
    return np.where(resized(hidden, unknown.shape, "NEAREST")[..., None] > 0, predicted, picture)


def _crop(box: Window, aim: Array, span: int, side: int, shape: tuple[int, ...], rng: np.random.Generator) -> Window:
    """It holds at a random place the `span` of a box that lies round the `aim`, and is square if the picture allows."""
    sides = []
    for own, at, limit in zip(box, aim, shape, strict=False):
        length, held = min(side, limit), min(span, own.stop - own.start)
        first = np.clip(at - held // 2, own.start, own.stop - held) - (length - held) * rng.uniform(0.25, 0.75)
        sides.append(slice(start := int(np.clip(first, 0, limit - length)), start + length))
    return sides[0], sides[1]


def _mean_of_looks(picture: Array, unknown: Mask, hole: Mask, span: int, rng: np.random.Generator) -> Array:
    (box,), (sums, weights) = ndimage.find_objects(hole.view(np.uint8)), (picture * 1e-6, np.full(hole.shape, 1e-6))
    counts, places = np.zeros(hole.shape, int), np.argwhere(hole)
    for turn in range(_MOST_LOOKS):
        if counts[hole].min() >= _LOOKS:
            break
        aim, mirror = places[np.argmin(counts[hole])], np.s_[:, :: 1 - 2 * (turn % 2)]
        crop = _crop(box, aim, span, round(span * _ZOOMS[turn % len(_ZOOMS)]), hole.shape, rng)
        taper = np.outer(*(np.hanning(side + 2)[1:-1] ** 0.5 for side in window_shape(crop)))
        sums[crop] += taper[..., None] * _look(picture[crop][mirror], unknown[crop][mirror])[mirror]
        weights[crop] += taper
        counts[crop] += 1
    return np.asarray(sums / weights[..., None], np.float32)


def lay_out(problem: Problem, start: Array, holes: Mask) -> Array | None:
    """A grey or colour fill, with those of its `holes` predicted that are deep and compact. None if none is."""
    if problem.to_rgb is None:
        return None
    (labels, _), depths, result = ndimage.label(holes), depth_of(holes), None
    unknown, rng = ~any_channel(problem.known), problem.rng()
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        depth, length = depths[box][labels[box] == label].max(), max(window_shape(box))
        if depth < _LEAST_DEPTH or length > _LONGEST * depth:
            continue
        result = start.copy() if result is None else result
        window = pad_window(box, span := min(length, int(_SPAN * depth)), holes.shape)
        hole, part = labels[window] == label, result[window]
        picture = part @ problem.to_rgb[:-1] + problem.to_rgb[-1]
        # Thin damage has its fill by now, and would otherwise hide most of the patches.
        hidden = hole | (unknown[window] & holes[window])
        change = _mean_of_looks(picture, hidden, hole, span, rng) - picture
        change = (change @ np.linalg.pinv(problem.to_rgb[:-1])).astype(np.float32)
        # What it misses the rim by is spread inward.
        part[hole] += (change - smooth_fill(change * ~hole[..., None], ~hole[..., None], 0, steps=4))[hole]
    return result
