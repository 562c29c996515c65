"""What reading refuses or forgives, and what writing keeps, in any format."""

import struct
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from support import holes, load, photo, save

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("--mask", "mask.png", "-m", "smooth")


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


def with_chunks(path, *chunks, after=b""):
    content = Path(path).read_bytes()
    added = b"".join(struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks)
    Path(path).write_bytes(content[:33] + added + content[33:] + after)


def test_chunks_that_are_unsafe_to_copy_are_dropped_and_named(run):
    with_chunks(save("in.png", photo()), b"prVWold", b"prVtmine", b"caBXsigned", after=b"cropped away")
    (warning,) = run("in.png", *QUICK)["warnings"]
    content = Path("in_restored.png").read_bytes()
    assert all(words in warning for words in ("prVW", "credentials", "after the picture"))
    assert b"prVtmine" in content and not any(each in content for each in (b"prVW", b"caBX", b"cropped"))
    assert "the prVt chunk" in run("in.png", *QUICK, "--format", "tif")["warnings"][0]


@pytest.mark.parametrize(
    ("content", "name"),
    [(b"8BPS\0\1", "PSD"), (bytes(128) + b"DICM", "DICOM"), (b"v/1\1", "OpenEXR"), (b"FUJIFILMCCD-RAW", "camera raw")],
)
def test_other_known_formats_are_refused_by_name(cli, content, name):
    save("in/a.png", photo())
    Path("in/b").write_bytes(content + bytes(99))
    cli("run", "in/b", *QUICK).fails(1, "in/b", name, "not supported", "TIFF")
    outcome = cli("run", "in", *QUICK, "-o", "out")
    assert outcome.status == 0 and "passed over in/b" in outcome.err


def test_a_twelve_bit_jpeg_is_not_called_damaged(cli):
    Path("in.jpg").write_bytes(imagecodecs.jpeg8_encode(GREY * np.uint16(16), bitspersample=12))
    cli("run", "in.jpg", *QUICK).fails(1, "12-bit JPEG is not supported")


def test_a_png_that_lacks_only_its_end_chunk(run):
    Path("in.png").write_bytes(save("in.png", GREY).read_bytes()[:-12])
    assert np.array_equal(load(run("in.png", *QUICK)["output"])[~MASK], GREY[~MASK])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_a_file_that_is_replaced_keeps_its_permissions(run):
    save("out.png", photo(9, 9)).chmod(0o600)
    run(save("in.png", photo()), "--mask", "rect:4,4,3,3", "-m", "smooth", "-o", "out.png")
    assert Path("out.png").stat().st_mode & 0o777 == 0o600


def test_a_picture_that_is_turned_upright_swaps_its_resolutions(run):
    exif = Image.Exif()
    exif[274] = 6
    save("in.jpg", photo(), exif=exif, dpi=(100, 200))
    with Image.open(run("in.jpg", "--mask", "rect:4,4,3,3", "-m", "smooth")["output"]) as image:
        assert image.size == (48, 64) and image.info["dpi"] == pytest.approx((200, 100), abs=0.1)


def test_a_fill_never_takes_a_palette_s_no_data_entry(run):
    table = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))
    indices = np.tile(np.arange(90, 112, dtype=np.uint8), (16, 1))
    tifffile.imwrite("in.tif", indices, colormap=table, extratags=[(42113, "s", 0, "100")])
    filled = tifffile.imread(run("in.tif", "--mask", "nodata", "-m", "smooth")["output"])
    assert set(filled[:, 10]) <= {99, 101}


def test_an_ome_name_is_a_stem_of_its_own_outside_tiff(cli, run):
    assert run(save("a.ome.tif", photo()), *QUICK, "--format", "png")["output"] == "a.ome_restored.png"
    save("truth/b.ome.tif", 255 - photo()), save("truth/b.tif", photo())
    assert run(save("b.tif", photo()), *QUICK, "--reference", "truth")["metrics"]["psnr"] > 30
