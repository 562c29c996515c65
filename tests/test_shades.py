"""Masks with greys: fills that are blended in, and pixels that are lifted."""

import numpy as np
import pytest
from found import dusty, unseen
from hypothesis import given
from hypothesis import strategies as st
from support import load, photo, save

from inpaint.files.picture import Picture
from inpaint.masks import shades
from inpaint.masks.blocks import Masks
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import Marks


@given(st.floats(0, 0.6))
def test_a_lift_keeps_its_mean_through_the_greys(log_gain):
    colours = np.ones((40, 40, 1))
    shades.lift(colours, shades.of_lifts(np.full(colours.shape, log_gain)), np.zeros(1), np.asarray)
    assert np.log(colours).mean() == pytest.approx(log_gain, abs=0.001)


def test_a_grey_blends_the_fill_in_only_where_the_file_says_that_it_has_shades(run, tmp_path):
    greys = np.zeros((48, 64, 1), np.uint8)
    greys[10:14, 10:14], greys[30:34, 30:34], greys[40:44, 5:9] = 255, 102, 63
    image = photo() // 2
    save("in.png", image), save("all.png", greys[..., 0] > 64), save("plain.png", greys[..., 0])
    save_masks([Masks(Marks(greys > 64, shades=greys))], Picture([image], "rgb"), tmp_path / "shaded.png")
    for name in ("all", "plain", "shaded"):
        run("in.png", "--mask", f"{name}.png", "-m", "nearest", "-o", f"{name}-out.png")
    fill, weights = load("all-out.png"), (greys > 64) * (greys / 255)
    expected = (weights * fill + (1 - weights) * image) * np.where(greys == 63, np.exp(0.6), 1)
    assert np.abs(load("shaded-out.png") - expected).max() <= 0.5
    assert np.array_equal(load("plain-out.png")[:38], fill[:38])


@pytest.mark.parametrize("more", [[], ["--mask", "sensor-spots", "--mask", "rect:5,5,9,9"], ["--grow", 1]])
def test_a_saved_mask_with_shades_gives_the_same_pixels(run, more):
    y, x = np.mgrid[:150, :200]
    shade = 0.2 * np.exp(-((y - 40) ** 2 + (x - 50) ** 2) / 90)
    image = unseen("clock_motion.png")[:150, :200] * (1 - shade[..., None])
    save("in.png", dusty(image.round().astype(np.uint8))[0])
    run("in.png", "--mask", "dust", *more, "-m", "smooth", "--save-mask", "used.png", "-o", "first.png", "--estimate")
    assert not run("in.png", "--mask", "used.png", "-m", "smooth", "-o", "second.png")["warnings"]
    assert np.array_equal(load("first.png"), load("second.png"))
    assert (len(np.unique(load("used.png"))) > 2) == ("--grow" not in more)
