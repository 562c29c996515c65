"""Class maps: each missing pixel takes one of the classes that occur.

Each class beside a hole is filled as a band of ones and zeros, and the strongest wins. A trial chooses between that
and the nearest neighbour. Where a rim rises by many small steps, as shading does, the hole is filled smoothly.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, collapse_layers, unique_rows
from inpaint.libraries import spatial
from inpaint.solvers.auto.rims import Rim, rims_of
from inpaint.solvers.holdout import is_scattered, trials_near
from inpaint.solvers.nearest.method import nearest_known
from inpaint.solvers.patch_groups import method as patch_groups
from inpaint.solvers.problem import Problem, ignore
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import Holes

_MOST_SMOOTHED, _MOST_GROUPED = 32, 6  # classes; each is a band of its own, and the time grows with them
_GROUPS = patch_groups.Params(group=16, radius=15, steps=12, candidates=150)
_GRADED = 8  # times the worst miss; a step between two classes is only twice that
_CLEAR_WIN = 0.95  # another fill must make at most this share of the smooth one's mistakes


def _classes(problem: Problem) -> tuple[Array, Array]:
    """Each pixel's class, from 0, and for each class the flat index of a known pixel that has it."""
    known = problem.known[..., 0]
    first, numbers = unique_rows(problem.data[known])
    classes = np.zeros(known.shape, np.int64)
    classes[known] = numbers
    return classes, np.flatnonzero(known)[first]


def _nearest(problem: Problem) -> Array:
    return nearest_known(problem.known[..., 0])


def _by_vote(fill: Callable[[Problem], Array], most: int) -> Callable[[Problem], Array]:
    """Fill a band of ones and zeros for each class beside the holes, and take the strongest."""

    def copies(problem: Problem) -> Array:
        (classes, examples), nearest = _classes(problem), _nearest(problem)
        known = problem.known[..., :1]
        beside = np.unique(classes.take(nearest[~known[..., 0]]))
        if not 1 < len(beside) <= most:
            return nearest
        bands = (((classes[..., None] == beside) - 0.5) * known).astype(np.float32)
        votes = fill(Problem(bands, np.broadcast_to(known, bands.shape), seed=problem.seed, void=problem.void))
        return examples[beside[np.argmax(votes, axis=2)]]

    return copies


_FILLS = {
    "smooth": _by_vote(lambda bands: smooth_fill(bands.data, bands.known, stiffness=10), _MOST_SMOOTHED),
    "nearest": _nearest,
    "nonlocal": _by_vote(lambda bands: patch_groups.solve(bands, _GROUPS).estimate, _MOST_GROUPED),
}


def _best_fill(problem: Problem, missing: Mask) -> str:
    mistakes = dict.fromkeys(_FILLS, 0.0)
    for trial in trials_near(problem, missing):
        flat = trial.problem.data.reshape(-1, problem.data.shape[2])
        for name, fill in _FILLS.items():
            wrong = np.count_nonzero(flat[fill(trial.problem)][trial.held] != trial.truth)
            mistakes[name] += wrong * (_CLEAR_WIN if name == "smooth" else 1)
    return min(mistakes, key=mistakes.__getitem__)


def _graded_rims(problem: Problem, missing: Mask) -> list[Rim]:
    """The rims along which the values rise by many small steps, as in a drawing's shading, and so are no classes."""
    rims = [] if is_scattered(missing) else rims_of(problem, missing)
    spans = (np.ptp(rim.data[rim.band], axis=0).max() / rim.level for rim in rims)
    return [rim for rim, span in zip(rims, spans, strict=True) if span > _GRADED * rim.worst_miss]


def _nearest_on_rim(problem: Problem, rim: Rim) -> Array:
    """For each pixel of a hole, the flat index of the rim's pixel that is most like its smooth fill."""
    places = np.arange(problem.known[..., 0].size).reshape(problem.known.shape[:2])[rim.window][rim.band]
    colours = rim.data[rim.band]
    first, _ = unique_rows(colours)
    return places[first][spatial.KDTree(colours[first]).query(rim.smooth(problem)[rim.hole])[1]]


def class_copies(problem: Problem) -> tuple[Array, list[str]]:
    """For `Solution.copies`, and the names of the fills that held-out holes chose."""
    problem = replace(problem, watch=ignore)
    if collapse_layers(problem.known).shape[2] > 1:
        count = problem.data.shape[2]
        bands = (replace(problem, data=problem.data[..., [at]], known=problem.known[..., [at]]) for at in range(count))
        copies, names = zip(*map(class_copies, bands), strict=True)
        return np.dstack(copies), sorted({name for each in names for name in each})
    missing = problem.pixels_to_fill()
    own = np.arange(missing.size).reshape(missing.shape)
    wide, made = Holes.of(problem.known, problem.void).wide, {}
    for rim in _graded_rims(problem, missing):
        own[rim.window][rim.hole] = _nearest_on_rim(problem, rim)
        missing[rim.window] &= ~rim.hole
        made["graded"] = own
    for region in (missing & ~wide, missing & wide):
        if region.any():
            name = _best_fill(problem, region)
            if name not in made:
                made[name] = _FILLS[name](problem)
            own = np.where(region, made[name], own)
    return own[..., None], sorted(made)
