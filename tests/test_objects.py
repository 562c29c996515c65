"""Objects in a large photograph: the reduced fill, its enlargement, and a fringe outside the mask."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support import damaged, grain, roughness, sample

import inpaint
from inpaint.frame import Frame
from inpaint.restoration.enlarging import LostDetail, enlarged
from inpaint.restoration.objects import find_objects, fringes_of
from inpaint.solvers.exemplar import method as exemplar
from inpaint.solvers.exemplar.seams import without_seams
from inpaint.solvers.problem import Problem

Y, X = np.mgrid[:560, :700]
DISTANCE = np.hypot(Y - 280, X - 350)
DISC = DISTANCE < 150


def as_photograph(grey):
    return np.clip(grey[..., None] * [1, 0.9, 0.8], 0, 255).round().astype(np.uint8)


@pytest.mark.parametrize("ground", ["cloud", "sky"])
def test_a_large_hole_has_the_grain_and_tone_of_its_ground_and_no_seam(ground):
    light = 70 + Y / 5 + (12 * grain(Y.shape, 9) if ground == "cloud" else 0)
    image = as_photograph(light + 3 * grain(Y.shape, 0.6, seed=1))
    assert find_objects(DISC[..., None])[0].factor > 1
    result = inpaint.restore(damaged(image, DISC), DISC).image
    assert np.array_equal(result[~DISC], image[~DISC])
    for part in (DISTANCE < 60, np.abs(DISTANCE - 149) < 2, np.abs(DISTANCE - 144) < 3):
        assert roughness(result, part) == pytest.approx(roughness(image, part), rel=0.15)
    tones = ndimage.uniform_filter(result[..., 0] - (70 + Y / 5), 100)[DISC]
    assert np.abs(tones).max() < (15 if ground == "cloud" else 1.5)


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_an_enlarged_copy_is_its_origin_at_full_size(is_mirrored):
    full = sample("astronaut")[:96, :192].astype(np.float32)
    full[:, 96:] = full[:, 95::-1] if is_mirrored else full[:, :96]
    small, origins = full.reshape(32, 3, 64, 3, 3).mean(axis=(1, 3)), np.indices((32, 64))
    origins[1, 8:24, 40:56] += 64 if is_mirrored else -32
    window, whole = np.s_[25:70, 122:166], Frame(full, np.zeros((96, 192, 1), bool))
    sharp = enlarged(small, window, 3) + LostDetail(small, origins, 3).in_window(whole, window)
    assert np.abs(sharp - full[window]).max() < 0.01


def test_a_step_between_two_copies_is_spread_out():
    holes, guess = np.pad(np.ones((40, 40), bool), 4), np.zeros((1, 48, 48), np.float32)
    painted = np.where(np.arange(48) < 24, np.float32(1), np.float32(-1)) + guess
    result = without_seams(painted, np.zeros((2, 1, 48, 48), np.float32), guess, holes, 12)
    assert np.abs(np.diff(result)).max() < 0.1 and not result[:, ~holes].any()


def test_no_patch_is_copied_over_and_over():
    image, hole = sample("astronaut")[:200, :200] / np.float32(255), np.hypot(Y - 70, X - 50)[:200, :200] < 36
    known = np.broadcast_to(~hole[..., None], image.shape)
    origins = exemplar.solve(Problem(image * known, known), exemplar.Params()).origins[:, hole]
    assert len(np.unique(origins, axis=1).T) > 0.45 * hole.sum()


@pytest.mark.parametrize(("zoom", "blur"), [(1, 2.5), (3, 1)])
def test_a_fringe_outside_the_mask_feeds_no_fill(zoom, blur):
    ground = as_photograph(150 + 6 * grain(Y.shape, 5) + grain(Y.shape, 0.6))[::zoom, ::zoom]
    hole = DISC[::zoom, ::zoom]
    cover = ndimage.gaussian_filter(ndimage.binary_dilation(hole) * 1.0, blur)[..., None]
    image = (ground * (1 - cover) + cover * [0, 0, 200]).round().astype(np.uint8)
    result = inpaint.restore(image, hole).image
    assert np.array_equal(result[~hole], image[~hole])
    edge = hole & ~ndimage.binary_erosion(hole, iterations=3)
    assert abs(np.mean(result[edge][:, 0] - ground[edge][:, 0].astype(float))) < 4


def test_a_soft_picture_gets_no_hard_edge():
    image = np.array(Image.fromarray(sample("coffee")[:70, :88]).resize((700, 560), Image.Resampling.BICUBIC))

    def steepest(each):
        return np.hypot(*np.gradient(each[..., 0].astype(float)))[DISC].max()

    assert steepest(inpaint.restore(image, DISC).image) < 1.5 * steepest(image)


def test_a_limb_loses_its_fringe_too():
    hole = ((np.hypot(Y - 60, X - 50) < 28) | ((np.abs(Y - 60) < 5) & (X > 50) & (X < 160)))[:120, :200]
    ground = as_photograph(150 + 3 * grain(hole.shape, 0.6))
    image = (ground * (1 - ndimage.gaussian_filter(hole * 1.0, 1))[..., None]).astype(np.uint8)
    assert inpaint.restore(image, hole).image[:, 130:][hole[:, 130:]][:, 0].mean() > 144


def test_a_halo_between_letters_is_not_hidden():
    hole = ((X % 30 < 18) & (np.abs(Y - 48) < 40) & (X > 25) & (X < 170))[:100, :200]
    image = as_photograph(150 - 100 * ndimage.gaussian_filter(hole * 2.0, 2.5).clip(0, 1) + grain(hole.shape))
    frame = Frame(image, (hole | ((np.abs(Y - 48) < 9) & (X > 30) & (X < 165))[:100, :200])[..., None])
    assert find_objects(frame.missing) and fringes_of(frame, find_objects(frame.missing)) is None
