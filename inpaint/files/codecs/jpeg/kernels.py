"""The inner loop of splicing: going through a JPEG's Huffman codes, block by block. Places are counted in bits."""

from numba import int64, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import helper, kernel

_END_OF_BLOCK, _SIXTEEN_ZEROS = 0x00, 0xF0
_FAILED = -1
_BLOCK_BYTES = 256  # the most that one block can take, with the bytes that `_peek` and `_put` touch beyond it


@helper
def _peek(data: Array, at: int) -> int:
    """The next 32 bits."""
    word = 0
    for byte in range(5):
        word = word << 8 | int64(data[(at >> 3) + byte])
    return word >> (8 - (at & 7)) & 0xFFFFFFFF


@helper
def _put(output: Array, at: int, bits: int, count: int) -> int:
    """Write up to 32 bits where there are only zeros. Returns the place after them."""
    word = bits << (40 - count - (at & 7))
    for byte in range(5):
        output[(at >> 3) + byte] |= word >> (32 - 8 * byte) & 0xFF
    return at + count


@helper
def _put_value(output: Array, at: int, codes: Array, zeros: int, value: int) -> int:
    """Write a value that follows so many zeros. It fails if the table has no code for that."""
    size = 0
    while abs(value) >> size:
        size += 1
    if at == _FAILED or size > 15 or codes[zeros << 4 | size, 1] == 0:
        return _FAILED
    code, length = codes[zeros << 4 | size, 0], codes[zeros << 4 | size, 1]
    bits = value if value >= 0 else value + (1 << size) - 1
    return _put(output, at, code << size | bits, length + size)


@helper
def _put_detail(output: Array, at: int, codes: Array, block: Array) -> int:
    """Write all of a block's coefficients but the first."""
    zeros = 0
    for index in range(1, 64):
        if block[index] == 0:
            zeros += 1
            continue
        for _ in range(zeros >> 4):
            at = _put_value(output, at, codes, _SIXTEEN_ZEROS >> 4, 0)
        at, zeros = _put_value(output, at, codes, zeros & 15, int64(block[index])), 0
    return _put_value(output, at, codes, _END_OF_BLOCK, 0) if zeros else at


@helper
def _skip_detail(data: Array, at: int, lookup: Array) -> int:
    """The place after a block's coefficients, from its second on."""
    index = 1
    while index < 64:
        byte = uintp(at >> 3)  # unsigned, which spares the test for an index from the end
        word = int64(data[byte]) << 16 | int64(data[byte + uintp(1)]) << 8 | int64(data[byte + uintp(2)])
        ahead = uintp(word >> (8 - (at & 7)) & 0xFFFF)
        symbol, length = int64(lookup[ahead, 0]), int64(lookup[ahead, 1])
        if length == 0:
            return _FAILED
        at += length + (symbol & 15)
        if symbol & 15 == 0 and symbol != _SIXTEEN_ZEROS:
            break
        index += (symbol >> 4) + 1
    return at


@kernel("u1[] u1[,,] i8[,,] i8[,] i8[] i2[,] i8[,] u1[] i8[]")
def recode(
    data: Array, lookups: Array, codes: Array, unit: Array, choices: Array, blocks: Array, levels: Array,
    output: Array, ends: Array,
) -> None:  # fmt: skip
    """Copy one run of blocks from `data` to `output`, with `blocks[choice]` in place of each whose choice is not -1.

    `unit` has the component and the two tables of each block in a unit. `levels` is zeros, in which it keeps each
    component's last mean as read and as written. `ends` gets the bits read and written, unless it fails.
    """
    source, target = 0, 0
    for number in range(len(choices)):
        if (source >> 3) + _BLOCK_BYTES > len(data) or (target >> 3) + _BLOCK_BYTES > len(output):
            return
        turn, choice = number % len(unit), choices[number]
        component, for_mean, for_detail = unit[turn, 0], unit[turn, 1], unit[turn, 2]
        ahead = _peek(data, source)
        size, length = int64(lookups[for_mean, ahead >> 16, 0]), int64(lookups[for_mean, ahead >> 16, 1])
        if length == 0 or size > 15:
            return
        # A block's mean is coded as a step from the one before, so the block after a new one changes too.
        bits = ahead >> (32 - length - size) & (1 << size) - 1
        levels[component, 0] += bits if 2 * bits >= 1 << size else bits + 1 - (1 << size)
        mean = levels[component, 0] if choice < 0 else int64(blocks[choice, 0])
        target = _put_value(output, target, codes[for_mean], 0, mean - levels[component, 1])
        levels[component, 1], start = mean, source + length + size
        source = _skip_detail(data, start, lookups[for_detail])
        if source == _FAILED or target == _FAILED:
            return
        if choice >= 0:
            target = _put_detail(output, target, codes[for_detail], blocks[choice])
        else:
            for at in range(start, source, 32):
                count = min(source - at, 32)
                target = _put(output, target, _peek(data, at) >> (32 - count), count)
        if target == _FAILED:
            return
    ends[0], ends[1] = source, target
