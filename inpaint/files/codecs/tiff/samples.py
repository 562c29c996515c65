"""A page's samples, read by window."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np

from inpaint.arrays import Array, Window, blocks_in, overlap, whole_window, window_shape, within_window
from inpaint.files.codecs.tiff.decoding import BY_LIBTIFF, decode_by_libtiff, decode_segment
from inpaint.files.codecs.tiff.page import UNCOMPRESSED, Page, Segment
from inpaint.files.flat import FlatSamples
from inpaint.files.slices import Content

_KEPT_BYTES = 48 << 20  # decoded segments are kept, since the windows round neighbouring holes share theirs
_BLOCK_SIDE = 256  # pixels at least; strips of one row would be slow to take one by one


def decodes_by_segment(page: Page) -> bool:
    """Others are decoded whole, by libtiff."""
    return page.compression not in BY_LIBTIFF


class Samples:
    """The samples of a checked page. Any subsampled chroma is repeated."""

    def __init__(self, page: Page, content: Content) -> None:
        self._page, self._content = copy(page), content  # a patcher may change how the page is to be stored
        self._kept: OrderedDict[int, Array] = OrderedDict()
        self._kept_bytes, self._lock = 0, threading.Lock()
        self.flat = self._flat_samples()
        self._whole = None if decodes_by_segment(page) else decode_by_libtiff(page, bytes(content[:]))

    def _flat_samples(self) -> FlatSamples | None:
        """Where a part of a strip can be had without the rest, which may be the whole picture."""
        page = self._page
        is_whole_bytes = page.bits == 8 * page.dtype.itemsize and page.subsampling == (1, 1) and not page.reversed_bits
        count = page.segment_count
        if (
            page.compression != UNCOMPRESSED
            or page.tiled
            or not is_whole_bytes
            or len({*page.offsets[:count]} - {0}) < count
        ):
            return None
        planes, (strips, rows) = page.samples if page.planar else 1, np.divmod(np.arange(page.height), page.block[0])
        pitch = page.width * page.samples // planes * page.dtype.itemsize
        starts = np.array(page.offsets[:count]).reshape(planes, -1)[:, strips] + rows * pitch
        return FlatSamples(self._content, starts, page.dtype.newbyteorder(page.directory.order), page.samples // planes)  # type: ignore[arg-type]

    @cached_property
    def block(self) -> tuple[int, int]:
        """A size that holds whole segments."""
        tall, wide = (1, 1) if self.flat else self._page.block
        return -(-_BLOCK_SIDE // tall) * tall, -(-_BLOCK_SIDE // wide) * wide

    def blocks(self, window: Window) -> Iterator[Window]:
        """The blocks that a window touches."""
        whole = whole_window((self._page.height, self._page.width))
        return (overlap(each, whole) for each in blocks_in(window, self.block))

    def _decoded_samples(self, segment: Segment) -> Array:
        with self._lock:
            if segment.index in self._kept:
                self._kept.move_to_end(segment.index)
                return self._kept[segment.index]
        values = decode_segment(self._page, segment, self._content)
        with self._lock:
            self._kept_bytes += 0 if segment.index in self._kept else values.nbytes
            self._kept[segment.index] = values
            while self._kept_bytes > _KEPT_BYTES and len(self._kept) > 1:
                self._kept_bytes -= self._kept.popitem(last=False)[1].nbytes
        return values

    def read(self, window: Window) -> Array:
        """A new array of (rows, columns, samples)."""
        page = self._page
        if self._whole is not None:
            return self._whole[window].copy()
        samples = np.empty((*window_shape(window), page.samples), page.dtype)
        if self.flat is not None:
            for rows, _ in blocks_in(window, (_BLOCK_SIDE, page.width)):  # so that no second copy of it all is made
                part = overlap((rows, window[1]), window)
                samples[within_window(part, window)] = self.flat.read(part)
            return samples
        is_all = samples.shape[:2] == (page.height, page.width)
        for segment in page.segments(window):
            own = segment.rows, segment.columns
            values = decode_segment(page, segment, self._content) if is_all else self._decoded_samples(segment)
            shared = overlap(own, window)
            samples[(*within_window(shared, window), segment.samples)] = values[within_window(shared, own)]
        return samples


def read_samples(page: Page, content: Content) -> Array:
    """A whole checked page."""
    return Samples(page, content).read(whole_window((page.height, page.width)))
