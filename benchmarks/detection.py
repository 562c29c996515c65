"""Finding dust and stuck pixels, beside a thresholded median such as an editor's dust filter."""

import subprocess
import sys
from collections.abc import Callable

import numpy as np
from scipy import ndimage

import inpaint
from benchmarks.common import load, parser, publish, table, timed
from benchmarks.size import photograph
from inpaint.metrics import decibels

Cleaner = Callable[[np.ndarray], np.ndarray]
_PEAK_MEMORY = """
import re, sys, pathlib, inpaint
from benchmarks.size import photograph
inpaint.find_damage(photograph(4000, 6000), sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def dusty(truth: np.ndarray, opacity: np.ndarray, number: int) -> np.ndarray:
    return np.rint(truth + ((250.0 if number % 2 else 8.0) - truth) * (opacity[..., None] / 255)).astype(np.uint8)


def stuck(truth: np.ndarray, number: int) -> np.ndarray:
    """0.2% of the pixels black or white, and one black column."""
    rng, image = np.random.default_rng(number), truth.copy()
    places = rng.random(truth.shape[:2]) < 0.002
    image[places] = 255 * rng.integers(0, 2, (places.sum(), 1))
    image[:, rng.integers(10, truth.shape[1] - 10)] = 0
    return image


def median(side: int, threshold: int) -> Cleaner:
    def clean(image: np.ndarray) -> np.ndarray:
        smooth = ndimage.median_filter(image, (side, side, 1))
        return np.where(np.abs(image.astype(int) - smooth).max(axis=2, keepdims=True) > threshold, smooth, image)

    return clean


def ours(kind: str, sensitivity: float = 0.5) -> Cleaner:
    return lambda image: inpaint.restore(image, inpaint.find_damage(image, kind, sensitivity=sensitivity)).image


def row(name: str, clean: Cleaner, cases: list[tuple[np.ndarray, np.ndarray]]) -> list[str]:
    gains, harms, shares = [], [], []
    for truth, damaged in cases:
        before, after, harm = ((each - truth.astype(float)) ** 2 for each in (damaged, clean(damaged), clean(truth)))
        gains.append(decibels(before.mean(), after.mean()))
        harms.append(harm.mean())
        shares.append(harm.any(axis=2).mean())
    figures = f"{np.mean(gains):+.1f}", f"{min(gains):+.1f}", f"{decibels(255**2, np.mean(harms)):.1f}"
    return [name, *figures, f"{np.mean(shares):.3%}"]


def cost_rows() -> list[list[str]]:
    image = photograph(4000, 6000)
    _, peer = timed(lambda: ndimage.median_filter(image, (5, 5, 1)))
    rows = []
    for kind in ("dust", "hot-pixels"):
        _, seconds = timed(lambda kind=kind: inpaint.find_damage(image, kind))
        peak = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, kind])) * 1024
        rows.append([f"`{kind}`", f"{seconds:.1f}", f"{seconds / peer:.2f}×", f"{peak / 1e6:.0f}"])
    return rows


def main() -> None:
    given, dust, hot = parser(__doc__, data=True).parse_args(), [], []
    for path in sorted((given.data / "dust").glob("*.png")):
        truth, number = load(given.data / "photos" / path.name), int(path.stem[-2:])
        dust.append((truth, dusty(truth, load(path), number)))
        hot.append((truth, stuck(truth, number)))
    rows = [
        row("Dust: a 5×5 median where it differs by 60", median(5, 60), dust),
        row("**`--mask dust`**", ours("dust"), dust),
        row("The same, `--sensitivity 0.8`", ours("dust", 0.8), dust),
        row("Stuck pixels: a 3×3 median where it differs by 60", median(3, 60), hot),
        row("**`--mask hot-pixels`**", ours("hot-pixels"), hot),
    ]
    header = ["", "Mean gain, dB", "Least gain", "Clean: PSNR", "Clean: changed"]
    cost = table(["On 24 MP of colour", "Seconds", "Over SciPy's 5×5 median", "Peak MB"], cost_rows())
    publish("quality.md", "detection", f"{table(header, rows)}\n\n{cost}", given.write)


if __name__ == "__main__":
    main()
