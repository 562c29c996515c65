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
    return figures | {"iterations": result.iterations}


def _beside(printed: float, measured: float) -> str:
    note = " (short)" if measured < printed - ALLOWED_SHORTFALL else ""
    return f"{printed:.2f} / **{measured:.2f}**{note}"


def _header(*first: str, methods: tuple[str, ...]) -> list[str]:
    return [*first, *(f"`{method}`" for method in methods)]


def tqnm_table(folder: Path) -> str:
    def case(image: str, observed: float, method: str) -> tuple:
        return folder / f"tqnm-{image}.png", round(1 - observed, 1), False, None, method

    methods = published.TQNM_METHODS
    results = side_by_side(measure, (case(*key, method) for key, method in product(published.TQNM, methods)))
    labels, header = [f"{image}, {observed:.0%}" for image, observed in published.TQNM], _header("", methods=methods)
    rows, means = [], []
    for at, metric in enumerate(("rrse", "psnr", "ssim")):
        printed = np.array(list(published.TQNM.values()))[..., at]
        measured = np.array([[results[case(*key, method)][metric] for method in methods] for key in published.TQNM])
        cell = _beside if metric == "psnr" else "{:.3f} / **{:.3f}**".format
        lines = [[label, *map(cell, *pair)] for label, *pair in zip(labels, printed, measured, strict=True)]
        if metric == "psnr":
            rows = lines
        else:  # the page has room for the mean alone
            print(f"\n{table([metric, *header[1:]], lines)}")
            means.append([f"Mean {metric.upper()}", *map(cell, printed.mean(axis=0), measured.mean(axis=0))])
    return table(header, rows + means)


def dw_tnnr_table(folder: Path) -> str:
    def case(image: int, method: str) -> tuple:
        return folder / f"dwtnnr-{image}.png", 0.5, True, None, method

    methods, rows, iterations = published.DW_TNNR_METHODS, [], []
    results = side_by_side(measure, (case(*each) for each in product(published.DW_TNNR, methods)))
    for image, printed in published.DW_TNNR.items():
        pairs = list(zip(printed, (results[case(image, method)] for method in methods), strict=True))
        rows.append([image, *(_beside(theirs[0], ours["psnr_missing"]) for theirs, ours in pairs)])
        iterations.append([(theirs[1], ours["iterations"]) for theirs, ours in pairs])
    rows.append(["Mean iterations", *(f"{theirs:.0f} / **{ours:.0f}**" for theirs, ours in np.mean(iterations, 0))])
    return table(_header("Image", methods=methods), rows)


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
