"""The kernels that follow motion and copy along it, against their definitions."""

import numpy as np
import pytest
from scipy import ndimage
from support import square

from inpaint.solvers.clips.hole import Hole, Outline, View
from inpaint.solvers.clips.motion import Motion
from inpaint.solvers.clips.scratch_memory import KERNELS, fill_inward, space_for
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.pyramid import double_image, sums_of_four

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(1, 9), (17, 30), (33, 8)])
def test_filling_inward_is_the_smooth_fill_s_first_guess(shape):
    image, known = RNG.random((*shape, 2), np.float32), RNG.random(shape) < 0.3
    filled = fill_inward(np.where(known[..., None], image, np.nan), known)
    assert filled == pytest.approx(smooth_fill(image, known[..., None], steps=0), abs=1e-5)


def window_means(planes):
    near = ndimage.uniform_filter(planes, (1, 7, 7), mode="nearest")
    if min(planes.shape[1:]) < 7:
        return near
    wider = np.moveaxis(window_means(sums_of_four(near, "edge") / 4), 0, 2)
    return near + 0.1 * np.moveaxis(double_image(wider, planes.shape[1:]), 2, 0)


@pytest.mark.parametrize("shape", [(5, 6), (31, 46)])
def test_window_means(shape):
    planes = RNG.random((2, *shape), np.float32)
    expected = window_means(planes)
    KERNELS.window_means(planes, 7, 0.1, space_for(shape))
    assert planes == pytest.approx(expected, abs=1e-5)


def test_points_follow_the_flow_between_its_samples():
    flow, points = RNG.normal(0, 2, (2, 9, 12)).astype(np.float32), RNG.uniform(-5, 40, (2, 200))
    moves = [ndimage.map_coordinates(each, (points + 0.5) / 3 - 0.5, order=1, mode="nearest") for each in flow]
    assert Motion(flow, flow, 3).follow(points, 1) == pytest.approx(points + 3 * np.array(moves), abs=1e-3)


def test_sampling_is_exact_on_a_parabola_and_never_reads_what_is_not_known():
    def surface(y, x):
        return np.stack([0.1 * y * y + x, 0.2 * x * y], axis=-1)

    known, places = np.ones((30, 40), bool), RNG.uniform(3, 16, (2, 100)).astype(np.float32)
    known[22:, 30:] = False
    view = View(np.where(known[..., None], surface(*np.indices(known.shape)), np.nan), known, [(0, 0), known.shape])
    values, valid = view.sample(places, np.array([1.25, -0.5]))
    assert valid.all() and values == pytest.approx(surface(places[0] + 1.25, places[1] - 0.5), abs=1e-3)
    values, valid = view.sample(np.float32([[21.2, 25, -1, 5], [33, 35, 5, 40]]), np.zeros(2))
    assert valid.tolist() == [True, False, False, False] and np.isfinite(values).all()


def test_the_grain_of_a_fill_takes_nothing_from_where_it_found_nothing():
    """Those values are zero, which in YUV is green."""
    own = square((40, 40), 10, 10, 20)
    colours = np.random.default_rng(0).normal(128, 5, (40, 40, 3))
    hole, found = Hole(colours, Outline(np.s_[0:40, 0:40], own, ~own)), np.arange(400) < 200
    grain = hole.grain_of(np.where(found[:, None], 128.0, 0).repeat(3, axis=1), found)
    assert np.abs(grain).max() < 3 and not grain[~found].any()
