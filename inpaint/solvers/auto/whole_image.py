"""Whole-image completion as a second opinion, for façades and other grids."""

import numpy as np

from inpaint.arrays import Array, Mask, is_shared
from inpaint.libraries import ndimage
from inpaint.solvers.auto.efforts import EFFORTS
from inpaint.solvers.holdout import Trial, hold_out
from inpaint.solvers.lowrank.penalties import SchattenCapped
from inpaint.solvers.lowrank.schemes import AdmmParams, split_admm
from inpaint.solvers.patch_groups import method as patch_groups
from inpaint.solvers.problem import Problem, iterate
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import Holes
from inpaint.threads import map_threads

_SAMPLE_SIDE = 256  # a central crop is enough to tell a grid, and keeps the test cheap
_FAINT = 0.05  # a share of the contrast; a gradient has less detail, and its rounding would pass for a grid
_GRID_RANK = 8  # a façade has a few kinds of row
# How grid-like a picture must be for whole-image completion to get a trial. `fast` has none.
GRID_THRESHOLDS = {"normal": 0.72, "best": 0.45}
_FEWEST_HELD = 50  # pixels; a trial on fewer is chance
_LEAST_SHARE, OUTRIGHT_SHARE = 0.2, 0.85  # a blend below the first gains nothing; above the second it is no blend
_SCP_NORM = 46  # 256 × 0.18: the norm of the centred photograph that SCp's defaults are for


def grid_likeness(luminance: Array) -> float:
    """The share of fine detail that a rank of 8 explains: 0.3 for a landscape, 0.8 for a façade."""
    top, left = (max(side - _SAMPLE_SIDE, 0) // 2 for side in luminance.shape)
    sample = luminance[top : top + _SAMPLE_SIDE, left : left + _SAMPLE_SIDE]
    detail = sample - ndimage.uniform_filter(sample, 9)
    if detail.std() < _FAINT * sample.std():
        return 0.0
    wide = min(detail, detail.T, key=len)
    energies = np.linalg.eigvalsh(wide @ wide.T)[::-1]
    return float(energies[: min(_GRID_RANK, len(energies) // 8)].sum() / max(energies.sum(), 1e-30))


def complete_whole(bands: Array, known: Mask, tol: float) -> Array:
    """SCp on each band. A row or column with nothing known keeps the values that it has."""
    known = known | ~known.max(axis=1, keepdims=True) | ~known.max(axis=0, keepdims=True)

    def complete(band: Array) -> Array:
        mean, deviation = band[known].mean(), band[known].std()
        if not deviation > 1e-6:
            return band
        unit = np.float32(deviation * np.sqrt(band.size) / _SCP_NORM)
        problem = Problem((band - mean) / unit * known, known)
        steps = split_admm(problem, SchattenCapped(0.9, 10.0), 0.3, AdmmParams(mu=0.1, rho=1.3))
        return iterate(problem, steps, 60, tol).estimate * unit + mean

    return np.dstack(map_threads(complete, np.moveaxis(bands, 2, 0)))


def _best_share(first: Array, second: Array) -> float:
    """From two fills' errors, the weight on the second, from 0 to 1, with which their blend errs least."""
    gap = first - second
    share = np.vdot(first, gap) / max(np.vdot(gap, gap), 1e-30)
    return float(np.clip(share, 0, 1)) if len(gap) >= _FEWEST_HELD else 0.0


def _whole_image_shares(problem: Problem, axis: Array) -> tuple[float, float]:
    """The best weight on whole-image completion in thin and in wide holes, on held-out luminance."""
    held = hold_out(problem.known[..., 0], problem.rng())
    if np.count_nonzero(held) < _FEWEST_HELD:
        return 0.0, 0.0
    trial = Trial.of(Problem(problem.data @ axis, problem.known[..., :1]), held[..., None])
    holes = Holes.of(trial.problem.known)
    fills = [
        lambda grey: patch_groups.complete(grey, EFFORTS["fast"], holes).estimate,
        lambda grey: complete_whole(grey.data, grey.known[..., 0], tol=1e-2),
    ]
    local, whole = map_threads(trial.errors_of, fills)
    thin, wide = (_best_share(local[part], whole[part]) for part in (~holes.wide[held], holes.wide[held]))
    # The trial's patch groups were the quick ones, so a narrow win is no win.
    return thin if thin >= 2 * _LEAST_SHARE else 0.0, wide if wide >= _LEAST_SHARE else 0.0


def second_opinion(
    problem: Problem, estimate: Array, holes: Holes, effort: str, least: float = 0
) -> tuple[float, float]:
    """Blend whole-image completion into an estimate whose `grid_likeness` is at `least`; returns its shares."""
    known = problem.known[..., 0]
    if not is_shared(problem.known) or problem.denoise or effort not in GRID_THRESHOLDS:
        return 0.0, 0.0
    axes = principal_axes(estimate)
    if grid_likeness(estimate @ axes[:, 0]) < max(GRID_THRESHOLDS[effort], least):
        return 0.0, 0.0
    thin, wide = _whole_image_shares(problem, axes[:, :1])
    if thin or wide:
        # Luminance alone unless it wins outright, since bands solved apart tint a hole.
        outright = max(thin, wide) > OUTRIGHT_SHARE
        axes = axes if outright else axes[:, :1]
        bands = estimate @ axes
        change = complete_whole(bands, known, tol=1e-3 if outright else 5e-3) - bands
        estimate += (np.where(holes.wide, wide, thin) * ~known)[..., None] * (change @ axes.T)
    return thin, wide
