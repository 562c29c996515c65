"""Patterns go on through a hole, in phase and straight; and a smooth sky shows no patch."""

import numpy as np
import pytest
from scipy import ndimage
from support import damaged, sample

import inpaint
from benchmarks.damage import after_jpeg
from benchmarks.patterns import hole_in, pattern


def filled(image, missing, **options):
    result = inpaint.restore(damaged(image, missing, 0), missing, **options)
    return result, np.sqrt(np.mean((result.image.astype(float) - image)[missing] ** 2))


@pytest.mark.parametrize(
    ("kind", "seed", "slant", "most"),
    [("dots", 1, 0, 10), ("ruled", 3, 0, 4), ("squared", 1, 0, 5), ("tiles", 0, 0, 7), ("blinds", 0, 0.25, 5)],
)
def test_a_pattern_goes_on_under_a_slope_of_light(kind, seed, slant, most):
    image = pattern(kind, seed, (240, 300), slant)
    result, error = filled(image, hole_in(image.shape, seed))
    assert result.params["used"] == ["pattern"] and error < most


def test_level_rules_are_a_pattern():
    y = np.indices((160, 200))[0]
    image = (220 - 60 * (y % 22 < 2)[..., None] + np.random.default_rng(0).normal(0, 2, (160, 200, 3))).astype(np.uint8)
    result, error = filled(image, np.hypot(*np.indices(y.shape) - 80) < 30)
    assert result.params["used"] == ["pattern"] and error < 3.5


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.uint16])
def test_a_screen_of_two_tones_keeps_its_dots_and_its_tones(dtype):
    image = (pattern("dots", 0, (200, 240))[..., 0] > 110).astype(dtype) * np.array(255).astype(dtype)
    missing = hole_in(image.shape, 0)
    result, _ = filled(image, missing)
    assert set(result.image.flat) == set(image.flat) and np.mean((result.image != image)[missing]) < 0.04


def test_a_fine_screen_stays_in_phase_across_a_hole_that_is_filled_at_a_smaller_size():
    y, x = np.indices((640, 760))
    image = np.uint8(128 + 100 * np.sin((x + y) * 0.57) * np.sin((x - y) * 0.57))
    assert filled(image, np.hypot(y - 320, x - 380) < 150)[1] < 15


def test_a_wide_hole_in_a_sky_shows_no_patch():
    y, x = np.indices((240, 320))
    sky = np.array([70, 80, 150]) + np.array([180, 90, -30]) * np.exp(-np.hypot(y - 330, x - 90) / 200)[..., None]
    image = after_jpeg((sky + np.random.default_rng(0).normal(0, 2, sky.shape)).round().astype(np.uint8), 90)
    missing = hole_in(image.shape, 0)
    assert np.abs(ndimage.gaussian_filter(filled(image, missing)[0].image - sky, (3, 3, 0))[missing]).max() < 2


def test_a_vignette_goes_on_into_a_corner():
    y, x = np.indices((240, 320))
    light = (1 - 0.6 * (np.hypot(y - 120, x - 160) / 200) ** 2)[..., None] * np.array([190, 200, 220])
    image = (light + np.random.default_rng(0).normal(0, 1, light.shape)).round().astype(np.uint8)
    assert filled(image, (y > 170) & (x > 230))[1] < 3


def test_the_content_is_judged_round_the_damage():
    page, missing = np.full((1000, 1000, 3), 255, np.uint8), np.zeros((1000, 1000), bool)
    page[::12], page[200:320, 200:380] = 0, sample("coffee")[100:220, 100:280]
    missing[250:253, 220:360] = True
    assert filled(page, missing, effort="fast")[0].params["content"] == "photo"
    assert filled(page, np.roll(missing, 500, 0), effort="fast")[0].params["content"] == "labels"


def test_a_screen_of_few_tones_is_not_taken_for_a_plain_grain():
    y, x = np.indices((150, 150))
    dots = np.where(np.hypot(y - 75, x - 75) < 62, pattern("dots", 0, (150, 150))[..., 0] // 40 * 40, 240)
    missing = (np.abs(y - 75) < 30) & (np.abs(x - 75) < 36)
    assert filled(dots.astype(np.uint8), missing, content="photo")[0].image[missing].std() > 0.8 * dots[missing].std()


def test_the_blocks_of_a_jpeg_sky_are_no_classes():
    y, x = np.indices((240, 320)) / 25
    image = after_jpeg(np.dstack([70 + y, 80 + x, 150 - y]).astype(np.uint8), 80)
    assert filled(image, hole_in(image.shape, 0))[0].params["content"] == "photo"


def test_a_night_photograph_is_no_field_of_counts():
    image = np.random.default_rng(0).poisson(1, (120, 160, 3)).astype(np.uint8)
    image[40:80, 50:110] = sample("coffee")[100:140, 100:160]
    assert filled(image, np.hypot(*np.indices((120, 160)) - 60) < 3)[0].params["content"] == "photo"
