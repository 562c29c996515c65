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

METHODS = ("tqnm", "dw-tnnr", "scp", "aromc", "tnnr-admm")


def transcribed(image: np.ndarray, missing: np.ndarray, method: str, params: dict) -> np.ndarray:
    known = np.broadcast_to(~missing, image.shape)
    levels = matrix_levels(image, known)
    data, channels = known * (image - levels.offset) / levels.unit, []
    for index in range(image.shape[2]):
        bounds = levels.to_solver(levels.low)[index], levels.to_solver(levels.high)[index]
        extra = [bounds] if method == "dw-tnnr" else []
        solve = getattr(transcriptions, method.replace("-", "_"))
        channels.append(solve(data[..., index], known[..., index], SimpleNamespace(**params), *extra))
    return np.where(known, image, to_type(levels.to_image(np.dstack(channels)), image.dtype))


def measure(image: np.ndarray, missing: np.ndarray, method: str, repeats: int) -> list[str]:
    """Both sides may use every core. BLAS is often slower on several, so the baseline also gets a run on one."""
    untuned, tuning_seconds = timed(lambda: inpaint.restore(image, missing, method), repeats)
    result, seconds = timed(lambda: inpaint.restore(image, missing, method, **untuned.params), repeats)
    plain, on_all = timed(lambda: transcribed(image, missing, method, untuned.params))
    with threadpool_limits(1):
        plain_seconds = min(on_all, timed(lambda: transcribed(image, missing, method, untuned.params))[1])
    ours, theirs = (inpaint.score(each, image)["psnr"] for each in (result.image, plain))
    speed_ups = (f"{plain_seconds / each:.1f}×" for each in (seconds, tuning_seconds))
    return [f"`{method}`", *speed_ups, f"{theirs:.2f}", f"{ours:.2f}"]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--image", default=SAMPLES / "coffee.png")
    options.add_argument("--mask", default="random")
    options.add_argument("--method", action="append", choices=METHODS)
    options.add_argument("--repeats", type=int, default=2)
    given = options.parse_args()
    image = load(given.image)
    missing = generate(given.mask, image.shape[:2], 1, MaskOptions())
    rows = [measure(image, missing, method, given.repeats) for method in given.method or METHODS]
    header = ["Method", "Speed-up", "With a search for the rank", "Plain PSNR", "Our PSNR"]
    publish("papers.md", "solver-speed", table(header, rows), given.write)


if __name__ == "__main__":
    main()
