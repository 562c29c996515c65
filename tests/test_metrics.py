import math

import numpy as np
import pytest
from skimage import metrics
from support import photo, scattered

import inpaint


@pytest.fixture
def pair():
    truth = photo()
    noise = np.random.default_rng(0).normal(0, 9, truth.shape)
    return np.clip(truth + noise, 0, 255).astype(np.uint8), truth


def test_figures_match_independent_calculations(pair):
    image, truth = pair
    missing = scattered(truth.shape)
    error = image.astype(float) - truth
    wang = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    assert inpaint.score(image, truth, missing) == pytest.approx(
        {
            "psnr": metrics.peak_signal_noise_ratio(truth, image),
            "ssim": metrics.structural_similarity(truth, image, channel_axis=2, **wang),
            "rrse": metrics.normalized_root_mse(truth, image),
            "psnr_missing": metrics.peak_signal_noise_ratio(truth[missing], image[missing]),
            "rmse": math.sqrt(metrics.mean_squared_error(truth, image)),
            "snr": -20 * math.log10(metrics.normalized_root_mse(truth, image)),
            "erec": np.linalg.norm(error[missing]),
        }
    )


def test_large_images_are_scored_in_strips_with_the_same_result(pair):
    image, truth = (np.tile(each[..., 0], (26, 16)) for each in pair)
    expected = metrics.structural_similarity(truth, image, gaussian_weights=True, use_sample_covariance=False)
    assert inpaint.score(image, truth)["ssim"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("reference", "peak"),
    [
        (np.array([[0, 9]], np.uint8), 255),
        (np.array([[0, 9]], np.uint16), 65535),
        (np.array([[0, 9]], np.int16), 65535),
        (np.array([[0.25, 0.5]]), 1),
        (np.array([[-400.0, 1400.0]]), 1800),
    ],
)
def test_peak(reference, peak):
    assert inpaint.score(reference + 1, reference)["psnr"] == pytest.approx(20 * math.log10(peak))


def test_undefined_figures():
    black = np.zeros((4, 4), np.uint8)
    figures = inpaint.score(black, black)
    assert figures["psnr"] == math.inf
    assert [name for name, value in figures.items() if value is None] == ["ssim", "rrse", "psnr_missing", "snr", "erec"]


def test_other_sizes_are_refused():
    with pytest.raises(inpaint.InpaintError, match=r"5x4.*4x5"):
        inpaint.score(np.zeros((4, 5)), np.zeros((5, 4)))
