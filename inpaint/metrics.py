"""Figures of merit for a restored image against its reference."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, Mask, row_strips, size_text, type_range, with_channels
from inpaint.errors import InpaintError
from inpaint.restoration.checks import checked_image, checked_mask

Metrics = dict[str, float | None]
METRIC_NAMES = ("psnr", "ssim", "rrse", "psnr_missing", "rmse", "snr", "erec")
_SSIM_RADIUS = 5  # of the window that scikit-image gives a σ of 1.5
_SSIM_STRIP = 1 << 19  # pixels: about 60 MB of working copies


def score(image: ArrayLike, reference: ArrayLike, missing: ArrayLike | None = None) -> Metrics:
    """Compare an image with its reference, over all the channels given.

    Returns `psnr`, `ssim`, `rrse`, `rmse` and `snr` over the whole image, and `psnr_missing` and
    `erec` over the pixels where `missing` is True. An undefined figure is None, and the PSNR of
    equal images is infinite.
    """
    pixels, truth = with_channels(checked_image(image)), with_channels(checked_image(reference))
    return score_frames([pixels], [truth], None if missing is None else [checked_mask(missing, pixels)])


def peak_of(references: Sequence[Array]) -> float:
    """The type's range for integers; for floats 1 within 0..1, and otherwise the data's range."""
    low, high = type_range(references[0].dtype)
    if references[0].dtype.kind == "f":
        low = min(float(np.min(each, initial=high, where=np.isfinite(each))) for each in references)
        high = max(float(np.max(each, initial=low, where=np.isfinite(each))) for each in references)
        if low >= 0 and high <= 1:
            return 1.0
    return high - low


def decibels(signal: float, noise: float) -> float | None:
    """The ratio of two powers: infinite with no noise, and None where it is undefined."""
    if not signal > 0 or not math.isfinite(noise):
        return None
    return 10 * math.log10(signal / noise) if noise else math.inf


@np.errstate(all="ignore")  # a figure that is not a number is reported as None
def score_frames(frames: Sequence[Array], references: Sequence[Array], masks: Sequence[Mask] | None) -> Metrics:
    """One set of figures over all frames, each of shape (height, width, channels)."""
    if frames[0].shape != references[0].shape:
        shapes = [f"{size_text(each)} with {each.shape[2]} channel(s)" for each in (frames[0], references[0])]
        raise InpaintError(f"The image is {shapes[0]} but the reference is {shapes[1]}; they must match.")
    peak = peak_of(references)
    error = energy = missing_error = 0.0
    missing_count = 0
    for index, (frame, reference) in enumerate(zip(frames, references, strict=True)):
        for rows in row_strips(frame):
            truth = reference[rows].astype(np.float64)
            squares = (frame[rows] - truth) ** 2
            error += float(squares.sum())
            energy += float(np.vdot(truth, truth))
            if masks is not None:
                inside = squares[np.broadcast_to(masks[index][rows], squares.shape)]
                missing_error += float(inside.sum())
                missing_count += inside.size
    mse = error / sum(frame.size for frame in frames)
    figures = {
        "psnr": decibels(peak**2, mse),
        "ssim": float(np.mean([_ssim(*pair, peak) for pair in zip(frames, references, strict=True)])),
        "rrse": math.sqrt(error / energy) if energy else None,
        "psnr_missing": decibels(peak**2, missing_error / missing_count) if missing_count else None,
        "rmse": math.sqrt(mse),
        "snr": decibels(energy, error),
        "erec": math.sqrt(missing_error) if masks is not None else None,
    }
    return {name: None if value is None or math.isnan(value) else value for name, value in figures.items()}


def _ssim(image: Array, reference: Array, peak: float) -> float:
    """Wang's index with an 11×11 Gaussian window, over the places where it fits.

    It is taken strip by strip, since scikit-image holds a dozen float copies of what it is given.
    """
    from skimage.metrics import structural_similarity

    rim = _SSIM_RADIUS
    if min(image.shape[:2]) <= 2 * rim or not peak > 0:
        return math.nan
    inner, total = image[rim:-rim, rim:-rim], 0.0
    for rows in row_strips(inner, _SSIM_STRIP):
        for channel in range(image.shape[2]):
            part = np.s_[rows.start : rows.stop + 2 * rim, :, channel]
            pair = (each[part].astype(np.float64) / peak for each in (image, reference))
            index = structural_similarity(*pair, data_range=1, gaussian_weights=True, use_sample_covariance=False)
            total += float(index) * inner[rows, :, 0].size
    return total / inner.size
