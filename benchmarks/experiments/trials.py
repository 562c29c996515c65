"""Running many small experiments, one process for each core."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import inpaint
from inpaint.jobs.solver_input import add_noise
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.threads import available_cores


def side_by_side(function: Callable[..., Any], cases: Iterable[tuple]) -> dict[tuple, Any]:
    cases = list(cases)
    with ProcessPoolExecutor(available_cores()) as pool:
        return dict(zip(cases, pool.map(function, *zip(*cases, strict=True)), strict=True))


def random_loss(truth: np.ndarray, share: float, per_channel: bool = False) -> np.ndarray:
    """The mask of `--mask random --seed 0`."""
    return generate("random", truth.shape[:2], 3, MaskOptions(missing=share, per_channel=per_channel))


def with_noise(truth: np.ndarray, missing: np.ndarray, snr: float) -> np.ndarray:
    return add_noise(np.atleast_3d(truth), missing, snr, [0, 0]).reshape(truth.shape)


def restored(observed: np.ndarray, missing: np.ndarray, method: str, **options: Any) -> inpaint.Result:
    return inpaint.restore(observed, missing, method, threads=1, **options)
