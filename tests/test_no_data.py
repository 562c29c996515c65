"""No-data that a file does not declare, or declares roughly, and ranges that data plainly have."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import load, save, square, waves

import inpaint

HEIGHTS = (400 + 100 * waves()).astype(np.float32)
HOLE, COLLAR = square(HEIGHTS.shape, 10, 12, 8), np.indices(HEIGHTS.shape)[1] < 12
LOWEST = float(np.finfo(np.float32).min)


@pytest.mark.parametrize(
    ("value", "dtype"), [(-9999, "f4"), (-32767, "i2"), (-32768, "i2"), (np.nan, "f4"), (LOWEST, "f4"), (LOWEST, "f8")]
)
def test_an_undeclared_collar_stays_and_feeds_no_fill_and_the_advice_works(run, value, dtype):
    image = np.where(COLLAR, value, HEIGHTS).astype(dtype)
    tifffile.imwrite("in.tif", image)
    record = run("in.tif", "--mask", save("mask.png", HOLE), "-m", "smooth")
    result, (warning,) = tifffile.imread(record["output"]), record["warnings"]
    assert np.array_equal(result[~HOLE], image[~HOLE], equal_nan=True) and np.abs(result - HEIGHTS)[HOLE].max() < 6
    assert "-a_nodata" in warning
    advised = run("in.tif", "--mask", warning.removesuffix(".").split()[-1], "-m", "smooth")
    assert tifffile.imread(advised["output"]).min() > 400 and advised["warnings"] == []
    in_python = inpaint.restore(image, HOLE, "smooth")
    assert np.array_equal(in_python.image, result, equal_nan=True) and "masked array" in in_python.warnings[0]


def test_a_depth_among_others_like_it_is_no_marker():
    depths = np.rint(-9999 + 2000 * (waves() - waves().min()))
    assert depths.min() == -9999 and inpaint.restore(depths, HOLE, "smooth").warnings == []


def test_a_marker_under_the_mask_has_no_say():
    assert inpaint.restore(np.where(HOLE, -9999, HEIGHTS), HOLE, "smooth").warnings == []


@pytest.mark.programs
@pytest.mark.parametrize(("tag", "stored"), [("-3.40282e+38", LOWEST), ("-3.4028e+38", LOWEST), ("-9999", -9999.001)])
def test_what_gdal_takes_for_no_data_is_filled(run, tag, stored):
    tifffile.imwrite("in.tif", np.where(HOLE, np.float32(stored), HEIGHTS), extratags=[(42113, "s", 0, tag)])
    subprocess.run(["gdal_translate", "-q", "-b", "mask", "in.tif", "valid.tif"], check=True)
    assert np.array_equal(tifffile.imread("valid.tif") == 0, HOLE)
    assert np.abs(tifffile.imread(run("in.tif", "--mask", "nodata", "-m", "smooth")["output"]) - HEIGHTS).max() < 6


def test_a_fill_stays_between_two_plateaus():
    y, x = np.mgrid[:96, :96]
    cover = np.clip(50 + 90 * np.sin(x / 11) * np.cos(y / 13), 0, 100).astype(np.float32)
    missing = square(cover.shape, 30, 40, 24) | square(cover.shape, 66, 4, 26)
    filled = inpaint.restore(cover, missing, content="measurement", effort="fast").image
    assert filled.min() >= 0 and filled.max() <= 100


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("value", "tags"), [(-9999, []), (np.inf, []), (7, [(42113, "s", 0, "7")])])
def test_no_data_counts_in_no_score_and_sets_no_contrast(run, value, tags):
    tifffile.imwrite("in.tif", np.where(COLLAR, np.float32(value), HEIGHTS), extratags=tags)
    record = run("in.tif", "--mask", "random", "-m", "smooth", "--preview", "sheet.png", "--trace", "trace.json")
    errors = (tifffile.imread(record["output"]) - HEIGHTS)[~COLLAR].astype(float)
    psnr = 10 * np.log10(np.ptp(HEIGHTS[~COLLAR]) ** 2 / np.mean(errors**2))
    assert record["metrics"]["psnr"] == pytest.approx(psnr, abs=0.01) and "576 samples" in record["warnings"][-1]
    assert json.loads(Path("trace.json").read_text())[0]["psnr"] == pytest.approx(psnr, abs=0.01)
    assert load("sheet.png")[40:200, 70:240].std() > 30
