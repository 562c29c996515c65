"""`auto` on terrain against GDAL and a biharmonic fill, and on a picture of many bands."""

import subprocess
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import tifffile

import inpaint
from benchmarks.common import load, parser, publish, table
from inpaint.files.reading import read_picture
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions

TERRAIN = ("land01", "land03", "city01")


def by_gdal(heights: np.ndarray, missing: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        void, filled = Path(folder, "void.tif"), Path(folder, "filled.tif")
        tifffile.imwrite(void, np.where(missing, np.float32(-32767), heights), extratags=[(42113, "s", 0, "-32767")])
        subprocess.run(["gdal_fillnodata.py", "-q", "-md", "300", void, filled], check=True, capture_output=True)
        return tifffile.imread(filled)


def errors(heights: np.ndarray, missing: np.ndarray) -> list[float]:
    """The RMSE of GDAL, of the biharmonic fill and of `auto`."""
    void = heights * ~missing
    fills = (
        by_gdal(heights, missing),
        inpaint.restore(void.astype(float), missing, "biharmonic").image,
        inpaint.restore(void, missing).image,
    )
    return [float(np.sqrt(np.mean((each - heights)[missing] ** 2))) for each in fills]


def terrain(folder: Path) -> str:
    masks, rows = {name: load(folder / f"{name}_mask.png") > 127 for name in TERRAIN}, []
    for name in TERRAIN:
        heights = tifffile.imread(folder / f"{name}.tif")
        cases = {
            (mask, turns): errors(heights, np.rot90(masks[mask], turns).copy())
            for mask, turns in product(TERRAIN, range(4))
        }
        ratios = np.array([ours / min(peers) for *peers, ours in cases.values()])
        gdal, biharmonic, ours = cases[name, 0]
        means = " / ".join(f"{each:.1f}" for each in np.mean(list(cases.values()), axis=0))
        rows.append(
            [
                name,
                f"{gdal:.1f} / {biharmonic:.1f} / **{ours:.1f}**",
                means,
                f"{ratios.mean():.2f}",
                f"{ratios.max():.2f}",
            ]
        )
    return table(["Map", "Its own void", "Mean of 12 voids", "Mean ratio", "Worst ratio"], rows)


def bands(path: Path) -> str:
    cube, rows = read_picture(path).frames[0], []
    masks = {
        f"{share:.0%} of samples lost": generate(
            "random", cube.shape[:2], cube.shape[2], MaskOptions(share, per_channel=True)
        )
        for share in (0.8, 0.9)
    }
    gap = masks["A 50×80 gap in band 10"] = np.zeros(cube.shape, bool)
    gap[100:150, 90:170, 10] = True
    for name, missing in masks.items():
        plain, result = (inpaint.restore(cube * ~missing, missing, method) for method in ("smooth", "auto"))
        figures = []
        for image in (plain.image, result.image):
            squares = (image - cube.astype(float)) ** 2
            mse = squares[missing].mean() if missing is gap else squares.mean(axis=(0, 1))
            figures.append(np.mean(10 * np.log10(float(cube.max()) ** 2 / mse)))
        rows.append([name, f"{figures[0]:.1f}", f"**{figures[1]:.1f}**", f"{result.seconds / plain.seconds:.1f}×"])
    return table(["Damage", "`smooth`, dB", "`auto`, dB", "Time over `smooth`'s"], rows)


def main() -> None:
    options = parser(__doc__, data=True)
    options.add_argument("--only", choices=("terrain", "bands"))
    given = options.parse_args()
    if given.only != "bands":
        publish("quality.md", "terrain", terrain(given.data / "terrain"), given.write)
    if given.only != "terrain":
        publish("quality.md", "bands", bands(given.data / "bands/cube.tif"), given.write)


if __name__ == "__main__":
    main()
