"""Unions, rectangles, no-data, thresholds, pages, and limits on what is filled."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy import ndimage
from support import damaged, holes, load, photo, save, square, waves

import inpaint

MASK = holes((48, 60))
HEIGHTS = (400 + 100 * waves()).astype(np.float32)
NO_DATA = [(42113, "s", 0, "-9999")]


def filled(run, *arguments, name="in.tif"):
    """Where the output differs from the input, and the record."""
    record = run(name, "-m", "smooth", *arguments)
    return tifffile.imread(record["output"]) != tifffile.imread(name), record


@pytest.fixture(autouse=True)
def noise(cli):
    tifffile.imwrite("in.tif", np.random.default_rng(0).random((48, 60), np.float32))


def test_masks_repeat_and_give_their_union(run):
    tifffile.imwrite("in.tif", damaged(damaged(HEIGHTS, MASK, -9999), MASK[::-1], -32768))
    where, record = filled(run, "--mask", "value:-32768", "--mask", "value:-9999", "--mask", "rect:0,0,3,3")
    assert (
        np.array_equal(where, MASK | MASK[::-1] | square(MASK.shape, 0, 0, 3))
        and record["mask"]["kind"] == "value+rect"
    )


def test_it_is_an_experiment_only_if_every_mask_is_generated(run):
    assert filled(run, "--mask", "text", "--mask", "block")[1]["metrics"] is not None
    assert filled(run, "--mask", "text", "--mask", save("m.png", MASK))[1]["metrics"] is None


@pytest.mark.parametrize(
    ("spec", "window"),
    [
        ("2,3,10,5", np.s_[3:8, 2:12]),
        ("-10,-5,10,5", np.s_[43:, 50:]),
        ("10%,-25%,50%,100%", np.s_[36:, 6:36]),
        ("55,0,99,1", np.s_[:1, 55:]),
    ],
)
def test_a_rectangle(run, spec, window):
    where, _ = filled(run, "--mask", f"rect:{spec}")
    assert where[window].all() and where.sum() == where[window].size


def test_bad_rectangles(cli, run):
    for spec in ("1,2,3", "1,2,0,4", "a,b,c,d", "1,2,3,-4"):
        cli("run", "in.tif", "--mask", f"rect:{spec}").fails(2, "X,Y,W,H")
    assert "outside" in run("in.tif", "--mask", "rect:99,0,5,5")["warnings"][0]


@pytest.mark.parametrize("name", ["nodata", "rect:1,1,2,2"])
def test_a_new_keyword_does_not_shadow_a_file(run, name):
    save(name, MASK, format="PNG")
    assert np.array_equal(filled(run, "--mask", name)[0], MASK)


def test_no_data_is_filled_sample_by_sample(run):
    truth = np.dstack([HEIGHTS, HEIGHTS / 2, 900 - HEIGHTS])
    bands = truth.copy()
    bands[MASK, 1] = bands[0, 0] = -9999
    bands[5, 5, 0] = np.nan
    tifffile.imwrite("in.tif", bands, photometric="minisblack", planarconfig="contig", extratags=NO_DATA)
    assert np.abs(tifffile.imread(run("in.tif", "--mask", "nodata")["output"]) - truth)[1:].max() < 0.2
    bands[5, 5, 0] = 1
    tifffile.imwrite("in.tif", bands, photometric="minisblack", planarconfig="contig", extratags=NO_DATA)
    assert filled(run, "--mask", "value:-9999")[0].sum() == MASK.sum() + 3


@pytest.mark.parametrize("inside", [True, False])
def test_what_is_filled_becomes_valid(run, inside):
    outside = MASK | (np.arange(60) < 4)
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(damaged(HEIGHTS, outside, 0), metadata=None)
        if inside:
            writer.write(~outside, metadata=None, subfiletype=4, photometric="mask")
    if not inside:
        tifffile.imwrite("in.tif.msk", ~outside * np.uint8(255), compression="zlib")
    run("in.tif", "--mask", "nodata", "--inner-holes", "-o", "out.tif")
    valid = tifffile.imread("out.tif", key=1) if inside else tifffile.imread("out.tif.msk") == 255
    assert (
        np.array_equal(valid, ~outside | MASK) and np.abs(tifffile.imread("out.tif", key=0) - HEIGHTS)[MASK].max() < 1
    )


@pytest.mark.parametrize("method", ["auto", "exemplar", "scp"])
def test_what_is_left_out_stays_and_feeds_no_fill(run, method):
    outside, results = np.add.outer(np.arange(48), np.arange(60)) < 16, []
    for value in (-9999, 7777):
        tifffile.imwrite("in.tif", damaged(HEIGHTS, outside | MASK, value))
        record = run("in.tif", "--mask", f"value:{value}", "--inner-holes", "-m", method)
        results.append(tifffile.imread(record["output"]))
        assert (results[-1][outside] == value).all() and "--inner-holes" in record["warnings"][0]
    inner = MASK & (results[0] != -9999)
    assert inner.any() and np.array_equal(results[0][inner], results[1][inner])


@pytest.mark.parametrize("distance", [1, 2.5, 6])
def test_max_distance(run, distance):
    missing = square(MASK.shape, 0, 20, 16) | MASK
    where, record = filled(run, "--mask", save("m.png", missing), "--max-distance", distance)
    assert np.array_equal(where, missing & (ndimage.distance_transform_edt(missing) <= distance))
    assert f"{np.sum(missing & ~where)} missing pixels were left" in record["warnings"][0]


def test_a_joined_edge_is_no_border(run):
    across, down = np.roll(square(MASK.shape, 20, 0, 6), -3, axis=1), square(MASK.shape, 0, 20, 5)
    assert np.array_equal(
        filled(run, "--mask", save("m.png", across | down), "--inner-holes", "--wrap", "x")[0], across
    )
    assert filled(run, "--mask", "rect:0,9,1,1", "--grow", 1, "--wrap", "x")[0][9, -1]


def test_a_hole_that_reaches_the_border_only_across_a_joined_edge_is_no_inner_one(run):
    inner, left, right = np.zeros((3, 48, 60), bool)
    inner[30:34, 20:24], left[10:14, :6], right[:14, -3:] = True, True, True
    masks = "--mask", save("m.png", inner | left | right)
    assert np.array_equal(filled(run, *masks, "--inner-holes", "--wrap", "x")[0], inner)


def test_every_flag_is_a_mark_unless_a_threshold_says_otherwise(run):
    np.save("flags.npy", MASK * np.uint16(4) + square(MASK.shape, 40, 3, 2) * np.uint16(1024))
    where, record = filled(run, "--mask", "flags.npy")
    assert where.sum() == 4 + MASK.sum() and record["warnings"] == []
    assert filled(run, "--mask", "flags.npy", "--mask-threshold", 4)[0].sum() == 4


@pytest.mark.parametrize(("name", "blur"), [("m.png", 0.5), ("m.png", 4), ("m.jpg", 0)])
def test_a_fainter_stroke_is_a_mark_and_a_soft_edge_is_cut_at_half(run, name, blur):
    stroke = ndimage.gaussian_filter(255.0 * square(MASK.shape, 15, 20, 15), blur)
    stroke[44:47, 2:5] = 100
    where, record = filled(run, "--mask", save(name, stroke.astype(np.uint8)))
    assert where[44:47, 2:5].all() and where.sum() < 15 * 15 + 20 and record["warnings"] == []


def test_a_masks_own_no_data_is_not_a_mark(run):
    edge = np.broadcast_to(np.arange(60) < 4, MASK.shape)
    for marks, options in ((MASK, []), (~MASK, ["--invert-mask"])):
        tifffile.imwrite("m.tif", damaged(marks.astype(np.uint8), edge), extratags=[(42113, "s", 0, "255")])
        where, record = filled(run, "--mask", "m.tif", *options)
        assert np.array_equal(where, MASK) and record["warnings"] == []


def test_each_page_has_its_own_mask(run):
    masks = np.array([MASK, MASK & False, MASK[::-1]])
    tifffile.imwrite("in.tif", np.random.default_rng(0).random(masks.shape), photometric="minisblack")
    tifffile.imwrite("m.tif", masks, photometric="minisblack")
    where, record = filled(run, "--mask", "m.tif")
    assert np.array_equal(where, masks) and record["warnings"] == []
    tifffile.imwrite("m.tif", masks[:2], photometric="minisblack")
    assert "only its first" in filled(run, "--mask", "m.tif")[1]["warnings"][0]


def test_a_mask_may_be_an_extension_of_a_fits_file(cli, run):
    fits.HDUList([fits.PrimaryHDU(damaged(HEIGHTS, MASK, 6e4)), fits.ImageHDU(MASK * np.uint8(8), name="DQ")]).writeto(
        "a.fits"
    )
    assert np.abs(fits.getdata(run("a.fits", "--mask", "a.fits[DQ]")["output"]) - HEIGHTS).max() < 1
    cli("run", "a.fits", "--mask", "a.fits[ERR]").fails(1, "ERR", "[0] PRIMARY, [1] DQ")


def test_a_folder_of_masks_joins_a_rectangle(cli):
    save("in/a.png", photo(48, 60))
    save("in/a_mask.png", MASK)
    (record,) = cli(
        "run", "in", "--mask", "in", "--mask", "rect:0,0,3,3", "-o", "out", "-m", "smooth", "--json"
    ).records
    assert np.array_equal(
        load("out/a.png"), inpaint.restore(photo(48, 60), MASK | square(MASK.shape, 0, 0, 3), "smooth").image
    )
    assert record["mask"]["file"] == str(Path("in/a_mask.png"))


def test_what_a_kept_mask_marks_is_never_filled(cli, run):
    kept = np.zeros((48, 64), np.uint8)
    kept[:, 14:] = 255
    arguments = save("in.png", photo()), "--mask", f"keep:{save('kept.png', kept)}", "-m", "smooth", "-o", "out.png"
    record = run(*arguments, "--mask", "rect:10,10,10,10", "--grow", 1, "--save-mask", "used.png")
    assert np.array_equal(load("out.png")[:, 14:], photo()[:, 14:]) and not record["warnings"]
    assert load("used.png")[10:20, 9:14].all() and not load("used.png")[:, 14:].any()
    cli("run", *arguments).fails(2, "Say what to fill")
