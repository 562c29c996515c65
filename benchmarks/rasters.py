"""Whole commands on large height maps, beside `gdal_fillnodata.py`; and on a large photograph, beside OpenCV."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from benchmarks.common import measure_command, parser, publish, run_measured, table
from benchmarks.size import photograph

NO_DATA = -9999
GEO_TAGS = [(42113, "s", 0, str(NO_DATA)), (33550, "d", 3, (2, 2, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 66e5, 0))]
_OPENCV = """
import sys, cv2
image = cv2.imread(sys.argv[1])
cv2.imwrite(sys.argv[3], cv2.inpaint(image, cv2.imread(sys.argv[2], 0), 3, cv2.INPAINT_TELEA))
"""


def mirrored(terrain: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
    """A part of a height map that goes on for ever, by mirroring."""
    lines = (
        np.arange(side.start, side.stop) % (2 * size) for side, size in zip((rows, columns), terrain.shape, strict=True)
    )
    return terrain[
        np.ix_(*(np.minimum(each, 2 * size - 1 - each) for each, size in zip(lines, terrain.shape, strict=True)))
    ]


def voids(side: int, count: int) -> list[tuple[tuple[slice, slice], np.ndarray]]:
    """Windows, each with an uneven blob of 10 to 120 pixels across."""
    rng, found = np.random.default_rng(0), []
    for across in rng.integers(10, 121, count):
        top, left = rng.integers(200, side - 320, 2)
        y, x = np.ogrid[-1 : 1 : across * 1j, -1 : 1 : across * 1j]
        reach = 0.8 + sum(0.1 * np.sin(turns * np.arctan2(y, x) + rng.uniform(0, 7)) for turns in (2, 3))
        found.append((np.s_[top : top + across, left : left + across], np.hypot(y, x) < reach))
    return found


def raster_row(name: str, terrain: np.ndarray, side: int, count: int, folder: Path, **storage: object) -> list[str]:
    source, holes = folder / "in.tif", voids(side, count)
    heights = np.lib.format.open_memmap(folder / "heights.npy", "w+", np.float32, (side, side))
    for top in range(0, side, 500):
        heights[top : top + 500] = mirrored(terrain, slice(top, top + 500), slice(0, side))
    for window, hole in holes:
        heights[window][hole] = NO_DATA
    tifffile.imwrite(source, heights, extratags=GEO_TAGS, metadata=None, **storage)
    del heights
    (folder / "heights.npy").unlink()
    same = ["-co", "TILED=YES", "-co", "COMPRESS=DEFLATE"] if storage.get("tile") else []
    figures = []
    for measure in (
        lambda output: measure_command(["gdal_fillnodata.py", "-q", source, output, *same]),
        lambda output: run_measured(source, "--mask", "nodata", "-o", output),
    ):
        _, seconds, peak = measure(folder / "out.tif")
        filled = tifffile.imread(folder / "out.tif") if same else tifffile.memmap(folder / "out.tif", mode="r")
        misses = np.concatenate([(filled[window] - mirrored(terrain, *window))[hole] for window, hole in holes])
        figures.append((seconds, peak, float(np.sqrt(np.mean(misses**2)))))
        (folder / "out.tif").unlink()
    (peer_time, peer_peak, peer_error), (time, peak, error) = figures
    times = f"{peer_time:.1f} / {time:.1f}", f"**{time / peer_time:.2f}×**"
    return [name, *times, f"{peer_peak:.0f} / {peak:.0f}", f"**{error / peer_error:.2f}×**"]


def rasters(data: Path, folder: Path) -> str:
    hills, valley = (
        tifffile.imread(data / "terrain" / f"{name}.tif").astype(np.float32) for name in ("land01", "land03")
    )
    tiled = {"tile": (256, 256), "compression": "zlib"}
    rows = [
        raster_row("10,000 × 10,000, tiled, Deflate, 300 voids", hills, 10_000, 300, folder, **tiled),
        raster_row("24,000 × 24,000 in strips, uncompressed, 40 voids", valley, 24_000, 40, folder, rowsperstrip=1),
    ]
    return table(["GDAL / ours", "Seconds", "Time", "Peak MB", "RMS error in the voids"], rows)


def photographs(data: Path, folder: Path) -> str:
    image, mask, rows = Image.fromarray(photograph(4000, 6000)), np.zeros((4000, 6000), np.uint8), []
    mask[2000:2006, 3000:3200] = 255
    Image.fromarray(mask).save(folder / "mask.png")
    for name, options in (("tif", {"compression": "tiff_lzw"}), ("jpg", {"quality": 92})):
        image.save(source := folder / f"in.{name}", **options)
        files = source, folder / "mask.png", folder / f"out.{name}"
        peer = min(measure_command([sys.executable, "-c", _OPENCV, *files])[1:] for _ in range(3))
        ours = min(run_measured(source, "--mask", files[1], "-o", files[2])[1:] for _ in range(3))
        times = f"{peer[0]:.1f} / {ours[0]:.1f}", f"**{ours[0] / peer[0]:.2f}×**"
        rows.append([f"A scratch in 24 megapixels, `.{name}` to `.{name}`", *times, f"{peer[1]:.0f} / {ours[1]:.0f}"])
    return table(["OpenCV / ours", "Seconds", "Time", "Peak MB"], rows)


def main() -> None:
    options = parser(__doc__, data=True)
    options.add_argument("--only", choices=("rasters", "photographs"))
    given = options.parse_args()
    for measure in (each for each in (rasters, photographs) if given.only in (None, each.__name__)):
        with tempfile.TemporaryDirectory() as folder:
            publish("rasters.md", f"large-{measure.__name__}", measure(given.data, Path(folder)), given.write)


if __name__ == "__main__":
    main()
