"""A batch on two cores against one, and its memory as it grows. Linux only."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import SAMPLES, load, parser, publish, run_measured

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
    text = (
        f"A batch of 200 crops of {SIDE}×{SIDE} under the text mask takes {one / 200:.2f} core-seconds an image, and is"
        f" {one / two:.2f}× as fast on two cores as on one.\n"
        f"All its processes together peak at {low:.0f} MB, and at {high:.0f} MB for 2,000 images."
    )
    publish("performance.md", "batches", text, given.write)


if __name__ == "__main__":
    main()
