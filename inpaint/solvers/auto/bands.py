"""Gaps in some bands, as linear functions of the other bands nearby."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, pad_window, unique_rows
from inpaint.libraries import ndimage
from inpaint.solvers.problem import Problem
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import depth_of
from inpaint.threads import checkpoint

_PIXELS_A_PATTERN = 20  # with fewer, the loss is scattered, and a regression for each pattern is hopeless
_OWN_FIT = 150  # pixels: a gap this large gets a regression of its own
_LEAST_REACH = 8  # pixels over which a neighbour's weight falls, so that the relation between bands is the local one
_MOST_ROWS, _RIDGE = 20_000, 1e-6


def _patterns(known: Mask, partial: Mask) -> tuple[Array, Array]:
    """The sets of known bands among some pixels, as rows, and each of those pixels' row."""
    first, inverse = unique_rows(np.packbits(known[partial], axis=1))
    return known[partial][first], inverse


def has_few_patterns(known: Mask, partial: Mask) -> bool:
    """Whether the (rows, columns) pixels that lack some bands mostly lack the same ones as many others."""
    return len(_patterns(known, partial)[0]) <= max(np.count_nonzero(partial) / _PIXELS_A_PATTERN, 8)


def fill_by_regression(problem: Problem) -> Array:
    """A smooth fill, in which each gap in some bands is instead a linear function of the others nearby."""
    known, result = problem.known, smooth_fill(problem.data, problem.known, steps=12)
    partial = any_channel(known) & problem.pixels_to_fill()
    patterns, numbers = _patterns(known, partial)
    groups = np.zeros(partial.shape, np.int32)
    groups[partial] = numbers + 1
    pieces, _ = ndimage.label(partial)
    pieces[np.bincount(pieces.ravel())[pieces] < _OWN_FIT] = 0
    keys, groups[partial] = np.unique(pieces[partial].astype(np.int64) * len(patterns) + numbers, return_inverse=True)
    groups += partial
    for number, (key, box) in enumerate(zip(keys, ndimage.find_objects(groups), strict=True), start=1):
        checkpoint()
        reach = min(max(min(side.stop - side.start for side in box) // 3, _LEAST_REACH), 4 * _LEAST_REACH)
        window, have = pad_window(box, 3 * reach, partial.shape), patterns[key % len(patterns)]
        gap = groups[window] == number
        if (guess := _regression(result[window], known[window], have, gap, reach)) is not None:
            values = result[window][gap]
            values[:, ~have] = guess[gap]
            result[window][gap] = values
    return result


def _regression(filled: Array, known: Mask, have: Mask, gap: Mask, reach: int) -> Array | None:
    """The bands that a gap lacks, from those that it has; None where too little is known around it."""
    seen, whole = ~any_channel(~known[..., ~have]), ~any_channel(~known)
    enough = 4 * (np.count_nonzero(have) + 1)
    rows = whole if np.count_nonzero(whole) >= enough else seen
    if np.count_nonzero(rows) < enough:
        return None
    step = np.count_nonzero(rows) // _MOST_ROWS + 1
    weights = np.exp(-depth_of(~gap)[rows][::step] / reach).astype(np.float64)
    sample = filled[rows][::step].astype(np.float64)
    centred = (sample - weights @ sample / weights.sum()) * np.sqrt(weights)[:, None]
    normal = centred[:, have].T @ centred[:, have]
    normal[np.diag_indices_from(normal)] += _RIDGE * normal.trace() / len(normal) + 1e-20
    guess = filled[..., have] @ np.linalg.solve(normal, centred[:, have].T @ centred[:, ~have]).astype(np.float32)
    # What the relation misses round the gap, its constant too, is spread inward.
    return guess + smooth_fill((filled[..., ~have] - guess) * rows[..., None], rows[..., None], stiffness=0.2, steps=12)
