"""Edges stay edges: a cut-out's outline, a letterbox's bars, and the sides and poles of a 360° photograph."""

import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from scipy import ndimage
from support import damaged, grain, load, panning, sample, save, scattered, square

import inpaint
from inpaint.files.panorama import angle_from_zenith
from inpaint.files.picture import Metadata, Picture
from inpaint.frame import Frame
from inpaint.restoration.bars import without_bars

TAG = 'GPano:ProjectionType="equirectangular"'
CROP = TAG + " ".join(f' GPano:{name}Pixels="{{}}"' for name in (
    "FullPanoWidth", "CroppedAreaImageWidth", "CroppedAreaImageHeight", "CroppedAreaTop"
))  # fmt: skip


@pytest.mark.parametrize("softness", [0.01, 1, 8])
def test_an_outline_keeps_its_place_and_its_softness(softness):
    y, x = np.indices((160, 200))
    alpha = np.clip((110 - np.hypot(y - 80, x - 10)) / softness + 0.5, 0, 1) * 255
    image = np.dstack([sample("coffee")[:160, :200], alpha.round().astype(np.uint8)])
    missing = square(y.shape, 55, 104, 44)
    result = inpaint.restore(damaged(image, missing), missing, "smooth", has_alpha=True).image[..., 3][missing]
    assert np.abs(result - alpha[missing]).mean() < 8
    assert np.mean(result % 255 > 0) == pytest.approx(np.mean(image[..., 3][missing] % 255 > 0), rel=0.4, abs=0.01)


@pytest.mark.parametrize("turns", range(4))
def test_a_bar_stays_black_and_does_not_darken_the_picture(turns):
    image = np.dstack([170 + 12 * grain((120, 160), 1.5)] * 3).astype(np.uint8)
    image[-20:] = 0
    missing = np.zeros((120, 160), bool)
    missing[84:112, 6:150] = True
    result = np.rot90(inpaint.restore(np.rot90(image, turns), np.rot90(missing, turns)).image, -turns)
    assert not result[-20:].any() and result[-24:-20].mean() > 162


def test_a_clips_bars_stay_black():
    frames, missing = panning(6), square((72, 96), 44, 30, 24)
    frames[:, -14:] = 16
    assert (inpaint.restore_frames(frames, missing).image[:, -14:] == 16).all()


def test_a_blank_sky_with_a_mast_in_it_is_no_bar():
    image = np.dstack([90 + 12 * grain((120, 200), 1.5)] * 3).astype(np.uint8)
    image[:70], image[:70, 98:102] = 250, 20
    assert inpaint.restore(image, square(image.shape, 30, 88, 24)).image[30:54, 99:101].max() < 100


@pytest.mark.parametrize(
    ("xmp", "height", "angle"),
    [
        (TAG, 200, 0), ("<GPano:ProjectionType>equirectangular</GPano:ProjectionType>", 200, 0), ("", 200, None),
        (TAG, 150, None), (CROP.format(800, 800, 200, 100), 100, np.pi / 4), (CROP.format(900, 800, 200, 0), 100, None),
        (CROP.format(800, 800, 400, 0), 150, None),
    ],
)  # fmt: skip
def test_only_a_whole_turn_whose_tags_fit_is_a_sphere(xmp, height, angle):
    picture = Picture([np.zeros((height, 400, 3), np.uint8)], "rgb", metadata=Metadata(xmp=xmp.encode()))
    assert angle_from_zenith(picture) == (angle if angle is None else pytest.approx(angle))


def restored_sphere(run, image, missing):
    tags = PngImagePlugin.PngInfo()
    tags.add_itxt("XML:com.adobe.xmp", f"<x:xmpmeta><rdf:Description {TAG}/></x:xmpmeta>")
    Image.fromarray(damaged(image, missing, 0)).save("in.png", pnginfo=tags)
    result = load(run("in.png", "--mask", save("mask.png", missing))["output"])
    assert np.array_equal(result[~missing], image[~missing])
    return result


@pytest.mark.parametrize("way", [1, -1])
def test_a_pole_is_filled_as_seen_from_above(run, way):
    y, x = (np.indices((192, 384)) + 0.5) * np.pi / 192
    boards = 128 + 70 * np.sin(25 * np.tan(np.minimum(y, 1.3)) * np.cos(x + 0.3))
    image, missing = np.dstack([boards] * 3).astype(np.uint8)[::way], (y < 0.4)[::way]
    assert np.abs(restored_sphere(run, image, missing).astype(int) - image)[missing].mean() < 8


def test_a_spheres_sides_join(run):
    image = np.dstack([128 + 40 * ndimage.gaussian_filter(grain((96, 192), 0.1), 3, mode="wrap") * 10] * 3)
    image, missing = image.clip(0, 255).astype(np.uint8), np.roll(square((96, 192), 40, 0, 8), -4, axis=1)
    wrapped = inpaint.restore(image, missing, wrap="x").image
    assert np.array_equal(restored_sphere(run, image, missing), wrapped)
    assert not np.array_equal(inpaint.restore(image, missing).image, wrapped)


def test_a_subtitle_that_stays_in_a_bar_does_not_hide_the_bar():
    image, missing = sample("coffee")[:120, :160].copy(), square((120, 160), 70, 40, 26)
    image[-34:], image[-12:-6, 30:130:3] = 0, 255
    assert not inpaint.restore(image, missing).image[86:96].any()


def test_an_outline_beside_a_soft_shadow_stays_opaque():
    y, missing = np.indices((160, 200))[0], square((160, 200), 55, 70, 50)
    shadow = np.where(y < 80, 255, 160 * np.exp((80 - y) / 12)).astype(np.uint8)
    image = np.dstack([sample("coffee")[:160, :200], shadow])
    alpha = inpaint.restore(damaged(image, missing, 0), missing, "smooth", has_alpha=True).image[..., 3]
    assert alpha[:78].min() > 245 and alpha[82:].max() < 170


def test_a_disc_on_black_has_no_bar_above_it():
    y, x = np.indices((140, 140))
    image = np.dstack([(np.hypot(y - 70, x - 70) < 62) * (120 + x // 2)] * 3).astype(np.uint8)
    assert inpaint.restore(image, square(y.shape, 11, 68, 3), content="photo").image[11:14, 68:71].min() > 120


def test_a_few_known_pixels_make_no_bar():
    image = sample("coffee")[:120, :160].copy()
    image[:10] = 0
    frame = Frame(image, scattered(image.shape, 0.9)[..., None])
    assert without_bars(frame) is frame
