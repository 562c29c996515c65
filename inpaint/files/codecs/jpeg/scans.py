"""Reading a JPEG's quantised coefficients and writing them again, which changes no pixel.

jpeglib does this too, but it has no wheel for ARM under Linux or Windows, where every block would be encoded again.
"""

import heapq
import re
from collections.abc import Sequence

import numpy as np
from PIL import Image

from inpaint.arrays import Array
from inpaint.files import jpeg_segments
from inpaint.files.codecs import pillow
from inpaint.files.jpeg_segments import SCAN, Stream, segment_bytes
from inpaint.solvers.simd.loading import Kernels

_KERNELS = Kernels("inpaint.files.codecs.jpeg.kernels")
_SEQUENTIAL, _PROGRESSIVE, _HUFFMAN, _QUANTISATION, _INTERVAL = (0xC0, 0xC1), 0xC2, 0xC4, 0xDB, 0xDD
_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_DETAIL = 4  # the number of the first Huffman table that is not for blocks' means
_LONGEST_CODE, _LARGEST_UNIT, _BLOCK_BYTES = 16, 10, 272  # the most bits, blocks and bytes
# The order in which a block's coefficients are stored: to and fro along the diagonals.
ZIGZAG = [8 * y + x for y, x in sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[1 - sum(at) % 2]))]


class Coefficients:
    """All blocks of a stream. Raises ValueError or LookupError if it is damaged or rare, or no kernels run."""

    def __init__(self, content: bytes, stream: Stream) -> None:
        if stream.frame[0] not in (*_SEQUENTIAL, _PROGRESSIVE):
            raise ValueError("it is not Huffman-coded")
        self._stream, self._names = stream, stream.frame[1][6::3]
        self._sampling, self._size = np.array(stream.sampling), np.array(stream.size[::-1])
        shapes = self._sampling * -(-self._size // (8 * self._sampling.max(axis=0)))
        ends = np.cumsum(shapes.prod(axis=1))
        # For each component, the numbers of its blocks as they lie in the picture.
        self.grids = list(map(np.reshape, np.split(np.arange(ends[-1]), ends[:-1]), shapes))
        self.blocks = np.zeros((ends[-1], 64), np.int16)  # each in ZIGZAG order
        self._lowest_bits = np.full((len(shapes), 64), -1)  # how far the scans have refined each coefficient
        self._headers, tables, interval, lookups = [b"\xff\xd8"], dict[int, Array](), 0, _usual_lookups()
        for marker, body, coded in stream.parts(content):
            if marker == SCAN:
                self._read_scan(body, coded, interval, lookups)
            elif marker == _HUFFMAN:
                _read_huffman_tables(body, lookups)
            elif marker == _INTERVAL:
                interval = int.from_bytes(body)
            else:
                self._headers.append(segment_bytes(marker, body))
                _read_quantisation_tables(body if marker == _QUANTISATION else b"", tables)
        if self._lowest_bits.any():  # viewers smooth such a picture, and would not smooth a whole one
            raise ValueError("its last scans are missing")
        self.tables = [tables[each] for each in stream.frame[1][8::3]]  # each component's quantisation

    def _layout(self, components: Sequence[int], tables: Sequence[tuple[int, int]]) -> tuple[Array, Array]:
        """The `order` and the `unit` of a scan, as the kernels take them."""
        if len(components) == 1:  # such a scan's unit is one block, and none lies wholly outside the picture
            rows, columns = -(-self._size * self._sampling[components[0]] // (8 * self._sampling.max(axis=0)))
            return self.grids[components[0]][:rows, :columns].ravel(), np.array([(components[0], *tables[0])])
        parts, unit = [], []
        for at, own in zip(components, tables, strict=True):
            grid, (down, across) = self.grids[at], self._sampling[at]
            parts.append(grid.reshape(len(grid) // down, down, -1, across).swapaxes(1, 2).reshape(-1, down * across))
            unit += [(at, *own)] * (down * across)
        if len(unit) > _LARGEST_UNIT:
            raise ValueError("its sampling is too uneven")
        return np.hstack(parts).ravel(), np.array(unit)

    def _read_scan(self, header: bytes, coded: bytes, interval: int, lookups: Array) -> None:
        tables = [(each >> 4 & 3, _DETAIL + (each & 3)) for each in header[2:-3:2]]
        in_turn = range(len(self._names)) if header[1:-3:2] == self._names else map(self._names.index, header[1:-3:2])
        order, unit = self._layout(components := list(in_turn), tables)
        first, last, bits = header[-3:] if self._stream.frame[0] == _PROGRESSIVE else (0, 63, 0)
        if (self._lowest_bits[components, first : last + 1] != (bits >> 4 or -1)).any():
            raise ValueError("its scans are out of order")
        self._lowest_bits[components, first : last + 1] = bits & 15
        pieces, interval = _RESTART.split(coded), interval * len(unit) or len(order)
        markers = bytes(0xD0 + at % 8 for at in range((len(order) - 1) // interval))
        if not b"".join(pieces[1::2]).startswith(markers) or last > 63:
            raise ValueError("its restart markers are out of order")
        # A zero follows each FF that begins no marker.
        runs = [each.rstrip(b"\xff").replace(b"\xff\0", b"\xff") for each in pieces[: 2 * len(markers) + 1 : 2]]
        data, starts = np.frombuffer(b"".join([*runs, bytes(_BLOCK_BYTES)]), np.uint8), np.cumsum([0, *map(len, runs)])
        coding, succeeded = (interval, lookups, 1 << (bits & 15), bits >> 4), np.zeros(1, bool)
        _KERNELS.read_scan(data, starts, *coding, self.blocks, order, unit, first, last, succeeded)
        if not succeeded:
            raise ValueError("it is damaged")

    def content(self) -> bytes:
        """The stream without its notes, with Huffman tables made for the blocks as they are now."""
        every = range(len(self.grids))
        is_progressive = self._stream.frame[0] == _PROGRESSIVE
        scans = [(every, 0, 0), *(([at], 1, 63) for at in every)] if is_progressive else [(every, 0, 63)]
        return b"".join([*self._headers, *(part for each in scans for part in self._write_scan(*each)), b"\xff\xd9"])

    def _write_scan(self, components: Sequence[int], first: int, last: int) -> list[bytes]:
        own = [min(at, 1) for at in components]  # baseline JPEG has two tables of each kind
        scan = self.blocks, *self._layout(components, [(at, _DETAIL + at) for at in own]), first, last
        counts, codes, parts = np.zeros((8, 256), np.int64), np.zeros((8, 256), np.int64), []
        _KERNELS.write_scan(*scan, counts, np.zeros(0, np.uint32))
        for table in np.flatnonzero(counts.any(axis=1)):
            definition = _best_huffman_table(counts[table])
            parts.append(segment_bytes(_HUFFMAN, bytes([table // _DETAIL << 4 | table % _DETAIL]) + definition))
            for symbol, length, start in _huffman_codes(definition):
                codes[table, symbol] = length << 16 | start >> _LONGEST_CODE - length
        bits = int(np.sum(counts * ((codes >> 16) + np.arange(256) % 16)))
        _KERNELS.write_scan(*scan, codes, words := np.zeros(bits // 32 + 2, np.uint32))
        coded = words.astype(">u4").view(np.uint8)
        coded[bits // 8] |= 0xFF >> bits % 8  # the last byte is made up with ones
        chosen = (each for at, table in zip(components, own, strict=True) for each in (self._names[at], 0x11 * table))
        parts.append(segment_bytes(SCAN, bytes([len(own), *chosen, first, last, 0])))
        return [*parts, coded[: -(-bits // 8)].tobytes().replace(b"\xff", b"\xff\0")]


def _read_quantisation_tables(body: bytes, tables: dict[int, Array]) -> None:
    while body:
        values, table = np.frombuffer(body, ">u2" if body[0] >> 4 else "u1", 64, 1), np.empty((8, 8))
        table.flat[ZIGZAG] = values
        if not np.array_equal(tables.setdefault(body[0] & 15, table), table):
            raise ValueError("a table changes between scans")
        body = body[1 + values.nbytes :]


def _huffman_codes(definition: bytes) -> list[tuple[int, int, int]]:
    """Each symbol of a table, the length of its code, and that code padded to 16 bits."""
    lengths = np.repeat(np.arange(1, _LONGEST_CODE + 1), list(definition[:_LONGEST_CODE]))
    starts = np.cumsum([0, *(1 << _LONGEST_CODE - lengths)])
    return list(zip(definition[_LONGEST_CODE:], lengths.tolist(), starts.tolist(), strict=False))


def _read_huffman_tables(body: bytes, lookups: Array) -> None:
    """For each table and the next 16 bits, `lookups` gets length << 8 | symbol, or 0 where they begin no code."""
    while body:
        lookup, codes = lookups[(body[0] >> 4) * _DETAIL + (body[0] & 3)], _huffman_codes(body[1:])
        lookup[:] = 0
        for symbol, length, start in codes:
            lookup[start : start + (1 << _LONGEST_CODE - length)] = length << 8 | symbol
        body = body[1 + _LONGEST_CODE + len(codes) :]


def _usual_lookups() -> Array:
    """The standard's tables, which webcams leave out."""
    content, lookups = pillow.encode_image(Image.new("RGB", (1, 1)), "JPEG"), np.zeros((8, 1 << 16), np.int16)
    for marker, body, _ in jpeg_segments.parse(content).parts(content):
        _read_huffman_tables(body if marker == _HUFFMAN else b"", lookups)
    return lookups


def _best_huffman_table(counts: Array) -> bytes:
    """How many codes have each length, and then their symbols, for symbols that come so often."""
    # A 257th symbol takes the code of all ones, which is not allowed.
    trees = sorted([(0, [256]), *((int(counts[at]), [int(at)]) for at in np.flatnonzero(counts))])
    lengths = np.zeros(257, int)
    while len(trees) > 1:
        (count, symbols), (other_count, others) = heapq.heappop(trees), heapq.heappop(trees)
        lengths[symbols + others] += 1
        heapq.heappush(trees, (count + other_count, symbols + others))
    if lengths.max() > _LONGEST_CODE:
        return _best_huffman_table(-(-counts // 2))
    used = sorted(np.flatnonzero(counts), key=lengths.__getitem__)
    return bytes([*np.bincount(lengths[used], minlength=_LONGEST_CODE + 1)[1:], *used])
