"""`auto` against OpenCV and scikit-image, on public images or any folder of 8-bit ones."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
from PIL import Image

import inpaint
from benchmarks.common import load, parser, publish, table, timed
from benchmarks.size import damage
from inpaint.frame import Frame
from inpaint.metrics import decibels
from inpaint.restoration.estimate import estimate_mse
from inpaint.restoration.settings import Settings
from inpaint.solvers.lookup import find_method

MASKS = {"random50": ("random", 0.5), "random80": ("random", 0.8)} | {
    kind: (kind, None) for kind in ("text", "scratch", "block")
}
PUBLIC = (
    "astronaut.png", "brick.png", "camera.png", "chelsea.png", "coffee.png", "coins.png", "grass.png", "gravel.png",
    "hubble_deep_field.jpg", "ihc.png", "motorcycle_left.png", "rocket.jpg",
)  # fmt: skip
CROP = 256
Restorer = Callable[[np.ndarray, np.ndarray], np.ndarray]


def restored_by(method: str, image: np.ndarray, missing: np.ndarray, **params: object) -> np.ndarray:
    return inpaint.restore(image, missing, method, **params).image


FSR, DEFAULT, PLAIN = "OpenCV FSR_FAST", "`auto`", "`auto`, `texture=false`"
FAST, BEST = "The same, `effort=fast`", "The same, `effort=best`"
PEERS: dict[str, Restorer] = {
    "OpenCV Telea": partial(restored_by, "telea"),
    "OpenCV Navier-Stokes": partial(restored_by, "navier-stokes"),
    "scikit-image biharmonic": partial(restored_by, "biharmonic"),
    FSR: partial(restored_by, "fsr"),
}
OURS: dict[str, Restorer] = {
    "`smooth`": partial(restored_by, "smooth"),
    DEFAULT: partial(restored_by, "auto"),
    PLAIN: partial(restored_by, "auto", texture=False),
    FAST: partial(restored_by, "auto", texture=False, effort="fast"),
    BEST: partial(restored_by, "auto", texture=False, effort="best"),
}


def images(folder: Path | None) -> Iterator[np.ndarray]:
    """A folder's images in RGB or, with no folder, the middles of those that come with scikit-image."""
    paths = sorted(folder.iterdir()) if folder else [Path(str(files("skimage.data") / name)) for name in PUBLIC]
    for path in paths:
        if path.suffix.lower() in Image.registered_extensions():
            image = np.asarray(Image.fromarray(load(path)).convert("RGB"))
            top, left = ((side - CROP) // 2 for side in image.shape[:2])
            yield image if folder else image[top : top + CROP, left : left + CROP]


def mask_for(name: str, shape: tuple[int, ...]) -> np.ndarray:
    kind, share = MASKS[name]
    return damage(kind, *shape[:2], share)


class Results:
    """Each list has an entry for each image."""

    def __init__(self) -> None:
        self.psnr: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.seconds: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.estimate_errors: dict[str, list[float]] = defaultdict(list)

    def add(self, truth: np.ndarray, mask: str) -> None:
        missing = mask_for(mask, truth.shape)
        damaged = truth * ~missing[..., None]
        for label, restorer in (PEERS | OURS).items():
            restored, seconds = timed(partial(restorer, damaged, missing))
            psnr = inpaint.score(restored, truth, missing)["psnr_missing"]
            self.psnr[label, mask].append(psnr)
            self.seconds[label, mask].append(seconds)
            if label == DEFAULT:
                auto = find_method("auto")
                mse = estimate_mse(Frame(damaged, missing[..., None]), restored, Settings(auto, auto.params()))
                self.estimate_errors[mask].append(abs(decibels(255**2, mse) - psnr))

    def least_lead(self, mask: str) -> float:
        return float(np.min(self.psnr[PLAIN, mask] - np.max([self.psnr[peer, mask] for peer in PEERS], axis=0)))

    def speed_up(self, label: str, mask: str) -> str:
        return f"{sum(self.seconds[FSR, mask]) / sum(self.seconds[label, mask]):.1f}×"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--images", type=Path, metavar="DIR", help="any images, in place of scikit-image's")
    options.add_argument("--mask", action="append", choices=list(MASKS))
    options.add_argument("--save", type=Path, metavar="DIR", help="only write the images there, for `inpaint compare`")
    given = options.parse_args()
    if given.save:
        given.save.mkdir(parents=True, exist_ok=True)
        for number, image in enumerate(images(given.images), start=1):
            Image.fromarray(image).save(given.save / f"{number:02}.png")
        return
    masks, results = given.mask or list(MASKS), Results()
    for warm_up in (*(PEERS | OURS).values(), partial(restored_by, "exemplar")):
        warm_up(np.random.default_rng(0).integers(0, 255, (32, 32, 3), np.uint8), np.eye(32, dtype=bool))
    for truth in images(given.images):
        for mask in masks:
            results.add(truth, mask)

    rows = [[label, *(f"{np.mean(results.psnr[label, mask]):.2f}" for mask in masks)] for label in PEERS | OURS]
    rows.append(["Least lead of `texture=false` over any peer", *(f"{results.least_lead(m):+.2f}" for m in masks)])
    rows.append(["Mean error of `--estimate`", *(f"{np.mean(results.estimate_errors[m]):.2f}" for m in masks)])
    for name, label in (("`auto`", DEFAULT), ("`effort=fast`", FAST), ("`effort=best`", BEST)):
        rows.append([f"Speed of {name} over FSR_FAST", *(results.speed_up(label, mask) for mask in masks)])
    publish("quality.md", "public", table(["", *masks], rows), given.write)


if __name__ == "__main__":
    main()
