"""`auto` beside `smooth` and `nearest` on many kinds of picture. It fails if either plain fill is clearly better."""

from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib import cbook
from scipy import ndimage
from skimage import data, segmentation

import inpaint
from benchmarks import drawings
from benchmarks.common import DOCS, load, parser, publish, table
from benchmarks.quality import images, mask_for

MASKS = ("random50", "text", "scratch", "block", "boxes", "middle")
METHODS = ("auto", "smooth", "nearest")
ALLOWED = 1.1
_EXPOSURE = 9  # pixels: counts are judged on their sums over such squares, since single ones are mostly chance


def _crops(image: np.ndarray, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    side = drawings.SIDE
    corners = rng.integers(0, np.maximum(np.array(image.shape[:2]) - side, 0) + 1, (count, 2))
    return [image[top : top + side, left : left + side] for top, left in corners]


def _sample(name: str) -> np.ndarray:
    return load(Path(str(files("skimage.data") / name)))


def pictures(seed: int) -> dict[str, list[np.ndarray]]:
    """Some of each kind: from scikit-image's and Matplotlib's sample data, from these docs, or drawn."""
    rng, seeds = np.random.default_rng(seed), range(4 * seed, 4 * seed + 4)
    photographs = list(images(None))[::3]
    disparity = data.stereo_motorcycle()[2]
    seen = ndimage.distance_transform_edt(~np.isfinite(disparity), return_distances=False, return_indices=True)
    depth = disparity[tuple(seen)]
    heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"]
    (light,) = _crops(_sample("cell.png"), 1, rng)
    fields = ndimage.gaussian_filter(rng.standard_normal((drawings.SIDE, drawings.SIDE, 6)), (9, 9, 0))
    regions = segmentation.felzenszwalb(photographs[0], scale=400, min_size=200)
    page = _sample("page.png")
    return {
        "Photographs": photographs,
        "Screenshots": [drawings.screenshot(each, photographs[0]) for each in seeds]
        + [
            *_crops(load(DOCS / "images/tqnm-synthetic.png"), 1, rng),
            *_crops(load(DOCS / "images/scp-parameters.png"), 1, rng),
        ],
        "Comics": [drawings.comic(each) for each in seeds] + _crops(_sample("logo.png"), 1, rng),
        "Captions": [drawings.caption(6 * seed + at, photographs[at % 4]) for at in range(6)],
        "Scanned text": [page, _sample("text.png"), page > ndimage.uniform_filter(page, 25) - 15],
        "Gradients": [drawings.gradient(each) for each in seeds] + [_sample("color.png")],
        "Depth": _crops(depth, 2, rng)
        + _crops((1e5 / depth).astype(np.uint16), 1, rng)
        + _crops((4 * depth).astype(np.uint8), 1, rng),
        "Terrain": _crops(heights, 2, rng) + _crops(heights.astype(np.float32), 1, rng),
        "Counts": [rng.poisson(mean * light / light.mean()).astype(np.uint16) for mean in (0.05, 0.5, 5, 50)],
        "Class maps": [
            np.argmax(fields, axis=2).astype(np.uint8),
            regions.astype(np.uint8),
            data.horse(),
            _sample("phantom.png"),
        ],
    }


def damage(name: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """`boxes` are such as people draw round lettering, at random places, and `middle` is one round a caption."""
    if name not in ("boxes", "middle"):
        return mask_for(name, shape)
    missing = np.zeros(shape[:2], bool)
    if name == "middle":
        missing[drawings.middle(shape)] = True
        return missing
    for size in rng.integers((14, 30), (36, 90), (4, 2)):
        top, left = rng.integers(0, np.array(shape[:2]) - size)
        missing[top : top + size[0], left : left + size[1]] = True
    return missing


def error(kind: str, restored: np.ndarray, truth: np.ndarray, missing: np.ndarray) -> float:
    """The RMSE over the missing pixels or, for a class map, the share of them that is wrong."""
    if kind == "Class maps":
        return float(np.mean((restored != truth)[missing]))
    difference = restored.astype(float) - truth
    if kind == "Counts":
        difference = ndimage.uniform_filter(difference, _EXPOSURE)
    return float(np.sqrt(np.mean(difference[missing] ** 2)))


def errors(kind: str, truths: list[np.ndarray], mask: str, seed: int) -> np.ndarray:
    """A row for each picture, and a column for each of `METHODS`."""
    rng, rows = np.random.default_rng(seed), []
    for truth in truths:
        missing = damage(mask, truth.shape, rng)
        rows.append([error(kind, inpaint.restore(truth, missing, each).image, truth, missing) for each in METHODS])
    return np.array(rows)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seed", type=int, default=7, help="draws the pictures, and places the crops and boxes")
    given, rows, has_failed = options.parse_args(), [], False
    for kind, truths in pictures(given.seed).items():
        # Elsewhere than on its words, a caption's picture is a photograph.
        masks = ["middle"] if kind == "Captions" else MASKS
        by_mask = np.array([errors(kind, truths, mask, given.seed) for mask in masks])
        ours, plain = by_mask[..., 0], by_mask[..., 1:].min(axis=2)
        overall = ours.sum() / plain.sum()
        has_failed |= kind != "Photographs" and overall > ALLOWED
        ratios = dict(zip(masks, ours.sum(axis=1) / plain.sum(axis=1), strict=True))
        print(kind, *(f"{mask} {ratio:.2f}" for mask, ratio in ratios.items()), sep="  ", flush=True)
        rows.append([kind, f"{overall:.2f}", f"{max(ratios.values()):.2f}"])
    publish("quality.md", "contents", table(["", "All masks", "The worst mask"], rows), given.write)
    if has_failed:
        raise SystemExit(f"The default's error is more than {ALLOWED} times a plain fill's.")


if __name__ == "__main__":
    main()
