"""Putting new blocks into a JPEG of one Huffman-coded scan, as cameras write. The other blocks' bits are copied."""

import re
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.files.codecs.jpeg.blocks import Blocks, code_blocks
from inpaint.files.jpeg_segments import SCAN, Stream
from inpaint.solvers.simd.loading import Kernels

_KERNELS = Kernels("inpaint.files.codecs.jpeg.kernels")
_SEQUENTIAL, _HUFFMAN, _QUANTISATION, _INTERVAL = (0xC0, 0xC1), 0xC4, 0xDB, 0xDD
_RESTART = re.compile(rb"(\xff[\xd0-\xd7])")
_BLOCK_BYTES = 256  # as in kernels.py, which cannot be imported without Numba
# The order in which a block's coefficients are stored: to and fro along the diagonals.
_ZIGZAG = [8 * y + x for y, x in sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[1 - sum(at) % 2]))]


@dataclass(frozen=True)
class _Scan:
    span: slice  # of the file, where the coded blocks lie
    interval: int  # units from one restart marker to the next; 0 if there are none
    tables: list[Array]  # each component's quantisation
    unit: Array  # for each block of a unit, its component and its Huffman tables for the mean and for the rest
    lookups: Array  # for each Huffman table and the next 16 bits: the symbol, and the length of its code or 0
    codes: Array  # for each table and symbol: its code, and the length of that or 0


def splice(content: bytes, stream: Stream, pixels: Array, changed: Mask) -> bytes | None:
    """A stream with the blocks of the `changed` pixels coded again.

    None means that it is another kind of JPEG, is damaged, or has no code for a new block; or that no kernel can run.
    """
    try:
        scan = _read_scan(content, stream)
        blocks = code_blocks(stream, scan.tables, pixels, changed)
        coded = _recode_scan(content[scan.span], scan, _choices(stream, blocks), blocks)
    except (ValueError, LookupError):
        return None
    return b"".join([content[: scan.span.start], coded, content[scan.span.stop :]])


def _sampling(stream: Stream) -> list[tuple[int, int]]:
    """Each component's rows and columns of blocks in a unit. A lone component's unit is one block."""
    return stream.sampling if len(stream.sampling) > 1 else [(1, 1)]


def _read_scan(content: bytes, stream: Stream) -> _Scan:
    *headers, (start, end) = stream.coded
    header_end = start + 2 + int.from_bytes(content[start + 2 : start + 4])
    header, components = content[start + 4 : header_end], stream.frame[1][6:]
    if stream.frame[0] not in _SEQUENTIAL or content[start + 1] != SCAN or header[1:-3:2] != components[::3]:
        raise ValueError("it has not one scan of all components")
    bodies: dict[int, bytes] = {}
    for first, last in headers:
        bodies[content[first + 1]] = bodies.get(content[first + 1], b"") + content[first + 4 : last]
    if SCAN in bodies:
        raise ValueError("it has several scans")
    tables, unit = _quantisation_tables(bodies[_QUANTISATION]), []
    for component, ((down, across), chosen) in enumerate(zip(_sampling(stream), header[2:-3:2], strict=True)):
        unit += [(component, chosen >> 4 & 3, 4 + (chosen & 3))] * (down * across)
    interval, own_tables = int.from_bytes(bodies.get(_INTERVAL, b"")[-2:]), [tables[each] for each in components[2::3]]
    return _Scan(slice(header_end, end), interval, own_tables, np.array(unit), *_huffman_tables(bodies[_HUFFMAN]))


def _quantisation_tables(body: bytes) -> dict[int, Array]:
    tables = {}
    while body:
        values, table = np.frombuffer(body, ">u2" if body[0] >> 4 else "u1", 64, 1), np.empty(64)
        table[_ZIGZAG] = values
        tables[body[0] & 15], body = table.reshape(8, 8), body[1 + values.nbytes :]
    return tables


def _huffman_tables(body: bytes) -> tuple[Array, Array]:
    """`_Scan`'s lookups and codes. The four for means come first."""
    lookups, codes = np.zeros((8, 1 << 16, 2), np.uint8), np.zeros((8, 256, 2), np.int64)
    while body:
        table, lengths = (body[0] >> 4) * 4 + (body[0] & 3), np.repeat(np.arange(1, 17), list(body[1:17])).tolist()
        lookups[table], codes[table], start = 0, 0, 0
        for symbol, length in zip(body[17:], lengths, strict=False):
            stop = start + (1 << 16 - length)
            lookups[table, start:stop], codes[table, symbol] = (symbol, length), (start >> 16 - length, length)
            start = stop
        body = body[17 + len(lengths) :]
    return lookups, codes


def _choices(stream: Stream, blocks: list[Blocks]) -> Array:
    """For each unit and each block in it, the number of the new block that takes its place, or -1."""
    sampling, count, parts = _sampling(stream), 0, []
    rows, columns = -(-np.array(stream.size[::-1]) // (8 * np.max(sampling, axis=0)))
    for (down, across), own in zip(sampling, blocks, strict=True):
        grid = np.full((rows * down, columns * across), -1)
        grid[*own.places.T] = count + np.arange(len(own.places))
        parts.append(grid.reshape(rows, down, columns, across).swapaxes(1, 2).reshape(rows * columns, -1))
        count += len(own.places)
    return np.hstack(parts)


def _recode_scan(coded: bytes, scan: _Scan, choices: Array, blocks: list[Blocks]) -> bytes:
    """Runs between restart markers stand alone, so only those with a new block are gone through."""
    pieces, interval = _RESTART.split(coded), scan.interval or len(choices)
    markers = [bytes([0xFF, 0xD0 + at % 8]) for at in range((len(choices) - 1) // interval)]
    if pieces[1::2] != markers:
        raise ValueError("its restart markers are out of order")
    in_order = np.ascontiguousarray(np.concatenate([each.coefficients for each in blocks]).reshape(-1, 64)[:, _ZIGZAG])
    for run in np.unique(np.flatnonzero(choices.max(axis=1) >= 0) // interval).tolist():
        pieces[2 * run] = _recode_run(pieces[2 * run], scan, choices[run * interval :][:interval].ravel(), in_order)
    return b"".join(pieces)


def _recode_run(coded: bytes, scan: _Scan, choices: Array, blocks: Array) -> bytes:
    plain = coded.rstrip(b"\xff").replace(b"\xff\0", b"\xff")  # a zero follows each FF that begins no marker
    data = np.frombuffer(plain + bytes(_BLOCK_BYTES), np.uint8)
    output = np.zeros(len(data) + 2 * _BLOCK_BYTES * np.count_nonzero(choices >= 0), np.uint8)
    levels, ends = np.zeros((4, 2), np.int64), np.zeros(2, np.int64)
    _KERNELS.recode(data, scan.lookups, scan.codes, scan.unit, choices, blocks, levels, output, ends)
    read, written = ends.tolist()
    if not 0 < read <= 8 * len(plain):
        raise ValueError("it is damaged, or lacks a code")
    output[written // 8] |= 0xFF >> written % 8  # the last byte is made up with ones
    return output[: -(-written // 8)].tobytes().replace(b"\xff", b"\xff\0")
