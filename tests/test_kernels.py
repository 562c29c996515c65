"""The compiled kernels against their definitions, and their cache."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, photo

from inpaint.solvers.patch_groups import group_kernels
from inpaint.solvers.simd.planes import LANES, OVERRUN, Layout, aligned_zeros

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
    scratch = np.empty(16, np.float32), aligned_zeros(3 * LANES), np.empty((49, 2), np.float32)
    planes = layout.plane(guide), layout.plane(trust)
    group_kernels.match(*planes, 30, 41, layout.pitch, 7, 13, taps, np.array([corner]), groups, *scratch)

    def distance(other):
        difference = patch_at(layout, other, guide) - patch_at(layout, corner, guide)
        return np.sum(patch_at(layout, corner, trust) * difference**2)

    near = [y * layout.pitch + x for y, x in np.ndindex(24, 35) if max(abs(y - anchor[0]), abs(x - anchor[1])) <= 13]
    assert [distance(each) for each in groups[0]] == pytest.approx(sorted(map(distance, near))[:16], abs=1e-4)


@pytest.mark.parametrize(("size", "patch"), [(8, 3), (24, 7), (40, 8), (56, 5)])
def test_shrink_removes_the_small_singular_directions(size, patch):
    layout, floor = Layout(IMAGE.shape, patch), 0.5
    everywhere = layout.touching(np.ones(IMAGE.shape[:2], bool))
    corners = np.random.default_rng(0).choice(np.flatnonzero(everywhere), size)
    planes, offsets = layout.planes(IMAGE), layout.offsets(3)
    sums, weights = np.zeros_like(planes), np.zeros_like(planes[0])
    space = aligned_zeros((size + 1) * (len(offsets) * LANES + 2 * size) + OVERRUN)
    arguments = planes.ravel(), everywhere, offsets, layout.inside, patch, corners[None], floor, 0.0
    group_kernels.shrink(*arguments, sums.ravel(), weights, space)

    stack = np.array([patch_at(layout, corner).ravel() for corner in corners], float)
    u, s, vt = np.linalg.svd(stack - stack.mean(axis=0), full_matrices=False)
    expected = np.zeros(IMAGE.shape)
    for corner, removed in zip(corners, (u * s / (1 + s**2 / floor) ** 2) @ vt, strict=True):
        patch_at(layout, corner, expected)[:] += removed.reshape(patch, patch, 3)
    assert np.abs(layout.image(sums) - expected).max() < 0.02 * np.abs(expected).max()


PROGRAM = """
import logging
from inpaint.solvers.simd.compiling import kernel

@kernel("i8(i8)")
def double(x):
    return 2 * x

logging.basicConfig(level=logging.INFO)
print(double(21))
"""


def run_program(folder, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, folder / "program.py"], env=inherited | environment, capture_output=True, text=True
    )
    assert done.stdout == "42\n", done.stderr
    return done.stderr


def test_a_read_only_install_compiles_once_into_the_users_cache(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()  # a file in its place stops even root
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert "Compiling" in run_program(tmp_path, **home)
    assert run_program(tmp_path, **home) == ""


def test_kernels_run_with_no_cache_at_all(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    assert "NUMBA_CACHE_DIR" in run_program(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("length", [0, 40])
def test_a_cut_off_cache_file_is_replaced(tmp_path, suffix, length):
    (tmp_path / "program.py").write_text(PROGRAM)
    run_program(tmp_path)
    os.truncate(next(tmp_path.glob(f"__pycache__/*.{suffix}")), length)
    assert "Compiling" in run_program(tmp_path) and run_program(tmp_path) == ""


def test_a_change_to_what_kernels_share_recompiles_them(tmp_path):
    shutil.copytree(ROOT / "inpaint", tmp_path / "inpaint", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "program.py").write_text(PROGRAM)
    run_program(tmp_path)
    with (tmp_path / "inpaint/solvers/simd/lanes.py").open("a") as file:
        file.write("# upgraded\n")
    assert "Compiling" in run_program(tmp_path) and len(list(tmp_path.glob("__pycache__/*.nbi"))) == 1
