"""Class maps: each missing pixel takes one of the classes that occur.

Each class beside a hole is filled as a band of ones and zeros, and the strongest wins. A trial chooses between that
and the nearest neighbour. Where a rim rises by many small steps, as shading does, the hole is filled smoothly.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, collapse_layers, unique_rows
from inpaint.libraries import spatial
from inpaint.solvers.auto.rims import Rim, rims_of
from inpaint.solvers.auto.settling import settle
from inpaint.solvers.exemplar import method as exemplar
from inpaint.solvers.holdout import is_scattered, trials_near
from inpaint.solvers.nearest.method import nearest_known
from inpaint.solvers.patch_groups import method as patch_groups
from inpaint.solvers.problem import Problem, ignore
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import Holes

_MOST_SMOOTHED, _MOST_GROUPED, _MOST_PAINTED = 32, 6, 2  # classes; each is a band, and the time grows with them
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
    "exemplar": _by_vote(lambda bands: exemplar.solve(bands, exemplar.Params()).estimate, _MOST_PAINTED),
}


def _best_fill(problem: Problem, missing: Mask, is_wide: bool) -> str:
    mistakes = {name: 0.0 for name in _FILLS if is_wide or name != "exemplar"}
    for trial in trials_near(problem, missing):
        flat = trial.problem.data.reshape(-1, problem.data.shape[2])
        for name in mistakes:
            wrong = np.count_nonzero(flat[_FILLS[name](trial.problem)][trial.held] != trial.truth)
            mistakes[name] += wrong * (_CLEAR_WIN if name == "smooth" else 1)
    return min(mistakes, key=mistakes.__getitem__)


def _is_graded(rim: Rim) -> bool:
    """Whether the values rise by many small steps along a rim, as in a drawing's shading, and so are no classes."""
    worst = max(rim.misses(2, reach)[1].max(initial=0) for reach in (2, 4, 8))
    return bool(np.ptp(rim.data[rim.ring(2)], axis=0).max() / rim.level > _GRADED * worst)


def _nearest_colours(problem: Problem, rim: Rim, among: Mask, colours: Array) -> Array:
    """For each of some colours, the flat index of the most like of the pixels `among` a rim's window."""
    places = np.arange(problem.known[..., 0].size).reshape(problem.known.shape[:2])[rim.window][among]
    first, _ = unique_rows(rim.data[among])
    return places[first][spatial.KDTree(rim.data[among][first]).query(colours)[1]]


def _settled_fills(problem: Problem, missing: Mask, wide: Mask) -> Iterator[tuple[str, Rim, Mask, Array]]:
    """For each hole in shading or in a pattern: the fill's name, the rim, the pixels filled, and their copies."""
    rims = [] if is_scattered(missing) else rims_of(problem, missing)
    graded = [rim for rim in rims if _is_graded(rim)]
    for rim in graded:
        fill = rim.slack_fill() if (plain := rim.plain_fill()) is None else plain
        yield "graded", rim, rim.hole, _nearest_colours(problem, rim, rim.ring(2), fill[rim.hole])
    others = [rim for rim in rims if wide[rim.window][rim.hole].any() and not any(rim is each for each in graded)]
    patterned = settle(problem, others, may_be_plain=False, textured=False).problem
    for rim in others:
        if (hole := rim.hole & patterned.known[rim.window][..., 0]).any():
            yield "pattern", rim, hole, _nearest_colours(problem, rim, rim.known, patterned.data[rim.window][hole])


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
    for name, rim, hole, sources in _settled_fills(problem, missing.copy(), wide):
        own[rim.window][hole], made[name] = sources, own
        missing[rim.window] &= ~hole
    for region, is_wide in ((missing & ~wide, False), (missing & wide, True)):
        if region.any():
            name = _best_fill(problem, region, is_wide)
            if name not in made:
                made[name] = _FILLS[name](problem)
            own = np.where(region, made[name], own)
    return own[..., None], sorted(made)
