"""A raster's overviews, statistics and cloud-optimised layout stay true to its filled pixels."""

import json

import numpy as np
import pytest
import tifffile
from raster_support import HILLS, LIMIT, SHAPE, SMOOTH, VOIDS, X, Y, check_cloud_optimised, gdal, write
from support import square


def test_statistics_leave_out_no_data_that_its_tag_gives_rounded(run):
    stated = '<GDALMetadata><Item name="STATISTICS_MINIMUM" sample="0">1</Item></GDALMetadata>'
    heights = np.where(VOIDS, np.finfo("f4").min, HILLS)
    tifffile.imwrite("in.tif", heights, extratags=[(42113, "s", 0, "-3.40282e+38"), (42112, "s", 0, stated)])
    with tifffile.TiffFile(run("in.tif", "--mask", "nodata", "--inner-holes", *SMOOTH)["output"]) as file:
        assert f">{int(HILLS.min())}." in file.pages[0].tags[42112].value


@pytest.mark.programs
@pytest.mark.parametrize("way", ["NEAREST", "MODE"])
def test_a_class_map_s_overviews_get_only_its_classes(run, way):
    classes = np.uint8([10, 40, 80, 200])[np.random.default_rng(0).integers(0, 4, SHAPE)]
    tifffile.imwrite("plain.tif", classes * ~VOIDS, extratags=[(42113, "s", 0, "0")])
    gdal("gdal_translate", "-of", "COG", "-co", "BLOCKSIZE=128", "-co", f"RESAMPLING={way}", "plain.tif", "in.tif")
    with tifffile.TiffFile(run("in.tif", "--mask", "nodata", "-m", "nearest")["output"]) as file:
        assert [np.unique(page.asarray()).tolist() for page in file.pages] == [[10, 40, 80, 200]] * 4


@pytest.mark.programs
def test_a_tile_that_a_sparse_cloud_optimised_file_lacked_is_put_in_its_order(run):
    options = "-of", "COG", "-co", "BLOCKSIZE=128", "-co", "SPARSE_OK=YES"
    gdal("gdal_translate", *options, write("plain.tif", square(SHAPE, 256, 256, 128)), "in.tif")
    check_cloud_optimised(run("in.tif", "--mask", "nodata", *SMOOTH)["output"])


@pytest.mark.programs
@pytest.mark.parametrize("way", ["average", "nearest"])
@pytest.mark.parametrize("bands", [(), ("-b", 1, "-b", 2, "-b", 3, "-mask", 4)])
def test_overviews_take_no_colour_from_under_a_mask_band_or_alpha(run, bands, way):
    shown = (X + Y // 3 > 300)[..., None]
    grain = np.random.default_rng(0).integers(0, 45, (*SHAPE, 3))  # so that no single pixel passes for the mean
    pixels = np.dstack([HILLS[..., None] / 3 + grain, np.full(SHAPE, 255)]).astype(np.uint8) * shown
    tifffile.imwrite("plain.tif", pixels, photometric="rgb", extrasamples=["unassalpha"])
    inside = "--config", "GDAL_TIFF_INTERNAL_MASK", "YES"
    gdal("gdal_translate", *inside, "-co", "TILED=YES", *bands, "plain.tif", "in.tif")
    gdal("gdaladdo", *inside, "-r", way, "in.tif", 8)
    output = run("in.tif", "--mask", "rect:175,400,20,20", *SMOOTH)["output"]
    gdal("gdal_translate", "-outsize", 88, 75, "-b", 1, "-b", "mask", "-co", "INTERLEAVE=PIXEL", output, "small.tif")
    red, valid = np.moveaxis(tifffile.imread("small.tif"), 2, 0)
    assert red[valid > 0].min() > 100


@pytest.mark.programs
def test_an_overview_of_classes_copies_no_masked_pixel(run):
    shown = np.random.default_rng(0).random(SHAPE) > 0.15
    pixels = np.dstack([X // 40 % 2 * 50 + 150, np.full(SHAPE, 255)]).astype(np.uint8) * shown[..., None]
    tifffile.imwrite("plain.tif", pixels, photometric="minisblack", extrasamples=["unassalpha"])
    inside = "--config", "GDAL_TIFF_INTERNAL_MASK", "YES"
    gdal("gdal_translate", *inside, "-co", "TILED=YES", "-b", 1, "-mask", 2, "plain.tif", "in.tif")
    gdal("gdaladdo", *inside, "-r", "mode", "in.tif", 8)
    output = run("in.tif", "--mask", "rect:175,400,20,20", *SMOOTH)["output"]
    gdal("gdal_translate", "-outsize", 88, 75, output, "small.tif")
    assert tifffile.imread("small.tif").min() >= 150


@pytest.mark.programs
@pytest.mark.parametrize("way", ["AVERAGE", "NEAREST"])
def test_a_cloud_optimised_file_stays_one_with_true_overviews_and_statistics(run, way):
    options = "-of", "COG", "-co", "BLOCKSIZE=128", "-co", f"RESAMPLING={way}"
    gdal("gdal_translate", "-stats", *options, write("plain.tif"), "in.tif")
    assert not run("in.tif", "--mask", "nodata", *LIMIT, "-o", "out.tif")["warnings"]
    check_cloud_optimised("out.tif")
    about, filled = json.loads(gdal("gdalinfo", "-json", "out.tif")), tifffile.imread("out.tif")
    assert about["geoTransform"][:2] == [5e5, 2] and about["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
    stated = about["bands"][0]["metadata"][""]
    assert [float(stated[f"STATISTICS_{each}"]) for each in ("MEAN", "STDDEV", "VALID_PERCENT")] == pytest.approx(
        [filled.mean(), filled.std(), 100]
    )
    gdal("gdal_translate", *options, "-co", "OVERVIEWS=IGNORE_EXISTING", "out.tif", "fresh.tif")
    for level in (1, 2, 3):
        ours, fresh = (tifffile.imread(name, key=level) for name in ("out.tif", "fresh.tif"))
        assert np.abs(ours - fresh).max() < (0.01 if (way, level) == ("AVERAGE", 1) else 4 * 2**level)
