"""Frames that help each other: stacks, sequences and video."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from support import load, psnr_missing, sample, save, square

import inpaint
from inpaint.solvers.clips.clip import RUN

LOGO = square((72, 96), 24, 36, 20)


def panning(count=8, speed=4, name="astronaut", noise=0):
    frames = np.array([sample(name)[40:112, 60 + speed * at :][:, :96] for at in range(count)])
    return np.clip(frames + np.random.default_rng(0).normal(0, noise, frames.shape), 0, 255).round().astype(np.uint8)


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
    missing = np.repeat(LOGO[None], len(frames), axis=0)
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
    for at, y, x in [(1, 10 + 12 * n, 125) for n in range(8)] + [(at, 100, 100 - 3 * at) for at in range(3)]:
        dusty[at, y : y + 9, x : x + 9] += (250 - dusty[at, y : y + 9, x : x + 9]) * speck
    alone, together = inpaint.find_damage(dusty[1].astype(np.uint8), "dust"), found(dusty.astype(np.uint8), "dust")
    assert alone[104, 101] and not together[1, 104, 101] and together[1, 14:99:12, 129].all()
    frames[:, 60, 130], frames[1, 90, 120] = 255, 255
    assert found(frames, "hot-pixels")[:, [60, 90], [130, 120]].tolist() == [[True, False]] * 3


def ffmpeg(*arguments):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], check=True, capture_output=True).stdout


def probed(path, *entries):
    command = ["ffprobe", "-v", "error", "-of", "json", *entries, path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def encoded(name, *options, frames=None):
    Path("raw").write_bytes((panning() if frames is None else frames).tobytes())
    ffmpeg("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "96x72", "-r", 10, "-i", "raw", *options, name)
    return name


def decoded(name, format):
    return np.frombuffer(
        ffmpeg("-noautorotate", "-i", name, "-vsync", 0, "-f", "rawvideo", "-pix_fmt", format, "-"), np.uint8
    )


@pytest.mark.programs
def test_a_video_keeps_all_but_the_mask(run):
    Path("words.srt").write_text("1\n00:00:00,100 --> 00:00:00,500\nHello there\n")
    inputs = "-f", "lavfi", "-i", "sine=d=1", "-i", "words.srt", "-c:s", "mov_text", "-metadata:s:a", "language=fra"
    tags = "-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "bt709", "-color_range", "tv"
    uneven = "-vf", "setpts=N+2*gte(N\\,4),setsar=4/3", "-vsync", "vfr"
    encoded("in.mp4", *inputs, *tags, *uneven, "-pix_fmt", "yuv420p", "-crf", 8)
    record = run("in.mp4", "--mask", "rect:36,24,20,20")
    assert (record["output"], record["frames"]) == ("in_restored.mkv", 8) and "motion" in record["params"]["used"]
    names = "in.mp4", "in_restored.mkv"
    before, after = (decoded(name, "yuv420p").reshape(8, -1) for name in names)
    inside = np.concatenate([LOGO.ravel(), *[LOGO[::2, ::2].ravel()] * 2])
    assert np.array_equal(before[:, ~inside], after[:, ~inside])
    assert 0 < np.abs(before[:, inside].astype(int) - after[:, inside]).mean() < 4
    old, new = (probed(name, "-show_streams", "-show_entries", "frame=media_type,pts_time") for name in names)
    assert [each["codec_name"] for each in new["streams"]] == ["ffv1", "aac", "subrip"]
    for key in ("pix_fmt", "color_space", "color_primaries", "color_transfer", "color_range"):
        assert new["streams"][0][key] == old["streams"][0][key]
    times = [
        [float(each["pts_time"]) for each in side["frames"] if each.get("media_type") == "video"] for side in (old, new)
    ]
    assert np.diff(times[1]) == pytest.approx(np.diff(times[0]), abs=1e-3) and times[1][0] - times[0][0] < 0.03
    assert "pixels' shape" in record["warnings"][0] and new["streams"][1]["tags"]["language"] == "fra"
    assert len({ffmpeg("-i", name, "-map", "0:a", "-c", "copy", "-f", "data", "-") for name in names}) == 1
    assert "lossy" in run("in_restored.mkv", "--mask", "rect:2,2,4,4", "-o", "out.mp4", "--quality", 70)["warnings"][-1]
    assert all(b"Hello there" in ffmpeg("-i", name, "-f", "srt", "-") for name in ("in_restored.mkv", "out.mp4"))


@pytest.mark.programs
@pytest.mark.parametrize(
    ("name", "codec", "format"),
    [("in.mov", "png", "rgb24"), ("in.avi", "mjpeg", "yuvj422p"), ("in.mkv", "ffv1", "yuv444p10le"),
     ("in.mkv", "ffv1", "gray"), ("in.mov", "qtrle", "argb"), ("in.avi", "rawvideo", "yuyv422")],
)  # fmt: skip
def test_other_pixel_formats_are_exact_outside_the_mask(run, name, codec, format):
    encoded(name, "-c:v", codec, "-pix_fmt", format, frames=panning(2))
    run(name, "--mask", "rect:36,24,20,20", "-m", "smooth", "-o", "out.mkv")
    before, after = (decoded(each, "rgb24").reshape(2, 72, 96, 3).astype(int) for each in (name, "out.mkv"))
    changes = np.abs(before - after).max(axis=(0, 3))
    assert changes[LOGO].any() and changes[~ndimage.binary_dilation(LOGO, iterations=3)].max() <= 3 * (
        codec == "rawvideo"
    )


@pytest.mark.programs
def test_a_turned_video_is_masked_as_it_is_shown(run):
    ffmpeg(
        "-i",
        encoded("flat.mp4", "-pix_fmt", "yuv420p", frames=panning(2)),
        "-c",
        "copy",
        "-metadata:s:v",
        "rotate=90",
        "in.mp4",
    )
    record = run("in.mp4", "--mask", "rect:40,4,24,24", "-m", "smooth", "-o", "out.mp4", "--quality", 100)
    shown = [
        ffmpeg("-i", name, "-frames:v", 1, "-f", "rawvideo", "-pix_fmt", "gray", "-") for name in ("in.mp4", "out.mp4")
    ]
    changes = np.abs(np.diff(np.frombuffer(b"".join(shown), np.uint8).reshape(2, 96, 72).astype(int), axis=0))[0]
    assert (record["width"], record["height"]) == (72, 96) and changes[4:28, 40:64].mean() > 3 * changes.mean()


@pytest.mark.programs
@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.avi"])
def test_a_cut_off_video_leaves_no_output(cli, name):
    whole = Path(encoded(name, "-g", 1, *["-movflags", "faststart"] * ("mp4" in name), frames=panning(20))).read_bytes()
    Path(name).write_bytes(whole[: len(whole) * (95 if "mkv" in name else 66) // 100])
    cli("run", name, "--mask", "rect:4,4,4,4", "-m", "smooth", "-o", "out/clip.mkv").fails(1, name, "cut off")
    assert not list(Path().glob("out/*"))


@pytest.mark.programs
def test_a_folder_s_videos_are_restored_only_when_asked(cli):
    save("in/a.png", panning(1)[0]), encoded("in/b.mp4", frames=panning(2))
    job = "run", "in", "--mask", "rect:4,4,4,4", "-m", "smooth", "-o", "out", "-j", 1, "--json", "--max-pixels", 7000
    assert [each["output"] for each in cli(*job).records] == ["out/a.png"]
    assert [each["output"] for each in cli(*job, "--videos").records] == ["out/a.png", "out/b.mkv"]
    cli("run", "in/b.mp4", "--mask", "rect:4,4,4,4", "-o", "b.png").fails(1, "mkv")
    cli("run", "in/a.png", "--mask", "rect:4,4,4,4", "-o", "a.mkv").fails(1, "image")


@pytest.mark.programs
def test_a_video_s_transparency_is_kept_or_named(run):
    encoded("in.webm", "-vf", "format=rgba,colorchannelmixer=aa=0.5", "-pix_fmt", "yuva420p", frames=panning(2))
    job = "in.webm", "--mask", "rect:4,4,4,4", "-m", "smooth"
    assert np.abs(decoded(run(*job)["output"], "rgba")[3::4].astype(int) - 128).max() < 4
    assert "transparency" in run(*job, "-o", "out.mp4")["warnings"][0]


@pytest.mark.filterwarnings("error")
def test_frames_with_huge_values_are_restored_alone():
    frames = panning(2) * np.float32(1e30)
    assert "motion" not in inpaint.restore_frames(frames, LOGO, content="photo").params["used"]


@pytest.mark.programs
def test_a_tag_that_is_not_utf8_does_not_stop_a_video(run):
    path = Path(encoded("in.avi", "-metadata", "title=cafX", frames=panning(2)))
    path.write_bytes(path.read_bytes().replace(b"cafX", b"caf\xe9"))
    output = run(path, "--mask", "rect:4,4,4,4", "-m", "smooth")["output"]
    assert probed(output, "-show_format")["format"]["tags"]["title"].startswith("caf")


@pytest.mark.programs
def test_painting_a_video_is_refused_with_advice(cli):
    cli("paint", encoded("in.mp4", frames=panning(2)), "--no-browser").fails(2, "in.mp4 is a video", "inpaint run")
