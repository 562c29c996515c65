"""Today's code beside an earlier commit's: the same cores, turn about, and the best of as many runs each."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import inpaint
from benchmarks.common import INPAINT, RELEASES, ROOT, SAMPLES, Release, load, table
from benchmarks.size import damage, photograph

RESTORATIONS = [("auto", "random"), ("tqnm", "text")] + [
    (method, "random") for method in ("dw-tnnr", "scp", "aromc", "tnnr-admm")
]


def turn_about(old: Callable[[], float], new: Callable[[], float], repeats: int) -> list[str]:
    before, now = np.min([(old(), new()) for _ in range(repeats)], axis=0)
    return [f"{before:.2f}", f"{now:.2f}", f"**{before / now:.2f}×**"]


def restoration_row(release: Release, image: np.ndarray, method: str, kind: str, repeats: int) -> list[str]:
    missing, psnr = damage(kind, *image.shape[:2]), {}

    def old() -> float:
        restored, seconds, _ = release.restore(image, missing, method)
        psnr["old"] = inpaint.score(restored, image)["psnr"]
        return seconds

    def new() -> float:
        result = inpaint.restore(image, missing, method)
        psnr["new"] = inpaint.score(result.image, image)["psnr"]
        return result.seconds

    name = f"`{method}`, {'half lost' if kind == 'random' else 'text mask'}"
    return [name, *turn_about(old, new, repeats), f"{psnr['new'] - psnr['old']:+.2f}"]


def command_seconds(root: Path, arguments: list[object], *, whole: bool, cold: bool = False) -> float:
    """Of `inpaint run` from the code in `root`: all of it, or what it spends outside the restoration."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | ({"NUMBA_CACHE_DIR": scratch} if cold else {})
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [*INPAINT, "run", "--json", "-o", f"{scratch}/out.png", *map(str, arguments)]
        start = time.perf_counter()
        done = subprocess.run(command, cwd=root, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start - (0 if whole else json.loads(done.stdout)["seconds"])


def stamped_jpeg(folder: Path) -> list[object]:
    """24 megapixels with a sensor's noise, and a date in one corner."""
    clean = photograph(4000, 6000) + np.random.default_rng(0).normal(0, 2, (4000, 6000, 1)).astype(np.float32)
    stamp = Image.new("1", (6000, 4000))
    ImageDraw.Draw(stamp).text((5300, 3800), "2024-06-01", 1, ImageFont.load_default(90))
    Image.fromarray(np.clip(clean, 0, 255).astype(np.uint8)).save(folder / "large.jpg", quality=92)
    stamp.convert("L").save(folder / "mask.png")
    return [folder / "large.jpg", "--mask", folder / "mask.png"]


def command_rows(release: Release, repeats: int) -> Iterator[list[str]]:
    small = [SAMPLES / "coffee.png", "--mask", "text"]
    with tempfile.TemporaryDirectory() as scratch:
        cases = [
            ("A small `auto` command, less its restoration", small, {"whole": False}, 2 * repeats),
            ("The same on the first run, which compiles", small, {"whole": False, "cold": True}, 1),
            ("24 MP JPEG with a date stamp to PNG, whole", stamped_jpeg(Path(scratch)), {"whole": True}, repeats),
        ]
        for name, arguments, options, count in cases:
            sides = (partial(command_seconds, root, arguments, **options) for root in (release.root, ROOT))
            yield [name, *turn_about(*sides, count), ""]


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--against", default=RELEASES[-1], metavar="COMMIT")
    options.add_argument("--only", action="append", help="a method, or `commands`")
    options.add_argument("--image", type=Path, default=SAMPLES / "coffee.png")
    options.add_argument("--repeats", type=int, default=3)
    given = options.parse_args()
    with Release(given.against) as release:
        rows = [
            restoration_row(release, load(given.image), method, kind, given.repeats)
            for method, kind in RESTORATIONS
            if method in (given.only or [method])
        ]
        rows += command_rows(release, given.repeats) if "commands" in (given.only or ["commands"]) else []
    header = ["Case", f"{given.against}, s", "Now, s", "Speed-up", "PSNR gained, dB"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
