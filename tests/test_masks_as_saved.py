"""Masks and no-data as people save them."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from scipy import ndimage
from support import load, photo, save, square, waves

import inpaint

SHAPE = 48, 64
FIRST, SECOND = square(SHAPE, 6, 8, 12), square(SHAPE, 26, 38, 14)
BOTH = FIRST | SECOND


def used(run, *options, name="in.png"):
    """The mask that a run takes its options for."""
    run(name, *options, "-m", "smooth", "--save-mask", "used.png", "--overwrite")
    return load("used.png") > 0


@pytest.fixture(autouse=True)
def picture(cli):
    save("in.png", photo())


@pytest.mark.parametrize(
    ("values", "dtype"),
    [((0, 1, 2), "u1"), ((0, 3, 900), "u2"), ((0, 60, 255), "u1"), ((0, 1, 5), "f4"), ((30, 90, 255), "u1")],
)
def test_every_label_is_a_mark(run, values, dtype):
    np.save("mask.npy", np.array(values, dtype)[FIRST + 2 * SECOND])
    assert np.array_equal(used(run, "--mask", "mask.npy"), BOTH)


def test_labels_may_touch_and_be_many(run):
    labels = np.zeros(SHAPE, np.uint8)
    labels[:24] = np.arange(1, 25).reshape(3, 8).repeat(8, 0).repeat(8, 1)
    assert np.array_equal(used(run, "--mask", save("mask.png", labels)), labels > 0)


@pytest.mark.parametrize("name", ["mask.png", "mask.jpg"])
def test_a_stroke_in_a_dark_colour_is_a_mark(run, name):
    strokes = ndimage.gaussian_filter(FIRST[..., None] * (255.0, 255, 0) + SECOND[..., None] * (90, 70, 70), (1, 1, 0))
    mask = used(run, "--mask", save(name, strokes.astype(np.uint8)))
    assert mask[ndimage.binary_erosion(BOTH)].all() and not mask[~ndimage.binary_dilation(BOTH, iterations=2)].any()


def test_noise_on_the_ground_is_no_mark(run):
    noise = np.random.default_rng(0).integers(0, 4, SHAPE, np.uint8)
    assert np.array_equal(used(run, "--mask", save("mask.png", np.where(BOTH, np.uint8(255), noise))), BOTH)


def layer(colour, alpha):
    return np.dstack([np.broadcast_to(colour, SHAPE)] * 3 + [alpha]).astype(np.uint8)


@pytest.mark.parametrize(
    ("pixels", "words"),
    [
        (FIRST * np.uint8(255) + SECOND * np.uint8(2), "may be meant as black"),
        ((~FIRST).astype(np.uint8) + SECOND, "label 1 over most"),
        (layer(0, 255 * ~BOTH), "mostly opaque"),
        (layer(255 * square(SHAPE, 28, 40, 4), 255 * BOTH), "black and white on a transparent layer"),
        (BOTH.T, "sideways"),
    ],
)
def test_a_mask_with_two_readings_is_refused(cli, pixels, words):
    cli("run", "in.png", "--mask", save("mask.png", pixels)).fails(1, words)


@pytest.mark.parametrize("under", [0, 255])
@pytest.mark.parametrize("clear", [np.s_[:, -2:], np.s_[0, 0], np.s_[-6:]])
def test_a_transparent_edge_is_no_mark(run, clear, under):
    pixels = layer(255 * BOTH, np.full(SHAPE, 255))
    pixels[clear] = under, under, under, 0
    assert np.array_equal(used(run, "--mask", save("mask.png", pixels)), BOTH)


@pytest.mark.parametrize("strength", [1, 0.8])
def test_a_soft_eraser_leaves_no_ring(run, strength):
    erased = np.clip(1.5 - ndimage.distance_transform_edt(~square(SHAPE, 30, 44, 2)) / 6, 0, 1)
    alpha = np.where(FIRST & (strength == 1), 128, np.rint(255 * (1 - strength * erased))).astype(np.uint8)
    result = load(run(save("in.png", np.dstack([photo(), alpha])), "--mask", "alpha", "-m", "smooth")["output"])
    assert np.array_equal(result[..., 3], np.where(erased > 0, 255, alpha))


@pytest.mark.parametrize("orientation", [5, 6, 7, 8])
@pytest.mark.parametrize("zoom", [1, 2])
def test_a_mask_of_the_stored_pixels_is_turned_with_them(run, orientation, zoom):
    (exif := Image.Exif())[274] = orientation
    save("in.jpg", photo(), exif=exif), save("mask.png", BOTH.repeat(zoom, 0).repeat(zoom, 1))
    with Image.open(save("tagged.png", BOTH, exif=exif)) as tagged:
        upright = np.array(ImageOps.exif_transpose(tagged)) > 0
    assert np.array_equal(used(run, "--mask", "mask.png", *["--resize-mask"][: zoom - 1], name="in.jpg"), upright)
    assert np.array_equal(used(run, "--mask", save("copied.png", upright, exif=exif), name="in.jpg"), upright)


@pytest.mark.parametrize("word", ["text", "random", "nan", "hot-pixels"])
def test_only_a_mask_wins_over_a_keyword(run, word):
    def kind():
        return run("in.png", "--mask", word, "-m", "smooth")["mask"]["kind"]

    Path(word).write_text("notes")
    assert kind() == word
    save(word, photo(), format="PNG")
    assert kind() == word
    save(word, BOTH, format="PNG")
    assert kind() == "file"
    Path(word).unlink(), save(f"{word}/in.png", photo())
    assert kind() == word
    save(f"{word}/in.png", BOTH)
    assert kind() == "file"


HEIGHTS = 600 + 100 * waves(*SHAPE)
BESIDE = square(SHAPE, 16, 20, 10)
COLLAR = np.indices(SHAPE)[1] < 20


@pytest.mark.parametrize(
    ("truth", "dtype", "value"),
    [
        (HEIGHTS, "f4", 9.96921e36),
        (HEIGHTS, "f4", 3.4028235e38),
        (HEIGHTS, "f8", -1),
        (HEIGHTS, "u2", 0),
        (HEIGHTS, "i2", 1234),
        (30 * (HEIGHTS - 600), "u2", 0),
        (HEIGHTS - 610, "f4", 0),
        (HEIGHTS / 2 - 200, "u1", 255),
    ],
)
def test_a_collar_of_any_value_feeds_no_fill(truth, dtype, value):
    image = np.where(COLLAR, value, truth).astype(dtype)
    result, declared = (inpaint.restore(each, BESIDE, "smooth") for each in (image, np.ma.array(image, mask=COLLAR)))
    assert np.array_equal(result.image, declared.image.data) and "taken for no-data" in result.warnings[0]


@pytest.mark.parametrize(
    ("image", "missing"),
    [
        (np.maximum(HEIGHTS, 650), BESIDE),  # a sea
        (np.where(COLLAR, 0, HEIGHTS), square(SHAPE, 16, 5, 6)),  # the ground on which the damage lies
        (np.where(COLLAR[..., None], np.uint8(255), photo()), BESIDE),  # a margin
        (np.where(COLLAR, 0, HEIGHTS // 20).astype(np.uint16), BESIDE),  # a class
    ],
)
def test_a_flat_area_of_the_picture_is_no_collar(image, missing):
    assert inpaint.restore(image, missing, "smooth").warnings == []


def test_gdals_no_data_for_whole_pixels(run):
    pixels = np.where(BOTH[..., None], np.uint8((0, 9, 0)), photo())
    pixels[0, :, 0] = 0
    text = '<GDALMetadata><Item name="NODATA_VALUES">0 9 0</Item></GDALMetadata>'
    tifffile.imwrite("in.tif", pixels, extratags=[(42112, "s", 0, text)])
    assert np.array_equal(used(run, "--mask", "nodata", name="in.tif"), BOTH)


@pytest.mark.programs
@pytest.mark.parametrize("options", ["COMPRESS=LERC", "COMPRESS=LERC_ZSTD -co TILED=YES -co BLOCKYSIZE=32"])
def test_lerc_keeps_its_nan(run, options):
    tifffile.imwrite("plain.tif", np.where(SECOND, np.nan, HEIGHTS).astype(np.float32))
    subprocess.run(f"gdal_translate -q -co {options} plain.tif in.tif".split(), check=True)
    output = run("in.tif", "--mask", save("mask.png", FIRST), "-m", "smooth")["output"]
    assert np.array_equal(tifffile.imread(output)[~FIRST], tifffile.imread("plain.tif")[~FIRST], equal_nan=True)
