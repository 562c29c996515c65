"""The parsers written here give a result or one clear line, whatever the bytes."""

import subprocess
import sys

import pytest
from PIL import Image
from support import ROOT, photo, save
from test_jpeg import exif_block

from benchmarks import made_files

MADE = [
    ["gdal-mask.tif", "gdal-statistics.tif", "gdal-12bits-BIG.tif", "tiffcp-planes.tif", "ffmpeg-yuv420p.tif"],
    ["ffmpeg-rgba.png", "magick-optimised.gif", "magick-565.bmp", "magick-plain.pgm", "magick-palette.png"],
]


def fuzz(*paths):
    done = subprocess.run([sys.executable, ROOT / "tests/fuzz.py", "60", *paths], capture_output=True, text=True)
    assert done.stdout == "done\n" and "Traceback" not in done.stderr and "Warning" not in done.stderr, (
        done.stdout + done.stderr
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
def test_files_with_metadata(tmp_path):
    paths = [save(tmp_path / f"a.{each}", photo(12, 16), exif=exif_block()) for each in ("jpg", "png", "tif", "webp")]
    Image.fromarray(photo(12, 16)).save(tmp_path / "a.gif", save_all=True, append_images=[Image.new("RGB", (16, 12))])
    fuzz(*paths, tmp_path / "a.gif", save(tmp_path / "a.ppm", photo(12, 16)))


@pytest.mark.programs
@pytest.mark.parametrize("names", MADE, ids=["tiff", "others"])
def test_files_that_other_programs_wrote(tmp_path, names):
    fuzz(*filter(None, (made_files.make(name, tmp_path) for name in names)))
