"""The papers' methods against plain float64 transcriptions, on a 400×300 colour photograph."""

from types import SimpleNamespace

import numpy as np
from threadpoolctl import threadpool_limits

import inpaint
from benchmarks import transcriptions
from benchmarks.common import SAMPLES, load, parser, publish, table, timed
from inpaint.arrays import to_type
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.restoration.levels import matrix_levels

TARGETS = {"tqnm": 4, "dw-tnnr": 4, "scp": 4, "aromc": 4, "tnnr-admm": 10}


def quickest_blas_threads() -> int:
    """The baseline gets whichever setting suits it."""
    matrix = np.random.default_rng(0).random((300, 400))

    def seconds(threads: int) -> float:
        with threadpool_limits(threads):
            return timed(lambda: np.linalg.svd(matrix, full_matrices=False), repeats=10)[1]

    return min((1, 2), key=seconds)


def transcribed(image: np.ndarray, missing: np.ndarray, method: str, params: dict) -> np.ndarray:
    known = np.broadcast_to(~missing, image.shape)
    levels = matrix_levels(image, known)
    data, channels = known * (image - levels.offset) / levels.unit, []
    for index in range(image.shape[2]):
        bounds = levels.scaled(levels.low)[index], levels.scaled(levels.high)[index]
        extra = [bounds] if method == "dw-tnnr" else []
        solve = getattr(transcriptions, method.replace("-", "_"))
        channels.append(solve(data[..., index], known[..., index], SimpleNamespace(**params), *extra))
    return np.where(known, image, to_type(levels.unscaled(np.dstack(channels)), image.dtype))


def measure(image: np.ndarray, missing: np.ndarray, method: str, blas_threads: int) -> list[str]:
    untuned = inpaint.restore(image, missing, method)
    result, seconds = timed(lambda: inpaint.restore(image, missing, method, **untuned.params), repeats=3)
    with threadpool_limits(blas_threads):
        plain, plain_seconds = timed(lambda: transcribed(image, missing, method, untuned.params))
    ours, theirs = (inpaint.score(each, image)["psnr"] for each in (result.image, plain))
    return [
        f"`{method}`", f"{plain_seconds:.2f}", f"{seconds:.2f}", f"**{plain_seconds / seconds:.1f}×**",
        f"{TARGETS[method]}×", f"{theirs:.2f}", f"{ours:.2f}", f"{untuned.seconds:.2f}",
    ]  # fmt: skip


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--image", default=SAMPLES / "coffee.png")
    options.add_argument("--mask", default="random")
    options.add_argument("--method", action="append", choices=list(TARGETS))
    given = options.parse_args()
    image, threads = load(given.image), quickest_blas_threads()
    missing = generate(given.mask, image.shape[:2], 1, MaskOptions())
    rows = [measure(image, missing, method, threads) for method in given.method or TARGETS]
    header = ["Method", "Plain, s", "Ours, s", "Speed-up", "Target", "Plain PSNR", "Our PSNR", "Ours with tuning, s"]
    publish("papers.md", "solver-speed", table(header, rows), given.write)


if __name__ == "__main__":
    main()
