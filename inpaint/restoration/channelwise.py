"""Running a matrix-completion method on each channel of an image."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.solvers.problem import DivergedError, Problem, Solution, Watcher, merge_solutions, norm
from inpaint.solvers.registry import Method
from inpaint.threads import map_threads

EMPTY_LINES = (
    "Whole rows or columns are missing, which a low-rank model cannot see;"
    " they were interpolated from their neighbours."
)
_BLACK = 0.01  # a median below this share of the top of the range: sparks on black
_SPARK_MISFIT = 1.5  # a robust loss that ignores the sparks misses by their norm, and by a little more
_RUNAWAY = 1e3  # an estimate this many times larger than the data


def solve_channels(method: Method, params: Any, problem: Problem, watcher: Callable[[int], Watcher]) -> Solution:
    """Choose the open parameters once, on one channel, and then solve all channels side by side."""
    varying = np.flatnonzero(problem.high > problem.low).tolist()
    estimate = np.broadcast_to(problem.low, problem.data.shape).copy()
    channels = [_Channel(problem, index, watcher(index)) for index in varying]
    if method.choose is not None:
        params = method.choose(channels[(len(channels) - 1) // 2].problem, method.solve, params)
    solutions = map_threads(lambda channel: channel.solve(method, params), channels)
    for index, solution in zip(varying, solutions, strict=True):
        estimate[..., index] = solution.estimate
    whole = replace(merge_solutions(estimate, solutions), chosen=asdict(params))
    if not whole.converged:
        whole.warnings.append(
            f"{method.name} stopped at its limit of {params.max_iter} iterations before it converged, so the result"
            " may be worse than it could be. Raise the parameter max_iter."
        )
    return whole


class _Channel:
    """One channel as a matrix, less its rows and columns that have no known pixel."""

    def __init__(self, image: Problem, index: int, watch: Watcher) -> None:
        known = image.known[..., index]
        rows, columns = known.max(axis=1), known.max(axis=0)
        wanted = ~known if image.void is None else ~known & ~image.void
        self._warnings = [EMPTY_LINES] if wanted[~rows].any() or wanted[:, ~columns].any() else []
        # Not a method: a cycle through `self` would keep every tile's arrays until a collection.
        self._expanded = expanded = partial(_interpolate_lines, rows, columns)
        kept = np.ix_(rows, columns)
        self.problem = replace(
            image,
            data=image.data[..., index][kept],
            known=known[kept],
            void=None,
            low=float(image.low[index]),
            high=float(image.high[index]),
            watch=lambda estimate, change, done: watch(expanded(estimate), change, done),
        )

    def solve(self, method: Method, params: Any) -> Solution:
        problem = self.problem
        if problem.known.all() and not problem.denoise:
            return Solution(self._expanded(problem.data), 0, converged=True, warnings=self._warnings)
        try:
            with np.errstate(all="ignore"):
                solution = method.solve(problem, params)
                misfit = norm(solution.estimate * problem.known - problem.data)
        except (np.linalg.LinAlgError, OverflowError, ZeroDivisionError) as error:
            raise DivergedError from error
        # An estimate that explains none of the known pixels has collapsed or exploded, unless the
        # picture is a few sparks on black, which a robust loss may rightly ignore.
        size, sparks = norm(problem.data), np.median(np.abs(problem.data[problem.known])) < _BLACK * problem.high
        if not misfit < size * (_SPARK_MISFIT if sparks else 1) or not norm(solution.estimate) < _RUNAWAY * size:
            raise DivergedError
        estimate = np.clip(solution.estimate, problem.low, problem.high)
        if not problem.denoise:
            estimate = np.where(problem.known, problem.data, estimate)
        return replace(solution, estimate=self._expanded(estimate), warnings=self._warnings)


def _interpolate_lines(rows: Mask, columns: Mask, matrix: Array) -> Array:
    return _interpolate_rows(_interpolate_rows(matrix, rows).T, columns).T


def _interpolate_rows(matrix: Array, present: Mask) -> Array:
    """Put the rows back at their places, with straight lines across the gaps."""
    if present.all():
        return matrix
    position = np.interp(np.arange(len(present)), np.flatnonzero(present), np.arange(len(matrix)))
    above = position.astype(int)
    share = (position - above)[:, None].astype(np.float32)
    return matrix[above] * (1 - share) + matrix[np.minimum(above + 1, len(matrix) - 1)] * share
