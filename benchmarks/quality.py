"""`auto` against OpenCV and scikit-image, on public images or any folder of 8-bit ones."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
from PIL import Image

import inpaint
from benchmarks.common import load, parser, publish, table, timed
from inpaint.frame import Frame
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.metrics import decibels
from inpaint.restoration import Settings
from inpaint.restoration.estimate import estimate_mse
from inpaint.solvers.registry import find_method

MASKS = {"random50": ("random", 0.5), "random80": ("random", 0.8)} | {
    kind: (kind, None) for kind in ("text", "scratch", "block")
}
PUBLIC = (
    "astronaut.png", "brick.png", "camera.png", "chelsea.png", "coffee.png", "coins.png", "grass.png", "gravel.png",
    "hubble_deep_field.jpg", "ihc.png", "motorcycle_left.png", "rocket.jpg",
)  # fmt: skip
CROP = 256
Restorer = Callable[[np.ndarray, np.ndarray], np.ndarray]


def opencv(algorithm: str, image: np.ndarray, missing: np.ndarray) -> np.ndarray:
    import cv2

    bgr = np.ascontiguousarray(image[..., ::-1])
    if algorithm != "FSR_FAST":
        return cv2.inpaint(bgr, missing.astype(np.uint8), 3, getattr(cv2, f"INPAINT_{algorithm}"))[..., ::-1]
    result = np.zeros_like(bgr)
    cv2.xphoto.inpaint(bgr, ~missing * np.uint8(255), result, cv2.xphoto.INPAINT_FSR_FAST)
    return result[..., ::-1]


def biharmonic(image: np.ndarray, missing: np.ndarray) -> np.ndarray:
    from skimage.restoration import inpaint_biharmonic

    return np.rint(255 * inpaint_biharmonic(image, missing, channel_axis=2)).astype(np.uint8)


def ours(method: str, image: np.ndarray, missing: np.ndarray, **params: object) -> np.ndarray:
    return inpaint.restore(image, missing, method, **params).image


FSR, AUTO, DEFAULT = "OpenCV FSR_FAST", "**`auto`, `texture=false`**", "**`auto`**"
FAST, BEST = "The same, `effort=fast`", "The same, `effort=best`"
PEERS: dict[str, Restorer] = {
    "OpenCV Telea": partial(opencv, "TELEA"),
    "OpenCV Navier-Stokes": partial(opencv, "NS"),
    "scikit-image biharmonic": biharmonic,
    FSR: partial(opencv, "FSR_FAST"),
}
OURS: dict[str, Restorer] = {
    "`smooth`": partial(ours, "smooth"),
    DEFAULT: partial(ours, "auto"),
    AUTO: partial(ours, "auto", texture=False),
    FAST: partial(ours, "auto", texture=False, effort="fast"),
    BEST: partial(ours, "auto", texture=False, effort="best"),
}


def images(folder: Path | None) -> Iterator[tuple[str, np.ndarray]]:
    """A folder's images in RGB or, with no folder, the middles of those that come with scikit-image."""
    paths = sorted(folder.iterdir()) if folder else [Path(str(files("skimage.data") / name)) for name in PUBLIC]
    for path in paths:
        if path.suffix.lower() in Image.registered_extensions():
            image = np.asarray(Image.fromarray(load(path)).convert("RGB"))
            top, left = ((side - CROP) // 2 for side in image.shape[:2])
            yield path.stem, image if folder else image[top : top + CROP, left : left + CROP]


def mask_for(name: str, shape: tuple[int, ...], folder: Path | None) -> np.ndarray:
    if folder is not None:
        return np.asarray(Image.open(folder / f"{name}.png").convert("L").resize(shape[1::-1], 0)) > 127
    kind, share = MASKS[name]
    return generate(kind, shape[:2], 1, MaskOptions(missing=share))[..., 0]


def gradient_ratio(restored: np.ndarray, truth: np.ndarray, missing: np.ndarray) -> float:
    """The fill's mean squared luminance gradient over the truth's."""
    down, across = zip(*(np.gradient(each @ [0.299, 0.587, 0.114]) for each in (restored, truth)), strict=True)
    fill, real = ((y**2 + x**2)[missing].mean() for y, x in zip(down, across, strict=True))
    return float(fill / real)


class Results:
    def __init__(self) -> None:
        self.psnr: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        self.seconds: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.estimate_errors: dict[str, list[float]] = defaultdict(list)
        self.gradients: dict[str, list[float]] = defaultdict(list)

    def add(self, name: str, truth: np.ndarray, mask: str, missing: np.ndarray, restorers: dict[str, Restorer]) -> None:
        damaged = truth * ~missing[..., None]
        if mask == "block":
            restorers = restorers | {"`exemplar`": partial(ours, "exemplar")}
        for label, restorer in restorers.items():
            restored, seconds = timed(partial(restorer, damaged, missing))
            psnr = self.psnr[label, mask][name] = inpaint.score(restored, truth, missing)["psnr_missing"]
            self.seconds[label, mask].append(seconds)
            if mask == "block":
                self.gradients[label].append(gradient_ratio(restored, truth, missing))
            if label == DEFAULT:
                auto = find_method("auto")
                mse = estimate_mse(Frame(damaged, missing[..., None]), restored, Settings(auto, auto.params()))
                self.estimate_errors[mask].append(abs(decibels(255**2, mse) - psnr))

    def add_saved_peers(self, path: Path) -> None:
        with path.open() as file:
            for row in csv.DictReader(file):
                self.psnr[row["peer"], row["mask"]][row["image"]] = float(row["psnr_missing"])

    def cell(self, label: str, mask: str) -> str:
        return f"{np.mean(list(self.psnr[label, mask].values())):.2f}"

    def worst_lead(self, mask: str) -> float:
        peers = [scores for (label, kind), scores in self.psnr.items() if kind == mask and "`" not in label]
        return min(psnr - max(peer.get(name, 0) for peer in peers) for name, psnr in self.psnr[AUTO, mask].items())

    def speed_up(self, label: str, mask: str) -> str:
        return f"{sum(self.seconds[FSR, mask]) / sum(self.seconds[label, mask]):.1f}×"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--data", type=Path, metavar="DIR", help="use DIR/suite and DIR/masks")
    options.add_argument("--images", type=Path, metavar="DIR", help="any images; masks are generated without --data")
    options.add_argument("--mask", action="append", choices=list(MASKS))
    options.add_argument("--quick", action="store_true", help="run no peers, and take their figures from DIR/peers.csv")
    given = options.parse_args()
    if given.quick and not given.data:
        options.error("--quick needs --data")
    masks, results = given.mask or list(MASKS), Results()
    restorers = {label: OURS[label] for label in (DEFAULT, AUTO, BEST)} if given.quick else PEERS | OURS
    if given.quick:
        results.add_saved_peers(given.data / "peers.csv")
    for warm_up in (*restorers.values(), partial(ours, "exemplar")):
        warm_up(np.random.default_rng(0).integers(0, 255, (32, 32, 3), np.uint8), np.eye(32, dtype=bool))
    for name, truth in images(given.images or (given.data and given.data / "suite")):
        for mask in masks:
            missing = mask_for(mask, truth.shape, given.data and given.data / "masks")
            results.add(name, truth, mask, missing, restorers)

    labels = dict.fromkeys(label for label, _ in results.psnr if all((label, mask) in results.psnr for mask in masks))
    facts = [
        [
            "`texture=false` over the best peer on its worst image, dB",
            *(f"{results.worst_lead(mask):+.2f}" for mask in masks),
        ],
        ["Mean absolute error of `--estimate`, dB", *(f"{np.mean(results.estimate_errors[m]):.2f}" for m in masks)],
    ]
    times = (sum(results.seconds[BEST, mask]) / sum(results.seconds[AUTO, mask]) for mask in masks)
    facts.append(["Time of `effort=best` over `normal`", *(f"{each:.0f}×" for each in times)])
    for name, label in () if given.quick else (("`auto`", DEFAULT), ("`effort=fast`", FAST)):
        facts.append([f"Speed of {name} over FSR_FAST", *(results.speed_up(label, m) for m in masks)])
    tables = [
        table(["Method", *masks], [[label, *(results.cell(label, mask) for mask in masks)] for label in labels]),
        table(["", *masks], facts),
    ]
    if "block" in masks:
        shown = [label for label in (FSR, AUTO, DEFAULT, "`exemplar`") if label in results.gradients]
        rows = [[label, f"{np.mean(results.gradients[label]):.2f}", results.cell(label, "block")] for label in shown]
        tables.append(table(["On the block mask", "Gradient energy over the truth's", "PSNR"], rows))
    publish("quality.md", "suite" if given.data else "public", "\n\n".join(tables), given.write)


if __name__ == "__main__":
    main()
