"""`effort=best`: a blend of descents, whose errors differ more than their quality does."""

from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.solvers.holdout import Trial, hold_out, is_scattered
from inpaint.solvers.patch_groups.descent import complete_groups
from inpaint.solvers.patch_groups.slopes import Schedule
from inpaint.solvers.problem import Problem, norm
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes

# Each is a weight, and a patch, group, radius, stride and number of steps. They were tuned for PSNR.
Family = tuple[tuple[float, Schedule], ...]
_VARIED: Family = (
    (0.42, Schedule(8, 64, 71, 7, 36, momentum=0.75, bending=0.05, mirrors=2)),
    (0.30, Schedule(6, 48, 15, 6, 32, momentum=0.7, bending=0.07)),
    (0.28, Schedule(12, 32, 47, 10, 40, momentum=0.75, bending=0.05, mirrors=1)),
)
# Fine repeating texture is aliased in the first fill, and only a long descent with no smoothing undoes that.
_LONG = Schedule(8, 32, 23, 7, 96, first_sigma=30 / 255, last_sigma=2.5 / 255, momentum=0.85, bending=0.0)
_PATIENT: Family = (0.5, _LONG), (0.5, replace(_LONG, patch=12, group=48, radius=31, stride=10))
_TRIED = Schedule(8, 32, 23, 8, 24), replace(_LONG, stride=8, steps=64)  # a quick one of each family
_HELD_SHARE, _FEWEST_HELD = 0.08, 200
_PATIENCE = (1.02, 1.08)  # the trial's ratios of error at which that family starts to count, and counts alone
_TRIAL_WORK = 0.1  # of all, for the progress bar


def _patience(problem: Problem, start: Array, free: Mask) -> float:
    """The patient family's weight, from held-out luminance."""
    known = ~any_channel(~problem.known)
    if not is_scattered(~known):  # strokes and blocks leave the texture round them whole
        return 0.0
    held = hold_out(known, problem.rng(), _HELD_SHARE)
    if np.count_nonzero(held) < _FEWEST_HELD:
        return 0.0
    luminance = start @ principal_axes(start)[:, :1]
    trial = Trial.of(Problem(luminance, known[..., None]), held[..., None])
    first = smooth_fill(trial.problem.data, trial.problem.known, stiffness=1.0, steps=6)
    fills = (partial(complete_groups, start=first, free=free | held, schedule=each) for each in _TRIED)
    brief, patient = (norm(trial.errors_of(fill)) for fill in fills)
    return float(np.interp(brief / max(patient, 1e-30), _PATIENCE, (0, 1)))


def blend_descents(problem: Problem, start: Array, free: Mask) -> Array:
    """Refine the `free` pixels of a first fill by several descents, and average them."""
    patience = _patience(problem, start, free)
    families = (1 - patience, _VARIED), (patience, _PATIENT)
    members = [(share * weight, schedule) for share, family in families if share for weight, schedule in family]

    def watch(turn: int, estimate: Array, change: float, done: float) -> None:
        problem.watch(estimate, change, _TRIAL_WORK + (1 - _TRIAL_WORK) * (turn + done) / len(members))

    result = start.copy()
    for turn, (weight, schedule) in enumerate(members):
        member = complete_groups(replace(problem, watch=partial(watch, turn)), start, free, schedule)
        result += np.float32(weight) * (member - start)
    return result
