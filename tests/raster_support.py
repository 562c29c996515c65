"""A terrain with voids, for the tests of rasters."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import tifffile
from support import square

LIMIT = "--max-pixels", 512 * 512
SMOOTH = "-m", "smooth"
SHAPE = 600, 700
Y, X = np.indices(SHAPE)
HILLS = (100 * np.sin(X / 90) * np.cos(Y / 70) + 20 * np.sin((X + 2 * Y) / 31) + 500).astype(np.float32)
VOIDS = square(SHAPE, 245, 240, 30) | square(SHAPE, 20, 600, 9) | square(SHAPE, 590, 3, 10)
GEO = [(42113, "s", 0, "-9999"), (33550, "d", 3, (2, 2, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 66e5, 0))]


def write(name, voids=VOIDS, **options):
    tifffile.imwrite(name, np.where(voids, np.float32(-9999), HILLS), extratags=GEO, metadata=None, **options)
    return name


def is_filled(pixels, voids=VOIDS, within=3):
    return np.array_equal(pixels[~voids], HILLS[~voids]) and np.abs(pixels - HILLS).max() < within


def gdal(*words):
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True).stdout


def check_cloud_optimised(name):
    python = Path(shutil.which("gdal_fillnodata.py")).read_text().splitlines()[0].removeprefix("#!").split()
    gdal(*python, "-m", "osgeo_utils.samples.validate_cloud_optimized_geotiff", "--full-check=yes", name)
