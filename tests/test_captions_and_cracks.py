"""Finding lettering inside a rectangle, and cracks in prints."""

from unittest.mock import Mock

import numpy as np
import pytest
import tifffile
from found import missed, unseen
from PIL import Image, ImageDraw
from scipy import ndimage
from support import load, sample, save

import inpaint
from benchmarks.damage import CAPTION_STYLES, after_jpeg, cracked, flaked
from inpaint.detection import captions
from inpaint.detection.flakes import find_flakes

BOX = "captions:10,120,380,60"


def written(image, style="white", words="Meet me at 10:45, Jill.", zoom=1):
    (ink, outline, shadow), canvas = CAPTION_STYLES[style], Image.fromarray(image)
    pen, size = ImageDraw.Draw(canvas), 28 * zoom
    if shadow:
        pen.text((32 * zoom, 134 * zoom), words, shadow, font_size=size)
    width = 2 * zoom if outline else 0
    pen.text((30 * zoom, 132 * zoom), words, ink, font_size=size, stroke_width=width, stroke_fill=outline)
    return np.asarray(canvas)


@pytest.mark.parametrize("style", CAPTION_STYLES)
def test_only_ink_outline_and_shadow_are_marked(style):
    truth = unseen("ihc.png") // 2 + np.uint8(50)
    damaged = written(truth, style)
    ink, found = (damaged != truth).any(axis=2), inpaint.find_damage(damaged, BOX)
    assert missed(found, damaged, truth) < 0.005 and found.sum() < 1.5 * ink.sum()
    assert missed(inpaint.find_damage(after_jpeg(damaged), BOX), damaged, truth) < 0.01


def test_large_lettering_is_marked_whole():
    truth = unseen(zoom=5)
    damaged = written(truth, "outlined", zoom=5)
    assert missed(inpaint.find_damage(damaged, "captions:2%,40%,96%,20%"), damaged, truth) < 0.005


def test_nothing_outside_the_rectangle_is_marked_and_nothing_without_a_caption():
    found = inpaint.find_damage(written(unseen()), "captions:10,120,100,60")
    assert found[120:180, 10:110].sum() == found.sum() > 0
    for image in (unseen("ihc.png"), sample("astronaut"), sample("coffee")):
        assert not inpaint.find_damage(image, BOX).any()


def test_in_a_clip_the_mask_holds_still_and_bare_frames_stay_exact(run):
    truth = np.array([np.roll(unseen("ihc.png") // 2, 3 * at, axis=1) for at in range(5)])
    frames = np.array([after_jpeg(written(each) if 0 < at < 4 else each) for at, each in enumerate(truth)])
    tifffile.imwrite("in.tif", frames, photometric="rgb")
    run("in.tif", "--mask", BOX, "-m", "smooth", "-o", "out.tif", "--save-mask", "used.tif")
    masks = tifffile.imread("used.tif") > 0
    assert np.array_equal(tifffile.imread("out.tif")[[0, 4]], frames[[0, 4]])
    assert masks[1].any() and not (masks[1:3] & ~masks[2:4]).any()


def test_a_letter_keeps_the_wider_outline_that_it_had():
    picture, window = written(unseen("ihc.png") // 2), np.s_[120:180, 10:390]
    before = ndimage.binary_dilation(captions.find_captions(picture, window, 0.5, None)[0], np.ones((3, 3)))
    assert captions.find_captions(picture, window, 0.5, before)[0][before].mean() > 0.9


def test_captions_need_a_rectangle(cli):
    Image.fromarray(unseen()).save("in.png")
    cli("run", "in.png", "--mask", "captions").fails(2, "captions:X,Y,W,H")
    assert "outside" in cli("run", "in.png", "--mask", "captions:900,900,9,9").err


@pytest.mark.parametrize("zoom", [1, 5])
def test_cracks_are_found_at_any_resolution(zoom):
    truth = unseen("clock_motion.png", zoom) // np.array([1, 1, 2], np.uint8)
    damaged = cracked(truth, 2)
    found = inpaint.find_damage(damaged, "cracks")
    assert missed(found, damaged, truth) < 0.05 and found.mean() < 0.07


def test_flakes_go_along_a_crack_and_at_the_edge():
    whole, damaged, flakes = flaked(unseen("clock_motion.png", 2), 1)
    found = inpaint.find_damage(damaged, "cracks")
    assert found[flakes].mean() > 0.98
    assert not (found & ~ndimage.maximum_filter((damaged != whole).any(axis=2), 15)).any()


def test_a_flake_ends_in_a_step_and_is_neither_a_fading_collar_nor_the_white_border():
    (rows, columns), cracks = np.indices((600, 600)), np.zeros((600, 600), bool)
    cracks[298:302, 50:550], flake = True, np.hypot(rows - 300, columns - 150) < 20
    grey = 90 + 140 * np.exp(-((np.hypot(rows - 300, columns - 400) / 60) ** 2))
    grey[flake | cracks | (np.minimum(rows, columns) < 20)] = 230
    found = find_flakes(grey, cracks, 230)
    assert found[flake & ~cracks].mean() > 0.98 and not found[~flake].any()


@pytest.mark.parametrize("lid", [0, 255])
def test_a_print_gets_the_same_mask_on_a_wide_margin(lid):
    damaged = cracked(unseen("clock_motion.png"), 2)
    alone = inpaint.find_damage(damaged, "cracks")
    found = inpaint.find_damage(np.pad(damaged, ((500, 300), (40, 700), (0, 0)), constant_values=lid), "cracks")
    assert np.sum(found[500:-300, 40:-700] & alone) > 0.85 * max(found.sum(), alone.sum())


def test_a_wide_mark_that_is_dimmer_than_the_cracks_stays():
    damaged = cracked(np.full((300, 300, 3), 70, np.uint8), 2)
    other = ndimage.gaussian_filter(np.rot90(cracked(np.zeros_like(damaged), 3)) // 2, (1.6, 1.6, 0))
    found = inpaint.find_damage(np.maximum(damaged, 70 + other), "cracks")
    apart = ~ndimage.maximum_filter(damaged[..., 0] > 70, 15)
    assert found[damaged[..., 0] > 200].mean() > 0.9 and found[apart & (other[..., 0] > 40)].mean() < 0.3


def test_a_pinhole_goes_but_not_in_a_face_where_it_may_be_a_catchlight():
    damaged = cracked(np.pad(sample("astronaut") // 2, ((200, 0), (0, 300), (0, 0)), constant_values=60), 2)
    places = (294, 188), (470, 550)
    for y, x in places:
        damaged[y : y + 2, x : x + 2] = 240
    found = inpaint.find_damage(damaged, "cracks")
    assert [found[each] for each in places] == [False, True]


def test_the_highest_sensitivity_takes_cracks_in_any_scene():
    damaged = cracked(np.full((300, 300, 3), 70, np.uint8), 2)
    damaged[:, ::16] = damaged[::16] = 240
    assert [inpaint.find_damage(damaged, "cracks", sensitivity=each).any() for each in (0.5, 1)] == [False, True]


def test_a_whole_picture_has_no_cracks_even_with_ropes():
    assert not inpaint.find_damage(sample("astronaut"), "cracks").any()
    image = Image.fromarray(sample("coffee")).resize((900, 900))
    for at in range(5):
        ImageDraw.Draw(image).line((450, 0, 100 + 150 * at, 900), (225, 220, 205), 4)
    assert not inpaint.find_damage(np.asarray(image.reduce(2)), "cracks").any()


def test_ragged_lines_far_dimmer_than_the_sky_are_paths_and_no_cracks():
    hills = cracked(np.full((300, 300, 3), 70, np.uint8), 2) // 2
    lit = hills.copy()
    lit[:40, :100] = 255
    assert [inpaint.find_damage(each, "cracks").any() for each in (hills, lit)] == [True, False]


def test_a_drawn_ring_is_no_crack():
    assert not inpaint.find_damage(unseen("phantom.png"), "cracks").any()


def test_a_crack_s_mask_does_not_run_on_along_a_dark_line():
    image = Image.fromarray(unseen("clock_motion.png"))
    ImageDraw.Draw(image).arc((40, 60, 160, 130), 180, 360, (20, 20, 20), 3)
    truth = np.asarray(image)
    damaged = cracked(truth, 2)
    found, crack = inpaint.find_damage(damaged, "cracks"), (damaged != truth).any(axis=2)
    assert found.any() and not (found & ~ndimage.binary_dilation(crack, np.ones((3, 3)), 2))[truth[..., 0] < 30].any()


def test_a_glowing_date_stamp_leaves_no_tint_and_a_rectangle_that_cuts_it_is_named(run):
    truth, canvas = unseen("gravel.png") // 2, Image.new("L", (400, 300))
    ImageDraw.Draw(canvas).text((60, 130), "'98 12 24", 255, font_size=18)
    ink = np.asarray(canvas)[..., None] / 255
    glowing = truth + ([255, 90, 10] - truth) * 0.7 * np.clip(2 * ndimage.gaussian_filter(ink, (3, 3, 0)), 0, 1)
    save("in.jpg", (glowing + ([255, 190, 60] - glowing) * ink).astype(np.uint8), quality=85)
    assert not run("in.jpg", "--mask", "captions:30,110,220,80", "-m", "smooth", "-o", "out.png")["warnings"]
    assert np.mean(load("out.png")[130:155, 60:135] @ [1.0, 0, -1]) < 4
    assert "cuts through" in run("in.jpg", "--mask", "captions:30,110,75,80", "-m", "smooth")["warnings"][0]


def test_a_short_thin_caption_goes_with_its_ringing():
    truth = np.repeat(np.linspace(150, 215, 400).astype(np.uint8)[None, :, None], 300, axis=0).repeat(3, axis=2)
    canvas = Image.fromarray(truth)
    ImageDraw.Draw(canvas).text((60, 140), "N O  M O R E", "white", font_size=18)
    damaged = after_jpeg(np.asarray(canvas), 75)
    assert missed(inpaint.find_damage(damaged, BOX)[130:170], damaged[130:170], after_jpeg(truth, 75)[130:170]) < 0.005


def test_a_caption_that_stays_is_searched_for_once_and_each_change_is_seen(run, monkeypatch):
    lines = ["", "", "Gate 18", "Gate 18", "Gate 18", "Gate 19", "Gate 19", "Gate 19 now", ""]
    truth = [np.roll(unseen(), at, axis=1) for at in range(len(lines))]
    frames = np.array([written(each, words=words) for each, words in zip(truth, lines, strict=True)])
    tifffile.imwrite("in.tif", frames, photometric="rgb")
    monkeypatch.setattr(captions, "find_captions", search := Mock(side_effect=captions.find_captions))
    run("in.tif", "--mask", BOX, "-m", "smooth", "--save-mask", "mask.tif")
    masks = tifffile.imread("mask.tif") > 0
    assert search.call_count == 5 and not masks[[0, 1, 8]].any()
    assert max(missed(masks[at], frames[at], truth[at]) for at in range(2, 8)) < 0.005


def test_a_caption_is_followed_as_it_fades_in_and_out(run):
    truth = np.array([np.roll(unseen("ihc.png") // 2, 3 * at, axis=1) for at in range(7)])
    full = np.array([written(each, "outlined") for each in truth])
    shares = np.array([0, 0.08, 0.2, 1, 0.15, 0.08, 0])[:, None, None, None]
    tifffile.imwrite("in.tif", np.rint(truth + shares * (full - truth.astype(int))).astype(np.uint8), photometric="rgb")
    run("in.tif", "--mask", BOX, "-m", "smooth", "--save-mask", "mask.tif")
    masks = tifffile.imread("mask.tif") > 0
    assert max(missed(masks[at], full[at], truth[at]) for at in range(1, 6)) < 0.005 and not masks[[0, -1]].any()
