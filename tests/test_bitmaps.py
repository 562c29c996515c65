"""The dialects of BMP and TGA."""

import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import damaged, holes, load, photo, save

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
    assert run("in.tga", *QUICK, "-o", "out.tga")["warnings"] == []
    content = Path("out.tga").read_bytes()
    assert content.startswith(head) and content[int.from_bytes(content[-26:-22], "little") : -26] == extension
    run("out.tga", *QUICK, "-o", "out.png")
    assert np.array_equal(load("out.png")[~MASK] >> 3, fives[~MASK])


def bmp_of(header, table, pixels):
    start = 14 + len(header) + len(table)
    Path("in.bmp").write_bytes(struct.pack("<2sI4xI", b"BM", start + len(pixels), start) + header + table + pixels)


SIXTEEN = bytes(np.arange(16, dtype=np.uint8).repeat(4) * 17)


def test_bmp_runs_of_odd_length_and_jumps(run):
    row = b"\0\5\x12\x34\x50\0" + b"\0\2\3\0" + b"\x38\x9a" + b"\0\0"
    bmp_of(struct.pack("<IiiHHI20x", 40, 64, 48, 1, 4, 2), SIXTEEN, row * 47 + b"\0\1")
    expected = np.array([[0] * 64] + [[1, 2, 3, 4, 5, 0, 0, 0] + [9, 10] * 28] * 47) * 17
    with Image.open(run("in.bmp", *QUICK)["output"]) as image:
        assert np.array_equal(np.array(image.convert("L"))[~MASK], expected[~MASK])


def test_bmp_with_a_short_os2_header(run):
    levels = GREY >> 4
    bmp_of(struct.pack("<IiiHH", 16, 64, 48, 1, 4), SIXTEEN, (levels[::-1, ::2] << 4 | levels[::-1, 1::2]).tobytes())
    run("in.bmp", *QUICK, "-o", "out.bmp")
    assert run("out.bmp", *QUICK, "-o", "out.png")["warnings"] == []
    assert np.array_equal(load("out.png")[~MASK, 0], levels[~MASK] * 17)


def test_alpha_that_a_bmp_does_not_declare_is_filled_too(run):
    pixels = np.dstack([photo(), damaged(np.full_like(GREY, 200), MASK)])
    bmp_of(struct.pack("<IiiHH24x", 40, 64, -48, 1, 32), b"", pixels.tobytes())
    assert set(Path(run("in.bmp", *QUICK)["output"]).read_bytes()[57::4]) == {200}
