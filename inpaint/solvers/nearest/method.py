"""`nearest`: each missing pixel takes the value of the nearest known one."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, collapse_layers, take_pixels
from inpaint.libraries import ndimage
from inpaint.solvers.params import param
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Method, Needs


@dataclass(frozen=True)
class Params:
    prefer: str = param(
        "nearest", "Or the higher or lower of the values around; higher suits a depth sensor's shadows",
        choices=("nearest", "higher", "lower"),
    )  # fmt: skip


def nearest_known(known: Mask) -> Array:
    """For each pixel of a (rows, columns) mask, the flat index of the nearest known one."""
    rows, columns = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return rows.astype(np.int64) * known.shape[1] + columns


def _across(known: Mask, values: Array) -> Array:
    """The higher of the two known pixels that bound each missing pixel's shorter way across its hole."""
    index = np.arange(known.size).reshape(known.shape)
    best, shortest = nearest_known(known), np.full(known.shape, np.inf)
    for axis in (0, 1):
        before = np.maximum.accumulate(np.where(known, index, -1), axis)
        after = np.flip(np.minimum.accumulate(np.flip(np.where(known, index, known.size), axis), axis), axis)
        is_bounded = (before >= 0) & (after < known.size)
        width = np.where(is_bounded, (after - before) / (1 if axis else known.shape[1]), np.inf)
        higher = np.where(values.take(before, mode="clip") > values.take(after, mode="clip"), before, after)
        best, shortest = np.where(width < shortest, higher, best), np.minimum(width, shortest)
    return best


def copying(problem: Problem, copies: Array) -> Solution:
    """The solution in which each sample is that of the pixel in `copies`, (rows, columns, 1 or channels)."""
    estimate = take_pixels(problem.data, copies)
    problem.watch(estimate, 0.0, 1.0)
    return Solution(estimate, 1, converged=True, copies=copies)


def solve(problem: Problem, params: Params) -> Solution:
    """Copy into each missing pixel the nearest known one, or the one across its hole that `prefer` asks for."""
    known = collapse_layers(problem.known)
    layers = list(np.moveaxis(known, 2, 0))
    if params.prefer == "nearest":
        return copying(problem, np.dstack([nearest_known(each) for each in layers]))
    values = problem.data if len(layers) > 1 else problem.data.sum(axis=2, keepdims=True)
    sign = 1 if params.prefer == "higher" else -1
    return copying(problem, np.dstack([_across(each, sign * values[..., at]) for at, each in enumerate(layers)]))


METHODS = [
    Method(
        "nearest",
        "Copies the nearest known value, for depth maps and the like",
        "The Euclidean distance transform",
        Params,
        solve,
        joint=True,
        denoises=False,
        needs=lambda params: Needs(whole_holes=True, copies=True),
    )
]
