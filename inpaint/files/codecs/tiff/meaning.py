"""Between a page's samples and what they mean: palettes, inverted grey, YCbCr, Lab and alpha."""

import numpy as np

from inpaint.arrays import Array, to_type
from inpaint.files.codec import UnsupportedError
from inpaint.files.codecs.tiff.page import CONVERT, Page, Photometric
from inpaint.files.directories import Tag
from inpaint.files.indexed import nearest_entries
from inpaint.files.picture import Model, change_depth

_ALPHAS = _PREMULTIPLIED, _STRAIGHT = 1, 2
_MODELS: dict[tuple[int, int], Model] = {
    (Photometric.WHITE_IS_ZERO, 1): "grey", (Photometric.GREY, 1): "grey", (Photometric.MOSAIC, 1): "grey",
    (Photometric.CIE_LAB, 1): "grey", (Photometric.MASK, 1): "grey", (Photometric.RGB, 3): "rgb",
    (Photometric.PALETTE, 1): "rgb", (Photometric.YCBCR, 3): "rgb", (Photometric.YCBCR, 1): "grey",
    (Photometric.CMYK, 4): "cmyk", (Photometric.CIE_LAB, 3): "lab", (Photometric.ICC_LAB, 3): "lab",
}  # fmt: skip


class Meaning:
    """Both directions take arrays whose last axis is the samples, or the channels."""

    def __init__(self, page: Page) -> None:
        self._page, photometric, unsigned = page, page.photometric, page.dtype.kind in "bu"
        extras = page.directory.numbers(Tag.EXTRA_SAMPLES)[: page.samples - 1]
        alphas = [at for at, kind in enumerate(extras, page.samples - len(extras)) if kind in _ALPHAS]
        self.has_alpha = bool(alphas)
        self.premultiplied = self.has_alpha and extras[alphas[0] - page.samples] == _PREMULTIPLIED
        self._order = [at for at in range(page.samples) if at not in alphas[:1]] + alphas[:1]  # alpha goes last
        colours = page.samples - self.has_alpha
        self.model = _MODELS.get((photometric, colours), "bands")
        is_shallow_grey = page.bits in (2, 4) and page.samples == 1 and self.model == "grey" and unsigned
        self.grey_bits = page.bits if is_shallow_grey else None
        self.palette = self._palette() if photometric == Photometric.PALETTE else None
        self._ycbcr = page.holds_ycbcr and colours >= 3
        if self._ycbcr and not unsigned:
            raise UnsupportedError("TIFF with signed or float YCbCr", CONVERT)
        # Flipping all bits turns white-is-zero round, and flipping the top one takes the sign out of a* and b*.
        self._flips = np.zeros(page.samples, page.dtype if unsigned else bool)
        if unsigned and photometric == Photometric.WHITE_IS_ZERO and colours == 1:
            self._flips[0] = (1 << page.bits) - 1
        if unsigned and photometric == Photometric.CIE_LAB and colours >= 3:
            self._flips[1:3] = 1 << (page.bits - 1)

    @property
    def is_identity(self) -> bool:
        """Whether the channels are the samples as stored."""
        moved = self._order != sorted(self._order)
        return not (moved or self._ycbcr or self._flips.any() or self.grey_bits or self.palette is not None)

    def _palette(self) -> Array:
        """One row for each entry. It has 8 bits, or 16 beside 16-bit alpha."""
        page = self._page
        table = np.array(page.directory.numbers(Tag.COLOUR_MAP), np.uint16)
        if page.bits > 16 or page.dtype.kind not in "bu" or len(table) < 3 or len(table) % 3:
            raise ValueError("its palette is missing")
        table = table.reshape(3, -1).T[: 1 << page.bits]
        table = np.pad(table, ((0, (1 << page.bits) - len(table)), (0, 0)))
        if page.samples > 1 and page.bits > 8:
            return table
        return (table >> 8 if table.max() > 255 else table).astype(np.uint8)

    def to_channels(self, samples: Array) -> Array:
        """The picture's channels, from samples as the page stores them."""
        if self.is_identity:
            return samples
        if self.palette is not None:
            others = samples[..., self._order[1:]].astype(np.uint16)
            others = change_depth(others, self._page.bits, 8 * self.palette.itemsize)
            return np.concatenate([self.palette.take(samples[..., 0], axis=0), others], axis=-1)
        values = (samples ^ self._flips if self._flips.any() else samples)[..., self._order]
        if self._ycbcr:
            matrix, offset = self._to_rgb()
            values[..., :3] = self._clip_to_depth((values[..., :3] - offset) @ matrix.T)
        return change_depth(values, self.grey_bits, 8) if self.grey_bits else values

    def to_samples(self, channels: Array) -> Array:
        """The nearest samples that the page can store, for an array of shape (pixels, channels)."""
        page = self._page
        if self.palette is not None:
            others = change_depth(channels[:, 3:], 8 * self.palette.itemsize, page.bits)
            values = np.column_stack([nearest_entries(channels[:, :3], self.palette, False), others]).astype(page.dtype)
        elif self.grey_bits:
            values = change_depth(channels, 8, self.grey_bits)
        else:
            values = self._clip_to_depth(channels) if 1 < page.bits < 8 * page.dtype.itemsize else channels.copy()
        if self._ycbcr:
            matrix, offset = self._to_rgb()
            values[:, :3] = self._clip_to_depth(values[:, :3] @ np.linalg.inv(matrix).T + offset)
        values = values[:, np.argsort(self._order)]
        return values ^ self._flips if self._flips.any() else values

    def _clip_to_depth(self, values: Array) -> Array:
        dtype, bits = self._page.dtype, self._page.bits
        if dtype.kind == "f":
            return values.copy()
        lowest = -(1 << bits - 1) if dtype.kind == "i" else 0
        return to_type(np.clip(values.astype(np.float64), lowest, lowest + (1 << bits) - 1), dtype)

    def _to_rgb(self) -> tuple[Array, Array]:
        """RGB is matrix × (YCbCr − offset), as in section 21 of TIFF 6."""
        directory, white = self._page.directory, (1 << self._page.bits) - 1
        red, green, blue = directory.numbers(Tag.LUMA_WEIGHTS)[:3] or (0.299, 0.587, 0.114)
        zero = (white + 1) // 2
        levels = np.array(directory.numbers(Tag.BLACK_AND_WHITE)[:6] or [0, white, zero, white, zero, white], float)
        if not (green > 0 and red < 1 and blue < 1 and (levels[1::2] > levels[::2]).all()):
            raise ValueError("its YCbCr levels make no sense")
        to_red, to_blue = np.array([1, 0, 2 - 2 * red]), np.array([1, 2 - 2 * blue, 0])
        matrix = np.array([to_red, ([1, 0, 0] - red * to_red - blue * to_blue) / green, to_blue])
        return matrix * np.array([white, zero - 1, zero - 1]) / (levels[1::2] - levels[::2]), levels[::2]
