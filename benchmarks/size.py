"""How time and memory grow with the image. Linux only, since it reads /proc."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import SAMPLES, load, parser, publish, run_measured, table
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions


def photograph(height: int, width: int) -> np.ndarray:
    """A sample mirrored outward, so that detail per pixel is the same at every size."""
    sample = load(SAMPLES / "astronaut.png")
    return np.pad(sample, ((0, height), (0, width), (0, 0)), mode="symmetric")[:height, :width]


def measure(missing: np.ndarray, *options: str) -> tuple[float, float, float]:
    """Restoration seconds, wall seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as name:
        image, mask = Path(name) / "image.png", Path(name) / "mask.png"
        Image.fromarray(photograph(*missing.shape)).save(image, compress_level=1)
        Image.fromarray(missing * np.uint8(255)).save(mask, compress_level=1)
        (record,), wall, peak = run_measured(image, "--mask", mask, *options)
    return record["seconds"], wall, peak


def damage(kind: str, height: int, width: int, share: float | None = None) -> np.ndarray:
    return generate(kind, (height, width), 1, MaskOptions(missing=share))[..., 0]


def growth_row(name: str, small: np.ndarray, large: np.ndarray, *options: str) -> list[str]:
    (few, _, low), (many, _, high) = measure(small, *options), measure(large, *options)
    # The input, the output and the mask: 7 bytes for each pixel.
    beyond = [f"{peak - 7e-6 * mask.size:.0f}" for peak, mask in ((low, small), (high, large))]
    return [name, f"{few:.1f}", f"{many:.1f}", f"**{many / few:.1f}×**", " → ".join(beyond)]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--method", action="append", help="for damage everywhere; default smooth, auto and scp")
    given = options.parse_args()
    measure(damage("block", 64, 64), "-m", "exemplar")  # compile, if need be
    measure(damage("block", 64, 64))

    scratches = damage("scratch", 700, 1000, 0.02)
    rows = [growth_row("`auto`, the same scratches", scratches, np.pad(scratches, ((0, 1513), (0, 2162))))]
    small, large = damage("random", 700, 1000, 0.4), damage("random", 2213, 3162, 0.4)
    for method in given.method or ("smooth", "auto", "scp"):
        name, effort = ("`effort=fast`", ["-p", "effort=fast"]) if method == "auto" else (f"`{method}`", [])
        rows.append(growth_row(f"{name}, 40% lost everywhere", small, large, "-m", method, *effort))
    header = ["Case", "0.7 MP, s", "7 MP, s", "Growth", "MB beyond the image"]

    hole = np.pad(np.ones((2000, 2000), bool), ((1000, 1000), (2000, 2000)))
    cases = [
        ("24 MP with scratches over 0.2%, `auto`", damage("scratch", 4000, 6000, 0.002), "auto"),
        ("A 2000×2000 hole in 24 MP, `auto`", hole, "auto"),
        ("The same, `exemplar`", hole, "exemplar"),
    ]
    extremes = [[name, *(f"{each:.0f}" for each in measure(mask, "-m", method))] for name, mask, method in cases]
    tables = table(header, rows), table(["Case", "Restoration, s", "Whole command, s", "Peak MB"], extremes)
    publish("performance.md", "size", "\n\n".join(tables), given.write)


if __name__ == "__main__":
    main()
