"""The default on graphics and counts: what lies round each hole decides its fill."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from support import damaged, sample, square

import inpaint
from benchmarks import drawings
from inpaint.solvers.auto.rims import rims_of
from inpaint.solvers.auto.whole_image import grid_likeness
from inpaint.solvers.problem import Problem

WORDS = np.zeros((120, 160), bool)
WORDS[44:76, 40:120] = True


def panel(paint):
    """Over a photograph, and too narrow round the words to copy from."""
    image = sample("astronaut")[100:220, 40:200].copy()
    image[38:82, 34:126] = paint
    return image


def ramp(first, last, rows):
    return np.linspace(first, last, rows)[:, None].round().astype(np.uint8)


def fill(image, missing, **options):
    result = inpaint.restore(damaged(image, missing, 1), missing, **options)
    return result, np.sqrt(np.mean((result.image.astype(float) - image)[missing] ** 2))


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), np.float32(1 / 255)])
def test_a_graded_panel_over_a_photograph_is_continued(scale):
    result, error = fill(panel(ramp((20, 40, 160), (110, 200, 240), 44)) * scale, WORDS)
    assert error < 0.6 * scale and result.params["used"] == ["smooth"]


@pytest.mark.parametrize("seed", [1, 5])
def test_a_bubble_with_jpeg_ringing_stays_white(seed):
    image, missing = drawings.caption(seed, sample("coffee")[:200, :240]), np.zeros((200, 240), bool)
    missing[drawings.middle(missing.shape)] = True
    assert fill(image, missing)[0].image[missing].min() >= 235


@pytest.mark.parametrize(("seed", "photograph"), [(19, "coffee"), (34, "astronaut"), (35, "coffee")])
def test_a_graded_bubble_stays_bare_after_jpeg_or_where_its_outline_is_cut(seed, photograph):
    image, missing = drawings.caption(seed, sample(photograph)[:200, :240]), np.zeros((200, 240), bool)
    missing[drawings.middle(missing.shape)] = True
    assert fill(image, missing)[1] < fill(image, missing, method="smooth")[1] + 1  # a level of grain does not show


def test_a_grainy_panel_gets_nothing_of_the_photograph_round_it():
    grain = np.random.default_rng(0).normal(0, 1.5, (44, 92, 3))
    assert fill(panel((ramp((20, 40, 160), (110, 200, 240), 44) + grain).round()), WORDS)[1] < 3


def test_a_brick_is_not_smoothed_over_for_being_unlike_its_mortar():
    image = sample("brick")
    assert fill(image, square(image.shape, 38, 26, 34), texture=False)[1] < 15


def test_each_hole_is_judged_by_itself():
    image, missing = sample("astronaut")[:200, :240].copy(), square((200, 240), 140, 60, 30)
    image[20:70, 150:230] = ramp((200, 0, 0), (250, 90, 90), 50)
    result, _ = fill(image, missing | square((200, 240), 28, 170, 34))
    assert {"smooth", "exemplar"} <= set(result.params["used"])
    assert np.abs(result.image[:80].astype(int) - image[:80]).max() <= 1


def test_a_curved_gradient_gets_a_stiff_fill():
    y, x = np.indices((120, 160))
    image = (250 - ((y - 60) ** 2 + (x - 80) ** 2) / 90).round().astype(np.uint8)
    assert fill(image, WORDS, content="photo")[1] < 0.5 * fill(image, WORDS, method="smooth")[1]


def test_a_drawings_shading_is_continued_in_colours_that_it_has():
    image = np.full((120, 160, 3), (90, 160, 220), np.uint8)
    image[36:84, 30:130] = ramp((255,) * 3, (228,) * 3, 48)
    result, error = fill(image, WORDS, content="labels")
    assert error < 1 and set(np.unique(result.image)) <= set(np.unique(image))


def test_classes_with_neighbouring_numbers_are_no_shading():
    image = np.full((120, 160), 1, np.uint8)
    image[:, 70:], image[:, 116:], image[100:] = 3, 2, 0
    assert set(np.unique(fill(image, WORDS)[0].image[44:76, 40:100])) == {1, 3}


@pytest.mark.parametrize(
    ("kind", "verdict"), [("ramp", (True, False)), ("edge", (False, False)), ("grain", (False, True))]
)
def test_rims_are_plain_drawn_or_textured(kind, verdict):
    y, x = np.indices(WORDS.shape)
    added = {"ramp": 0, "edge": 60 * (x > y + 20), "grain": np.random.default_rng(0).normal(0, 9, y.shape)}[kind]
    levels = np.round(0.9 * y + 0.3 * x + added)
    (rim,) = rims_of(Problem((levels * ~WORDS / 255).astype(np.float32)[..., None], ~WORDS[..., None]), WORDS)
    assert (rim.plain_fill() is not None, rim.has_texture) == verdict


def test_an_edge_with_no_texture_is_predicted_and_not_copied():
    file, (y, x) = io.BytesIO(), np.indices(WORDS.shape)
    shaded = np.dstack([y + 20, 60 + 120 * (x > y / 2 + 50), x]).astype(np.uint8)
    Image.fromarray(shaded).save(file, "JPEG", quality=95, subsampling=0)
    image = np.array(Image.open(file))
    result, error = fill(image, WORDS)
    assert "exemplar" not in result.params["used"] and error < 0.5 * fill(image, WORDS, method="smooth")[1]


@pytest.mark.parametrize(
    ("mean", "dtype", "tile"), [(0.05, np.uint8, None), (0.3, np.int32, 64), (0.3, np.float32, None)]
)
def test_the_mean_of_sparse_counts_is_kept(mean, dtype, tile):
    counts = np.random.default_rng(0).poisson(mean, (200, 200)).astype(dtype)
    missing = (np.arange(200) % 50 < 12)[:, None] | (np.arange(200) % 70 < 3)
    result = inpaint.restore(counts, missing, tile=tile)
    assert result.params["content"] == "measurement" and result.params["counts"]
    assert result.image[missing].mean() == pytest.approx(counts[~missing].mean(), rel=0.06)


def test_each_frame_of_counts_keeps_its_mean():
    counts = np.random.default_rng(0).poisson(0.3, (3, 120, 160)).astype(np.uint16)
    assert inpaint.restore_frames(counts, WORDS).image[:, WORDS].mean() == pytest.approx(0.3, rel=0.1)


def test_the_noise_on_a_rim_is_not_carried_into_the_hole():
    light = 40 + np.indices(WORDS.shape)[1] / 20
    filled = inpaint.restore(np.random.default_rng(0).poisson(light).astype(np.uint16), WORDS).image
    assert np.abs(ndimage.uniform_filter(filled - light, 3))[ndimage.binary_erosion(WORDS)].max() < 3


def test_a_bubble_stays_white_where_the_mask_touches_its_outline():
    image, missing = Image.fromarray(sample("coffee")), np.zeros((300, 400), bool)
    ImageDraw.Draw(image).ellipse((90, 100, 310, 200), "white", "black", 3)
    missing[116:166, 120:280] = True
    assert fill(np.array(image), missing)[0].image[130:160, 150:250].min() >= 235


def test_lettering_on_a_rim_is_no_texture_to_copy():
    image, missing = Image.new("RGB", (260, 120), "white"), np.zeros((120, 260), bool)
    ImageDraw.Draw(image).text((8, 10), "Minimum summer numbers were seen " * 2, "black", ImageFont.load_default(11))
    missing[22:60, 30:220] = True
    assert "exemplar" not in fill(np.array(image), missing)[0].params["used"]


def test_a_gradient_is_no_grid():
    y, x = np.indices((200, 200))
    assert grid_likeness(np.hypot(y - 80, x - 90).astype(np.float32)) == 0


@pytest.mark.parametrize("codes", [np.uint8([11, 21, 22, 23, 24, 41, 42, 90]), np.arange(8, dtype=np.float32)])
def test_classes_whose_codes_are_in_order_stay_classes(codes):
    field = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(WORDS.shape), 9)
    image = codes[np.searchsorted(np.quantile(field, np.arange(1, 8) / 8), field)]
    assert set(np.unique(inpaint.restore(image, WORDS).image)) == set(codes)


def test_counts_are_told_from_lines_whatever_shines_among_them():
    y, x = np.indices(WORDS.shape)
    counts = np.random.default_rng(0).poisson(0.02 + 900 * np.exp(-((y - 20) ** 2 + (x - 20) ** 2) / 30))
    assert inpaint.restore(counts, WORDS).params["counts"]
    assert (
        inpaint.restore(((x + y) % 23 == 0).astype(np.uint8), square(WORDS.shape, 9, 9, 2)).params["content"]
        == "labels"
    )
