"""The three image tables, with every method at its defaults."""

from itertools import product
from pathlib import Path

import numpy as np

import inpaint
from benchmarks.common import load, table
from benchmarks.experiments import published
from benchmarks.experiments.trials import random_loss, restored, side_by_side, with_noise
from inpaint.arrays import to_type

ALLOWED_SHORTFALL = 0.5


def measure(path: Path, share: float, per_channel: bool, snr: float | None, method: str) -> dict:
    truth = load(path)
    missing = random_loss(truth, share, per_channel)
    result = restored(truth if snr is None else with_noise(truth, missing, snr), missing, method, denoise=bool(snr))
    figures = inpaint.score(to_type(result.image, truth.dtype), truth, missing)
    return figures | {"iterations": result.iterations, "seconds": result.seconds}


def _beside(printed: float, measured: float) -> str:
    note = " (short)" if measured < printed - ALLOWED_SHORTFALL else ""
    return f"{printed:.2f} / **{measured:.2f}**{note}"


def _header(*first: str, methods: tuple[str, ...]) -> list[str]:
    return [*first, *(f"`{method}`" for method in methods)]


def tqnm_table(folder: Path) -> str:
    def case(image: str, observed: float, method: str) -> tuple:
        return folder / f"tqnm-{image}.png", round(1 - observed, 1), False, None, method

    methods, rows = published.TQNM_METHODS, []
    results = side_by_side(measure, (case(*key, method) for key, method in product(published.TQNM, methods)))
    for key, printed in published.TQNM.items():
        pairs = list(zip(printed, (results[case(*key, method)] for method in methods), strict=True))
        rows.append([*key, "PSNR", *(_beside(theirs[1], ours["psnr"]) for theirs, ours in pairs)])
        rows.append(["", "", "RRSE", *(f"{theirs[0]:.4f} / {ours['rrse']:.4f}" for theirs, ours in pairs)])
        rows.append(["", "", "SSIM", *(f"{theirs[2]:.4f} / {ours['ssim']:.4f}" for theirs, ours in pairs)])
    seconds = (np.mean([results[case(*key, method)]["seconds"] for key in published.TQNM]) for method in methods)
    rows.append(["Mean", "", "Our seconds", *(f"{each:.1f}" for each in seconds)])
    return table(_header("Image", "Observed", "", methods=methods), rows)


def dw_tnnr_table(folder: Path) -> str:
    def case(image: int, method: str) -> tuple:
        return folder / f"dwtnnr-{image}.png", 0.5, True, None, method

    methods, rows = published.DW_TNNR_METHODS, []
    results = side_by_side(measure, (case(*each) for each in product(published.DW_TNNR, methods)))
    for image, printed in published.DW_TNNR.items():
        pairs = list(zip(printed, (results[case(image, method)] for method in methods), strict=True))
        rows.append([image, "PSNR of missing", *(_beside(theirs[0], ours["psnr_missing"]) for theirs, ours in pairs)])
        rows.append(["", "Iterations", *(f"{theirs[1]} / {ours['iterations']}" for theirs, ours in pairs)])
    return table(_header("Image", "", methods=methods), rows)


def aromc_table(folder: Path) -> str:
    def case(image: int, method: str) -> tuple:
        return folder / f"zju-{image}.png", 0.5, False, 10, method

    methods = published.AROMC_METHODS
    results = side_by_side(measure, (case(*each) for each in product(published.AROMC, methods)))
    rows = [
        [
            method,
            *(_beside(printed[at], results[case(image, method)]["psnr"]) for image, printed in published.AROMC.items()),
        ]
        for at, method in enumerate(methods)
    ]
    return table(
        ["Method", *(f"Image {image}" for image in published.AROMC)], [[f"`{name}`", *rest] for name, *rest in rows]
    )
