"""Other programs write the inputs, and judge the outputs."""

from pathlib import Path

import numpy as np
import pytest
from support import holes, load, photo, save

from benchmarks import fidelity, made_files, readers

pytestmark = pytest.mark.programs
# Each takes a dozen programs to judge, so this takes half of them, and fewer of GDAL's many combinations.
# benchmarks/fidelity.py runs them all.
NAMES = [name for at, name in enumerate(made_files.RECIPES) if at % (2 if name.islower() else 9) == 0]
WARNED = ("LERC", "gdal-jpeg", "gdal-webp", "rle.bmp")
MASK = holes(photo().shape)
QUICK = ("--mask", "mask.png", "-m", "smooth")


@pytest.mark.parametrize("name", NAMES)
def test_nothing_changes_outside_the_mask(tmp_path, name):
    if (path := made_files.make(name, tmp_path)) is None:
        pytest.skip("this build of the program cannot write it")
    verdict, reasons = fidelity.judge(path)
    assert verdict == ("warned" if any(each in name for each in WARNED) else "kept"), reasons


def test_the_judge_sees_a_changed_pixel_and_a_lost_tag(tmp_path):
    before = save(tmp_path / "before.tif", photo(), artist="someone")
    after = save(tmp_path / "after.tif", photo() ^ (np.arange(3) == 2) * np.eye(48, 64, 40, np.uint8)[..., None])
    assert len(fidelity.pixel_changes(before, after)) == 2 and "IFD0:Artist" in fidelity.tag_changes(before, after)


@pytest.mark.parametrize("extension", ["tif", "avif", "jxl", "jp2", "j2k", "tga", "fits", "bmp", "webp"])
@pytest.mark.parametrize("channels", [1, 3])
def test_a_new_file_is_read_by_another_program(run, extension, channels):
    pixels = photo() if channels == 3 else photo()[..., 1]
    save("in.png", pixels)
    save("mask.png", MASK)
    expected = np.atleast_3d(load(run("in.png", *QUICK)["output"]))
    record = run("in.png", *QUICK, "-o", f"out.{extension}")
    if extension == "fits":  # Debian's ImageMagick reads none
        (frame,) = readers.by_gdal(record["output"])
    else:
        read = readers.by_ffmpeg if extension in ("jxl", "avif") else readers.by_imagemagick
        frame = read(Path(record["output"]))[0] // 257
    assert record["warnings"] == [] and np.array_equal(frame[..., :channels], expected)
