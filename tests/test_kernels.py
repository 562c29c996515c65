"""The compiled kernels against their definitions, and their cache."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, photo, save

from inpaint.solvers.patch_groups.slopes import KERNELS, pieces_of, space_for
from inpaint.solvers.simd import loading
from inpaint.solvers.simd.planes import Layout, aligned_zeros

IMAGE = photo(30, 41) / np.float32(255)


def patch_at(layout, corner, image=IMAGE):
    y, x = divmod(corner, layout.pitch)
    return image[y : y + layout.patch, x : x + layout.patch]


@pytest.mark.parametrize("anchor", [(0, 0), (12, 20), (23, 34)])
def test_match_finds_the_nearest_patches(anchor):
    layout, guide = Layout(IMAGE.shape, 7), IMAGE[..., 1]
    trust = np.random.default_rng(0).random(guide.shape, np.float32)
    corner, groups = anchor[0] * layout.pitch + anchor[1], np.empty((1, 16), np.int64)
    taps = (layout.offsets(1)[:, None] + np.arange(7)).ravel()
    window = [max(anchor[0] - 13, 0), min(anchor[0] + 14, 24), max(anchor[1] - 13, 0), min(anchor[1] + 14, 35)]
    planes = np.pad(layout.plane(guide), (0, 4 * layout.pitch)), layout.plane(trust)
    KERNELS.match(*planes, layout.pitch, taps, np.array([corner]), np.array([[window]]), groups, aligned_zeros(200))

    def distance(other):
        difference = patch_at(layout, other, guide) - patch_at(layout, corner, guide)
        return np.sum(patch_at(layout, corner, trust) * difference**2)

    near = [y * layout.pitch + x for y, x in np.ndindex(24, 35) if max(abs(y - anchor[0]), abs(x - anchor[1])) <= 13]
    assert [distance(each) for each in groups[0]] == pytest.approx(sorted(map(distance, near))[:16], abs=1e-4)


@pytest.mark.parametrize(("size", "patch"), [(8, 3), (24, 7), (40, 8), (56, 5), (48, 12), (16, 16)])
def test_shrink_removes_the_small_singular_directions(size, patch):
    layout, floor = Layout(IMAGE.shape, patch), 0.5
    everywhere = layout.touching(np.ones(IMAGE.shape[:2], bool))
    corners = np.random.default_rng(0).choice(np.flatnonzero(everywhere), size)
    planes, (pieces, inside) = layout.planes(IMAGE), pieces_of(layout, 3)
    sums, weights = np.zeros_like(planes), np.zeros_like(planes[0])
    arguments = planes.ravel(), everywhere, pieces, inside, corners[None], layout.area, floor, 0.0
    KERNELS.shrink(*arguments, sums.ravel(), weights, space_for(pieces, size))

    stack = np.array([patch_at(layout, corner).ravel() for corner in corners], float)
    u, s, vt = np.linalg.svd(stack - stack.mean(axis=0), full_matrices=False)
    expected = np.zeros(IMAGE.shape)
    for corner, removed in zip(corners, (u * s / (1 + s**2 / (floor + 1e-4 * s @ s)) ** 2) @ vt, strict=True):
        patch_at(layout, corner, expected)[:] += removed.reshape(patch, patch, 3)
    assert np.abs(layout.image(sums) - expected).max() < 0.01 * np.abs(expected).max()


KERNEL = """
from inpaint.solvers.simd.compiling import kernel

@kernel("i8[]! f4")
def scale(values, factor):
    values[0] *= factor
"""
PROGRAM = """
import logging, sys
import numpy as np
from inpaint.solvers.simd.loading import Kernels

logging.basicConfig(level=logging.INFO)
values = np.array([21])
Kernels("scaling").scale(values, 2.0)
print(values[0])
"""


def run_program(folder, **environment):
    if not (folder / "program.py").exists():  # Numba tells a changed source by its time
        (folder / "program.py").write_text(PROGRAM), (folder / "scaling.py").write_text(KERNEL)
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, folder / "program.py"], env=inherited | environment, capture_output=True, text=True
    )
    assert done.stdout == "42\n", done.stderr
    return done.stderr


def test_a_read_only_install_compiles_once_into_the_users_cache(tmp_path):
    (tmp_path / "__pycache__").touch()  # a file in its place stops even root
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert "Compiling" in run_program(tmp_path, **home)
    assert run_program(tmp_path, **home) == ""


def test_kernels_run_with_no_cache_at_all(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    assert "NUMBA_CACHE_DIR" in run_program(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))


@pytest.mark.skipif(sys.platform != "linux", reason="needs prctl")
def test_where_no_compiled_code_may_run_one_message_names_the_fix(tmp_path):
    deny = "import ctypes, sys; ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) and sys.exit(77)"  # PR_SET_MDWE
    command = [sys.executable, "-c", f"{deny}; from inpaint.cli import main; main()", "run", "--mask", "text"]
    command.append(save(tmp_path / "in.png", photo()))
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("needs Linux 6.3")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "-m smooth" in done.stderr
    subprocess.run([*command, "-m", "smooth"], check=True, capture_output=True)


def test_without_numba_auto_fills_smoothly_and_says_so(run, cli, monkeypatch):
    monkeypatch.setattr(loading, "find_spec", lambda name: None)
    monkeypatch.setattr(KERNELS, "_module", None)
    record = run(save("in.png", photo()), "--mask", "text")
    assert record["method"] == "smooth" and "stiffness" in record["params"] and "Numba" in record["warnings"][0]
    cli("run", "in.png", "--mask", "text", "-m", "nonlocal").fails(1, "pip install numba")


def test_kernels_run_with_a_damaged_cache_and_with_the_compiler_turned_off(tmp_path):
    run_program(tmp_path, NUMBA_DISABLE_JIT="1")
    os.truncate(next(tmp_path.glob("__pycache__/*.nbc")), 400)
    assert "NUMBA_CACHE_DIR" in run_program(tmp_path)


def test_the_kernels_are_right_on_narrow_registers_too(tmp_path):
    check = "import test_kernels as t; from inpaint.solvers.simd.lanes import WIDE; assert WIDE == 8; "
    check += "t.test_shrink_removes_the_small_singular_directions(24, 11); "
    check += "t.test_match_finds_the_nearest_patches((12, 20))"
    settings = {"PYTHONPATH": str(ROOT / "tests"), "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", check], cwd=tmp_path, env=os.environ | settings, check=True)
