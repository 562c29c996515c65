"""Removing objects: texture by default, lines that cross a hole, grain, sources, and masks that are too tight."""

import io
from functools import partial

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support import grain, load, psnr_missing, roughness, sample, save, square

import inpaint
from inpaint.restoration import image as whole_image

HOLE = square((128, 128), 44, 44, 40)


def eight_bits(grey):
    return np.dstack([np.clip(grey, 0, 255).astype(np.uint8)] * 3)


def test_a_photograph_gets_texture_unless_told_not_to():
    image = eight_bits(128 + 25 * grain())
    default, plain = inpaint.restore(image, HOLE), inpaint.restore(image, HOLE, texture=False)
    assert (default.params["used"], default.params["texture"], default.warnings) == (["exemplar"], True, [])
    assert "exemplar" not in plain.params["used"] and not plain.warnings
    assert roughness(plain.image, HOLE) < 0.6 * roughness(image, HOLE) < 0.75 * roughness(default.image, HOLE)
    assert psnr_missing(plain.image, image, HOLE) > psnr_missing(default.image, image, HOLE)


def test_deep_grey_gets_texture_only_when_asked():
    image, restore = (30000 + 4000 * grain()).astype(np.uint16), partial(inpaint.restore, effort="fast")
    unasked, asked = restore(image, HOLE), restore(image, HOLE, texture=True)
    assert "exemplar" not in unasked.params["used"] and "texture=true" in unasked.warnings[0]
    assert "exemplar" in asked.params["used"] and not asked.warnings
    stated = restore(image, HOLE, content="measurement")
    assert "exemplar" not in stated.params["used"] and not stated.warnings


@pytest.mark.parametrize("method", ["auto", "exemplar"])
@pytest.mark.parametrize("slope", [0, 0.3])
def test_a_horizon_crosses_a_wide_hole(method, slope):
    y, x = np.mgrid[:220, :300]
    below = y - 110 > slope * (x - 150)
    image = eight_bits(np.where(below, 80 + 14 * grain(y.shape), 190 + 3 * grain(y.shape, 3)))
    missing = (np.abs(y - 100) < 55) & (np.abs(x - 150) < 70)
    dark = inpaint.restore(image, missing, method).image[..., 0] < 145
    assert np.abs(dark.sum(axis=0) - below.sum(axis=0)).max() <= 3


def test_a_thick_scratch_in_a_grainy_scan_leaves_no_streak():
    y, x = np.mgrid[:128, :128]
    image, scratch = eight_bits(100 + x / 2 + 8 * grain(blur=0.5)), np.abs(y - 0.3 * x - 40) < 4
    core = ndimage.binary_erosion(scratch)
    filled, plain = (inpaint.restore(image, scratch, texture=each).image for each in (None, False))
    assert roughness(plain, core) < 0.6 * roughness(image, core)
    assert roughness(filled, core) == pytest.approx(roughness(image, core), rel=0.25)


def striped(width, start):
    """Grain, with level stripes from one column on."""
    y, x = np.mgrid[:128, :width]
    return eight_bits(128 + np.where(x < start, 20 * grain(y.shape), 40 * np.sin(y))), x >= start


def is_striped(image):
    middle = image[54:74, 54:74, 0].astype(float)
    return np.abs(np.diff(middle, axis=0)).mean() > 3 * np.abs(np.diff(middle, axis=1)).mean()


@pytest.mark.parametrize("method", ["auto", "exemplar"])
@pytest.mark.parametrize("width", [256, 1200])
def test_texture_comes_from_the_source_however_far(method, width):
    image, source = striped(width, width - 110)
    missing = square(image.shape, 44, 44, 40)
    assert not is_striped(inpaint.restore(image, missing, method).image)
    assert is_striped(inpaint.restore(image, missing, method, source=source).image)


def test_the_command_takes_a_source_or_its_opposite(run, cli):
    image, source = striped(256, 146)
    save("in.png", image), save("source.png", source)
    job = "in.png", "--mask", "rect:44,44,40,40"
    for options in (["--source", "source.png"], ["--source", "rect:0,0,146,128", "--source-invert"]):
        assert is_striped(load(run(*job, *options)["output"]))
    assert "no effect" in run(*job, "--source", "source.png", "-m", "smooth")["warnings"][0]
    cli("run", *job, "--source-invert").fails(2, "--source")
    cli("run", *job, "--source", "rect:50,50,9,9").fails(1, "in.png", "source")


def test_a_source_of_another_shape_is_refused():
    with pytest.raises(inpaint.InpaintError, match="source"):
        inpaint.restore(eight_bits(128 + 25 * grain()), HOLE, source=np.ones((5, 5), bool))


def test_a_hole_too_large_to_solve_whole_still_has_fine_detail(monkeypatch):
    monkeypatch.setattr(whole_image, "_MOST_TEXTURED", 40_000)
    image = eight_bits(128 + 25 * grain((400, 700), 0.6))
    missing, middle = square(image.shape, 50, 200, 300), square(image.shape, 120, 270, 160)
    filled = inpaint.restore(image, missing, tile=200).image
    assert roughness(filled, middle) == pytest.approx(roughness(image, middle), rel=0.25)


@pytest.mark.parametrize("fault", ["fringe", "halo"])
def test_a_tight_mask_names_grow(run, fault):
    y, x = np.mgrid[:160, :160]
    distance, image = np.hypot(y - 80, x - 80), eight_bits(90 + x / 4 + 2 * grain(y.shape, 2))
    cover = np.clip((47 - distance) / 4, 0, 1) if fault == "fringe" else distance < 45
    image = (image + (np.array([255, 240, 20]) - image) * cover[..., None]).astype(np.uint8)
    packed = io.BytesIO()
    Image.fromarray(image).save(packed, "JPEG", quality=60)
    save("in.png", image if fault == "fringe" else load(packed)), save("mask.png", distance < 45)
    (warning,) = run("in.png", "--mask", "mask.png")["warnings"]
    assert "--grow" in warning and not run("in.png", "--mask", "mask.png", "--grow", 9)["warnings"]


@pytest.mark.parametrize("name", ["astronaut", "coffee", "brick", "camera"])
def test_a_loose_mask_gets_no_warning(run, name):
    save("in.png", sample(name)[:200, :200]), save("mask.png", square((200, 200), 60, 60, 70))
    assert run("in.png", "--mask", "mask.png")["warnings"] == []


def test_estimate_predicts_the_fill_that_is_written(run):
    save("in.png", eight_bits(128 + 25 * grain())), save("mask.png", square((128, 128), 52, 52, 24))
    job = "in.png", "--mask", "mask.png", "--reference", "in.png", "--estimate", "-p"
    textured, plain = run(*job, "texture=auto"), run(*job, "texture=false")
    assert textured["estimated_psnr_missing"] < plain["estimated_psnr_missing"] - 0.7
    assert textured["estimated_psnr_missing"] == pytest.approx(textured["metrics"]["psnr_missing"], abs=1.5)


def test_an_outline_that_ends_at_a_hole_is_not_drawn_across_it():
    image = eight_bits(180 + 4 * grain((260, 200)))
    image[190:, 100:] = 20
    missing = np.zeros((260, 200), bool)
    missing[:190, 60:150] = True
    assert inpaint.restore(image, missing).image[:110][missing[:110]].min() > 120
