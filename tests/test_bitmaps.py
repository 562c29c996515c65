"""The dialects of BMP and TGA."""

import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms
from support import damaged, holes, load, photo, save

from benchmarks import readers

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("--mask", "mask.png", "-m", "smooth")


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


@pytest.mark.parametrize("flags", [0, 0x11, 0x20, 0x31])
@pytest.mark.parametrize("kind", ["words", "runs", "palette"])
def test_tga_with_16_bit_colours(run, kind, flags):
    fives = (photo() >> 3).astype("<u2") if kind != "palette" else (GREY >> 3).astype("<u2")[..., None].repeat(3, 2)
    stored = fives[:: 1 if flags & 0x20 else -1, :: -1 if flags & 0x10 else 1]
    pixels, table = (stored @ np.array([1024, 32, 1], "<u2") | 0x8000).astype("<u2").tobytes(), b""
    if kind == "runs":  # packets that cross rows
        pixels = b"".join(b"\x5f" + pixels[at : at + 192] for at in range(0, len(pixels), 192))
    if kind == "palette":
        pixels, table = (stored[..., 0] + 7).astype("u1").tobytes(), (np.arange(32) * 1057).astype("<u2").tobytes()
    fields = (1, 1, 7, 32, 16) if table else (0, 10 if kind == "runs" else 2, 0, 0, 0)
    head = struct.pack("<xBBHHB4xHHBB", *fields, 64, 48, 8 if table else 16, flags) + table
    extension = struct.pack("<H493s", 495, b"An author")
    footer = struct.pack("<II", len(head + pixels), 0) + b"TRUEVISION-XFILE.\0"
    Path("in.tga").write_bytes(head + pixels + extension + footer)
    (warning,) = run("in.tga", *QUICK, "-o", "out.tga")["warnings"]
    assert "extension area" in warning and Path("out.tga").read_bytes()[16] == head[16]
    run("out.tga", *QUICK, "-o", "out.png")
    assert np.array_equal(load("out.png")[~MASK] >> 3, fives[~MASK])


def bmp_of(header, table, pixels):
    start = 14 + len(header) + len(table)
    Path("in.bmp").write_bytes(struct.pack("<2sI4xI", b"BM", start + len(pixels), start) + header + table + pixels)


@pytest.mark.parametrize("levels", [(0, 255), range(16)])
def test_a_short_grey_palette_is_read_at_the_files_depth(run, levels):
    indices = GREY % len(levels)
    table = bytes(np.repeat(np.array(levels, np.uint8), 4))
    bmp_of(struct.pack("<IiiHH16xI4x", 40, 64, -48, 1, 8, len(levels)), table, indices.tobytes())
    run("in.bmp", *QUICK, "-o", "out.png")
    assert np.array_equal(np.array(Image.open("out.png").convert("L"))[~MASK], np.take(levels, indices)[~MASK])


@pytest.mark.parametrize(("size", "compression"), [(16, 0), (40, 2)])
def test_a_bmp_that_the_library_would_misread_is_refused_by_name(cli, size, compression):
    bmp_of(struct.pack("<IiiHHI20x", size, 64, 48, 1, 4, compression)[:size], bytes(64), bytes(32 * 48))
    cli("run", "in.bmp", *QUICK).fails(1, "not supported", "PNG")


@pytest.mark.programs
@pytest.mark.parametrize("options", ["-alpha off", "-alpha copy", "-alpha copy -define bmp:subtype=ARGB4444"])
def test_a_bmp_keeps_its_profile_and_its_alpha(run, options):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    readers.call(readers.MAGICK, save("in.png", photo(), icc_profile=profile), *options.split(), "in.bmp")
    run("in.bmp", *QUICK)
    (before,), (after,) = (readers.by_imagemagick(Path(name)) for name in ("in.bmp", "in_restored.bmp"))
    assert np.array_equal(before[~MASK], after[~MASK])
    assert readers.exif_tags(Path("in_restored.bmp"))["ICC_Profile:ProfileDescription"].startswith("sRGB")


def test_alpha_that_a_bmp_does_not_declare_is_filled_too(run):
    pixels = np.dstack([photo(), damaged(np.full_like(GREY, 200), MASK)])
    bmp_of(struct.pack("<IiiHH24x", 40, 64, -48, 1, 32), b"", pixels.tobytes())
    assert set(Path(run("in.bmp", *QUICK)["output"]).read_bytes()[57::4]) == {200}


@pytest.mark.parametrize(("kind", "depth", "table"), [(10, 24, b""), (2, 15, b""), (2, 24, bytes(6))])
def test_tga_with_runs_across_rows_or_15_bits_or_an_unused_palette(run, kind, depth, table):
    white = b"\xff\x7f" if depth == 15 else b"\xff" * 3
    head = struct.pack("<xBBHHB4xHHBB", bool(table), kind, 0, len(table) // 3, 24 * bool(table), 64, 48, depth, 0)
    Path("in.tga").write_bytes(head + table + ((b"\xdf" + white) * 32 if kind == 10 else white * 64 * 48))
    assert np.all(load(run("in.tga", *QUICK)["output"])[..., :3] == 255)


def test_bmp_runs_that_end_early_leave_the_first_colour(run):
    table = bytes([9, 9, 9, 0, 200, 0, 0, 0])
    bmp_of(struct.pack("<IiiHHI12xI4x", 40, 64, 48, 1, 8, 1, 2), table, b"\x40\1\0\0\x20\1\0\1")
    indices = load(run("in.bmp", *QUICK)["output"])
    assert indices[-1].all() and indices[-2, :32].all() and indices.sum() == 96
