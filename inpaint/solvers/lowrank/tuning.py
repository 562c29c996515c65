"""Choosing a parameter from held-out known pixels, where the papers choose it from the truth."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.holdout import Trial, hold_out, is_scattered
from inpaint.solvers.params import max_iter_param, rank_param, tol_param
from inpaint.solvers.problem import DivergedError, Problem, Solver
from inpaint.threads import map_threads

# Rungs about a third apart: the held-out error is too flat to tell closer ones.
RANKS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64)
FEW_RANKS = (1, 2, 3, 5, 8, 12, 20)  # for the methods that only leave so many values unpenalised
THRESHOLDS = (0.1, 0.25, 0.5, 1.0, 1.5, 2.2, 3.2, 4.5, 6.5, 10.0, 15.0, 25.0)
_FEWEST_HELD = 8  # pixels; with fewer, the first guess stands
_WORTHWHILE = 0.995  # a step must cut the error by this factor


def _new_trial(problem: Problem) -> Trial:
    return Trial.of(problem, hold_out(problem.known, problem.rng()))


def _error(trial: Trial, estimate: Array) -> float:
    """The mean square on the held pixels, or infinity for an estimate that is not a number."""
    guess = np.clip(estimate[trial.held], trial.problem.low, trial.problem.high)
    return float(np.nan_to_num(np.mean((guess - trial.truth) ** 2), nan=math.inf))


@dataclass(frozen=True)
class Ladder:
    """Walk along `values` from a first guess, for as long as the held-out error falls."""

    name: str
    values: Sequence[float]
    start: float
    scattered_start: float | None = None
    # Overrides that make a trial run cheaper.
    quick: dict[str, Any] = field(default_factory=dict)
    # The value when known pixels are exact. Where it is set, only noisy input needs trials.
    exact: float | None = None
    reach: int = 1  # how many rungs to look ahead, past a flat stretch
    upward: float = 1.0  # the errors of higher rungs are multiplied by this

    def __call__(self, problem: Problem, solve: Solver, params: Any) -> Any:
        if getattr(params, self.name) is not None:
            return params
        if self.exact is not None and not problem.denoise:
            return replace(params, **{self.name: self.exact})
        values = list(self.values)
        if self.name == "rank":
            values = [rank for rank in values if rank <= min(problem.data.shape) / 2] or [1]
        trial = _new_trial(problem)
        start = self.scattered_start if self.scattered_start and is_scattered(~problem.known) else self.start
        rungs = range(len(values))
        best = min(rungs, key=lambda index: abs(values[index] - start))

        def error_at(index: int) -> float:
            try:
                candidate = replace(params, **{self.name: values[index]}, **self.quick)
                return _error(trial, solve(trial.problem, candidate).estimate)
            except DivergedError:
                return math.inf

        errors: dict[int, float] = {}
        while trial.truth.size >= _FEWEST_HELD and len(values) > 1:
            near = [index for index in (best, best - 1, *range(best + 1, best + 1 + self.reach)) if index in rungs]
            untried = [index for index in near if index not in errors]
            errors.update(zip(untried, map_threads(error_at, untried), strict=True))
            scores = {index: errors[index] * (self.upward if index > best else 1) for index in near}
            winner = min(near, key=scores.__getitem__)
            if not scores[winner] < _WORTHWHILE * errors[best]:
                break
            best = winner
        return replace(params, **{self.name: values[best]})


@dataclass(frozen=True)
class RankParams:
    """For the methods that fit a matrix of one fixed rank."""

    rank: int | None = rank_param()
    max_iter: int = max_iter_param(200)
    tol: float = tol_param(3e-4)


choose_rank = Ladder("rank", RANKS, start=4, scattered_start=8, reach=2)


class _PastTheBest(Exception):
    pass


@dataclass(frozen=True)
class EarlyStop:
    """For a parameter that counts iterations: one trial run shows the error at every value."""

    name: str
    most: int
    patience: int = 5

    def __call__(self, problem: Problem, solve: Solver, params: Any) -> Any:
        if getattr(params, self.name) is not None:
            return params
        trial = _new_trial(problem)
        if trial.truth.size < _FEWEST_HELD:
            return replace(params, **{self.name: 1 if self.name == "rank" else self.most})
        errors: list[float] = []

        def watch(estimate: Array, change: float, done: float) -> None:
            errors.append(_error(trial, estimate))
            if len(errors) - 1 - np.argmin(errors) >= self.patience:
                raise _PastTheBest

        with suppress(_PastTheBest):
            solve(replace(trial.problem, watch=watch), replace(params, **{self.name: self.most}))
        return replace(params, **{self.name: int(np.argmin(errors or [0])) + 1})
