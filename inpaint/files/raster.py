"""A picture of one frame that is read and written by window, so it need not fit in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Window, blocks_of, whole_window
from inpaint.files.changes import Changes
from inpaint.files.no_data import is_no_data
from inpaint.files.picture import Picture, with_arrays
from inpaint.files.previews import Previews
from inpaint.files.slices import FileSlices

_BLOCK_PIXELS = 1 << 20  # read at once when all of it is gone through; more would leave the processor's cache
_GRID = 16  # pixels, to which a block's sides are rounded up


@dataclass(frozen=True)
class RasterRequest:
    """How a raster is to be written."""

    name: str  # the output's, without its folder
    previews: Previews
    changes: Changes  # in the arrays of `arrays_of`
    spool: FileSlices  # for whatever must wait until the file is put together
    output: FileSlices


class Raster(ABC):
    """Windows are in the layout that the file stores."""

    shape: tuple[int, int]
    like: Picture  # the first pixel alone, with all that the file says of itself
    segment: tuple[int, int] = 1, 1  # the rows and columns that must be decoded together

    @abstractmethod
    def read_arrays(self, window: Window) -> list[Array]:
        """New `arrays_of` a window."""

    def write(self, request: RasterRequest) -> tuple[list[str], list[str]]:
        """Write the whole file with its changes. Returns the names of what was dropped, and other warnings."""
        raise NotImplementedError

    def read(self, window: Window, changes: Changes | None = None) -> Picture:
        """A window, with any changes."""
        arrays = self.read_arrays(window)
        if changes is not None:
            changes.apply(window, arrays)
        return with_arrays(self.like, arrays)

    @property
    def block(self) -> tuple[int, int]:
        """A size that holds whole segments, and is quick to read."""
        tall, wide = (int(np.lcm(side, _GRID)) if side > 1 else _GRID for side in self.segment)
        wide = self.shape[1] if self.segment[0] == 1 else wide * max(round(_BLOCK_PIXELS**0.5 / wide), 1)
        tall = tall if tall * wide <= 4 * _BLOCK_PIXELS else self.segment[0]
        return tall * max(_BLOCK_PIXELS // (tall * min(wide, self.shape[1])), 1), wide

    def blocks(self) -> Iterator[Window]:
        """All of it, in reading order."""
        return blocks_of(whole_window(self.shape), self.block)


@dataclass
class Statistics:
    """Running figures of one band's samples that mean something."""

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
