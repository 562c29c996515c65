"""Broken files and places that cannot be written."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from support import INPAINT, photo, save

from inpaint.files.reading import read_picture
from inpaint.jobs import execute

EXTENSIONS = ["png", "jpg", "tif", "webp", "bmp", "gif", "ppm", "npy"]
QUICK = ("--mask", "random", "-m", "smooth")


def write(extension):
    path = Path(f"in.{extension}")
    np.save(path, photo()) if extension == "npy" else save(path, photo())
    return path


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(execute, "restore_source", lambda *_: pytest.fail("the solver ran"))


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("share", [0.003, 0.6])
def test_cut_off_file(cli, extension, share):
    path = write(extension)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    cli("run", path, *QUICK).fails(1, str(path), "again" if share > 0.5 else "")
    assert list(Path().iterdir()) == [path]


def test_tiff_cut_between_pages(cli):
    with tifffile.TiffWriter("in.tif") as writer:
        for _ in range(3):
            writer.write(photo(), metadata=None)
    with tifffile.TiffFile("in.tif") as file:
        os.truncate("in.tif", file.pages[2].offset - 1)
    cli("run", "in.tif", *QUICK).fails(1, "cut off")


@pytest.mark.parametrize(("content", "word"), [(b"", "empty"), (b"<html>", "not an image")])
def test_no_image(cli, content, word):
    Path("in.png").write_bytes(content)
    cli("run", "in.png", *QUICK).fails(1, "in.png", word)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_max_pixels_is_checked_from_the_header(cli, extension):
    path = write(extension)
    assert cli("run", path, *QUICK, "--max-pixels", 48 * 64).status == 0
    if extension not in ("webp", "npy"):  # their libraries check the length first
        path.write_bytes(path.read_bytes()[:1000])
    cli("run", path, *QUICK, "--max-pixels", 48 * 64 - 1).fails(1, "--max-pixels", "64x48")


@pytest.mark.parametrize("extension", ["gif", "png", "tif", "webp"])
def test_max_pixels_counts_frames(cli, extension):
    Image.fromarray(photo()).save(f"in.{extension}", save_all=True, append_images=[Image.fromarray(~photo())])
    cli("run", f"in.{extension}", *QUICK, "--max-pixels", 5000).fails(1, "2 frames")


def test_pillows_own_limit_does_not_apply(cli):
    Image.new("1", (14000, 14000)).save("in.bmp")
    assert read_picture(Path("in.bmp")).frames[0].shape == (14000, 14000, 1)


@pytest.mark.parametrize(
    ("pixels", "extension", "word"),
    [
        (np.zeros((8, 8), np.uint16), "jpg", "uint16"),
        (np.zeros((8, 8), np.float32), "png", "float32"),
        (np.zeros((8, 8, 4), np.uint8), "jpg", "transparency"),
        (photo(), "gif", "256 colours"),
    ],
)
def test_format_that_cannot_hold_the_data(cli, no_solving, pixels, extension, word):
    cli("run", save("in.tif", pixels), *QUICK, "--format", extension).fails(1, f"in_restored.{extension}", word)


def test_output_path_is_checked_before_the_solve(cli, no_solving):
    write("png")
    cli("run", "in.png", *QUICK, "-o", "in.png/out.png").fails(1, "Cannot write in.png/out.png")
    cli("run", "in.png", *QUICK, "-o", "x" * 300 + ".png").fails(1, "too long")


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() == 0, reason="needs a user whom permissions bind")
def test_unwritable_folder(cli, no_solving):
    Path("locked").mkdir(0o555)
    cli("run", write("png"), *QUICK, "-o", "locked").fails(1, "Permission denied")


def test_full_disk_leaves_the_old_output_and_nothing_else(cli, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write("png")
    Path("out.png").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    cli("run", "in.png", *QUICK, "-o", "out.png").fails(1, "out.png", "No space")
    assert sorted(map(str, Path().iterdir())) == ["in.png", "out.png"] and Path("out.png").read_bytes() == b"old"


@pytest.mark.parametrize("name", ["my [bold]photo (1).png", "写真 é.png", "%s {0}.png"])
def test_names_print_as_typed(cli, name):
    cli("run", name, *QUICK).fails(1, name)
    assert name in cli("run", save(name, photo()), *QUICK).out


def test_names_cannot_steer_the_terminal(cli):
    cli("run", "a\x1b[2J\nb.png", *QUICK).fails(1, r"a\x1b[2J")


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and a cap on memory")
@pytest.mark.parametrize("name", ["in.tif", "in.fits", "in.npy"])
def test_the_pixel_limit_is_checked_before_the_file_is_read(tmp_path, name):
    path, side = tmp_path / name, 60_000
    if name == "in.tif":
        tifffile.imwrite(path, shape=(side, side), dtype="u1")
    elif name == "in.npy":
        np.lib.format.open_memmap(path, "w+", "u1", (side, side))
    else:
        fits.Header({"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": side, "NAXIS2": side}).tofile(path)
        os.truncate(path, 2880 + side * side)
    capped = ["sh", "-c", 'ulimit -v 2000000 && exec "$@"', "sh", *INPAINT]
    done = subprocess.run([*capped, "run", path, "--mask", "text"], capture_output=True, text=True)
    assert done.returncode == 1 and f"--max-pixels {side * side}" in done.stderr
