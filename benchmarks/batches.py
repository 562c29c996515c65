"""A batch on two cores against one, and its memory as it grows. Linux only."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import SAMPLES, load, parser, publish, run_measured, table

SIDE = 128


def crops(folder: Path, count: int) -> Path:
    sample, rng = load(SAMPLES / "astronaut.png"), np.random.default_rng(0)
    folder.mkdir()
    for index, (top, left) in enumerate(rng.integers(0, len(sample) - SIDE, (count, 2))):
        Image.fromarray(sample[top : top + SIDE, left : left + SIDE]).save(folder / f"{index:04}.png", compress_level=1)
    return folder


def main() -> None:
    given = parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        few, many, out = crops(scratch / "few", 200), crops(scratch / "many", 2000), ("-o", scratch / "out")
        run_measured(few / "0000.png", "--mask", "text", "-o", scratch / "warm.png")
        _, one, _ = run_measured(few, "--mask", "text", *out, one_core=True)
        _, two, _ = run_measured(few, "--mask", "text", *out)
        quick = "--mask", "scratch", "-p", "effort=fast", "--report", scratch / "report.csv"
        low, high = (run_measured(folder, *quick, *out)[2] for folder in (few, many))
    rows = [
        ["200 images, text mask, pinned to one core", f"{one:.1f} s", ""],
        ["The same on two cores", f"{two:.1f} s", f"**{one / two:.2f}×** faster"],
        ["Peak memory of all processes, 200 images", f"{low:.0f} MB", ""],
        ["The same for 2,000 images", f"{high:.0f} MB", f"**{high / low:.2f}×**"],
    ]
    hours = one / 200 * 1e6 / 3600
    million = (
        f"At {one / 200:.2f} core-seconds an image, a million such images are {hours:.0f} core-hours:"
        f" {two / 200 * 1e6 / 3600:.0f} hours on this machine, or about {hours / 64 * 2 * two / one:.1f} hours on"
        " 64 cores if they scale as these two do."
    )
    publish("performance.md", "batches", table(["Case", "Measured", "Ratio"], rows) + "\n\n" + million, given.write)


if __name__ == "__main__":
    main()
