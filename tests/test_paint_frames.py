"""`inpaint paint` on stacks and videos."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from paint_support import BOX, SMOOTH, ask, box, find, replay, saved, shown, take
from PIL import Image, ImageDraw, ImageFont
from support import panning
from video_support import encode, frame_times, lossless, psnr, rgb

from inpaint.files.video import reading


def limit(end, **more):
    return {"tool": "range", "end": end} | more


def moving_square(count):
    """A clip with a square that moves, the square, and the clip without it."""
    truth, matte = panning(count), np.zeros((count, 72, 96), bool)
    for at, page in enumerate(matte):
        page[30:38, 10 + 10 * at :][:, :8] = True
    return np.where(matte[..., None], np.uint8([255, 0, 255]), truth), matte, truth


def test_a_stack_gets_each_page_s_own_mask_within_its_range(cli, serve):
    frames, matte, truth = moving_square(5)
    tifffile.imwrite("in.tif", frames, photometric="rgb"), tifffile.imwrite("matte.tif", matte * np.uint8(255))
    server = serve("in.tif", "--mask", "matte.tif")
    state = take(server, BOX, limit("start", text="2"), limit("stop"), SMOOTH, frame=3)
    assert (state["frames"], state["range"]["first"], state["range"]["end"]) == (5, 1, 4)
    reply, result = saved(server, state), tifffile.imread("in_restored.tif")
    assert np.array_equal(result[::4], frames[::4]) and psnr(result[1:4], truth[1:4]) > psnr(frames, truth) + 6
    assert np.array_equal(result[3], shown(server, state["after"]))
    assert np.array_equal(tifffile.imread(replay(cli, reply["commands"], "again.tif")), result)
    assert "No frame" in ask(server, "edit", limit("start", text="6"))[1]["error"]
    saved(server, take(server, limit("start"), box(70, 50, 90, 70), SMOOTH, frame=4))
    later = tifffile.imread("in_restored.tif")
    assert np.array_equal(later[:4], result[:4]) and (later[4] != result[4]).any()


VARYING = "-vf", "setpts='(N+2*max(N-20,0))/(10*TB)'", "-vsync", "vfr"


@pytest.mark.programs
@pytest.mark.parametrize(
    ("name", "options"),
    [("in.mp4", VARYING), ("in.mkv", VARYING), ("in.ts", ("-c:v", "libx264")), ("in.avi", ("-bf", 2)), ("in.h264", ())],
)
def test_the_slider_reaches_every_frame(serve, name, options):
    encode(name, *options, "-g", 12, "-pix_fmt", "yuv420p", frames=panning(41, speed=2))
    server, frames = serve(name), rgb(name)
    with reading.open_reader(Path(name), 1 << 20) as reader:
        times = [each.time for each in reader.frames()]
    assert reading.frame_times(Path(name), 1 << 20) == pytest.approx(times) and len(times) == 41
    assert options != VARYING or frame_times(name) == pytest.approx(times)
    for number in (40, 2, 23, 24):
        assert psnr(shown(server, take(server, frame=number)["before"]), frames[number]) > 35


@pytest.mark.programs
def test_times_are_read_as_the_command_reads_them_and_mp4_comes_first(serve):
    server = serve(encode("in.avi", frames=panning(12)))
    state = take(server, BOX, limit("stop", text="1:05"), limit("start", frame=3))
    assert state["formats"] == ["mp4", "mkv"] and state["range"]["stop"] == 65
    assert "not a time" in ask(server, "edit", limit("stop", text="soon"))[1]["error"]
    Path("in_restored.mp4").write_text("earlier")
    assert saved(server, state, replace=False) == {"existing": ["in_restored.mp4"]}


@pytest.mark.programs
def test_a_matte_moves_with_the_clip(cli, serve):
    frames, matte, truth = moving_square(6)
    lossless("matte.mkv", np.repeat(matte[..., None] * np.uint8(255), 3, axis=3))
    server = serve(lossless("in.mkv", frames), "--mask", "matte.mkv")
    state = take(server, {"tool": "restore"}, frame=4)
    assert np.array_equal(shown(server, state["rounds"][0][0]["name"])[..., 3] > 0, matte[4])
    assert psnr(shown(server, state["after"]), truth[4]) > 40
    assert saved(server, state)["commands"] == ["inpaint run in.mkv --mask matte.mkv -o in_restored.mkv"]
    take(server, {"tool": "clear"}, BOX)  # in another tab
    assert "matte.mkv" in saved(server, state)["commands"][0]


@pytest.mark.programs
def test_paint_is_not_grown_with_a_matte(serve):
    frames, matte, _ = moving_square(3)
    tifffile.imwrite("matte.tif", matte * np.uint8(255), photometric="minisblack")
    server = serve(lossless("in.mkv", frames), "--mask", "matte.tif", "--grow", 3, "-m", "smooth")
    saved(server, take(server, BOX), whole=True)
    changed = (rgb("in_restored.mkv") != frames).any(axis=3)
    assert changed[:, :20].sum() <= 3 * 80 and changed[2, 28, 30:38].any() and changed[:, :20].any()


@pytest.mark.programs
def test_captions_are_found_in_every_frame_but_not_where_they_were_erased(cli, serve):
    truth, frames = panning(6) // 2, []
    for at, frame in enumerate(map(Image.fromarray, truth)):
        ImageDraw.Draw(frame).text((6, 44), "Hi you" if at < 3 else "See me", "yellow", ImageFont.load_default(24))
        frames.append(np.asarray(frame))
    server, frames = serve(lossless("in.mkv", np.array(frames))), np.array(frames)
    eraser = {"tool": "eraser", "size": 41, "points": [80, 40, 80, 72]}
    state = take(server, box(0, 42, 96, 72), find("captions", 0.6), eraser, BOX, SMOOTH)
    reply, result = saved(server, state, whole=True), rgb("in_restored.mkv")
    assert np.array_equal(rgb(replay(cli, reply["commands"], "again.mkv")), result)
    assert result[:, 40:, :58].max() < 160 and np.array_equal(result[..., 60:, :], frames[..., 60:, :])
    assert (result != frames)[:, 10:18, 10:20].any(axis=(1, 2, 3)).all() and frames[:, :, 60:].max() == 255
