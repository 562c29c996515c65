"""No page, level, thumbnail, attachment or other frame brings back what a mask removed."""

import base64
import re
import zlib
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin
from support import LOGO, load, panning, photo, sample, save, square
from video_support import RECT, SMOOTH, encode, ffmpeg, probe

import inpaint
from inpaint.files.codecs.boxes import write_boxes
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.restoration.dropouts import find_dropouts

MAGENTA = 255, 0, 255
OBJECT = square((96, 128), 32, 48, 24)
PICTURE = np.where(OBJECT[..., None], np.uint8(MAGENTA), photo(96, 128))
GREY_COPY = np.array(Image.fromarray(PICTURE).convert("L").reduce(2))
QUICK = ("--mask", "rect:44,28,32,32", "-m", "smooth")


def has_object(pixels):
    return bool((np.abs(np.atleast_3d(pixels)[..., :3].astype(int) - MAGENTA).max(axis=2) < 20).any())


def resized(pixels, factor):
    return np.array(Image.fromarray(pixels).resize((128 // factor, 96 // factor), Image.Resampling.LANCZOS))


def write_pages(name, *pages):
    """Each is its pixels, or those and options."""
    with tifffile.TiffWriter(name) as writer:
        for pixels, options in (each if isinstance(each, tuple) else (each, {}) for each in pages):
            writer.write(pixels, metadata=None, **options)


def pages_of(name):
    with tifffile.TiffFile(name) as file:
        return [page.asarray() for page in file.pages]


@pytest.mark.parametrize(
    "pages",
    [
        (PICTURE, resized(PICTURE, 2), resized(PICTURE, 4)),
        (PICTURE, PICTURE[::4, ::4], (PICTURE[::2, ::2], {"compression": "jpeg"})),
        (resized(PICTURE, 4), PICTURE),
    ],
)
@pytest.mark.parametrize("limit", [10**6, 30_000])
def test_levels_that_are_not_flagged_are_redrawn(run, pages, limit):
    write_pages("in.tif", *pages)
    run("in.tif", *QUICK, "-o", "out.tif", "--max-pixels", limit)
    assert [has_object(each) for each in pages_of("out.tif")] == [False] * len(pages)


@pytest.mark.parametrize("flag", [0, 1])
def test_a_level_follows_its_own_frame_wherever_it_lies(run, flag):
    frames = PICTURE, photo(96, 128)[::-1]
    write_pages("in.tif", *frames, *((each[::2, ::2], {"subfiletype": flag}) for each in frames))
    tifffile.imwrite("mask.tif", np.array([OBJECT, np.zeros_like(OBJECT)]) * np.uint8(255))
    run("in.tif", "--mask", "mask.tif", "-m", "smooth", "-o", "out.tif")
    *_, first, second = pages_of("out.tif")
    assert not has_object(first) and np.array_equal(second, frames[1][::2, ::2])


@pytest.mark.parametrize("copy", [GREY_COPY, np.pad(PICTURE[::8, ::8], ((2, 2), (0, 0), (0, 0)))])
def test_a_copy_that_cannot_be_redrawn_is_dropped(run, copy):
    write_pages("in.tif", PICTURE, copy)
    assert "thumbnail" in run("in.tif", *QUICK, "-o", "out.tif")["warnings"][0]
    assert len(pages_of("out.tif")) == 1 and copy[len(copy) // 2].tobytes() not in Path("out.tif").read_bytes()


def test_a_page_of_another_size_is_restored_and_its_mask_saved(run):
    other = np.where(OBJECT[:80, :90, None], np.uint8(MAGENTA), sample("astronaut")[:80, :90])
    write_pages("in.tif", PICTURE, other, (other[::2, ::2], {"subfiletype": 1}), PICTURE[::-1])
    record = run("in.tif", *QUICK, "-o", "out.tif", "--save-mask", "mask.png")
    pages, outside = pages_of("out.tif"), ~square(other.shape, 28, 44, 32)
    assert not any(map(has_object, pages[:3])) and np.array_equal(pages[1][outside], other[outside])
    run("in.tif", "--mask", record["mask"]["saved"], "-m", "smooth", "-o", "again.tif")
    assert Path("again.tif").read_bytes() == Path("out.tif").read_bytes()
    assert "another size" in run("in.tif", *QUICK, "-o", "out.png")["warnings"][0]


def test_a_page_that_the_mask_does_not_fit_stays_only_if_it_shows_something_else(cli, run):
    command, other = ("in.tif", "--mask", save("mask.png", OBJECT), "-m", "smooth"), sample("brick")[:48, :64]
    write_pages("in.tif", PICTURE, other)
    assert "does not fit" in run(*command)["warnings"][0] and np.array_equal(pages_of("in_restored.tif")[1], other)
    write_pages("in.tif", PICTURE, PICTURE[:-2])
    cli("run", *command).fails(1, "Page 2 looks like the first")
    assert not has_object(pages_of(run(*command, "--resize-mask", "--grow", 2)["output"])[1])


def encoded(format):
    Image.fromarray(PICTURE[::2, ::2]).save(buffer := BytesIO(), format)
    return buffer.getvalue()


HIDDEN = {
    "png": encoded("PNG"),
    "raw": PICTURE[::2, ::2].tobytes(),
    "deflated": zlib.compress(encoded("BMP")),
    "base64": b"thumb=" + base64.encodebytes(encoded("JPEG")),
    "hexadecimal": encoded("GIF").hex().encode(),
}


def write_with_block(kind, block):
    image = Image.fromarray(PICTURE)
    if kind in ("chunk.png", "text.png"):
        info = PngImagePlugin.PngInfo()
        info.add(b"tEXt" if kind == "text.png" else b"prVw", b"Note\0" + block)
        image.save(kind, pnginfo=info)
    elif kind == "segment.jpg":
        image.save(kind, extra=b"\xff\xe9" + (len(block) + 8).to_bytes(2) + b"Maker\0" + block)
    elif kind.startswith("comment"):
        image.save(kind, comment=block)
    elif kind == "tag.tif":
        tifffile.imwrite(kind, PICTURE, extratags=[(65100, 7, len(block), block)])
    elif kind == "box.jp2":
        image.save(kind)
        Path(kind).write_bytes(Path(kind).read_bytes() + write_boxes([(b"uuid", bytes(range(16)) + block)]))
    else:
        image.save(kind, lossless=True)
        body = Path(kind).read_bytes()[8:] + b"PRVW" + len(block).to_bytes(4, "little") + block + bytes(len(block) % 2)
        Path(kind).write_bytes(b"RIFF" + len(body).to_bytes(4, "little") + body)


PLACES = ["chunk.png", "text.png", "segment.jpg", "comment.jpg", "comment.gif", "tag.tif", "box.jp2", "chunk.webp"]


def pieces(block):
    """Short ones, since GIF cuts a block every 255 bytes."""
    return [block[at : at + 40] for at in range(len(block) // 2, len(block) // 2 + 120, 40)]


@pytest.mark.parametrize("name", PLACES)
@pytest.mark.parametrize("coding", HIDDEN)
def test_a_block_that_could_hold_a_picture_is_not_carried_over(run, name, coding):
    write_with_block(name, HIDDEN[coding])
    record = run(name, *QUICK, "--format", "same")
    before, after = (Path(each).read_bytes() for each in (name, record["output"]))
    assert any(each in before for each in pieces(HIDDEN[coding]))
    assert not any(each in after for each in pieces(HIDDEN[coding])) and load(record["output"]).shape[:2] == (96, 128)
    assert any("Not carried over" in each for each in record["warnings"])


@pytest.mark.parametrize("name", PLACES)
@pytest.mark.parametrize("block", [b"A long caption, of plain words. " * 40, bytes(range(1, 200))])
def test_text_and_short_blocks_are_kept(run, name, block):
    write_with_block(name, block)
    assert block[:150] in Path(run(name, *QUICK, "--format", "same")["output"]).read_bytes()


def test_a_picture_in_a_property_of_xmp_that_nobody_knows_is_erased(run):
    text = base64.encodebytes(encoded("JPEG")).replace(b"\n", b"&#xA;")
    save("in.jpg", PICTURE, xmp=b'<x new:Preview="%b" dc:title="Cup"/>' % text)
    with Image.open(run("in.jpg", *QUICK)["output"]) as image:
        assert re.fullmatch(rb'<x new:Preview=" +.{0,40}" dc:title="Cup"/>', image.info["xmp"])


def test_a_motion_photos_video_is_named_after_its_gain_map(run):
    save("in.jpg", PICTURE, format="MPO", save_all=True, append_images=[Image.fromarray(PICTURE[..., 0])])
    Path("in.jpg").write_bytes(Path("in.jpg").read_bytes() + b"\0\0\0\x18ftypmp42" + bytes(range(99)))
    assert re.search("gain map.*video", run("in.jpg", *QUICK)["warnings"][0])


@pytest.mark.programs
@pytest.mark.parametrize("output", ["out.mkv", "out.mp4"])
def test_a_video_keeps_its_fonts_and_no_picture(run, output):
    Path("a.bin").write_bytes(HIDDEN["raw"]), Path("f.ttf").write_bytes(b"\0\1\0\0" + bytes(range(256)) * 4)
    text = base64.b64encode(encoded("JPEG")).decode()
    tags = "-metadata", f"xmp=<xmpGImg:image>{text}</xmpGImg:image>", "-metadata:s:v", f"still={text}"
    files = "-attach", "a.bin", "-attach", "f.ttf", "-metadata:s:t", "mimetype=application/octet-stream"
    ffmpeg("-i", encode("plain.mkv", "-c:v", "ffv1"), *files, *tags, "-metadata", "title=Cup", "-c", "copy", "in.mkv")
    assert "attachment a.bin" in run("in.mkv", *RECT, *SMOOTH, "-o", output)["warnings"][0]
    content, found = Path(output).read_bytes(), probe(output, "-show_format", "-show_streams")
    assert text[500:540].encode() not in content and pieces(HIDDEN["raw"])[0] not in content
    assert found["format"]["tags"]["title"] == "Cup" and len(found["streams"]) == (2 if output == "out.mkv" else 1)


FACE = np.array(Image.fromarray(sample("astronaut")[40:140, 130:230]).resize((20, 20)))


def clip_with_face(count, speed):
    """A still scene, with a face and its matte that go across at this speed."""
    frames, matte = np.array([photo(72, 96)] * count), np.zeros((count, 72, 96), bool)
    boxes = [np.s_[at, 26:46, 10 + speed * at : 30 + speed * at] for at in range(count)]
    for at, rows, columns in boxes:
        frames[at, rows, columns] = FACE
        matte[at, 24:48, columns.start - 2 : columns.stop + 2] = True
    return frames, matte, boxes


@pytest.mark.parametrize(
    ("count", "speed", "missed", "rows", "named"),
    [
        (12, 0, [5], 72, "Frame 6"),
        (16, 0, [5, 6, 7, 8, 9], 72, "Frames 6, 7, 8, 9, 10"),
        (12, 0, [5, 6], 38, "Frames 6, 7"),
        (12, 3, [5, 6], 72, "Frames 6, 7"),
        (12, 0, [0, 11], 72, None),
        (48, 0, [32], 72, "Frame 33"),
        (48, 0, [42, 43, 44, 45], 72, "Frames 43, 44, 45, 46"),
    ],
)
def test_what_a_matte_misses_stays_in_those_frames(count, speed, missed, rows, named):
    frames, matte, boxes = clip_with_face(count, speed)
    matte[missed, :rows] = False
    result, changed = inpaint.restore_frames(frames, matte, effort="fast"), frames.copy()
    for box in boxes:
        changed[box] = 255 - FACE
    others = np.setdiff1d(np.arange(count), missed)
    # If no fill draws on the face, then another face gives the same fills.
    assert np.array_equal(inpaint.restore_frames(changed, matte, effort="fast").image[others], result.image[others])
    assert np.array_equal(result.image[~matte], frames[~matte])
    assert [each.partition(":")[0] for each in result.warnings] == ([named] if named else [])


def test_dirt_that_lasts_a_few_frames_is_still_filled_from_the_next():
    frames, missing = panning(speed=0), np.zeros((8, *LOGO.shape), bool)
    missing[3:6] = LOGO
    result = inpaint.restore_frames(frames * ~missing[..., None], missing)
    assert np.abs(result.image.astype(int) - frames)[missing].mean() < 1 and result.warnings == []


def form(name, paper):
    page = Image.fromarray(paper)
    for row, text in enumerate((f"Name:   {name}", "Ward:    Four", "Date:    2024")):
        ImageDraw.Draw(page).text((8, 10 + 28 * row), text, font=ImageFont.load_default(16), fill=10)
    return np.array(page)


NAME = np.zeros((2, 96, 160), bool)
NAME[1, 6:32, 60:157] = True


def test_a_name_that_is_erased_becomes_blank_paper():
    paper = np.random.default_rng(0).normal(235, 2, (2, 96, 160)).astype(np.uint8)
    pages = np.array([form("First One", paper[0]), form("Other Name", paper[1])])
    assert inpaint.restore_frames(pages, NAME).image[NAME].min() > 215


def test_pages_that_a_scanner_numbered_do_not_help_each_other_whatever_they_show(run):
    paper, fills = sample("camera")[:96, :160], []
    tifffile.imwrite("mask.tif", NAME * np.uint8(255))
    for name in ("First One", "Third Man"):
        pages = (form(each, paper) for each in (name, "Other Name"))
        options = {"resolution": (300, 300), "extratags": [(297, 3, 2, (0, 2))]}
        write_pages("in.tif", *((each, options) for each in pages))
        fills.append(pages_of(run("in.tif", "--mask", "mask.tif", "-p", "effort=fast")["output"])[1])
    assert np.array_equal(*fills)


def test_scratches_that_are_new_in_each_frame_are_no_dropout():
    masks = {at: generate("scratch", (240, 432), 1, MaskOptions(seed=at))[..., 0] for at in range(30)}
    assert not [each for each in find_dropouts(masks, range(45), 1) if each.is_sure]
