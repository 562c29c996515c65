"""The `learned` extra: its fill beside the default's, and how well and how fast it outlines and follows objects."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

import inpaint
from benchmarks.camera import Case, from_cameras, resized
from benchmarks.common import load, parser, photographs, publish, run_measured, table, timed
from benchmarks.damage import wide_holes
from benchmarks.lpips import over_holes
from inpaint.detection.objects import Look
from inpaint.threads import thread_budget

METHODS = {"`auto`": {}, "**`learned`**": {"method": "learned"}}
PLAYER, RACKET, SHADOW = "object:188,90", "object:205,116", "object:160,160,272,24"


def detail(image: np.ndarray, missing: np.ndarray) -> float:
    grey = image.mean(axis=2)
    return float(np.abs(grey - ndimage.gaussian_filter(grey, 3))[ndimage.binary_erosion(missing, iterations=5)].mean())


def figures(truth: np.ndarray, missing: np.ndarray, **options: object) -> list[float]:
    """LPIPS, PSNR, the detail in the hole and in the truth, and seconds."""
    result = inpaint.restore(truth * ~missing[..., None], missing, **options)
    image, truth, missing = map(resized, (result.image, truth, missing))
    psnr = inpaint.score(image, truth, missing)["psnr_missing"]
    return [over_holes(image, truth, missing), psnr, detail(image, missing), detail(truth, missing), result.seconds]


def held_out(data: Path) -> Iterator[Case]:
    for number, path in list(enumerate(sorted((data / "backgrounds").glob("*.jpg"))))[1::2]:
        yield (truth := resized(load(path))), wide_holes(truth.shape, "object", number)


def fills(data: Path) -> str:
    kodak = [(truth, wide_holes(truth.shape, "object", at)) for at, truth in photographs(data).items()]
    sets = {"Ten Kodak": kodak, "Six from cameras": list(from_cameras(data)), "59 others": list(held_out(data))}
    rows = []
    for name, cases in sets.items():
        for label, options in METHODS.items():
            every = np.array([figures(*case, **options) for case in cases])
            lpips, psnr, *_, seconds = every.mean(axis=0)
            busiest = every[every[:, 3] >= np.quantile(every[:, 3], 2 / 3)]
            kept = np.mean(busiest[:, 2] / busiest[:, 3])
            rows.append([name, label, f"{lpips:.3f}", f"{psnr:.1f}", f"{kept:.0%}", f"{seconds:.1f}"])
    blurred = np.mean([figures(*case, method="learned", texture=False)[1] for case in kodak])
    text = table(["Photographs", "Method", "LPIPS", "dB", "Detail kept", "Seconds"], rows)
    return f"{text}\n\nWith `-p texture=false`, `learned` gives {blurred:.1f} dB on the Kodak ten."


def speeds(data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        photograph = data / "camera/car.jpg", "--mask", data / "camera/car-object.png", "-o", f"{folder}/out.jpg"
        plain, learned = (min(run_measured(*photograph, "-m", by)[1] for _ in range(2)) for by in ("auto", "learned"))
        clip, saving = data / "clips/tennis.tif", ("-o", f"{folder}/out.tif", "--save-mask", f"{folder}/matte.tif")
        _, one, _ = run_measured(clip, "--mask", PLAYER, *saving)
        run_measured(clip, "--mask", PLAYER, "--mask", RACKET, "--mask", SHADOW, *saving)
        found, truth = (tifffile.imread(each) > 0 for each in (f"{folder}/matte.tif", data / "clips/tennis-player.tif"))
    truth = ndimage.binary_erosion(truth, np.ones((1, 3, 3)), 3)  # the published matte has a margin
    covered = np.sum(found & truth, axis=(1, 2)) / np.sum(truth, axis=(1, 2))
    with thread_budget(None):
        Look(picture := load(data / "camera/car.jpg")).outline(np.array([500.0, 500.0]))
        look = Look(picture)
        encoding, click = timed(lambda: look.encoded)[1], timed(lambda: look.outline(np.array([900.0, 900.0])), 3)[1]
    return (
        f"A whole command on a camera's photograph takes {learned:.1f} s with `learned`, and {plain:.1f} s with `auto`."
        f" Encoding a picture takes {encoding:.1f} s, and a click then {click:.2f} s."
        f"\n\nIn DAVIS's tennis clip, following and removing the player takes {one / len(truth):.2f} s a frame, with"
        f" start-up. With a prompt each for the player, racket and shadow, the masks cover {covered.mean():.0%} of"
        f" the matte that was published with it, which also has the ball, and {covered.min():.0%} in the worst frame."
    )


def main() -> None:
    given = parser(__doc__, data=True).parse_args()
    publish("learned.md", "fills", fills(given.data), given.write)
    publish("learned.md", "speeds", speeds(given.data), given.write)


if __name__ == "__main__":
    main()
