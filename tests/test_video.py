"""Video files, judged by the system's ffmpeg and ffprobe."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from support import LOGO, load, panning, save, square
from video_support import RECT, SMOOTH, decode, encode, ffmpeg, lossless, probe, rgb

from inpaint.solvers.clips.clip import RUN

pytestmark = pytest.mark.programs


def test_a_video_keeps_all_but_the_mask(run):
    Path("words.srt").write_text("1\n00:00:00,100 --> 00:00:00,500\nHello there\n")
    inputs = "-f", "lavfi", "-i", "sine=d=1", "-i", "words.srt", "-c:s", "mov_text", "-metadata:s:a", "language=fra"
    tags = "-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "bt709", "-color_range", "tv"
    uneven = "-vf", "setpts=N+2*gte(N\\,4),setsar=4/3", "-vsync", "vfr"
    encode("in.mp4", *inputs, *tags, *uneven, "-pix_fmt", "yuv420p", "-crf", 8)
    record = run("in.mp4", "--mask", "rect:36,24,20,20")
    assert (record["output"], record["frames"]) == ("in_restored.mkv", 8) and "motion" in record["params"]["used"]
    names = "in.mp4", "in_restored.mkv"
    before, after = (decode(name, "yuv420p").reshape(8, -1) for name in names)
    inside = np.concatenate([LOGO.ravel(), *[LOGO[::2, ::2].ravel()] * 2])
    assert np.array_equal(before[:, ~inside], after[:, ~inside])
    assert 0 < np.abs(before[:, inside].astype(int) - after[:, inside]).mean() < 4
    old, new = (probe(name, "-show_streams", "-show_entries", "frame=media_type,pts_time") for name in names)
    assert [each["codec_name"] for each in new["streams"]] == ["ffv1", "aac", "subrip"]
    for key in ("pix_fmt", "color_space", "color_primaries", "color_transfer", "color_range"):
        assert new["streams"][0][key] == old["streams"][0][key]
    times = [
        [float(each["pts_time"]) for each in side["frames"] if each.get("media_type") == "video"] for side in (old, new)
    ]
    assert np.diff(times[1]) == pytest.approx(np.diff(times[0]), abs=1e-3) and times[1][0] - times[0][0] < 0.03
    assert new["streams"][0]["sample_aspect_ratio"] == "4:3" and new["streams"][1]["tags"]["language"] == "fra"
    assert len({ffmpeg("-i", name, "-map", "0:a", "-c", "copy", "-f", "data", "-") for name in names}) == 1
    assert "lossy" in run("in_restored.mkv", "--mask", "rect:2,2,4,4", "-o", "out.mp4", "--quality", 70)["warnings"][-1]
    assert all(b"Hello there" in ffmpeg("-i", name, "-f", "srt", "-") for name in ("in_restored.mkv", "out.mp4"))


@pytest.mark.parametrize(
    ("name", "codec", "format"),
    [("in.mov", "png", "rgb24"), ("in.avi", "mjpeg", "yuvj422p"), ("in.mkv", "ffv1", "yuv444p10le"),
     ("in.mkv", "ffv1", "gray"), ("in.mov", "qtrle", "argb"), ("in.avi", "rawvideo", "yuyv422")],
)  # fmt: skip
def test_other_pixel_formats_are_exact_outside_the_mask(run, name, codec, format):
    encode(name, "-c:v", codec, "-pix_fmt", format, frames=panning(2))
    run(name, "--mask", "rect:36,24,20,20", "-m", "smooth", "-o", "out.mkv")
    before, after = (decode(each, "rgb24").reshape(2, 72, 96, 3).astype(int) for each in (name, "out.mkv"))
    changes = np.abs(before - after).max(axis=(0, 3))
    assert changes[LOGO].any() and changes[~ndimage.binary_dilation(LOGO, iterations=3)].max() <= 3 * (
        codec == "rawvideo"
    )


def test_a_turned_video_is_masked_as_it_is_shown(run):
    ffmpeg(
        "-i",
        encode("flat.mp4", "-pix_fmt", "yuv420p", frames=panning(2)),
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


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.avi"])
def test_a_cut_off_video_leaves_no_output(cli, name):
    whole = Path(
        encode(name, "-g", 1, *(["-movflags", "faststart"] if "mp4" in name else []), frames=panning(20))
    ).read_bytes()
    Path(name).write_bytes(whole[: len(whole) * (95 if "mkv" in name else 66) // 100])
    cli("run", name, "--mask", "rect:4,4,4,4", "-m", "smooth", "-o", "out/clip.mkv").fails(1, name, "cut off")
    assert not list(Path().glob("out/*"))


def test_a_folder_s_videos_are_restored_only_when_asked(cli):
    save("in/a.png", panning(1)[0]), encode("in/b.mp4", frames=panning(2))
    job = "run", "in", "--mask", "rect:4,4,4,4", "-m", "smooth", "-o", "out", "-j", 1, "--json", "--max-pixels", 7000
    assert [each["output"] for each in cli(*job).records] == ["out/a.png"]
    assert [each["output"] for each in cli(*job, "--videos").records] == ["out/a.png", "out/b.mkv"]
    cli("run", "in/b.mp4", "--mask", "rect:4,4,4,4", "-o", "b.png").fails(1, "mkv")
    cli("run", "in/a.png", "--mask", "rect:4,4,4,4", "-o", "a.mkv").fails(1, "image")


def test_a_video_s_transparency_is_kept_or_named(run):
    encode("in.webm", "-vf", "format=rgba,colorchannelmixer=aa=0.5", "-pix_fmt", "yuva420p", frames=panning(2))
    job = "in.webm", "--mask", "rect:4,4,4,4", "-m", "smooth"
    assert np.abs(decode(run(*job)["output"], "rgba")[3::4].astype(int) - 128).max() < 4
    assert "transparency" in run(*job, "-o", "out.mp4")["warnings"][0]


def test_a_tag_that_is_not_utf8_does_not_stop_a_video(run):
    path = Path(encode("in.avi", "-metadata", "title=cafX", frames=panning(2)))
    path.write_bytes(path.read_bytes().replace(b"cafX", b"caf\xe9"))
    output = run(path, "--mask", "rect:4,4,4,4", "-m", "smooth")["output"]
    assert probe(output, "-show_format")["format"]["tags"]["title"].startswith("caf")


def test_a_clip_longer_than_the_window_is_restored_to_its_end(run):
    frames, hole = panning(2 * RUN + 5, speed=2), square((72, 96), 24, 36, 4)
    lossless("in.mkv", np.where(hole[..., None], np.uint8(255), frames))
    record = run("in.mkv", "--mask", "rect:36,24,4,4", "-p", "effort=fast", "-p", "neighbours=1")
    restored = rgb(record["output"])
    assert record["frames"] == len(restored) == len(frames) and np.array_equal(restored[:, ~hole], frames[:, ~hole])
    assert np.abs(restored - frames.astype(int))[:, hole].mean(axis=(1, 2)).max() < 20


def test_a_video_is_an_experiment_as_a_stack_is(cli, run):
    frames = panning(3)
    tifffile.imwrite("in.tif", frames, photometric="rgb")
    job = "--mask", "text", "-m", "scp", "-p", "tau=20", "--estimate"
    video = run(lossless("in.mkv", frames), *job, "--save-mask", "video.png", "--preview", "preview.png")
    stack, missing = run("in.tif", *job, "--save-mask", "stack.png"), load("video.png") > 0
    assert np.array_equal(missing, load("stack.png") > 0) and load("preview.png").shape[1] > 4 * 96
    assert (video["method"], video["params"]["tau"], video["params"].keys()) == ("scp", 20, stack["params"].keys())
    errors = rgb(video["output"]) - frames.astype(float)
    assert video["metrics"]["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(errors**2)))
    assert video["metrics"] == pytest.approx(stack["metrics"], rel=0.02) and video["estimated_psnr_missing"] > 15
    scores = json.loads(cli("score", video["output"], "in.mkv", "--mask", "video.png", "--json").out)
    assert scores == pytest.approx(video["metrics"])
    assert np.array_equal(
        rgb(run("in.mkv", "--mask", "video.png", *job[2:6], "-o", "b.mkv")["output"]), frames + errors
    )


def test_a_video_s_reference_must_be_as_long(cli, run):
    job = lossless("in.mkv", panning(3)), *RECT, *SMOOTH, "--reference"
    assert run(*job, "in.mkv")["metrics"]["psnr_missing"] > 10
    for count in (2, 4):
        cli("run", *job, lossless("other.mkv", panning(count)), "-o", "out.mkv").fails(1, "other.mkv", "matches")
    assert not Path("out.mkv").exists()


def test_the_record_holds_only_the_parameters_of_the_method_that_was_asked_for(run):
    names = set(run(encode("in.mp4", "-pix_fmt", "yuv420p"), *RECT)["params"])
    assert names == {"effort", "content", "texture", "neighbours", "counts", "used"}


def test_methods_are_compared_on_a_video(cli):
    outcome = cli(
        "compare", lossless("in.mkv", panning(2)), "-m", "smooth,nearest", "--mask", "text", "-o", "out", "-j", 1
    )
    ranks = Path("out/results.md").read_text()
    assert outcome.status == 0 and ranks.index("smooth") < ranks.index("nearest")


def test_a_mask_that_cuts_a_chroma_sample_leaks_no_colour(run):
    frames = np.where(square((72, 96), 25, 37, 20)[..., None], np.uint8([255, 0, 0]), np.uint8(128))[None]
    encode("in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv420p", "-sws_flags", "area", frames=frames)
    chroma = decode(run("in.mkv", "--mask", "rect:37,25,20,20", *SMOOTH)["output"], "yuv420p")[72 * 96 :]
    assert np.abs(chroma.astype(int) - 128).max() <= 1


def test_sound_that_outlasts_the_picture_is_kept(run):
    encode("in.mkv", "-f", "lavfi", "-i", "sine=d=3", "-c:a", "flac", "-c:v", "ffv1", frames=panning(2))
    names = "in.mkv", run("in.mkv", *RECT, *SMOOTH)["output"]
    before, after = (ffmpeg("-i", name, "-map", "0:a", "-f", "s16le", "-") for name in names)
    assert before == after


def test_chapters_stay_and_tags_about_the_old_encoding_go(run):
    Path("about").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=2\ntitle=Opening\n")
    encode("in.mkv", "-i", "about", "-map_chapters", 1, "-metadata:s:v", "BPS=123", frames=panning(2))
    found = probe(run("in.mkv", *RECT, *SMOOTH)["output"], "-show_chapters", "-show_streams")
    assert [each["tags"]["title"] for each in found["chapters"]] == ["Opening"]
    assert "BPS" not in found["streams"][0]["tags"]


def test_a_higher_quality_is_nearer_the_source(run):
    job = lossless("in.mkv", panning(2)), *RECT, *SMOOTH, "-o", "out.mp4", "--quality"
    low, high = (np.abs(rgb(run(*job, each)["output"]) - panning(2).astype(int))[:, ~LOGO].mean() for each in (10, 95))
    assert high < 0.7 * low


def test_a_fill_of_ten_bits_stays_within_them(run):
    y, x = np.mgrid[:72, :96]
    Path("raw").write_bytes(np.clip(1100 - 0.4 * ((y - 34) ** 2 + (x - 46) ** 2), 0, 1023).astype("<u2").tobytes())
    ffmpeg("-f", "rawvideo", "-pix_fmt", "gray10le", "-s", "96x72", "-i", "raw", "-c:v", "ffv1", "in.mkv")
    output = run("in.mkv", "--mask", "rect:32,20,28,28", "-p", "content=measurement")["output"]
    assert decode(output, "gray10le").view("<u2").reshape(72, 96)[LOGO].min() > 950


def test_frames_that_change_in_size_are_scaled_with_a_warning(run):
    parts = [Path(encode("part.mjpeg", "-s", size)).read_bytes() for size in ("96x72", "48x36")]
    Path("both.mjpeg").write_bytes(b"".join(parts))
    ffmpeg("-i", "both.mjpeg", "-c", "copy", "in.mkv")
    record = run("in.mkv", *RECT, *SMOOTH)
    assert "8 frames differ" in record["warnings"][0]
    assert np.abs(rgb(record["output"]) - rgb("in.mkv").astype(int))[:, ~LOGO].mean() < 3


def test_a_video_scores_as_equal_to_its_deeper_copy(cli):
    ffmpeg(
        "-i",
        encode("in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv420p"),
        "-c:v",
        "ffv1",
        "-pix_fmt",
        "yuv420p10le",
        "deep.mkv",
    )
    assert cli("score", "deep.mkv", "in.mkv", "--json").records[0]["psnr"] > 43


def test_a_timecode_that_is_kept_draws_no_warning(run):
    record = run(encode("in.mov", "-timecode", "01:02:03:04", "-pix_fmt", "yuv420p"), *RECT, *SMOOTH, "-o", "out.mov")
    tracks = [each for each in probe("out.mov", "-show_streams")["streams"] if each["codec_type"] == "data"]
    assert [each["tags"]["timecode"] for each in tracks] == ["01:02:03:4"]  # one digit, at ten frames a second
    assert not any("stream" in each for each in record["warnings"])
