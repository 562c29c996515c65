"""Frames that help each other: stacks and sequences."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from support import LOGO, damaged, load, panning, psnr_missing, sample, save, square

import inpaint
from inpaint.frame import Frame
from inpaint.restoration import runs
from inpaint.solvers.clips.clip import RUN
from inpaint.solvers.clips.motion import Motion, Sketch


def both_ways(frames, missing):
    results = (inpaint.restore_frames(frames, missing, neighbours=each).image for each in (4, 0))
    mask = np.broadcast_to(missing, frames.shape[:3]).reshape(-1, frames.shape[2])
    return [psnr_missing(np.vstack(each), np.vstack(frames), mask) for each in results]


def test_scattered_loss_and_a_logo_are_filled_from_the_frames_that_saw_them():
    frames = panning()
    for missing in (np.random.default_rng(0).random(frames.shape[:3]) < 0.6, LOGO):
        together, alone = both_ways(frames, missing)
        assert together > alone + 6


def test_thin_damage_that_no_frame_shows_is_no_worse():
    missing = np.zeros((72, 96), bool)
    missing[::9], missing[:, ::13] = True, True
    together, alone = both_ways(panning(4, speed=0, noise=2), missing)
    assert together > alone - 0.1


def test_what_is_under_the_mask_has_no_say_and_the_rest_stays():
    frames = panning(5).astype(np.float32)
    missing = LOGO | (np.random.default_rng(0).random(frames.shape[:3]) < 0.1)
    first, second = (
        inpaint.restore_frames(np.where(missing[..., None], np.float32(paint), frames), missing, threads=threads).image
        for paint, threads in ((np.nan, 1), (255, 2))
    )
    assert np.array_equal(first, second) and np.array_equal(first[~missing], frames[~missing])


def test_nothing_leaks_across_a_cut():
    first, second = panning(3), panning(3, name="coffee")
    missing = LOGO | (np.random.default_rng(0).random((3, 72, 96)) < 0.1)
    whole = inpaint.restore_frames(np.concatenate([first, second]), np.concatenate([missing] * 2)).image
    assert np.array_equal(whole[:3], inpaint.restore_frames(first, missing).image)
    pages = inpaint.restore_frames([first[0], second[0]], missing[:2]).image
    assert np.array_equal(pages[1], inpaint.restore(second[0], missing[1]).image)


def test_a_stack_s_channels_are_kept_apart(run):
    stack, missing = panning(3)[..., :2].transpose(0, 3, 1, 2), np.random.default_rng(0).random((6, 72, 96)) < 0.3
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    tifffile.imwrite("mask.tif", missing * np.uint8(255), photometric="minisblack")
    record = run("in.tif", "--mask", "mask.tif")
    alone = inpaint.restore_frames(stack[:, 1], missing[1::2], content=record["params"]["content"])
    assert "motion" in record["params"]["used"] and np.array_equal(tifffile.imread(record["output"])[:, 1], alone.image)


def test_a_fill_on_a_still_scene_changes_no_more_than_its_surroundings():
    restored = inpaint.restore_frames(panning(RUN + 4, speed=0, noise=3), LOGO).image
    changes = np.abs(np.diff(restored.astype(float), axis=0))
    assert changes[:, LOGO].mean(axis=(1, 2)).max() < changes[:, ~LOGO].mean()


def test_where_the_rim_keeps_changing_a_fill_is_made_only_now_and_then(monkeypatch):
    frames, made, solve = panning(RUN, speed=0), [], runs.solve_frame
    for at, frame in enumerate(frames):
        frame[16:52, 28:64] = sample("coffee")[5 * at :, 7 * at :][:36, :36]
    monkeypatch.setattr(runs, "solve_frame", lambda *given: made.append(1) or solve(*given))
    restored = inpaint.restore_frames(frames, LOGO).image
    assert 2 < len(made) <= 6 and psnr_missing(np.vstack(restored), np.vstack(frames), np.vstack([LOGO] * RUN)) > 17


def test_restore_frames_takes_grey_masked_and_other_methods_and_refuses_nonsense():
    frames = np.ma.masked_less(panning(2)[..., 0], 90)
    result = inpaint.restore_frames(frames, LOGO, "smooth").image
    assert result.shape == frames.shape and np.array_equal(result.mask, frames.mask & ~LOGO)
    assert np.array_equal(result[1].data, inpaint.restore(frames[1], LOGO, "smooth").image.data)
    for stack, mask in (
        (frames[0], LOGO),
        (frames, np.stack([LOGO] * 3)),
        ([frames[0], frames[1, :9]], LOGO),
        ([frames[0], frames[1] / 2], LOGO),
    ):
        with pytest.raises(inpaint.InpaintError):
            inpaint.restore_frames(stack, mask)


def test_a_sequence_is_the_same_in_parallel_resumed_and_as_a_stack(cli):
    frames = panning(RUN + 5, speed=1, noise=1)
    missing = np.repeat(square((72, 96), 24, 36, 12)[None], len(frames), axis=0)
    for at, frame in enumerate(frames):
        missing[at, 2 * at % 70, :30] = True
        save(f"in/f{at}.{'tif' if at == 3 else 'png'}", frame), save(f"masks/f{at}.png", missing[at])
    job = "run", "in", "--sequence", "--mask", "masks", "-o", "out", "-p", "effort=fast", "-p", "neighbours=2", "--json"
    assert cli(*job, "-j", 2).status == 0
    paths = [next(Path("out").glob(f"f{at}.*")) for at in range(len(frames))]
    expected = inpaint.restore_frames(frames, missing, effort="fast", neighbours=2).image
    assert paths[3].suffix == ".tif" and np.array_equal([load(path) for path in paths], expected)
    paths[RUN + 1].unlink()
    statuses = [each["status"] for each in cli(*job, "--skip-existing").records]
    assert statuses.count("ok") == 1 and np.array_equal(load(paths[RUN + 1]), expected[RUN + 1])


def test_a_broken_frame_fails_alone(cli):
    for at, frame in enumerate(panning(3)):
        save(f"in/{at}.png", frame)
    Path("in/1.png").write_bytes(Path("in/1.png").read_bytes()[:200])
    outcome = cli("run", "in", "--sequence", "--mask", "rect:4,4,3,3", "-o", "out", "--json")
    assert outcome.status == 1 and [each["status"] for each in outcome.records].count("ok") == 2


def test_dust_is_in_one_frame_and_a_stuck_pixel_in_all(run):
    def found(frames, kind):
        tifffile.imwrite("in.tif", frames, photometric="rgb")
        run("in.tif", "--mask", kind, "-m", "smooth", "--save-mask", "found.tif")
        return np.broadcast_to(tifffile.imread("found.tif") > 0, frames.shape[:3])

    frames = np.array([sample("coffee")[:120, 240 + 3 * at :][:, :150] for at in range(3)])
    speck = ndimage.gaussian_filter(np.pad(np.ones((3, 3)), 3), 0.5)[..., None]
    dusty = frames.astype(float)
    places = np.array([(10, 125), (24, 108), (31, 134), (47, 119), (58, 137), (66, 104), (79, 128), (90, 138)])
    for at, y, x in [(1, *each) for each in places] + [(at, 100, 100 - 3 * at) for at in range(3)]:
        dusty[at, y : y + 9, x : x + 9] += (250 - dusty[at, y : y + 9, x : x + 9]) * speck
    alone, together = inpaint.find_damage(dusty[1].astype(np.uint8), "dust"), found(dusty.astype(np.uint8), "dust")
    assert alone[104, 101] and not together[1, 104, 101] and together[1, *(places.T + 4)].all()
    frames[:, 60, 130], frames[1, 90, 120] = 255, 255
    assert found(frames, "hot-pixels")[:, [60, 90], [130, 120]].tolist() == [[True, False]] * 3


@pytest.mark.filterwarnings("error")
def test_frames_with_huge_values_are_restored_alone():
    frames = panning(2) * np.float32(1e30)
    assert "motion" not in inpaint.restore_frames(frames, LOGO, content="photo").params["used"]


def test_motion_that_differs_from_place_to_place_is_followed_in_a_frame_that_is_reduced():
    first = ndimage.zoom(sample("astronaut")[:200, :260, 1].astype(np.float32), 2, order=1)
    y, x = np.indices(first.shape, np.float32)
    down, across = 3 * np.sin(x / 90), 6 + 4 * np.cos(y / 70)
    second = ndimage.map_coordinates(first, [y - down, x - across], order=1, mode="nearest")
    nothing = np.zeros((*first.shape, 1), bool)
    motion = Motion.between(*(Sketch.of(Frame(each[..., None], nothing)) for each in (first, second)))
    inner = np.s_[40:-40:8, 40:-40:8]
    points = np.array([y[inner].ravel(), x[inner].ravel()])
    misses = motion.follow(points, 1) - points - [down[inner].ravel(), across[inner].ravel()]
    assert motion.factor > 1 and np.median(np.hypot(*misses)) < 0.6


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_copy_from_a_frame_that_flickers_takes_this_frame_s_brightness():
    frames = panning() * 0.7 + np.array([0, 20] * 4)[:, None, None, None]
    restored = inpaint.restore_frames(frames, LOGO, content="photo").image
    assert np.abs(restored - frames)[:, LOGO].mean() < 1.5


def test_a_gap_in_one_band_is_filled_from_the_other_bands():
    frames = panning(3)
    missing = np.zeros(frames.shape, bool)
    missing[:, LOGO, 1] = True
    restored = inpaint.restore_frames(frames, missing).image
    assert np.array_equal(restored[1], inpaint.restore(frames[1], missing[1]).image)


def test_each_frame_of_a_sequence_takes_its_own_page_of_a_mask(cli):
    pages = np.array([square((72, 96), 10 + 20 * at, 10, 6) for at in range(3)])
    tifffile.imwrite("mask.tif", pages * np.uint8(255), photometric="minisblack")
    for at, frame in enumerate(panning(3)):
        save(f"in/{at}.png", damaged(frame, pages[at]))
    assert cli("run", "in", "--sequence", "--mask", "mask.tif", "-m", "smooth", "-o", "out", "-j", 1).status == 0
    for at, page in enumerate(pages):
        assert np.array_equal((load(f"out/{at}.png") != load(f"in/{at}.png")).any(axis=2), page)
