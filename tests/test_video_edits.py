"""Masks that move, ranges of time, lost frames and fields; and that a video's work follows its damage."""

import weakref
from pathlib import Path

import numpy as np
import pytest
from support import LOGO, panning, sample, save, square
from video_support import RECT, SMOOTH, decode, encode, ffmpeg, lossless, psnr, rgb

import inpaint
from inpaint.files.video import reading
from inpaint.restoration import runs
from inpaint.solvers.clips.clip import RUN

pytestmark = pytest.mark.programs
MATTE = np.array([square((72, 96), 20, 10 + 6 * at, 16) & (at != 9) for at in range(12)])


def with_object(count=12):
    truth = panning(count, speed=1)
    lossless("in.mkv", np.where(MATTE[:count, ..., None], np.uint8([255, 0, 255]), truth))
    return truth


def matte_video(name, masks):
    return encode(name, "-pix_fmt", "yuv420p", frames=np.repeat(masks[..., None] * np.uint8(255), 3, axis=3))


def test_a_matte_and_a_folder_give_each_frame_its_own_mask(run):
    truth = with_object()
    for number, mask in enumerate(MATTE):
        save(f"masks/f{number + 1}.png", mask)
    from_folder = rgb(run("in.mkv", "--mask", "masks")["output"])
    assert np.array_equal(from_folder[~MATTE], truth[~MATTE]) and psnr(from_folder[MATTE], truth[MATTE]) > 35
    assert np.array_equal(rgb(run("in.mkv", "--mask", matte_video("matte.mp4", MATTE))["output"]), from_folder)


def test_videos_in_a_batch_pair_with_mattes_and_folders_by_name(cli):
    truth = with_object(2)
    for name in ("clips/a.mkv", "clips/b.mkv", "clips/c.mkv"):
        Path("clips").mkdir(exist_ok=True), Path(name).write_bytes(Path("in.mkv").read_bytes())
    save("masks/b/0.png", MATTE[0]), save("masks/b/1.png", MATTE[1]), matte_video("masks/a_mask.mp4", MATTE[:2])
    save("masks/d1.png", MATTE[0]), save("masks/d2.png", MATTE[0])
    records = cli("run", "clips", "--videos", "--mask", "masks", *SMOOTH, "-o", "out", "--json", "-j", 1).records
    assert [each["input"] for each in records if each["status"] != "ok"] == ["clips/c.mkv"]
    assert all(psnr(rgb(f"out/{name}.mkv"), truth) > 30 for name in "ab")


@pytest.mark.parametrize("count", [1, 3, 5])
def test_a_moving_mask_of_another_length_is_refused(cli, count):
    with_object(4)
    cli("run", "in.mkv", "--mask", matte_video("matte.mp4", MATTE[:count])).fails(
        1, "matte.mp4", f"has {count} frame", "has 4"
    )
    assert not Path("in_restored.mkv").exists()


def test_a_moving_mask_of_another_size_is_refused_unless_it_may_be_resized(cli, run):
    truth = with_object(4)
    ffmpeg("-i", matte_video("full.mp4", MATTE[:4]), "-s", "48x36", "half.mp4")
    cli("run", "in.mkv", "--mask", "half.mp4").fails(1, "half.mp4", "48x36", "96x72")
    assert psnr(rgb(run("in.mkv", "--mask", "half.mp4", "--resize-mask", *SMOOTH)["output"]), truth) > 30


def test_only_frames_in_the_range_are_filled_or_solved(run, monkeypatch):
    frames, solved, solve = panning(8), [], runs.solve_frame
    monkeypatch.setattr(runs, "solve_frame", lambda *given: solved.append(1) or solve(*given))
    encode("in.mkv", "-c:v", "ffv1", "-pix_fmt", "bgr0", "-output_ts_offset", 50)
    job = "in.mkv", *RECT, *SMOOTH, "--from", 0.2, "--to", "0:00:00.5", "--preview", "p.png", "--save-mask", "mask.tif"
    output = rgb(run(*job)["output"])
    assert np.flatnonzero((output != frames).any(axis=(1, 2, 3))).tolist() == [2, 3, 4] and len(solved) == 3
    assert np.array_equal(rgb(run("in.mkv", "--mask", "mask.tif", *SMOOTH)["output"]), output)


def test_a_logo_outside_the_range_is_not_copied_into_it(run):
    truth = panning(6, speed=0)
    lossless("in.mkv", np.where(LOGO[..., None], np.uint8([255, 0, 255]), truth))
    assert psnr(rgb(run("in.mkv", *RECT, "--from", 0.3)["output"])[3:, LOGO], truth[3:, LOGO]) > 14


def test_times_that_make_no_sense(cli, run):
    job = "run", lossless("in.mkv", panning(2)), *RECT, *SMOOTH
    for text in ("soon", "1:75", "-1", "nan"):
        cli(*job, "--from", text).fails(2, "is not a time")
    cli(*job, "--from", "1:00", "--to", 59).fails(2, "later than --from")
    cli(*job, "--from", 9).fails(1, "in.mkv", "None of its frames")
    assert not Path("in_restored.mkv").exists()
    assert "no effect" in run(save("in.png", panning(1)[0]), *RECT, *SMOOTH, "--to", 1)["warnings"][0]


def test_a_lost_frame_is_made_along_the_motion(run):
    truth, lost = panning(5), np.arange(5)[:, None, None] == np.full((72, 96), 2)
    lossless("in.mkv", truth * ~lost[..., None])
    made = rgb(run("in.mkv", "--mask", matte_video("matte.mp4", lost))["output"])[2]
    assert psnr(made, truth[2]) > psnr(truth[[1, 3]].mean(axis=0), truth[2]) + 3


def test_a_range_that_is_lost_whole_is_made_from_the_frames_outside_it(run):
    truth = panning(5)
    lossless("in.mkv", truth * (np.arange(5) != 2)[:, None, None, None])
    made = rgb(run("in.mkv", "--mask", "rect:0,0,100%,100%", "--from", 0.2, "--to", 0.3)["output"])
    assert np.array_equal(made[[0, 1, 3, 4]], truth[[0, 1, 3, 4]])
    assert psnr(made[2], truth[2]) > psnr(truth[[1, 3]].mean(axis=0), truth[2]) + 3


def test_per_channel_has_no_effect_on_a_video_as_its_warning_says(run):
    job = lossless("in.mkv", panning(2)), "--mask", "random", *SMOOTH
    plain, asked = run(*job), run(*job, "--per-channel")
    assert asked["metrics"] == plain["metrics"] and "--per-channel had no effect" in asked["warnings"][0]


def test_a_sequence_warns_of_a_matte_that_is_longer(cli):
    for number, frame in enumerate(panning(2)):
        save(f"in/{number}.png", frame)
    matte = matte_video("matte.mp4", np.array([LOGO] * 4))
    first, last = cli("run", "in", "--sequence", "--mask", matte, *SMOOTH, "-o", "out", "--json").records
    assert not first["warnings"] and "has 4 pages and the clip 2 frames" in last["warnings"][0]


def test_fields_are_filled_apart(run):
    moments = np.array([sample("astronaut")[40:112, 160 + round(24 * np.sin(at * 0.7)) :][:, :96] for at in range(12)])
    truth = np.where(np.arange(72)[:, None, None] % 2, moments[1::2], moments[::2])
    scores = []
    for order in ("tff", "prog"):
        encode("in.mkv", "-vf", f"setfield={order}", "-c:v", "ffv1", "-pix_fmt", "bgr0", frames=truth)
        scores.append(psnr(rgb(run("in.mkv", *RECT)["output"])[:, LOGO], truth[:, LOGO]))
    assert scores[0] > scores[1] + 3


@pytest.mark.parametrize("turn", [0, 90, 180])
def test_each_field_keeps_its_own_chroma(run, turn):
    luma, chroma = np.full((72, 96), 100), np.broadcast_to(np.where(np.arange(72)[:, None] % 2, 60, 200), (72, 48))
    Path("raw").write_bytes(luma.astype(np.uint8).tobytes() + chroma.astype(np.uint8).tobytes())
    raw = "-f", "rawvideo", "-pix_fmt", "yuv420p", "-s", "96x72", "-i", "raw"
    ffmpeg(*raw, "-vf", "setfield=tff", "-c:v", "ffv1", "-level", 3, "flat.mov")
    ffmpeg("-i", "flat.mov", "-c", "copy", "-metadata:s:v", f"rotate={turn}", "in.mov")
    assert np.array_equal(
        decode(run("in.mov", "--mask", "rect:21,23,17,18", *SMOOTH)["output"], "yuv420p"), decode("in.mov", "yuv420p")
    )


def test_a_large_video_is_solved_and_held_only_round_its_holes(run, monkeypatch):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=1280x720", "-frames:v", 2 * RUN + 2, "-preset", "ultrafast", "in.mp4")
    alive, counts, sizes, planes, solve = [], [], set(), reading.Planes, runs.solve_frame

    def decoded(*given):
        alive.append(weakref.ref(made := planes(*given)))
        counts.append(sum(each() is not None for each in alive))
        return made

    monkeypatch.setattr(reading, "Planes", decoded)
    monkeypatch.setattr(runs, "solve_frame", lambda frame, how: sizes.add(frame.missing.size) or solve(frame, how))
    run("in.mp4", "--mask", "rect:10,10,8,8", "--mask", "rect:1260,700,8,8", *SMOOTH, "-o", "out.mp4", "--quality", 1)
    assert max(counts) < 12 and max(sizes) < 1280 * 720 / 10


def test_a_haze_in_a_folder_s_frame_is_no_mark(run):
    with_object(3)
    for number, mask in enumerate([MATTE[0] * np.uint8(255), MATTE[1] * np.uint8(1), MATTE[2] * np.uint8(2)]):
        save(f"masks/{number}.png", mask)
    record = run("in.mkv", "--mask", "masks", *SMOOTH)
    assert (rgb(record["output"]) != rgb("in.mkv")).any(axis=(1, 2, 3)).tolist() == [True, False, False]
    assert [each.split()[0] for each in record["warnings"]] == [str(MATTE[1:3].sum())]


@pytest.mark.parametrize("mask", ["masks", "matte.mov"])
def test_a_frame_of_a_matte_in_alpha_may_be_opaque_all_over(run, mask):
    truth, lost = panning(3, speed=1), np.array([False, True, False])[:, None, None, None]
    lossless("in.mkv", truth * ~lost)
    for number, frame in enumerate(np.broadcast_to(lost * np.uint8([0, 0, 0, 255]), (3, 72, 96, 4))):
        save(f"masks/{number}.png", frame)
    ffmpeg("-i", "masks/%d.png", "-c:v", "qtrle", "matte.mov")
    assert psnr(rgb(run("in.mkv", "--mask", mask)["output"])[1], truth[1]) > 25


@pytest.mark.parametrize(
    ("names", "is_even"),
    [("0 1 3", False), ("1 01 2", False), ("0.04 0.08 0.1", False), ("t2_10 t2_20 t2_30", True)],
)
def test_masks_that_are_not_numbered_evenly_get_a_warning(run, names, is_even):
    with_object(3)
    for name in names.split():
        save(f"masks/{name}.png", MATTE[0])
    warnings = run("in.mkv", "--mask", "masks", *SMOOTH)["warnings"]
    assert sum("not numbered evenly" in each for each in warnings) == (not is_even)


def test_a_saved_mask_gives_a_video_the_same_pixels(run):
    frames = np.array([np.roll(sample("coffee")[:128], 3 * at, axis=1) for at in range(4)]) // 2
    frames += np.random.default_rng(0).integers(0, 12, frames.shape, np.uint8)
    frames[:, 20:36, 20:40] = frames[:, 44:46, 20:40] = (255, 0, 255)
    for number, frame in enumerate(frames):
        save(f"{number}.png", frame)
    ffmpeg("-i", "%d.png", "-c:v", "ffv1", "-pix_fmt", "bgr0", "in.mkv")
    first = decode(run("in.mkv", "--mask", "color:#ff00ff", "--save-mask", "used.png")["output"], "rgb24")
    assert np.array_equal(decode(run("in.mkv", "--mask", "used.png")["output"], "rgb24"), first)


@pytest.mark.parametrize("height", [16, 40])
def test_fields_are_filled_as_well_as_they_are_apart(run, height):
    moments = np.array([sample("brick")[40:112, 5 * at :][:, :96] for at in range(24)])[..., None].repeat(3, axis=3)
    truth, hole = np.where(np.arange(72)[:, None, None] % 2, moments[::2], moments[1::2]), np.zeros((72, 96), bool)
    hole[16 : 16 + height, 36:60], apart = True, truth.copy()
    for parity in (0, 1):
        apart[:, parity::2] = inpaint.restore_frames(truth[:, parity::2], hole[parity::2]).image
    encode("in.mkv", "-vf", "setfield=bff", "-c:v", "ffv1", "-pix_fmt", "bgr0", frames=truth)
    ours = rgb(run("in.mkv", "--mask", f"rect:36,16,24,{height}")["output"])
    assert min(psnr(ours[:, hole], truth[:, hole]), 45) > min(psnr(apart[:, hole], truth[:, hole]), 45) - 1
