"""The papers' studies on planted matrices."""

import math
from itertools import product
from pathlib import Path

import numpy as np

import inpaint
from benchmarks.common import table
from benchmarks.experiments import published
from benchmarks.experiments.plots import Figure, Panel, lines
from benchmarks.experiments.trials import random_loss, restored, side_by_side, with_noise
from inpaint.solvers.lookup import find_method
from inpaint.solvers.params import parameters

TNNR_METHODS = ("svt", "svp", "optspace", "tnnr-admm", "tnnr-apgl", "tnnr-admmap")


def with_spectrum(shape: tuple[int, int], values: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(len(values))
    left, right = (np.linalg.qr(rng.standard_normal((side, len(values)))).Q for side in shape)
    return left * values @ right.T


def tqnm_error(method: str, rank: int, observed: float) -> float:
    truth = with_spectrum((200, 200), 2.0 ** (9 - np.arange(rank)))
    missing = random_loss(truth, 1 - observed)
    width = {"rank": math.ceil(1.25 * rank)} if method in ("dn", "lrmf", "tqnm") else {}
    result = restored(with_noise(truth, missing, 15), missing, method, denoise=True, **width)
    return inpaint.score(result.image, truth)["rrse"]


def tqnm_study(folder: Path) -> Figure:
    ranks, shares = (10, 30, 50), (0.16, 0.22, 0.28, 0.34, 0.4)
    errors = side_by_side(tqnm_error, product(published.TQNM_METHODS, ranks, shares))
    panels = [
        Panel(f"Rank {rank}", "Observed share", "RRSE", lines(errors, 2, fixed={1: rank}), log=True) for rank in ranks
    ]
    return Figure("tqnm-synthetic", "RRSE over rank and observed share", panels)


def aromc_matrix(rank: int) -> np.ndarray:
    return with_spectrum((500, 300), 2.0 ** np.arange(rank)[::-1])


def found_rank(method: str, rank: int) -> int:
    """The rank that the method ends with, by its own stopping rule and with no look at the truth."""
    truth = aromc_matrix(rank)
    settings = {
        "aromc": {"zeta": 0.001},
        "svt": {"max_iter": 300, "tol": 1e-4},
        "or1mp": {"rank": 50, "tol": 0},
        "eor1mp": {"rank": 50, "tol": 0},
    }
    result = restored(truth, random_loss(truth, 0.5), method, denoise=True, **settings.get(method, {}))
    if method in ("aromc", "or1mp", "eor1mp"):
        return result.iterations  # one for each term
    return result.params["rank"] if method == "svp" else int(np.linalg.matrix_rank(result.image, rtol=1e-5))


def aromc_ranks(folder: Path) -> str:
    true = published.AROMC_TRUE_RANKS
    found = side_by_side(found_rank, product(published.AROMC_RANKS, true))
    rows = [
        [f"`{method}`", *(f"{theirs} / **{found[method, rank]}**" for theirs, rank in zip(printed, true, strict=True))]
        for method, printed in published.AROMC_RANKS.items()
    ]
    return table(["True rank", *map(str, true)], rows)


def aromc_error(method: str, snr: float) -> float:
    truth = aromc_matrix(10)
    missing = random_loss(truth, 0.5)
    # As in the paper, the fixed-rank methods are told the rank.
    known_rank = {"rank": 10} if method in ("ap", "svp", "lmafit", "pam") else {}
    result = restored(with_noise(truth, missing, snr), missing, method, denoise=True, **known_rank)
    return inpaint.score(result.image, truth)["rmse"]


def aromc_study(folder: Path) -> Figure:
    errors = side_by_side(aromc_error, product(published.AROMC_METHODS, (2, 6, 10, 14, 18)))
    return Figure("aromc-noise", "RMSE against noise", [Panel("", "SNR, dB", "RMSE", lines(errors, 1), log=True)])


def tnnr_error(method: str, rank: int, sigma: float, observed: float) -> float:
    rng = np.random.default_rng(rank)
    truth = rng.standard_normal((100, rank)) @ rng.standard_normal((rank, 200))
    missing = random_loss(truth, 1 - observed)
    has_rank = any(each.name == "rank" for each in parameters(find_method(method).params))
    observations = truth + sigma * rng.standard_normal(truth.shape)
    result = restored(observations, missing, method, denoise=True, **{"rank": rank} if has_rank else {})
    return inpaint.score(result.image, truth, missing)["erec"]


def tnnr_study(folder: Path) -> Figure:
    shares, panels = (0.6, 0.9), []
    noise = side_by_side(tnnr_error, product(TNNR_METHODS, [10], (0.1, 0.3, 0.5, 0.7, 0.9), shares))
    ranks = side_by_side(tnnr_error, product(TNNR_METHODS, (2, 6, 10, 14, 18), [0.5], shares))
    for errors, along, label, other in ((noise, 2, "Noise σ", "rank 10"), (ranks, 1, "Rank", "σ 0.5")):
        panels += [
            Panel(
                f"{share:.0%} observed, {other}", label, "Error on the missing", lines(errors, along, fixed={3: share})
            )
            for share in shares
        ]
    return Figure("tnnr-synthetic", "Error against noise and rank", panels)
