import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from support import holes, photo, psnr_missing, scattered, waves

import inpaint
from inpaint.restoration.api import restore_with
from inpaint.restoration.regions import fixed_windows
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import plan_grid
from inpaint.solvers.lookup import find_method
from inpaint.solvers.problem import Solution
from inpaint.solvers.registry import Method


def restored_by(solve, image, missing, **options):
    method = Method("probe", "", "", find_method("smooth").params, solve, joint=True)
    return restore_with(image, missing, Settings(method, method.params(), threads=1, **options)).image


@given(st.integers(1, 150), st.integers(4, 150), st.integers(32, 70), st.floats(0, 0.8))
def test_tiles_cover_every_missing_pixel_with_weights_that_sum_to_one(height, width, tile, share):
    # Every tile knows the same two values, so the middle of their range is the same in all.
    y, x = np.indices((height, width))
    missing = scattered((height, width), share**2) & (x % 4 >= 2) | (y == 0) & (x == 2)
    image = np.where(missing, -1.0, 6 + 2 * (x % 2))

    def middle(problem, params):
        return Solution(np.broadcast_to((problem.low + problem.high) / 2, problem.data.shape), 1, True)

    assert restored_by(middle, image, missing, tile=tile)[missing] == pytest.approx(7)


def test_tiles_that_disagree_leave_no_seam():
    shades = iter(np.tile([-0.3, 0.3, 0.1], 20))
    image, missing = 100 * scattered((200, 200), 0.5, seed=1).astype(float), scattered((200, 200), 0.9)

    def flat(problem, params):
        return Solution(np.full(problem.data.shape, next(shades)), 1, True)

    result = restored_by(flat, image, missing, tile=96, denoise=True)
    assert np.ptp(result) > 50
    assert max(np.abs(np.diff(result, axis=axis)).max() for axis in (0, 1)) < np.ptp(result) / 12


@pytest.mark.parametrize("method", ["auto", "smooth", "scp", "aromc"])
def test_tiling_costs_little_quality(method):
    image, missing = photo(100, 130), scattered((100, 130))
    tiled, whole = (inpaint.restore(image, missing, method, tile=tile).image for tile in (64, 0))
    assert psnr_missing(tiled, image, missing) > psnr_missing(whole, image, missing) - 0.7
    assert np.array_equal(tiled, inpaint.restore(image, missing, method, tile=64, threads=1).image)


def test_the_papers_sizes_stay_whole():
    def tiles(side, tile=None):
        return plan_grid(np.ones((side, side, 1), bool), Settings(find_method("scp"), None, tile=tile)).tiles

    assert [len(tiles(600)), len(tiles(1000)), len(tiles(1000, tile=0))] == [1, 9, 1]


def test_only_the_surroundings_of_damage_are_solved():
    seen = []

    def note(problem, params):
        seen.append(problem.known.size)
        return Solution(problem.data, 1, True)

    missing = np.zeros((2000, 3000), bool)
    missing[100:148, 200:264] = missing[1800:1848, 2700:2764] = holes((48, 64))
    restored_by(note, np.tile(photo(200, 300)[..., 0], (10, 10)), missing)
    assert len(seen) == 2 and sum(seen) < 0.03 * missing.size


@pytest.mark.parametrize(("method", "ceiling"), [("auto", 0.03), ("smooth", 0.03), ("exemplar", 0.08), ("svp", 0.03)])
def test_a_hole_wider_than_a_tile(method, ceiling):
    image, missing = waves(900, 900)[:330, :330], np.zeros((330, 330), bool)
    missing[70:250, 80:260] = True
    shares = []
    quick = {"effort": "fast", "content": "photo", "texture": False} if method == "auto" else {}
    result = inpaint.restore(image * ~missing, missing, method, tile=128, progress=shares.append, **quick)
    assert np.abs(result.image - image)[missing].mean() < ceiling
    assert np.array_equal(result.image[~missing], image[~missing]) and max(shares) == 1


@given(st.integers(0, 999), st.integers(0, 200))
def test_a_videos_windows_hold_its_grown_mask_with_a_margin_and_do_not_overlap(seed, grow):
    extent, covered = scattered((500, 900), 5e-6, seed), np.zeros((500, 900), int)
    extent[250, 450] = True
    for window in fixed_windows(extent, extent.shape, grow, Settings(find_method("smooth"), None)):
        covered[window] += 1
    assert covered.max() == 1 and covered[ndimage.distance_transform_edt(~extent) <= grow + 16].all()
