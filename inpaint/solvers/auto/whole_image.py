"""Whole-image completion as a second opinion, for façades and other grids."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.solvers.lowrank.penalties import SchattenCapped
from inpaint.solvers.lowrank.schemes import AdmmParams, split_admm
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.problem import Problem, iterate
from inpaint.threads import map_threads

_SAMPLE_SIDE = 256  # a central crop is enough to tell a grid, and keeps the test cheap
_GRID_RANK = 8  # a façade has a few kinds of row
_SCP_NORM = 46  # 256 × 0.18: the norm of the centred photograph that SCp's defaults are for


def grid_likeness(luminance: Array) -> float:
    """The share of fine detail that a rank of 8 explains: 0.3 for a landscape, 0.8 for a façade."""
    from scipy import ndimage

    top, left = (max(side - _SAMPLE_SIDE, 0) // 2 for side in luminance.shape)
    sample = luminance[top : top + _SAMPLE_SIDE, left : left + _SAMPLE_SIDE]
    energies = Spectrum(sample - ndimage.uniform_filter(sample, 9)).values ** 2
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


def best_share(truth: Array, first: Array, second: Array) -> float:
    """The weight on `second`, from 0 to 1, with which a blend of two guesses fits the truth best."""
    gap = second - first
    return float(np.clip(np.vdot(truth - first, gap) / max(np.vdot(gap, gap), 1e-30), 0, 1))
