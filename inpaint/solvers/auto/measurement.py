"""Measurements: no one fill suits hills, buildings and microscopy, so held-out holes weigh several.

With little evidence the weights stay near a prior: patch groups for thin damage, and kriging with some biharmonic for
wide holes. The fill may pass the known range, as a summit does, but not an extreme that many known samples share,
such as 100 percent.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.libraries import ndimage
from inpaint.solvers.auto import bands
from inpaint.solvers.auto.efforts import fill_by_groups
from inpaint.solvers.auto.kriging import fill_by_kriging, fill_by_quick_kriging
from inpaint.solvers.auto.noisy import local_mean, noise_share
from inpaint.solvers.auto.spectra import fill_by_spectra
from inpaint.solvers.auto.trials import Weights, best_weights
from inpaint.solvers.auto.whole_image import GRID_THRESHOLDS, complete_whole, grid_likeness
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.problem import Problem
from inpaint.solvers.series.gaussian import fill_series
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import Holes, tips_of

Fill = Callable[[Problem], Array]
_MOST_GROUPED_BANDS = 8  # patch groups take more only as their main components, or they would be slow
_STIFF, _STIFF_STEPS = 1000.0, 80  # as good as biharmonic, within 30 pixels of the rim
# What to believe where trials cannot tell. The wide one was best on terrain.
_THIN_PRIOR, _BAND_PRIOR = {"nonlocal": 1.0}, {"regression": 1.0}
_WIDE_PRIOR = {"kriging": 0.65, "biharmonic": 0.35}
_NOISY_PRIOR = {"mean": 0.5, "wide-mean": 0.5}
_SOME_NOISE, _MOSTLY_NOISE = 0.5, 0.85  # values of `noise_share`, which is about 0.1 for terrain
_CORNER = 6  # pixels from a wide hole, within which thin damage is one of its tips
_KRIGING_MODELS = {"fast": 1, "normal": 3, "best": 10}
_FEW_HOLES = 24  # in one window; more are quicker filled all at once
_SPECTRA_ROUNDS = {"fast": 8, "normal": 20, "best": 40}
_SERIES_ROUNDS = {"fast": 2, "normal": 5, "best": 12}


def _smooth(problem: Problem) -> Array:
    return smooth_fill(problem.data, problem.known, stiffness=1.0)


def _stiff(problem: Problem) -> Array:
    return smooth_fill(problem.data, problem.known, _STIFF, _STIFF_STEPS)


def _kriging(models: int, problem: Problem) -> Array:
    holes = Holes.of(problem.known, problem.void)
    return fill_by_kriging(_smooth(problem), any_channel(problem.known), holes.wide, problem.rng(), models)


def _patches(effort: str, problem: Problem) -> Array:
    holes = Holes.of(problem.known, problem.void)
    if problem.data.shape[2] <= _MOST_GROUPED_BANDS:
        return fill_by_groups(problem, effort, holes).estimate
    start, known = _smooth(problem), any_channel(problem.known)[..., None]
    axes = principal_axes(start)[:, :_MOST_GROUPED_BANDS]
    main = Problem(start @ axes * known, known.repeat(axes.shape[1], axis=2), seed=problem.seed, void=problem.void)
    return start + (fill_by_groups(main, effort, holes).estimate - start @ axes) @ axes.T


def _whole_image(problem: Problem) -> Array:
    return complete_whole(_smooth(problem), any_channel(problem.known), tol=1e-3)


class _Blend:
    """Makes each fill of one problem at most once."""

    def __init__(self, problem: Problem, effort: str) -> None:
        self._problem, self._effort = problem, effort
        self._made: dict[str, Array] = {}
        self.used: set[str] = set()

    def fill(self, name: str) -> Array:
        if name not in self._made:
            self._made[name] = _fills(self._effort)[name](self._problem)
        return self._made[name]

    def into(self, estimate: Array, region: Mask, names: list[str], prior: Weights) -> None:
        """Write the best blend of these fills into a (rows, columns) region of the estimate."""
        if region.any():
            quick = {name: _fills("fast")[name] for name in names}
            weights = best_weights(self._problem, region, quick, prior)
            estimate[region] = sum(weight * self.fill(name)[region] for name, weight in weights.items())
            self.used.update(weights)


def _fills(effort: str) -> dict[str, Fill]:
    return {
        "smooth": _smooth,
        "biharmonic": _stiff,
        "kriging": partial(_kriging, _KRIGING_MODELS[effort]),
        "regression": bands.fill_by_regression,
        "nonlocal": partial(_patches, effort),
        "whole-image": _whole_image,
        "mean": partial(local_mean, width=2.5),
        "wide-mean": partial(local_mean, width=6),
    }


def _with_known(problem: Problem, estimate: Array, pixels: Mask) -> Problem:
    """The problem in which these (rows, columns) pixels of an estimate count as known."""
    known = problem.known | pixels[..., None]
    return replace(problem, data=np.where(problem.known, problem.data, estimate * known), known=known)


def complete_dates(problem: Problem, effort: str) -> tuple[Problem, set[str]]:
    """Fill bands that are dates from each other. A pixel that no date shows is left to the other fills."""
    some = any_channel(problem.known)
    if problem.known[some].all():
        return problem, set()
    return _with_known(problem, fill_series(problem, _SERIES_ROUNDS[effort]), some), {"series"}


def complete_bands(problem: Problem, effort: str, is_photo: bool) -> tuple[Problem, set[str]]:
    """The problem with its partly known pixels filled and counted as known, and the names of the fills used."""
    known, many = problem.known, problem.data.shape[2] > _MOST_GROUPED_BANDS
    some = any_channel(known)
    partly = some & problem.pixels_to_fill()
    if not partly.any():
        return problem, set()
    worst = ~known[..., int(np.argmax((~known[partly]).sum(axis=0)))]
    if is_photo and not many and is_scattered(worst):  # the patch groups borrow between colours by themselves
        return problem, set()
    if many and not bands.has_few_patterns(known, partly) and min(partly.shape) > 1:
        estimate, used = fill_by_spectra(problem, _SPECTRA_ROUNDS[effort]), {"spectra"}
        # The fill from spectra also covers pixels that lack every band, which is right where they lack them by chance.
        some = ~Holes.of(known).wide
    else:
        blend, estimate = _Blend(problem, effort), problem.data.copy()
        prior = _BAND_PRIOR if many or Holes.of(~worst[..., None]).wide.any() else _THIN_PRIOR
        blend.into(estimate, partly, ["regression", "smooth"] if many else ["regression", "smooth", "nonlocal"], prior)
        used, some = blend.used, some & (partly | ~any_channel(~known))
    return _with_known(problem, estimate, some), used


def complete_counts(problem: Problem, effort: str) -> tuple[Array, set[str]]:
    """Fill counts, with only those fills of `complete` that keep the mean."""
    blend, estimate = _Blend(problem, effort), problem.data.copy()
    blend.into(estimate, problem.pixels_to_fill(), ["smooth", *_NOISY_PRIOR], _NOISY_PRIOR)
    return estimate, blend.used


def complete_quickly(problem: Problem) -> Array | None:
    """With no trials, if the damage is a few holes in a field that is not mostly noise; otherwise None."""
    wanted, known = problem.pixels_to_fill(), ~any_channel(~problem.known)
    if (wanted & any_channel(problem.known)).any() or ndimage.label(wanted)[1] > _FEW_HOLES:
        return None
    if noise_share(problem, wanted) > _SOME_NOISE:
        return None
    return fill_by_quick_kriging(problem.data, known, wanted, problem.rng())


def complete(problem: Problem, effort: str) -> tuple[Array, set[str]]:
    """The estimate, and the names of the fills that have a part in it."""
    blend, estimate, wanted = _Blend(problem, effort), problem.data.copy(), problem.pixels_to_fill()
    holes = Holes.of(problem.known, problem.void)
    thin, wide = wanted & ~holes.wide, wanted & holes.wide
    names = ["nonlocal", "smooth", "biharmonic"]
    if effort in GRID_THRESHOLDS and problem.data.shape[2] <= _MOST_GROUPED_BANDS:
        filled = blend.fill("nonlocal" if thin.mean() > 0.1 else "smooth")  # a smooth fill would blur a grid away
        if grid_likeness(filled @ principal_axes(filled)[:, 0]) >= GRID_THRESHOLDS[effort]:
            names.append("whole-image")
    corners = tips_of(wide, thin, _CORNER)
    for region, tried, prior in ((thin & ~corners, names, _THIN_PRIOR), (wide, [*names, "kriging"], _WIDE_PRIOR)):
        noise = noise_share(problem, region) if region.any() else 0
        if noise > _SOME_NOISE:
            tried, prior = [*tried, *_NOISY_PRIOR], _NOISY_PRIOR if noise > _MOSTLY_NOISE else prior
        blend.into(estimate, region, tried, prior)
    if corners.any():
        fill = _smooth if "wide-mean" in blend.used else _stiff  # a stiff fill magnifies noise
        rest = fill(replace(problem, data=estimate, known=problem.known | (wanted & ~corners)[..., None]))
        estimate[corners] = rest[corners]
    return estimate, blend.used
