"""One image to restore, with all that is known about its samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, Window, to_type, type_range


def _rounded_keeping_sum(estimate: Array) -> Array:
    """In each channel, what one sample loses by rounding goes to the next."""
    sums = np.rint(np.cumsum(estimate.reshape(-1, estimate.shape[-1]), axis=0, dtype=np.float64))
    return np.diff(sums, axis=0, prepend=0).reshape(estimate.shape)


@dataclass(frozen=True)
class Frame:
    """Arrays are (height, width, channels), and masks (height, width, 1 or channels)."""

    colours: Array
    missing: Mask
    no_data: Mask | None = None  # samples that mean nothing; those outside `missing` stay as they are
    alpha: Array | None = None  # (height, width, 1)
    alpha_missing: Mask | None = None
    make_opaque: bool = False  # missing alpha becomes opaque, where it would be continued
    reserved: tuple[float, ...] = ()  # values that mark no-data, which no fill may take
    hint: str | None = None  # what the file suggests that it holds: photo, measurement or bayer
    source: Mask | None = None  # one layer: where texture may be copied from, if not from anywhere
    keeps_mean: bool = False  # fills are rounded so that their local mean stays
    is_page: bool | None = None  # a document's page is no frame of a clip; None where its file does not say
    black_collar: Mask | None = None  # no-data that nothing declares, and which may as well be a letterbox
    from_zenith: float | None = None  # radians to the first row, if it is all of a 360° photograph
    is_luma_chroma: bool = False  # its channels are a video's Y, Cb and Cr
    cut_from: int = 0  # the longer side of the file's frame, of which this may be a window

    @classmethod
    def split(
        cls, pixels: Array, missing: Mask, has_alpha: bool, no_data: Mask | None = None, make_opaque: bool = False
    ) -> "Frame":
        """From an image whose last channel may be alpha, and masks that may have a layer for it."""
        if not has_alpha:
            return cls(pixels, missing, no_data)
        count = pixels.shape[2] - 1
        no_data = None if no_data is None else no_data[..., :count]
        return cls(pixels[..., :count], missing[..., :count], no_data, pixels[..., -1:], missing[..., -1:], make_opaque)

    def transform(self, change: Callable[[Array], Array]) -> "Frame":
        """The frame, with every array cut, turned or moved alike."""
        arrays = {name: change(value) for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def part(self, window: Window) -> "Frame":
        """Views of some rows and columns."""
        return self.transform(lambda each: each[window])

    def restricted_to(self, pixels: Mask) -> "Frame":
        """With only these (height, width) pixels to fill. Its other holes count as no-data."""
        others = self.missing & ~pixels[..., None]
        if not others.any():
            return self
        no_data = others if self.no_data is None else self.no_data | others
        return replace(self, missing=self.missing & ~others, no_data=no_data)

    @property
    def unknown(self) -> Mask:
        return self.missing if self.no_data is None else self.missing | self.no_data

    def blank_layers(self) -> Mask:
        """For each layer of its masks, whether nothing is known."""
        return np.asarray(self.unknown.all(axis=(0, 1)))

    def to_own_type(self, estimate: Array) -> Array:
        """Floats in the colours' type. One that would round to a reserved value goes to the next on its side."""
        dtype = self.colours.dtype
        if self.keeps_mean and dtype.kind in "iu" and estimate.dtype.kind == "f":
            estimate = _rounded_keeping_sum(estimate)
        values = estimate if estimate.dtype == dtype else to_type(estimate, dtype)
        low, high = type_range(dtype)
        for value in (each for each in self.reserved if low <= each <= high and dtype.kind != "b"):
            if (hit := values == value).any():
                below, above = (self._next_free(value, direction) for direction in (-1, 1))
                goes_up = (estimate >= value) & (above != value) | (below == value)
                values = np.where(hit, np.where(goes_up, above, below), values).astype(dtype)
        return values

    def _next_free(self, value: float, direction: int) -> Any:
        """The nearest value of the type on one side that is not reserved, or the value itself if there is none."""
        dtype, (low, high) = self.colours.dtype, type_range(self.colours.dtype)
        candidate = dtype.type(value)
        while low < candidate if direction < 0 else candidate < high:
            if dtype.kind == "f":
                candidate = np.nextafter(candidate, dtype.type(direction * np.inf))
            else:
                candidate = dtype.type(int(candidate) + direction)
            if candidate not in self.reserved:
                return candidate
        return dtype.type(value)

    def hidden_samples(self) -> Mask | None:
        """Samples outside the mask that must not reach a fill: no-data, and colours under transparency."""
        hidden = self.no_data
        if self.alpha is not None:
            clear = (self.alpha == 0) & ~self.missing
            # Where nothing else is known, the colours under transparency are the picture.
            if not (clear | self.missing).all(axis=(0, 1)).any():
                hidden = clear if hidden is None else hidden | clear
        if hidden is None:
            return None
        hidden = hidden & ~self.missing
        return hidden if hidden.any() else None
