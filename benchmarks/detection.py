"""Finding each kind of damage: on real scans, and then on made-up damage, beside peers and the true mask."""

import io
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PIL import Image
from scipy import ndimage

import inpaint
from benchmarks import damage
from benchmarks.common import load, parser, photographs, publish, table, timed
from benchmarks.size import photograph
from inpaint.cli.group import invoke
from inpaint.detection.network import read_layers
from inpaint.metrics import decibels

Cleaner = Callable[[np.ndarray], np.ndarray]
Case = tuple[np.ndarray, np.ndarray]  # the truth, and the damaged input
_SCANS = ("cinestill50d", "cinestill800t")
_PEAK_MEMORY = """
import re, sys, pathlib, inpaint
from benchmarks.size import photograph
inpaint.find_damage(photograph(4000, 6000), sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def mended(image: np.ndarray, mask: str) -> np.ndarray:
    """By the command, since the API's masks have no shades."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        Image.fromarray(image).save(f"{folder}/in.png", compress_level=1)
        assert invoke(["run", f"{folder}/in.png", "--mask", mask, "-o", f"{folder}/out.png"]) == 0
        return load(Path(folder, "out.png"))[..., :3]


def median(image: np.ndarray, side: int) -> np.ndarray:
    smooth = ndimage.median_filter(image, (side, side, 1))
    return np.where(np.abs(image.astype(int) - smooth).max(axis=2, keepdims=True) > 60, smooth, image)


def error(image: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean((image[..., : truth.shape[-1]] - truth.astype(float)) ** 2))


def changed(image: np.ndarray, before: np.ndarray) -> float:
    return float(np.mean((image != before).any(axis=2)))


def real_scans(data: Path, held_out: Path | None) -> str:
    columns = []
    for name in _SCANS:
        scan, retouched = (load(data / "scans" / f"{name}{end}.jpg") for end in ("", "-retouched"))
        results = [median(scan, 5), mended(scan, "dust")]
        if held_out:
            with (held_out / f"{name}.npz").open("rb") as file:
                layers = read_layers(file)
            with patch("inpaint.detection.network._layers", return_value=layers):
                results.append(mended(scan, "dust"))
        columns.append([f"{decibels(error(scan, retouched), error(each, retouched)):+.1f}" for each in results])
    names = ["A 5×5 median where it differs by 60", "`dust`, trained on both", "**Trained on the other only**"]
    prints = []
    for path in sorted((data / "scans").glob("*.png")):
        if path.stem.startswith(("cracked", "whole")):
            prints.append((f"`{path.stem}`", f"{inpaint.find_damage(load(path)[..., :3], 'cracks').mean():.2%}"))
    heads, shares = zip(*prints, strict=True)
    scans = table(["Gain, dB", *_SCANS], list(zip(names, *columns, strict=False)))
    return f"{scans}\n\n{table(['', *heads], [['`cracks` fills', *shares]])}"


def gains(clean: Cleaner, cases: list[Case]) -> list[str]:
    each = [decibels(error(damaged, truth), error(clean(damaged), truth)) for truth, damaged in cases]
    return [f"{np.mean(each):+.1f}", f"{min(each):+.1f}"]


def harm(clean: Cleaner, pictures: list[np.ndarray]) -> list[str]:
    shares = [changed(clean(each)[..., :3], each[..., :3]) for each in pictures]
    return [f"{np.count_nonzero(shares)}", f"{np.mean(shares):.3%}", f"{max(shares):.2%}"]


def clean_pictures(data: Path) -> list[np.ndarray]:
    """Those that no network trained on."""
    paths = [*sorted((data / "backgrounds").glob("*.jpg"))[2::3], *sorted((data / "scans").glob("whole-*.png"))]
    return [*(np.asarray(Image.open(each).convert("RGB")) for each in paths), *photographs(data).values()]


def made_up(data: Path) -> str:
    cases, whole = defaultdict(list), clean_pictures(data)
    for number, truth in photographs(data).items():
        opacity = damage.dust_opacity(truth.shape, number)
        dusty = damage.dusty(truth, opacity, number)
        cases["dust"].append((truth, dusty))
        cases["cracks"].append((truth, damage.cracked(truth, number)))
        cases["infrared"].append((truth, np.dstack([dusty, damage.infrared_pass(truth, opacity, number)])))
        cases["hot-pixels"].append((truth, damage.stuck(truth, number)))
        cases["sensor-spots"].append((truth, damage.spotted(truth, number)[0]))
    passes = [np.dstack([each, damage.infrared_pass(each, np.zeros(each.shape[:2]), 0)]) for each in whole]
    peers = {"dust": 5, "hot-pixels": 3}
    rows = []
    for kind, own in cases.items():
        cleaners = {f"**`{kind}`**": partial(mended, mask=kind)}
        if side := peers.get(kind):
            cleaners[f"A {side}×{side} median where it differs by 60"] = partial(median, side=side)
        for name, clean in cleaners.items():
            rows.append([name, *gains(clean, own), *harm(clean, passes if kind == "infrared" else whole)])
    greys = [np.asarray(Image.fromarray(each).convert("L").convert("RGB")) for each in whole]
    rows.append(["`cracks`, in black and white", "", "", *harm(partial(mended, mask="cracks"), greys)])
    return table(["", "Mean gain, dB", "Least", f"Changed, of {len(whole)} clean", "Mean share", "Most"], rows)


def flakes(data: Path) -> str:
    taken, harms = [], []
    for number, each in enumerate(clean_pictures(data)):
        whole, damaged, flaked = damage.flaked(each, number)
        found = inpaint.find_damage(damaged, "cracks")
        taken.append(found[flaked].mean())
        near = ndimage.maximum_filter((damaged != whole).any(axis=2), min(flaked.shape) // 50)
        harms.append(np.mean(found & ~near))
    header = ["Flakes' area taken: mean", "Least", "Undamaged pixels taken: mean", "Most"]
    return table(header, [[f"{np.mean(taken):.0%}", f"{min(taken):.0%}", f"{np.mean(harms):.2%}", f"{max(harms):.2%}"]])


def captions(data: Path) -> str:
    (x, y, wide, tall), photos, rows = damage.CAPTION_BOX, photographs(data), []
    box, kind = np.s_[y : y + tall, x : x + wide], f"captions:{x},{y},{wide},{tall}"
    for style in damage.CAPTION_STYLES:
        scores = []
        for number, truth in photos.items():
            image, results = damage.captioned(truth, style, number), []
            for each in (image, damage.after_jpeg(image)):
                masks = (image != truth).any(axis=2), inpaint.find_damage(each, kind)
                results += [inpaint.restore(each, mask).image if mask.any() else each for mask in masks]
            scores.append([decibels(255**2, error(each[box], truth[box])) for each in (image, *results)])
        rows.append([style.capitalize(), *np.mean(scores, axis=0)])
    rows.append(["**All**", *np.mean([each[1:] for each in rows], axis=0)])
    kinds = [f"captions:{x},{top},{wide},{tall}" for top in range(20, 441, 70)]
    shares = [inpaint.find_damage(truth, each).sum() / (wide * tall) for truth in photos.values() for each in kinds]
    header = ["PSNR in the rectangle", "Left", "True mask", "`captions`", "JPEG: true mask", "JPEG: `captions`"]
    bare = f"Of {len(shares)} rectangles with no caption, {np.count_nonzero(shares)} change at all."
    figures = table(header, [[name, *(f"{each:.1f}" for each in rest)] for name, *rest in rows])
    return f"{figures}\n\n{bare}"


def cosmic_rays(data: Path) -> str:
    from astroscrappy import detect_cosmics

    rows = []
    for width in (1.5, 2.5, 4):
        errors, losses = [], []
        for number in range(10, 20):
            truth, stars = damage.star_field(number, width)
            hits = damage.cosmic_hits(truth.shape, number, 10.5)
            ours = inpaint.restore(truth + hits, inpaint.find_damage(truth + hits, "cosmic-rays")).image
            peer = detect_cosmics(truth + hits, gain=2.0, readnoise=6.0)[1]
            errors.append([error(each, truth) for each in (truth + hits, peer, ours)])
            boxes = [np.s_[y - 4 : y + 6, x - 4 : x + 6] for y, x in stars.astype(int)]
            for box in (each for each in boxes if not hits[each].any()):
                flux = np.sum(truth[box] - 200)
                losses.append([abs(np.sum(each[box] - truth[box])) > 0.01 * abs(flux) for each in (peer, ours)])
        shares = (f"{each:.1%}" for each in np.mean(losses, axis=0))
        rows.append([width, *(f"{each:.1f}" for each in np.mean(errors, axis=0) ** 0.5), *shares])
    header = ["Stars' width, pixels", "RMS error: left", "astroscrappy", "`cosmic-rays`"]
    return table([*header, "Stars off by 1%: astroscrappy", "`cosmic-rays`"], rows)


def cost(data: Path) -> str:
    image, rows = photograph(4000, 6000), []
    _, peer = timed(lambda: ndimage.median_filter(image, (5, 5, 1)))
    for kind in ("dust", "cracks", "hot-pixels", "sensor-spots"):
        _, seconds = timed(partial(inpaint.find_damage, image, kind))
        peak = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, kind])) * 1024
        rows.append([f"`{kind}`", f"{seconds / peer:.2f}×", f"{peak / 1e6:.0f}"])
    return table(["Finding, on 24 MP of colour", "Time over SciPy's 5×5 median", "Peak MB"], rows)


def main() -> None:
    options = parser(__doc__, data=True)
    options.add_argument("--held-out", type=Path, help="a folder with SCAN.npz for each scan, trained without it")
    options.add_argument("parts", nargs="*", help="any of scans, made-up, flakes, captions, cosmic-rays and cost")
    given = options.parse_args()
    parts = {"scans": partial(real_scans, held_out=given.held_out), "made-up": made_up, "captions": captions}
    parts |= {"flakes": flakes, "cosmic-rays": cosmic_rays, "cost": cost}
    for name in given.parts or parts:
        publish("quality.md", f"finding-{name}", parts[name](given.data), given.write)


if __name__ == "__main__":
    main()
