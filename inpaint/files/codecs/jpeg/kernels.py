"""The inner loops of a JPEG's Huffman coding, as ITU-T T.81 gives it in annexes F and G. Places count bits.

Both kernels go through `blocks` in the given `order`, for their coefficients from `first` to `last`. `unit` has the
component, the table for the mean, and the table for the detail of each block in a unit.
"""

import numpy as np
from numba import int64, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import helper, kernel
from inpaint.solvers.simd.lanes import lowest_bit

_SIXTEEN_ZEROS = 0xF0
_FAILED = 1 << 60  # a place beyond any data
_BIT_LENGTHS = np.frexp(np.arange(1 << 16))[1].astype(np.uint8)


@helper
def _bits(data: Array, at: int, count: int) -> int:
    """Up to 16 bits."""
    byte = uintp(at >> 3)  # unsigned, which spares the test for an index from the end
    word = int64(data[byte]) << 16 | int64(data[byte + uintp(1)]) << 8 | int64(data[byte + uintp(2)])
    return word >> (24 - count - (at & 7)) & (1 << count) - 1


@helper
def _read_symbol(data: Array, at: int, lookup: Array) -> tuple[int, int, int]:
    """A count of zeros, the size of the value after them, and the place after their code."""
    entry = int64(lookup[uintp(_bits(data, at, 16))])
    return entry >> 4 & 15, entry & 15, at + (entry >> 8) if entry else _FAILED


@helper
def _read_value(data: Array, at: int, size: int) -> int:
    bits = _bits(data, at, size)
    return bits if 2 * bits >= 1 << size else bits + 1 - (1 << size)


@helper
def _read_detail(data: Array, at: int, lookup: Array, block: Array, index: int, last: int, bit: int) -> tuple[int, int]:
    """Returns the next place, and how many of the following blocks have no detail in this scan."""
    while index <= last:
        zeros, size, at = _read_symbol(data, at, lookup)
        if at == _FAILED or (size and index + zeros > last):
            return _FAILED, 0
        if size:
            block[uintp(index + zeros)] = _read_value(data, at, size) * bit
        elif zeros < 15:
            return at + zeros, (1 << zeros) + _bits(data, at, zeros) - 1
        at, index = at + size, index + zeros + 1
    return at, 0


@helper
def _refine_detail(
    data: Array, at: int, lookup: Array, block: Array, index: int, last: int, bit: int, empty: int
) -> tuple[int, int]:
    """Read one more bit of each coefficient, even in an `empty` block. Returns what `_read_detail` does."""
    while index <= last:
        zeros, value = 64, 0
        if not empty:
            zeros, size, at = _read_symbol(data, at, lookup)
            if at == _FAILED:
                return at, 0
            if size:
                value, at = _read_value(data, at, 1) * bit, at + 1
            elif zeros < 15:
                empty, at, zeros = (1 << zeros) + _bits(data, at, zeros), at + zeros, 64
        while index <= last and (zeros or block[index]):
            if block[index]:
                block[index] += _bits(data, at, 1) * (bit if block[index] > 0 else -bit)
                at += 1
            else:
                zeros -= 1
            index += 1
        if index <= last:
            block[index] = value
        elif value:
            return _FAILED, 0
        index += 1
    return at, max(empty - 1, 0)


@kernel("u1[] i8[] i8 i2[,] i8 i8 i2[,]! i8[] i8[,] i8 i8 b1[]!")
def read_scan(
    data: Array, starts: Array, interval: int, lookups: Array, bit: int, refines: int, blocks: Array, order: Array,
    unit: Array, first: int, last: int, succeeded: Array,
) -> None:  # fmt: skip
    """Runs of `interval` blocks begin at the bytes `starts`. The data are padded by more than a block can take."""
    for run in range(len(starts) - 1):
        at, empty, means = 8 * starts[run], 0, np.zeros(4, np.int64)
        for number in range(run * interval, min((run + 1) * interval, len(order))):
            block, (component, for_mean, for_detail) = blocks[order[number]], unit[number % len(unit)]
            if first == 0 and refines:
                block[0] |= _bits(data, at, 1) * bit
                at += 1
            elif first == 0:
                _, size, at = _read_symbol(data, at, lookups[for_mean])
                if at == _FAILED:
                    return
                means[component] += _read_value(data, at, size)
                block[0], at = means[component] * bit, at + size
            if first and refines:
                at, empty = _refine_detail(data, at, lookups[for_detail], block, first, last, bit, empty)
            elif first and empty:
                empty -= 1
            elif last:
                at, empty = _read_detail(data, at, lookups[for_detail], block, max(first, 1), last, bit)
            if at > 8 * starts[run + 1]:
                return
    succeeded[0] = True


@helper
def _put(output: Array, at: int, codes: Array, zeros: int, value: int) -> int:
    """Write a value that follows so many zeros, and return the next place. With no output, count its symbol."""
    size = int64(_BIT_LENGTHS[uintp(abs(value))])
    symbol = uintp(zeros << 4 | size & 15)
    if not len(output):
        codes[symbol] += 1
        return at
    count, bits = (codes[symbol] >> 16) + size, (codes[symbol] & 0xFFFF) << size | value - (value < 0) & (1 << size) - 1
    both = bits << (64 - count - (at & 31))
    output[uintp(at >> 5)] |= both >> 32 & 0xFFFFFFFF
    output[uintp((at >> 5) + 1)] = both & 0xFFFFFFFF
    return at + count


@kernel("i2[,] i8[] i8[,] i8 i8 i8[,]! u4[]!")
def write_scan(blocks: Array, order: Array, unit: Array, first: int, last: int, codes: Array, output: Array) -> None:
    """`codes` has each table's symbols as length << 16 | code. With an empty `output`, it gets their counts."""
    at, means = 0, np.zeros(4, np.int64)
    for number in range(len(order)):
        block, (component, for_mean, for_detail) = blocks[order[number]], unit[number % len(unit)]
        if first == 0:
            at = _put(output, at, codes[for_mean], 0, block[0] - means[component])
            means[component] = block[0]
        if last:
            present, done, own = 0, 0, codes[for_detail]
            for index in range(64):
                present |= int64(block[index] != 0) << index
            present &= ~1
            while present:
                index, present = lowest_bit(present), present & present - 1
                for _ in range((index - done - 1) >> 4):
                    at = _put(output, at, own, _SIXTEEN_ZEROS >> 4, 0)
                at, done = _put(output, at, own, (index - done - 1) & 15, int64(block[uintp(index)])), index
            if done < 63:
                at = _put(output, at, own, 0, 0)
