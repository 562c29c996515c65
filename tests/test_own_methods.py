"""A researcher's function as a method, and the rivals, which are such functions."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skimage.restoration import inpaint_biharmonic
from support import INPAINT, holes, load, photo, save

import inpaint
from inpaint.errors import UsageError
from inpaint.solvers.lookup import find_method, installed_functions

MINE = """
import numpy as np

def fill(image, missing, *, level: float = 0.2, twice: bool = False):
    print("chatter")
    return np.full_like(image, level * (1 + twice))

def raising(image, missing):
    return 1 / 0

def cropping(image, missing):
    return image[1:]

def undefined(image, missing):
    return image * np.nan

def silent(image, missing):
    pass
"""
MASK = holes(photo().shape)


@pytest.fixture
def files(cli):
    Path("mine.py").write_text(MINE)
    return save("a.png", photo()), "--mask", save("mask.png", MASK)


def test_a_function_sees_zeros_under_the_mask_and_known_pixels_are_put_back():
    seen = []

    def fill(image, missing, *, level: float = 0.0):
        seen.append((image.copy(), missing))
        return np.full_like(image, level)

    result = inpaint.restore(photo(), MASK, method=fill, level=0.2)
    ((image, missing),) = seen
    assert image.dtype == np.float64 and np.array_equal(missing, np.dstack([MASK] * 3))
    assert np.allclose(image, photo() * ~missing / 255, atol=1e-6)
    assert np.array_equal(result.image, np.where(missing, 51, photo())) and result.params == {"level": 0.2}
    fill.channelwise = True
    inpaint.restore(photo(), MASK, method=fill)
    assert [image.shape for image, _ in seen[1:]] == [MASK.shape] * 3


@pytest.mark.parametrize("method", ["mine.py:fill", "mine:fill"])
def test_keywords_are_typed_options(files, run, cli, method, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    record = run(*files, "-m", method, "-p", "twice=true", "-o", "b.png")
    assert record["params"] == {"level": 0.2, "twice": True} and (load("b.png")[MASK] == 102).all()
    cli("run", *files, "-m", method, "-p", "level=high").fails(2, "level")
    cli("run", *files, "-m", method, "-p", "levle=1").fails(2, "Did you mean 'level'")
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("raising", "ZeroDivisionError at mine.py:9"), ("cropping", "shape"), ("undefined", "NaN"), ("silent", "None")],
)
def test_a_fault_names_the_function(files, cli, name, cause):
    cli("run", *files, "-m", f"mine.py:{name}", "-o", "b.png").fails(1, f"mine.py:{name}", cause)
    assert not Path("b.png").exists()


def test_only_what_the_command_names_is_loaded(files, cli):
    cli("run", *files, "-m", "mine.py:fil").fails(2, "Did you mean 'fill'")
    cli("run", *files, "-m", "absent.py:fill").fails(2, "absent.py")
    for name in ("mine.py:fill", "os:getcwd"):
        with pytest.raises(UsageError, match="Unknown method"):
            find_method(name)


def test_workers_run_the_function_and_one_failure_spares_the_rest(files):
    command = [*INPAINT, "compare", *files, "--reference", "a.png", "-m", "mine.py:fill,mine.py:raising", "-o", "out"]
    done = subprocess.run([*command, "--jobs", "2"], capture_output=True, text=True)
    rows = list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))
    assert done.returncode == 1 and [row["status"] for row in rows] == ["ok", "error"], done.stderr
    assert (load(rows[0]["output"])[MASK] == 51).all() and "chatter" not in done.stdout


def test_an_installed_package_names_a_method(files, run, monkeypatch, request):
    Path("theirs.py").write_text(MINE)
    Path("theirs-1.dist-info").mkdir()
    Path("theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    Path("theirs-1.dist-info/entry_points.txt").write_text("[inpaint.methods]\nflat = theirs:fill\nauto = theirs:fill")
    monkeypatch.syspath_prepend(Path.cwd())
    installed_functions.cache_clear()
    request.addfinalizer(installed_functions.cache_clear)
    assert list(installed_functions()) == ["flat"] and "theirs" not in sys.modules
    assert run(*files, "-m", "flat", "-o", "b.png")["method"] == "flat" and (load("b.png")[MASK] == 51).all()


def test_rivals_give_what_their_libraries_give():
    cv2 = pytest.importorskip("cv2")
    given = photo() * ~MASK[..., None]
    bgr, marked, by_fsr = np.ascontiguousarray(given[..., ::-1]), MASK * np.uint8(255), np.zeros_like(given)
    cv2.xphoto.inpaint(bgr, ~marked, by_fsr, cv2.xphoto.INPAINT_FSR_FAST)
    expected = {
        "telea": cv2.inpaint(bgr, marked, 3, cv2.INPAINT_TELEA)[..., ::-1],
        "navier-stokes": cv2.inpaint(bgr, marked, 3, cv2.INPAINT_NS)[..., ::-1],
        "fsr": by_fsr[..., ::-1],
        "biharmonic": 255 * inpaint_biharmonic(given, MASK, channel_axis=2),
    }
    for name, theirs in expected.items():
        assert np.abs(inpaint.restore(photo(), MASK, name).image - theirs.astype(float))[MASK].max() < 0.501, name
