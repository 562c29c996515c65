"""Masks that users bring."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support import holes, load, photo, save, waves

import inpaint
from inpaint.arrays import grow_mask

MASK = holes(photo().shape)
WHITE = MASK * np.uint8(255)
ZERO = np.zeros_like(WHITE)


def expected(missing=MASK):
    return inpaint.restore(photo(), missing, "smooth").image


def restored(run, *arguments):
    return load(run("cup.png", "-m", "smooth", "--mask", *arguments)["output"])


@pytest.fixture(autouse=True)
def cup(cli):
    save("cup.png", photo())


FORMS = {
    "ones.png": MASK.astype(np.uint8),
    "white.png": WHITE,
    "deep.png": MASK * np.uint16(65535),
    "deep_ones.png": MASK.astype(np.uint16),
    "float.tif": MASK.astype(np.float32),
    "rgb.bmp": np.dstack([WHITE] * 3),
    "red.png": np.dstack([WHITE, ZERO, ZERO]),
    "opaque.png": np.dstack([WHITE, WHITE, WHITE, ZERO + 255]),
    "soft.png": np.maximum(WHITE, ndimage.binary_dilation(MASK) * np.uint8(100)),
    "lossy.jpg": WHITE,
    "palette.gif": WHITE,
    "black_brush.png": np.dstack([ZERO, ZERO, ZERO, WHITE]),
    "faint_brush.png": np.dstack([ZERO + 255, WHITE // 3]),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_result(run, name):
    assert np.array_equal(restored(run, save(name, FORMS[name])), expected())


def test_one_bit_and_npy_masks(run):
    Image.fromarray(MASK).save("bits.png")
    np.save("mask.npy", MASK)
    assert np.array_equal(restored(run, "bits.png"), expected()) and np.array_equal(
        restored(run, "mask.npy"), expected()
    )


def test_colour_and_value(run):
    save("cup.png", np.where(MASK[..., None], np.array([0, 253, 255], np.uint8), photo()))
    assert np.array_equal(restored(run, "color:#00FDFF"), expected())
    assert np.array_equal(restored(run, "color:#00ffff", "--tolerance", 2), expected())
    assert run("cup.png", "--mask", "color:#00ffff", "--tolerance", 1)["mask"]["missing"] == 0
    np.save("heights.npy", np.where(MASK, -9999.9, waves(48, 64)).astype(np.float32))
    assert run("heights.npy", "--mask", "value:-9999.9")["mask"]["missing"] == MASK.mean()


def test_nan_fills_only_the_bands_that_lack_a_value(run):
    bands = photo().astype(np.float32)
    bands[MASK, 1], bands[0, 0, 2] = np.nan, np.inf
    np.save("in.npy", bands)
    result = np.load(run("in.npy", "--mask", "nan")["output"])
    assert np.array_equal(result[np.isfinite(bands)], bands[np.isfinite(bands)])
    assert np.abs(result - photo())[MASK, 1].mean() < 12


def test_per_channel_mask_file(run):
    layers = np.dstack([MASK, MASK[::-1], ZERO > 0])
    assert np.array_equal(restored(run, save("mask.png", layers), "--per-channel"), expected(layers))


def test_inverted_mask(cli, run):
    save("mask.png", ~MASK)
    cli("run", "cup.png", "--mask", "mask.png").fails(1, "wrong way round", "--invert-mask")
    assert run("cup.png", "--mask", "mask.png", "-m", "smooth", "--mask-threshold", 0)["mask"]["missing"] > 0.9
    assert np.array_equal(restored(run, "mask.png", "--invert-mask"), expected())


@pytest.mark.parametrize("radius", [1, 2, 5, 70])
def test_growing_is_dilation_by_a_disc(radius):
    assert np.array_equal(grow_mask(MASK, radius), ndimage.distance_transform_edt(~MASK) < radius + 0.5)


def test_grow_and_resize(run):
    assert np.array_equal(restored(run, save("mask.png", MASK), "--grow", 2), expected(grow_mask(MASK, 2)))
    assert np.array_equal(restored(run, save("big.png", MASK.repeat(3, 0).repeat(3, 1)), "--resize-mask"), expected())
    hairline = np.zeros((480, 640), bool)
    hairline[203] = True
    assert run("cup.png", "--mask", save("line.png", hairline), "--resize-mask")["mask"]["missing"] == 1 / 48


@pytest.mark.parametrize(
    ("spec", "status", "word"), [("color:red", 2, "#RRGGBB"), ("value:x", 2, "NUMBER"), ("alpha", 1, "no alpha")]
)
def test_bad_specs(cli, spec, status, word):
    cli("run", "cup.png", "--mask", spec).fails(status, word)


@pytest.mark.parametrize("method", ["auto", "smooth", "exemplar", "tqnm"])
def test_holes_on_every_border_and_corner(method):
    image = 0.5 + 0.1 * waves(90, 90)
    missing = np.zeros(image.shape, bool)
    for rows in (np.s_[:9], np.s_[40:49], np.s_[-9:]):
        for columns in (np.s_[:9], np.s_[40:49], np.s_[-9:]):
            missing[rows, columns] = True
    assert np.abs(inpaint.restore(image * ~missing, missing, method).image - image).max() < 0.025
