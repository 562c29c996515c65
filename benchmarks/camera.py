"""Objects in photographs of a camera's size, beside the same fill at 768 pixels and beside the last release."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

import inpaint
from benchmarks.common import RELEASES, Release, load, parser, publish, run_measured, table
from benchmarks.damage import after_jpeg, wide_holes
from benchmarks.lpips import over_holes

SIDE = 768  # pixels, at which all fills are scored
Case = tuple[np.ndarray, np.ndarray]


def resized(array: np.ndarray, side: int = SIDE) -> np.ndarray:
    size = tuple(round(each * side / max(array.shape)) for each in array.shape[1::-1])
    if array.dtype == bool:
        return np.asarray(Image.fromarray(array * np.uint8(255)).resize(size, Image.Resampling.BOX)) > 127
    return np.asarray(Image.fromarray(array).resize(size, Image.Resampling.LANCZOS))


def from_cameras(data: Path) -> Iterator[Case]:
    for mask in sorted((data / "camera").glob("*-object.png")):
        with Image.open(mask.with_name(mask.name.replace("-object.png", ".jpg"))) as image:
            yield np.asarray(ImageOps.exif_transpose(image)), np.atleast_3d(load(mask))[..., 0] > 127


def enlarged_backgrounds(data: Path) -> Iterator[Case]:
    """Those with an odd number were not used for tuning. Each is enlarged to 3,600 pixels, and given grain."""
    for number, path in list(enumerate(sorted((data / "backgrounds").glob("*.jpg"))))[1::2]:
        large = resized(load(path), 3600)
        grain = np.random.default_rng(number).normal(0, 2, (*large.shape[:2], 1)).astype(np.float32)
        hole = Image.fromarray(wide_holes(resized(large).shape, "object", number)).resize(large.shape[1::-1])
        yield after_jpeg((large + grain).round().clip(0, 255).astype(np.uint8), 92), np.asarray(hole)


def figures(truth: np.ndarray, missing: np.ndarray, release: Release | None) -> list[float]:
    """LPIPS of the small fill and of the full one, and its seconds; then the last two of the release."""
    small, hole, damaged = resized(truth), resized(missing), truth * ~missing[..., None]
    full = inpaint.restore(damaged, missing)
    row = [over_holes(each, small, hole) for each in (inpaint.restore(small, hole).image, resized(full.image))]
    if release is None:
        return [*row, full.seconds]
    image, seconds, _ = release.restore(damaged, missing)
    return [*row, full.seconds, over_holes(resized(image), small, hole), seconds]


def peak_megabytes(data: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = data / "camera/carpet.jpg", "--mask", data / "camera/carpet-object.png", "-o", Path(folder) / "out.jpg"
        return run_measured(*paths)[2]


def main() -> None:
    given = parser(__doc__, data=True).parse_args()
    with Release(RELEASES[-1]) as release:
        six = [figures(*each, release) for each in from_cameras(given.data)]
    small, full, seconds, old, before = np.mean(six, axis=0)
    others = np.array([figures(*each, None) for each in enlarged_backgrounds(given.data)])
    rows = [
        ["Six from cameras", f"{small:.3f}", f"**{full:.3f}**", f"{old:.3f}", f"{seconds / before:.2f}×"],
        [f"{len(others)} others, enlarged", f"{others[:, 0].mean():.3f}", f"**{others[:, 1].mean():.3f}**", "", ""],
    ]
    text = table(["LPIPS", "Filled at 768", "Filled at full size", "The same by 0.2.0", "Time over 0.2.0's"], rows)
    worst, peak = np.max(others[:, 1] - others[:, 0]), peak_megabytes(given.data)
    text += f"\n\nThe worst of the others is {worst:.2f} behind its small fill. On 12 MP the peak is {peak:.0f} MB."
    publish("quality.md", "camera", text, given.write)


if __name__ == "__main__":
    main()
