"""A picture of one frame that is read and written by window, so it need not fit in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, blocks_in, overlap, whole_window
from inpaint.files.changes import Changes
from inpaint.files.no_data import is_no_data
from inpaint.files.picture import Palette, Picture
from inpaint.files.previews import Previews
from inpaint.files.slices import FileSlices

_BLOCK_PIXELS = 1 << 20  # read at once when all of it is gone through; more would leave the processor's cache
_GRID = 16  # pixels, to which a block's sides are rounded up


@dataclass(frozen=True)
class RasterRequest:
    """How a raster is to be written."""

    name: str  # the output's, without its folder
    previews: Previews
    changes: Changes  # of `arrays_of` its pictures
    spool: FileSlices  # for whatever must wait until the file is put together
    output: FileSlices


def arrays_of(picture: Picture) -> list[Array]:
    """What a frame holds for each pixel: its channels, and any index and mask band."""
    indices = picture.palette.indices if picture.palette else []
    return [picture.frames[0], *indices, *(picture.valid or [])]


def with_arrays(picture: Picture, arrays: list[Array]) -> Picture:
    """The reverse of `arrays_of`."""
    palette = picture.palette and Palette(picture.palette.colours, arrays[1:2])
    return replace(picture, frames=arrays[:1], palette=palette, valid=picture.valid and arrays[-1:])


class Raster(ABC):
    """Windows are in the layout that the file stores."""

    shape: tuple[int, int]
    like: Picture  # of its first pixel alone, with all that the file says of itself
    segment: tuple[int, int] = 1, 1  # the rows and columns that must be decoded together

    @abstractmethod
    def read_arrays(self, window: Window) -> list[Array]:
        """New `arrays_of` a window."""

    def write(self, request: RasterRequest) -> tuple[list[str], list[str]]:
        """Write the whole file with its changes. Returns the names of what was dropped, and other warnings."""
        raise NotImplementedError

    def read(self, window: Window, changes: Changes | None = None) -> tuple[Picture, Mask | None]:
        """A window with any changes, and where those are."""
        arrays = self.read_arrays(window)
        return with_arrays(self.like, arrays), None if changes is None else changes.apply(window, arrays)

    @property
    def block(self) -> tuple[int, int]:
        """A size that holds whole segments, and is quick to read."""
        tall, wide = (int(np.lcm(side, _GRID)) if side > 1 else _GRID for side in self.segment)
        wide = self.shape[1] if self.segment[0] == 1 else wide * max(round(_BLOCK_PIXELS**0.5 / wide), 1)
        tall = tall if tall * wide <= 4 * _BLOCK_PIXELS else self.segment[0]
        return tall * max(_BLOCK_PIXELS // (tall * min(wide, self.shape[1])), 1), wide

    def blocks(self) -> Iterator[Window]:
        """All of it, in reading order."""
        whole = whole_window(self.shape)
        return (overlap(each, whole) for each in blocks_in(whole, self.block))

    def thumbnail(self, changes: Changes, side: int) -> Picture:
        """Every so many pixels, such that the longer side has at most `side`."""
        step = -(-max(self.shape) // side)
        small = np.zeros((*(-(-each // step) for each in self.shape), self.like.channels), self.like.dtype)
        for block in self.blocks():
            kept = tuple(slice(-each.start % step, None, step) for each in block)
            place = tuple(slice(-(-each.start // step), -(-each.stop // step)) for each in block)
            small[place] = self.read(block, changes)[0].frames[0][kept]
        return replace(self.like, frames=[small], palette=None, valid=None)


class HeldRaster(Raster):
    """A picture that is in memory already."""

    def __init__(self, picture: Picture) -> None:
        self._arrays, self.shape = arrays_of(picture), (len(picture.frames[0]), picture.frames[0].shape[1])
        self.like = with_arrays(picture, [each[:1, :1] for each in self._arrays])

    def read_arrays(self, window: Window) -> list[Array]:
        return [each[window].copy() for each in self._arrays]


@dataclass
class Statistics:
    """Of one band's samples that mean something."""

    count: int = 0
    lowest: float = np.inf
    highest: float = -np.inf
    mean: float = 0.0
    squares: float = 0.0  # about the mean

    def add(self, values: Array) -> None:
        if values.size:
            mean, total = float(values.mean(dtype=np.float64)), self.count + values.size
            self.squares += values.size * (
                float(values.var(dtype=np.float64)) + (mean - self.mean) ** 2 * self.count / total
            )
            self.mean, self.count = self.mean + (mean - self.mean) * values.size / total, total
            self.lowest, self.highest = min(self.lowest, values.min().item()), max(self.highest, values.max().item())


def band_statistics(blocks: Iterable[Array], no_data: float | None) -> list[Statistics]:
    """For each band of some (rows, columns, bands) blocks, less NaN, infinity and the no-data value."""
    bands: list[Statistics] = []
    for values in blocks:
        bands = bands or [Statistics() for _ in range(values.shape[2])]
        for statistics, band in zip(bands, np.moveaxis(values, 2, 0), strict=True):
            statistics.add(band[~is_no_data(band, no_data)])
    return bands
