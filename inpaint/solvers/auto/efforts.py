"""What each `effort` means for the patch groups. `best` blends descents, since their errors partly cancel.

Under scattered loss, a trial may replace them by two long descents with no smoothing, which recover fine stripes.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.solvers.holdout import Trial, hold_out, is_scattered
from inpaint.solvers.patch_groups.descent import complete_groups
from inpaint.solvers.patch_groups.method import Params, complete
from inpaint.solvers.patch_groups.slopes import Schedule
from inpaint.solvers.problem import Problem, Solution, norm
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import Holes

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
_TRIAL_WORK = 0.1  # a share of all the work, for the progress bar
_MOSTLY = 0.95  # where wide holes are this share of the damage, more effort gains nothing
EFFORTS = {
    "fast": Params(group=16, radius=11, steps=9, candidates=150),
    "normal": Params(),
    "best": Params(group=40, radius=35, stride=5, steps=36),
}
# Larger patches reach across a stroke, which gains 0.1 dB on text. Scattered loss gains nothing from them.
_FOR_STROKES = Params(patch=8, stride=8, group=32)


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


def fill_by_groups(problem: Problem, effort: str, holes: Holes) -> Solution:
    """The patch groups' fill of a (rows, columns, channels) problem."""
    wanted = problem.pixels_to_fill() & holes.matter
    if effort == "best" and np.count_nonzero(wanted & holes.wide) > _MOSTLY * np.count_nonzero(wanted):
        effort = "normal"
    is_strokes = effort == "normal" and not problem.denoise and not is_scattered(wanted)
    params = _FOR_STROKES if is_strokes else EFFORTS[effort]
    return complete(problem, params, holes, blend_descents if effort == "best" and not problem.denoise else None)
