"""The compiled kernels against their definitions, and their cache."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, photo

from inpaint.solvers.patch_groups.slopes import KERNELS, pieces_of, space_for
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

@kernel("i8[] f4")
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
print("Numba was imported" * ("numba" in sys.modules), end="", file=sys.stderr)
"""


def run_program(folder, **environment):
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


@pytest.mark.parametrize("length", [0, 400])
def test_a_cut_off_cache_file_is_replaced(tmp_path, length):
    run_program(tmp_path)
    os.truncate(next(tmp_path.glob("__pycache__/*.kernels")), length)
    assert "Compiling" in run_program(tmp_path) and run_program(tmp_path) == ""


def test_a_change_to_what_kernels_share_recompiles_them(tmp_path):
    shutil.copytree(ROOT / "inpaint", tmp_path / "inpaint", ignore=shutil.ignore_patterns("__pycache__"))
    run_program(tmp_path)
    with (tmp_path / "inpaint/solvers/simd/lanes.py").open("a") as file:
        file.write("# upgraded\n")
    assert "Compiling" in run_program(tmp_path) and len(list(tmp_path.glob("__pycache__/*.kernels"))) == 1


def test_the_kernels_are_right_on_narrow_registers_too(tmp_path):
    narrow = "from inpaint.solvers.simd import lanes; lanes.WIDE = 8; lanes.load_wide = lanes.load; "
    check = "lanes.spread_wide = lanes.spread; import test_kernels as t; "
    check += (
        "t.test_shrink_removes_the_small_singular_directions(24, 11); t.test_match_finds_the_nearest_patches((12, 20))"
    )
    folders = {"PYTHONPATH": ROOT / "tests", "NUMBA_CACHE_DIR": tmp_path, "HOME": tmp_path, "XDG_CACHE_HOME": tmp_path}
    environment = os.environ | {name: str(path) for name, path in folders.items()}
    subprocess.run([sys.executable, "-c", narrow + check], cwd=tmp_path, env=environment, check=True)
