"""Figures of merit for a restored image against its reference."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Array, Mask, Window, row_strips, size_text, type_range, with_channels
from inpaint.errors import InpaintError
from inpaint.libraries import ndimage
from inpaint.restoration.arguments import has_channels_first, read_image, read_mask, read_no_data

Metrics = dict[str, float | None]
METRIC_NAMES = ("psnr", "ssim", "rrse", "psnr_missing", "rmse", "snr", "erec")
SSIM_RADIUS = 5  # pixels, in the window that scikit-image gives a σ of 1.5
_SSIM_STRIP = 1 << 19  # pixels: about 60 MB of working copies


def score(image: ArrayLike, reference: ArrayLike, missing: ArrayLike | None = None) -> Metrics:
    """Compare an image with its reference, over all the channels given.

    Returns `psnr`, `ssim`, `rrse`, `rmse` and `snr` over the whole image, and `psnr_missing` and
    `erec` over the pixels where `missing` is True. An undefined figure is None, and the PSNR of
    equal images is infinite. A sample that is masked in either array counts in no figure.
    """
    pixels, truth = with_channels(read_image(image)), with_channels(read_image(reference))
    _check_shapes(pixels, truth)
    mask = None if missing is None else read_mask(missing, pixels)
    no_data = [each for each in (read_no_data(image), read_no_data(reference)) if each is not None and each.any()]
    counted = ~np.logical_or.reduce(no_data) if no_data else None
    if counted is not None and not counted.any():
        raise InpaintError("Every sample is masked in the image or in the reference. Give arrays with some in common.")
    totals = Totals(peak_of([truth if counted is None else truth[counted]]))
    totals.add(pixels, truth, mask, counted)
    # The other figures hold for any order of axes, but SSIM needs to know the rows and columns.
    return totals.metrics() | ({"ssim": None} if has_channels_first(pixels) else {})


def _check_shapes(image: Array, reference: Array) -> None:
    if image.shape != reference.shape:
        shapes = [f"{size_text(each)} with {each.shape[2]} channel(s)" for each in (image, reference)]
        raise InpaintError(f"The image is {shapes[0]} but the reference is {shapes[1]}; they must match.")


def peak_of(references: Iterable[Array]) -> float:
    """The type's range for integers; for floats 1 within 0..1, and otherwise the data's range."""
    low, high = math.inf, -math.inf
    for each in references:
        if each.dtype.kind != "f":
            return float(np.ptp(type_range(each.dtype)))
        finite = np.isfinite(each)
        low, high = float(np.min(each, initial=low, where=finite)), float(np.max(each, initial=high, where=finite))
    return 1.0 if low >= 0 and high <= 1 else high - low


def decibels(signal: float, noise: float) -> float | None:
    """The ratio of two powers: infinite with no noise, and None where it is undefined."""
    if not signal > 0 or not math.isfinite(noise):
        return None
    return 10 * math.log10(signal / noise) if noise else math.inf


class Totals:
    """The sums from which the figures come, over any number of frames."""

    def __init__(self, peak: float) -> None:
        self._peak = peak
        self._error = self._energy = self._missing_error = 0.0
        self._count = self._missing_count = 0
        self._has_mask = False
        self._similarity, self._places = 0.0, 0

    @np.errstate(all="ignore")  # a figure that is not a number is reported as None
    def add(
        self, image: Array, reference: Array, missing: Mask | None, counted: Mask | None, core: Window = np.s_[:, :]
    ) -> None:
        """Take in the `counted` samples of a (height, width, channels) frame.

        Or give a block of one, with `SSIM_RADIUS` more pixels round its `core`.
        """
        _check_shapes(image, reference)
        if counted is not None:
            image, reference = np.where(counted, image, 0), np.where(counted, reference, 0)
            missing = None if missing is None else missing & counted
        similarity, places = _ssim(image, reference, self._peak, counted)
        self._similarity, self._places = self._similarity + similarity, self._places + places
        image, reference, missing = image[core], reference[core], None if missing is None else missing[core]
        for rows in row_strips(image):
            truth = reference[rows].astype(np.float64)
            squares = (image[rows] - truth) ** 2
            self._error += float(squares.sum())
            self._energy += float(np.vdot(truth, truth))
            if missing is not None:
                inside = squares[np.broadcast_to(missing[rows], squares.shape)]
                self._missing_error += float(inside.sum())
                self._missing_count += inside.size
        self._count += image.size if counted is None else int(np.count_nonzero(counted[core]))
        self._has_mask |= missing is not None

    def share_outside_mask(self) -> float:
        return 1 - self._missing_error / self._error if self._error else 0.0

    def metrics(self) -> Metrics:
        """The figures over all that was added."""
        power, mse, lost = self._peak**2, self._error / self._count if self._count else math.nan, self._missing_count
        figures = {
            "psnr": decibels(power, mse),
            "ssim": self._similarity / self._places if self._places else None,
            "rrse": math.sqrt(self._error / self._energy) if self._energy else None,
            "psnr_missing": decibels(power, self._missing_error / lost) if lost else None,
            "rmse": math.sqrt(mse),
            "snr": decibels(self._energy, self._error),
            "erec": math.sqrt(self._missing_error) if self._has_mask else None,
        }
        return {name: None if value is None or math.isnan(value) else value for name, value in figures.items()}


def _ssim(image: Array, reference: Array, peak: float, counted: Mask | None) -> tuple[float, int]:
    """The sum of Wang's index, and the number of places where its 11×11 window fits and holds only `counted` samples.

    It is taken strip by strip, since scikit-image holds a dozen float copies of what it is given.
    """
    from skimage.metrics import structural_similarity

    rim = SSIM_RADIUS
    if min(image.shape[:2]) <= 2 * rim or not peak > 0:
        return 0.0, 0
    total, places = 0.0, 0
    for rows in row_strips(image[rim:-rim, rim:-rim], _SSIM_STRIP):
        for channel in range(image.shape[2]):
            part = np.s_[rows.start : rows.stop + 2 * rim, :, channel]
            pair = (each[part].astype(np.float64) / peak for each in (image, reference))
            _, indices = structural_similarity(
                *pair, data_range=1, gaussian_weights=True, use_sample_covariance=False, full=True
            )
            indices = indices[rim:-rim, rim:-rim]
            if counted is not None:
                indices = indices[ndimage.minimum_filter(counted[part], 2 * rim + 1)[rim:-rim, rim:-rim]]
            total, places = total + float(indices.sum()), places + indices.size
    return total, places
