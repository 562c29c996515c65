"""Finding dust on scans, and in film."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from found import dusty, missed, squared_error, unseen
from PIL import Image, ImageDraw
from scipy import ndimage
from support import load, panning, sample, save

import inpaint
from inpaint.detection import dust, network
from inpaint.detection.neighbours import weigh_by_neighbours
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.masks.found import REPEATS, frame_and_beside
from inpaint.masks.nearby import with_nearby
from inpaint.masks.spec import MaskOptions, Subject


@pytest.mark.parametrize(
    ("name", "tone", "zoom"), [("clock_motion.png", 245, 1), ("moon.png", 10, 1), ("retina.jpg", 245, 3)]
)
def test_dust_is_found_light_or_dark_at_any_resolution(name, tone, zoom):
    truth = unseen(name, zoom)
    damaged, opacity = dusty(truth, tone, zoom)
    found = inpaint.find_damage(damaged, "dust")
    assert missed(found, damaged, truth) < 0.12 and np.mean(found & (opacity < 0.002)) < 0.006


@pytest.mark.parametrize("tone", [0, 255])
def test_crisp_specks_and_scratches_are_found(tone):
    truth, rng = unseen(), np.random.default_rng(0)
    canvas = Image.fromarray(truth)
    for x, y, size in zip(*rng.integers(10, 280, (2, 30)), rng.integers(2, 8, 30), strict=True):
        ImageDraw.Draw(canvas).ellipse((x, y, x + size, y + size), (tone,) * 3)
    ImageDraw.Draw(canvas).line((300, 100, 380, 220), (tone,) * 3)
    assert missed(inpaint.find_damage(np.asarray(canvas), "dust"), np.asarray(canvas), truth) < 0.15


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_depth_makes_no_difference_to_dust(dtype):
    damaged = dusty(sample("coffee"))[0][..., 1]
    deep = damaged * dtype(257) if dtype == np.uint16 else damaged / dtype(255)
    assert np.array_equal(inpaint.find_damage(deep, "dust"), inpaint.find_damage(damaged, "dust"))


def test_a_strip_of_the_bare_lamp_does_not_hide_a_dark_scan_s_dust():
    dark = dusty(sample("coffee"))[0] * np.uint16(32)
    plain = inpaint.find_damage(dark, "dust")
    dark[:, :4] = 65535
    assert plain.any() and inpaint.find_damage(dark, "dust")[plain].mean() > 0.9


def test_tiles_leave_no_seam_in_the_search(monkeypatch):
    damaged = dusty(sample("coffee"))[0]
    whole = inpaint.find_damage(damaged, "dust")
    monkeypatch.setattr(network, "_TILE", 96)
    assert np.count_nonzero(whole ^ inpaint.find_damage(damaged, "dust")) < 0.02 * whole.sum()


@pytest.mark.parametrize("name", ["retina.jpg", "clock_motion.png", "ihc.png"])
def test_a_clean_picture_has_next_to_no_dust(name):
    assert inpaint.find_damage(unseen(name), "dust").mean() < 1e-3


def test_a_doubtful_speck_counts_only_among_many_sure_ones(monkeypatch):
    def is_marked(sure_specks):
        odds = np.full((2, 300, 400), -40, np.int8)
        odds[0, 5, 5], odds[0, 100, : 8 * sure_specks : 8] = network.STEPS * np.array([3, 9])
        monkeypatch.setattr(dust, "log_odds", lambda name, picture: odds)
        return inpaint.find_damage(unseen(), "dust")[5, 5]

    assert is_marked(40) and not is_marked(0)


def test_a_doubtful_speck_that_the_next_frames_lack_is_dust():
    clean = unseen("moon.png")
    specked, pixels = clean.copy(), np.indices((3, 3)).reshape(2, -1) + 150
    specked[*pixels] = 250
    doubtful = dust.Specks(pixels, np.zeros(9), np.zeros(9, int), np.zeros(1), np.array([-1.0]), scale=1)
    assert weigh_by_neighbours(doubtful, specked, [clean, clean]).margins[0] > 0
    assert weigh_by_neighbours(doubtful, specked, [clean, specked]).margins[0] < -1


def test_faint_scratches_in_grain_are_mended(run):
    rng = np.random.default_rng(1)
    truth = np.clip(unseen("clock_motion.png") + rng.normal(0, 5, (300, 400, 1)), 0, 255).astype(np.uint8)
    opacity = np.zeros((300, 400, 1))
    for row, start, length in rng.integers((5, 0, 20), (295, 300, 200), (14, 3)):
        opacity[row, start : start + length] = rng.uniform(0.15, 0.35) * np.hanning(length)[: 400 - start, None] ** 0.5
    damaged = np.rint(truth + (255 - truth) * opacity).astype(np.uint8)
    run(save("in.png", damaged), "--mask", "dust", "-m", "smooth", "-o", "out.png")
    assert squared_error(load("out.png"), truth) < 0.5 * squared_error(damaged, truth)


def test_a_long_mark_must_be_sure_all_along(monkeypatch):
    odds = np.full((2, 300, 400), -8.0)
    odds[1, 10:290:20, 10:200:20] = 6  # specks
    odds[1, 50:53, 220:390], odds[1, 150:153, 220:390], odds[1, 151, 300] = 4, 0.5, 8  # a hair, and script
    monkeypatch.setattr(dust, "log_odds", lambda name, picture: (odds * dust.STEPS).astype(np.int8))
    found = inpaint.find_damage(np.full((300, 400, 3), 128, np.uint8), "dust")
    assert found[50:53, 220:390].all() and found[150:153, 220:390].sum() == 1


def test_stars_lamps_and_lettering_stay():
    rng, night = np.random.default_rng(0), np.zeros((300, 400, 3))
    night[rng.integers(5, 150, 150), rng.integers(5, 395, 150)] = 300 / rng.uniform(0.03, 1, (150, 1))
    night[rng.integers(200, 290, 40), rng.integers(5, 395, 40)] = 5000, 3500, 1500
    night = ndimage.gaussian_filter(night, (1, 1, 0)) + 0.4 * ndimage.gaussian_filter(night, (3, 3, 0))
    night = np.clip(night + rng.normal(14, 2, night.shape), 0, 255).astype(np.uint8)
    sign = Image.fromarray(unseen())
    for size, tone in ((10, "white"), (14, "black"), (20, "white"), (28, "white")):
        ImageDraw.Draw(sign).text((10, 12 * size - 100), "Finish line: 1.5 km, i.e. 3 min.", tone, font_size=size)
    assert inpaint.find_damage(night, "dust").sum() < 20 and inpaint.find_damage(np.asarray(sign), "dust").sum() < 20


def test_a_negative_has_the_same_dust():
    damaged = dusty(unseen())[0]
    positive, negative = (inpaint.find_damage(each, "dust") for each in (damaged, 255 - damaged))
    assert np.count_nonzero(positive & negative) > 0.75 * np.count_nonzero(positive | negative) > 0


def frames_beside(shots):
    frames = [FileFrame(at, at, Picture([each], "rgb")) for at, each in enumerate(shots)]
    subjects = (Subject(each.picture, MaskOptions(), 10**6, nearby) for each, nearby in with_nearby(frames, REPEATS))
    return [[each.colours.tobytes() for each in frame_and_beside(subject)[1:]] for subject in subjects]


def test_frames_across_a_cut_have_no_say_on_each_other_s_damage():
    shots = [*panning(2), *panning(3, name="coffee")]
    expected = [[1], [0], [3], [2, 4], [3]]
    assert frames_beside(shots) == [[shots[at].tobytes() for at in places] for places in expected]


def restored_film(run, frames):
    tifffile.imwrite("in.tif", frames, photometric="rgb")
    run("in.tif", "--mask", "dust", "-m", "smooth", "-o", "out.tif")
    result = tifffile.imread("out.tif")
    Path("out.tif").unlink()
    return result


def film(count, speed=3):
    return np.array([sample("coffee")[:120, 230 + speed * at :][:, :140] for at in range(count)])


def test_dust_goes_where_each_picture_is_shown_twice(run):
    truth, opacity = film(3), np.zeros((3, 120, 140, 1))
    for row in range(10, 106, 12):
        opacity[1, row : row + 3, 111:114] = 0.9
    damaged = (truth + (250.0 - truth) * ndimage.gaussian_filter(opacity, (0, 0.5, 0.5, 0))).round().astype(np.uint8)
    truth, damaged = truth.repeat(2, axis=0), damaged.repeat(2, axis=0)
    assert squared_error(restored_film(run, damaged), truth) < 0.15 * squared_error(damaged, truth)


@pytest.mark.parametrize("tone", [0, 255])
def test_a_scratch_that_runs_through_a_pan_goes_and_a_post_stays(run, tone):
    truth, columns = film(4), np.arange(140)[:, None]
    for at in range(4):
        truth[at, :, 40 - 3 * at : 42 - 3 * at] = tone
    opacity = np.array([0.6 * np.exp(-((columns - 100 - drift) ** 2) / 1.5) for drift in (0, 0.4, -0.3, 0.2)])[:, None]
    damaged = (truth + (float(tone) - truth) * opacity).round().astype(np.uint8)
    result = restored_film(run, damaged)
    assert squared_error(result, truth) < 0.2 * squared_error(damaged, truth)
    assert np.mean(result[:, :, :60] != truth[:, :, :60]) < 0.002


def test_a_chart_s_points_and_a_row_of_buttons_stay():
    chart = Image.new("L", (1600, 1200), 255)
    coat = Image.fromarray(unseen("clock_motion.png") // 3).resize((1600, 1200))
    for x, y in np.random.default_rng(0).integers(20, 1180, (60, 2)):
        ImageDraw.Draw(chart).ellipse((x, y, x + 16, y + 16), 0)
    for at in range(9):
        ImageDraw.Draw(coat).ellipse((300, 150 + 90 * at, 326, 176 + 90 * at), (230, 225, 215))
    assert not any(inpaint.find_damage(np.asarray(each.reduce(4)), "dust").any() for each in (chart, coat))


def test_a_speck_that_follows_a_path_is_no_dust():
    def margin(before, after):
        frames, pixels = np.array([unseen("moon.png")] * 3), np.indices((5, 5)).reshape(2, -1) + 150
        for frame, across in zip(frames, (before, 0, after), strict=True):
            frame[pixels[0], pixels[1] + across] = 250
        sure = dust.Specks(pixels, np.zeros(25), np.zeros(25, int), np.ones(1), np.ones(1), scale=1)
        return weigh_by_neighbours(sure, frames[1], frames[::2]).margins[0]

    assert margin(-30, 31) < 0 < margin(-30, 44)


def test_a_folder_s_previews_outline_what_was_found(cli):
    Path("scans").mkdir()
    damaged, opacity = dusty(sample("coffee")[:150, :240])
    save("scans/a.png", damaged), save("scans/b.png", damaged)
    outcome = cli("run", "scans", "--mask", "dust", "-m", "smooth", "-o", "out", "--preview", "scans/seen", "-j", 1)
    assert outcome.out.count("% found") == 2 and "missing" not in outcome.out
    ringed = load("scans/seen/b_preview.png")[28:178, 256:496]
    is_ring = (ringed == (255, 0, 200)).all(axis=2)
    assert is_ring.any() and np.array_equal(ringed[~is_ring], damaged[~is_ring])
    assert ndimage.binary_fill_holes(is_ring)[opacity > 0.8].mean() > 0.5
