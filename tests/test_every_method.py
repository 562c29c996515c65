"""What every registered method must do."""

import numpy as np
import pytest
from support import holes, photo, psnr_missing, scattered, waves

import inpaint
from inpaint.solvers.lookup import find_method
from inpaint.solvers.registry import all_methods

NAMES = [method.name for method in all_methods() if not method.weights]
MATRIX_NAMES = [method.name for method in all_methods() if not method.joint]
every_method = pytest.mark.parametrize("method", NAMES)


def relative_error(image, truth, missing):
    return np.linalg.norm((image - truth)[missing]) / np.linalg.norm((truth - truth.mean())[missing])


@every_method
def test_recovers_a_planted_low_rank_image(method):
    truth = waves()
    missing = scattered(truth.shape)
    assert relative_error(inpaint.restore(truth * ~missing, missing, method).image, truth, missing) < 0.15


@pytest.mark.parametrize("method", MATRIX_NAMES)
def test_recovers_a_planted_matrix_with_no_smoothness(method):
    rng = np.random.default_rng(1)
    truth = rng.standard_normal((60, 3)) @ rng.standard_normal((3, 70))
    missing = scattered(truth.shape)
    # Greedy pursuits never revise a direction, so they only approach the matrix.
    ceiling = 0.25 if method in ("aromc", "or1mp", "eor1mp") else 0.05
    assert relative_error(inpaint.restore(truth * ~missing, missing, method).image, truth, missing) < ceiling


@every_method
def test_result_depends_on_known_pixels_and_seed_alone(method):
    image = photo(32, 40)[..., :2].astype(np.float32) / np.float32(255)
    missing = holes(image.shape) | scattered(image.shape, 0.2)
    poisoned = np.where(missing[..., None], np.float32("nan"), image)
    first = inpaint.restore(image, missing, method, seed=3, threads=1)
    second = inpaint.restore(poisoned, missing, method, seed=3, threads=2)
    assert first.image.tobytes() == second.image.tobytes()
    assert first.image[~missing].tobytes() == image[~missing].tobytes()
    assert (first.image.dtype, first.image.shape) == (image.dtype, image.shape)
    assert first.iterations >= 1 and isinstance(first.converged, bool)
    assert np.isnan(poisoned[missing]).all()
    mean_filled = np.where(missing[..., None], image.mean(axis=(0, 1)), image)
    assert psnr_missing(first.image, image, missing) > psnr_missing(mean_filled, image, missing) + 1


@every_method
@pytest.mark.parametrize("value", [np.uint8(0), np.uint16(40000), np.float64(-0.1)])
def test_a_constant_channel_stays_constant_while_another_is_solved(method, value):
    image, missing = np.full((20, 24, 2), value), holes((20, 24))
    image[..., 0] = np.rint(200 * waves(20, 24))
    restored = inpaint.restore(image, missing, method).image
    assert (restored[..., 1] == value).all() and np.ptp(restored[missing, 0]) > 10


@every_method
@pytest.mark.parametrize("shape", [(6, 60), (60, 6), (1, 30), (2, 2)])
def test_odd_shapes(method, shape):
    truth = np.rint(255 * waves(90, 90)[: shape[0], : shape[1]]).astype(np.uint8)
    missing = np.zeros(shape, bool)
    missing.flat[1::7] = True
    restored = inpaint.restore(truth * ~missing, missing, method).image
    assert np.array_equal(restored[~missing], truth[~missing])
    assert np.abs(restored.astype(int) - truth)[missing].mean() < 25


@every_method
def test_whole_rows_and_columns_are_filled(method):
    truth = waves()
    missing = scattered(truth.shape, 0.1)
    missing[[0, 20, 21]] = missing[:, 33] = True
    result = inpaint.restore(truth * ~missing, missing, method)
    assert np.abs(result.image - truth)[missing].mean() < 0.025
    assert any("interpolated" in warning for warning in result.warnings) == (method in MATRIX_NAMES)


@every_method
def test_brightness_and_depth_do_not_matter(method):
    image = photo(32, 40)[..., 1]
    missing = scattered(image.shape)
    plain = psnr_missing(inpaint.restore(image, missing, method).image, image, missing)
    for gain, offset, dtype in [(7e-7, -4e-5, np.float32), (1, 30000, np.int16)]:
        restored = inpaint.restore((image * float(gain) + offset).astype(dtype), missing, method).image
        assert psnr_missing((restored.astype(float) - offset) / gain, image, missing) > plain - 1.2


@every_method
def test_denoise_changes_known_pixels_for_the_better(method):
    truth = waves()
    noisy = truth + 0.08 * np.random.default_rng(2).standard_normal(truth.shape)
    missing = scattered(truth.shape)
    result = inpaint.restore(noisy, missing, method, denoise=True)
    if find_method(method).denoises:
        assert np.std(result.image - truth) < 0.85 * 0.08
    else:
        assert "noise stays" in result.warnings[-1]


@every_method
def test_reported_parameters_reproduce_the_result(method):
    image = photo(24, 32)[..., 0]
    missing = scattered(image.shape)
    first = inpaint.restore(image, missing, method)
    settable = {name: value for name, value in first.params.items() if not isinstance(value, list)}
    assert np.array_equal(inpaint.restore(image, missing, method, **settable).image, first.image)
