"""Dates of one place, and frames that are lost whole."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import fft, ndimage
from support import load, panning, sample, save, square, waves

import inpaint
from inpaint.solvers.series.gaussian import Model
from inpaint.solvers.series.seasons import lost_date_weights

YEAR = 6


def fields(count=18, side=32, seed=0):
    """Rough ground whose fields each have a season, under weather that differs from date to date."""
    rng = np.random.default_rng(seed)
    ground, vigour = 0.04 * rng.standard_normal((2, side, side))
    season = np.cos(2 * np.pi * np.arange(count) / YEAR)[:, None, None]
    weather = 0.3 * ndimage.gaussian_filter(rng.standard_normal((count, side, side)), (0, 6, 6))
    noise = 0.004 * rng.standard_normal(weather.shape)
    return (0.5 + ground + (0.15 + vigour / 2) * season + weather + noise).astype(np.float32)


def clouds(shape, share=0.35):
    cover = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape), (0, 4, 4))
    return cover > np.quantile(cover, 1 - share)


def rmse(image, truth, where=...):
    return np.sqrt(np.mean((image.astype(float) - truth)[where] ** 2))


def test_the_fill_is_the_gaussians_conditional_mean():
    rng = np.random.default_rng(0)
    root, power = rng.standard_normal((3, 3)), rng.uniform(0.3, 3, (4, 5)).astype(np.float32)
    waves = fft.dctn(np.eye(20).reshape(20, 4, 5), axes=(1, 2), norm="ortho").reshape(20, 20)
    dates = root @ root.T + np.eye(3)
    covariance = np.kron(dates, waves * power.ravel() @ waves.T)
    field, unknown = rng.standard_normal((3, 4, 5), np.float32), rng.random((3, 4, 5)) < 0.4
    free, held = unknown.ravel(), ~unknown.ravel()
    expected = covariance[free][:, held] @ np.linalg.solve(covariance[held][:, held], field[~unknown])
    assert Model(dates, power).likeliest(field, unknown, 60)[unknown] == pytest.approx(expected, abs=0.01)


def test_clouds_are_filled_from_each_pixels_history_and_hide_their_values():
    truth = fields()
    missing = clouds(truth.shape)
    result = inpaint.restore_frames(np.where(missing, 9, truth), missing)
    plain = inpaint.restore_frames(truth, missing, "smooth").image
    assert result.params["content"] == "series" and np.array_equal(result.image[~missing], truth[~missing])
    assert rmse(result.image, truth, missing) < 0.3 * rmse(plain, truth, missing)
    assert np.array_equal(result.image, inpaint.restore_frames(truth, missing, threads=1).image)


def test_pages_bands_a_folder_and_an_array_give_one_result(run, cli):
    truth = fields(40, 24)  # more than one run of frames
    missing = clouds(truth.shape)
    missing[[0, 33]] = True
    cloudy = np.where(missing, np.nan, truth)
    expected = inpaint.restore_frames(cloudy, missing).image
    assert rmse(expected, truth, missing) < 0.02
    for name, planes in (("pages.tif", None), ("bands.tif", "separate")):
        tifffile.imwrite(name, cloudy, photometric="minisblack", planarconfig=planes)
        record = run(name, "--mask", "nan", "-o", f"out-{name}")
        assert tifffile.imread(f"out-{name}") == pytest.approx(expected, abs=1e-5)
        assert [each.partition(":")[0] for each in record["warnings"]] == [f"{'Band' if planes else 'Frame'}s 1, 34"]
    Path("in").mkdir()
    for number, date in enumerate(cloudy):
        tifffile.imwrite(f"in/{number}.tif", date)
    assert cli("run", "in", "--sequence", "--mask", "nan", "-o", "out/", "--jobs", 1).status == 0
    filled = np.array([tifffile.imread(f"out/{number}.tif") for number in range(40)])
    assert filled == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("left", [0, 4])
def test_a_date_that_shows_next_to_nothing_borrows_from_its_season(left):
    truth = fields(24)
    missing = clouds(truth.shape, 0.1)
    missing[12] = ~square(truth.shape[1:], 3, 3, left)
    filled = inpaint.restore_frames(truth, missing).image
    assert rmse(filled[12], truth[12]) < 0.4 * rmse((truth[11] + truth[13]) / 2, truth[12])


def test_with_no_season_a_lost_date_lies_on_a_line():
    walk = np.random.default_rng(0).standard_normal((20, 500)).cumsum(axis=0)
    present = np.setdiff1d(np.arange(20), [7, 8, 19])
    made = lost_date_weights(walk[present], present, np.array([7, 19])) @ walk[present]
    assert made == pytest.approx(np.array([(2 * walk[6] + walk[9]) / 3, walk[18]]))


def test_the_sea_stays_and_a_pixel_that_no_date_shows_is_filled():
    truth = fields()
    missing, sea = clouds(truth.shape), np.broadcast_to(np.arange(32) > 25, truth.shape)
    missing = (missing | square((32, 32), 8, 8, 3)) & ~sea
    result = inpaint.restore_frames(np.ma.masked_array(np.where(sea, 7, truth), sea), missing)
    assert "series" in result.params["used"] and (result.image.data[sea] == 7).all()
    assert rmse(result.image.data, truth, missing) < 0.025


def test_a_broad_change_on_one_date_carries_across_its_cloud():
    truth = fields(8, 96)
    truth[3] += np.linspace(0, 0.6, 96, dtype=np.float32)[:, None]
    missing = clouds(truth.shape, 0.1)
    missing[3] = square((96, 96), 8, 8, 80)
    assert rmse(inpaint.restore_frames(truth, missing).image[3], truth[3], missing[3]) < 0.04


def test_tiles_inside_a_wide_cloud_agree(monkeypatch):
    monkeypatch.setattr("inpaint.restoration.tiling.CONTEXT", 16)  # or a tile of so small a picture would see it all
    truth = fields(6, 200)
    truth[3] += 0.3
    missing = clouds(truth.shape, 0.1)
    missing[3] = square((200, 200), 10, 10, 180)
    filled = inpaint.restore(*(np.moveaxis(each, 0, 2) for each in (truth, missing)), tile=64, effort="fast").image
    assert rmse(filled[..., 3], truth[3], square((200, 200), 70, 70, 60)) < 0.06


def test_a_date_on_another_scale_does_not_harm_the_others():
    truth = fields()
    truth[9] *= 12
    missing, others = clouds(truth.shape), np.arange(18) != 9
    missing[8] = ~square((32, 32), 0, 0, 6)
    assert rmse(inpaint.restore_frames(truth, missing).image[others], truth[others], missing[others]) < 0.08


def test_dates_whose_edges_join_are_still_a_series(run):
    truth = fields(8)
    missing = clouds(truth.shape)
    tifffile.imwrite("in.tif", np.where(missing, np.nan, truth), photometric="minisblack")
    assert run("in.tif", "--mask", "nan", "--wrap", "x")["params"]["used"] == ["series"]


@pytest.mark.parametrize(("speed", "dtype"), [(0, np.uint8), (0, np.float32), (1, np.float32), (4, np.uint8)])
def test_a_clip_with_moving_damage_is_no_series(speed, dtype):
    frames = panning(5, speed, noise=2)[:, 24:, 48:, 1].astype(dtype)
    missing = np.array([square((48, 48), 5 * at, 4 * at, 10) for at in range(5)])
    assert inpaint.restore_frames(frames, missing, effort="fast").params["content"] != "series"


def test_bands_in_unlike_units_are_no_series():
    bands = np.moveaxis(fields(6), 0, 2) * np.float32([1, 1, 1, 1, 1, 500])
    missing = np.moveaxis(clouds((6, 32, 32), 0.1), 0, 2)
    assert inpaint.restore(bands, missing, effort="fast").params["content"] == "measurement"


def test_estimate_gives_no_figure_for_a_date(run):
    truth = fields(8)
    tifffile.imwrite("in.tif", np.where(clouds(truth.shape), np.nan, truth), photometric="minisblack")
    record = run("in.tif", "--mask", "nan", "--estimate")
    assert record["estimated_psnr_missing"] is None and any("--estimate" in each for each in record["warnings"])


def lose(frames, *places):
    missing = np.zeros(frames.shape[:3], bool)
    missing[list(places)] = True
    return missing


def test_a_lost_frame_follows_the_motion():
    frames = panning(5, 3)
    result = inpaint.restore_frames(frames, lose(frames, 2))
    assert rmse(result.image[2], frames[2]) < 0.3 * rmse(frames[[1, 3]].mean(axis=0), frames[2])
    assert result.params["used"] == ["between"] and result.warnings[0].startswith("Frame 3: nothing was known")


def test_a_frame_with_a_row_left_is_lost_too():
    frames = panning(3, 2)
    missing = lose(frames, 1)
    missing[1, 0] = False
    assert rmse(inpaint.restore_frames(frames, missing).image[1], frames[1]) < 4


def test_a_lost_frame_at_an_end_is_its_neighbour():
    frames = panning(3)
    assert np.array_equal(inpaint.restore_frames(frames, lose(frames, 0)).image[0], frames[1])


def test_a_lost_class_map_is_not_mixed():
    frames = np.array([np.where(square((40, 40), 5 + at, 9, 20), 7, 2 * (at > 0)) for at in range(3)], np.uint8)
    assert np.array_equal(inpaint.restore_frames(frames, lose(frames, 1)).image[1], frames[0])


@pytest.mark.parametrize("options", [{"method": "smooth"}, {"neighbours": 0}])
def test_a_lost_frame_is_refused_where_frames_do_not_help_each_other(options):
    frames = panning(3)
    with pytest.raises(inpaint.InpaintError, match=r"Frame 2.*Nothing in it is known.*default method"):
        inpaint.restore_frames(frames, lose(frames, 1), **options)


def test_a_lost_file_of_a_sequence_gets_its_neighbours_alpha(cli):
    frames = np.array([np.dstack([sample("astronaut")[:40, :40], np.full((40, 40), 200, np.uint8)])] * 3)
    for number, (frame, mask) in enumerate(zip(frames, lose(frames, 1), strict=True)):
        save(f"in/{number}.png", frame * ~mask[..., None])
        save(f"masks/{number}.png", mask)
    assert cli("run", "in", "--sequence", "--mask", "masks", "-o", "out/", "--jobs", 1).status == 0
    assert np.array_equal(load("out/1.png"), frames[1])


@pytest.mark.parametrize("effort", ["fast", "best"])
def test_dates_with_no_noise_are_filled(effort):
    truth, missing = np.array([280 + 10 * waves() + date for date in range(6)]), np.zeros((6, 48, 60), bool)
    for date, each in enumerate(missing):
        each[20:30, 8 * date : 8 * date + 15] = True
    assert np.abs(inpaint.restore_frames(truth, missing, content="series", effort=effort).image - truth).max() < 0.05


@pytest.mark.parametrize("lost", [63, 64])
def test_a_date_at_the_edge_of_a_block_draws_on_the_dates_beyond(lost):
    truth = fields(1, 12)[0] + np.clip(np.arange(70) - lost, -1, 1).astype(np.float32)[:, None, None]
    missing = np.broadcast_to((np.arange(70) == lost)[:, None, None], truth.shape)
    assert rmse(inpaint.restore_frames(truth, missing, content="series", effort="fast").image, truth, lost) < 0.3
