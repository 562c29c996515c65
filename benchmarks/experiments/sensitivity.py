"""How DW-TNNR and SCp depend on their parameters."""

from itertools import product
from pathlib import Path

import numpy as np

import inpaint
from benchmarks.common import load
from benchmarks.experiments.plots import Figure, Panel, lines
from benchmarks.experiments.trials import random_loss, restored, side_by_side


def block_psnr(method: str, rank: int, shape: str, folder: Path) -> float:
    truth, missing = load(folder / "dwtnnr-1.png")[..., 1], load(folder / f"mask-dwtnnr-{shape}.png") > 127
    return inpaint.score(restored(truth, missing, method, rank=rank).image, truth, missing)["psnr_missing"]


def dw_tnnr_study(folder: Path) -> Figure:
    shapes, methods = ("triangle", "diamond"), ("dw-tnnr", "pssv", "tnnr-admm")
    psnr = side_by_side(block_psnr, product(methods, (1, 2, 3, 5, 8, 12, 16, 20), shapes, [folder]))
    panels = [Panel(shape.title(), "r", "PSNR of missing, dB", lines(psnr, 1, fixed={2: shape})) for shape in shapes]
    return Figure("dw-tnnr-rank", "PSNR against the number of unpenalised singular values", panels)


def scp_psnr(version: str, p: float, tau: float, folder: Path) -> float:
    truth = load(folder / "tqnm-airplane.png") / 255
    if version != "whole":
        u, s, vt = np.linalg.svd(truth)
        truth = (u * s)[:, : int(version.split()[1])] @ vt[: int(version.split()[1])]
    result = restored(truth, random_loss(truth, 0.5), "scp", p=p, tau=tau)
    return -20 * np.log10(inpaint.score(result.image, truth)["rmse"])


def scp_study(folder: Path) -> Figure:
    versions = "whole", "rank 30", "rank 20", "rank 10"
    over_p = side_by_side(scp_psnr, product(versions, (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1), [30], [folder]))
    over_tau = side_by_side(scp_psnr, product(versions, [0.5], (0.3, 1, 2, 4, 8, 16, 30, 100, 300), [folder]))
    panels = [
        Panel("τ = 30", "p", "PSNR, dB", lines(over_p, 1)),
        Panel("p = 0.5", "τ", "PSNR, dB", lines(over_tau, 2), log_x=True),
    ]
    return Figure("scp-parameters", "PSNR against p and τ", panels)
