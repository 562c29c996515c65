"""Composing and patching the frames of GIF and APNG."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import GifImagePlugin, Image
from support import damaged, holes, photo, save

import inpaint
from benchmarks import readers

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("--mask", "mask.png", "-m", "smooth")


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


def frames_of(path):
    with Image.open(path) as image:
        return [image.seek(index) or np.array(image.convert("RGBA")) for index in range(image.n_frames)]


def test_a_half_transparent_frame_over_an_opaque_one_is_opaque(run):
    back, front = Image.fromarray(photo()).convert("RGBA"), Image.new("RGBA", (64, 48), (200, 0, 100, 128))
    back.save("in.png", save_all=True, append_images=[front], blend=1)
    second = frames_of(run("in.png", *QUICK)["output"])[1]
    assert (second[..., 3] == 255).all()
    assert np.abs(second[..., :3] - (photo() * 127.0 + np.array([200, 0, 100]) * 128) / 255)[~MASK].max() <= 0.5


def test_a_gif_frame_grows_to_fill_what_lies_outside_it(run):
    first, second = Image.fromarray(damaged(photo() // 32 * 32, MASK)).quantize(), Image.new("P", (42, 48), 0)
    second.putpalette([0, 0, 250])
    header = b"GIF89a" + struct.pack("<HHBBB", 64, 48, 0x70, 0, 0)
    extension = b"!\xff\x0bICCRGBG1012\x03icc\0"
    parts = [
        part for each in (first, second) for part in GifImagePlugin.getdata(each, include_color_table=True, disposal=1)
    ]
    Path("in.gif").write_bytes(b"".join([header, extension, *parts, b";"]))
    assert run("in.gif", *QUICK)["warnings"] == [] and extension in Path("in_restored.gif").read_bytes()
    for before, after in zip(frames_of("in.gif"), frames_of("in_restored.gif"), strict=True):
        assert np.array_equal(after[..., :3], inpaint.restore(before[..., :3], MASK, "smooth").image)
    with Image.open(run("in.gif", *QUICK, "--format", "png")["output"]) as image:
        assert image.info["icc_profile"] == b"icc"


def test_a_gif_header_between_frames_stays(run):
    content = save("in.gif", GREY // 128 * 255).read_bytes()
    Path("in.gif").write_bytes(content[:-1] + content)
    assert run("in.gif", *QUICK)["warnings"] == []
    assert Path("in_restored.gif").read_bytes().count(b"GIF8") == 2


def test_a_gif_frame_does_not_grow_wider_than_the_canvas(run):
    frames = (Image.fromarray(GREY // 32 * 32), (0, 0)), (Image.new("L", (64, 48), 9), (30, 20))
    parts = [part for each in frames for part in GifImagePlugin.getdata(*each, include_color_table=True, disposal=1)]
    Path("in.gif").write_bytes(b"".join([b"GIF89a", struct.pack("<HHBBB", 64, 48, 0x70, 0, 0), *parts, b";"]))
    with Image.open(run("in.gif", *QUICK)["output"]) as image:
        image.seek(1)
        left, _, right, _ = image.dispose_extent
    assert right - left <= 64


def test_a_gif_pixel_that_was_filled_in_one_frame_shows_its_own_colour_in_the_next(run):
    first = np.full((24, 32, 3), 200, np.uint8)
    first[4:8, 4:8] = 0
    second = first.copy()
    second[20, 28] = 90  # so the second frame is stored as only this pixel
    save("in.gif", first, save_all=True, append_images=[Image.fromarray(second)])
    pages = np.array([first[..., 0] == 0, np.zeros((24, 32), bool)])
    tifffile.imwrite("mask.tif", pages * np.uint8(255))
    with Image.open(run("in.gif", "--mask", "mask.tif", "-m", "smooth")["output"]) as image:
        assert np.array(image.convert("RGB"))[5, 5, 0] == 200
        image.seek(1)
        assert np.array_equal(image.convert("RGB"), second)


@pytest.mark.programs
def test_soft_shapes_that_ffmpeg_blends_onto_nothing_stay_as_they_were(run):
    frames = np.repeat(np.dstack([photo(), 0 * GREY])[None], 4, axis=0)
    frames[:, 14:34, :, 3] = 255
    for at, frame in enumerate(frames):
        frame[np.r_[2:8, 40:46], 12 * at : 12 * at + 6, 3] = 100
        frame[frame[..., 3] == 0] = 0
        save(f"{at}.png", frame)
    readers.call("ffmpeg", "-i", "%d.png", "-f", "apng", "in.png")
    assert np.array_equal(np.array(frames_of(run("in.png", *QUICK)["output"]))[:, ~MASK], frames[:, ~MASK])
