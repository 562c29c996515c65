"""The inner loops of `nonlocal`: finding groups of similar patches, shrinking each, and summing the result.

Images are laid out as in `planes`, with the frames of a stack one below the other. Indices are cast to
unsigned, which spares Numba's test for negative ones.
"""

import numpy as np
from numba import float32, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import helper, kernel
from inpaint.solvers.simd.lanes import WIDE, below, load, load_wide, lowest_bit, spread, spread_wide, store, totals
from inpaint.solvers.simd.planes import LANES


@kernel("f4[] f4[] i8 i8[] i8[] i8[,,] i8[,]! f4[]!")
def match(
    guide: Array, trust: Array, pitch: int, taps: Array, anchors: Array, windows: Array, groups: Array, space: Array
) -> None:
    """Fill each row of `groups` with the patches nearest to its anchor, which comes first.

    Distance is the squared difference in `guide` at the `taps`, weighted by the anchor's `trust`. Each anchor has
    `windows` to search, as top, bottom, left and right. `guide` has three spare rows, and `space` holds four
    registers, a group and twice the taps.
    """
    size, best = groups.shape[1], 4 * WIDE
    terms, last = best + size, uintp(best + size - 1)
    for g in range(len(anchors)):
        anchor = anchors[g]
        for k in range(size):
            space[uintp(best + k)], groups[g, uintp(k)] = 1e30, anchor
        for t in range(len(taps)):
            # w(x − v)² less its constant term is x(wx − 2wv), which is one operation fewer.
            at = uintp(anchor + taps[t])
            space[uintp(terms + 2 * t)], space[uintp(terms + 2 * t + 1)] = trust[at], -2 * trust[at] * guide[at]
        for n in range(windows.shape[1]):
            top, bottom, left, right = windows[g, n, 0], windows[g, n, 1], windows[g, n, 2], windows[g, n, 3]
            bands = (bottom - top + 3) >> 2
            # Middle rows first: they hold most of the best, so that few later ones need inserting.
            for turn in range(bands):
                y = top + 4 * ((bands >> 1) + (-1 - (turn >> 1) if turn & 1 else turn >> 1))
                for start in range(y * pitch + left, y * pitch + right, WIDE):
                    a = b = c = d = spread_wide(0)
                    for t in range(len(taps)):
                        w, v = spread_wide(space[uintp(terms + 2 * t)]), spread_wide(space[uintp(terms + 2 * t + 1)])
                        there = start + taps[t]
                        p, q = load_wide(guide, there), load_wide(guide, there + pitch)
                        r, s = load_wide(guide, there + 2 * pitch), load_wide(guide, there + 3 * pitch)
                        a, b, c, d = a + p * (w * p + v), b + q * (w * q + v), c + r * (w * r + v), d + s * (w * s + v)
                    for row, lanes in enumerate((a, b, c, d)):
                        store(space, row * WIDE, lanes)
                    within = (1 << min(y * pitch + right - start, WIDE)) - 1
                    for row in range(min(4, bottom - y)):
                        bits = below(load_wide(space, row * WIDE), spread_wide(space[last])) & within
                        while bits:
                            x, k = lowest_bit(bits), size - 1
                            bits &= bits - 1
                            found, corner = space[uintp(row * WIDE + x)], start + row * pitch + x
                            if found < space[last] and corner != anchor:
                                while k > 1 and space[uintp(best + k - 1)] > found:
                                    space[uintp(best + k)] = space[uintp(best + k - 1)]
                                    groups[g, uintp(k)] = groups[g, uintp(k - 1)]
                                    k -= 1
                                space[uintp(best + k)], groups[g, uintp(k)] = found, corner


@helper
def _product(space: Array, out: int, left: int, pitch: int, right: int, width: int, rows: int, inner: int) -> None:
    """out = left · right, four rows by two registers at a time. Rows of `left` are `pitch` apart, the rest `width`."""
    for i in range(0, rows, 4):
        for column in range(0, width, 2 * WIDE):
            a = b = c = d = e = f = g = h = spread_wide(0)
            for k in range(inner):
                at, there = left + i * pitch + k, right + k * width + column
                p, q = load_wide(space, there), load_wide(space, there + WIDE)
                v, w = spread_wide(space[uintp(at)]), spread_wide(space[uintp(at + pitch)])
                a, b, c, d = a + v * p, b + v * q, c + w * p, d + w * q
                v, w = spread_wide(space[uintp(at + 2 * pitch)]), spread_wide(space[uintp(at + 3 * pitch)])
                e, f, g, h = e + v * p, f + v * q, g + w * p, h + w * q
            for n, lanes in enumerate((a, b, c, d, e, f, g, h)):
                store(space, out + (i + (n >> 1)) * width + column + (n & 1) * WIDE, lanes)


@helper
def _gram(space: Array, out: int, pitch: int, size: int, length: int) -> None:
    """The products of every two rows of the stack at the start of `space`, two by four at a time."""
    for i in range(0, size, 2):
        for j in range(0, i + 2, 4):
            a = b = c = d = e = f = g = h = spread_wide(0)
            for at in range(0, length, WIDE):
                upper, lower = load_wide(space, at + i * length), load_wide(space, at + (i + 1) * length)
                p, q = load_wide(space, at + j * length), load_wide(space, at + (j + 1) * length)
                a, b, e, f = a + upper * p, b + upper * q, e + lower * p, f + lower * q
                p, q = load_wide(space, at + (j + 2) * length), load_wide(space, at + (j + 3) * length)
                c, d, g, h = c + upper * p, d + upper * q, g + lower * p, h + lower * q
            for n, value in enumerate(totals((a, b, c, d, e, f, g, h))):
                row, column = i + (n >> 2), j + (n & 3)
                space[uintp(out + row * pitch + column)] = space[uintp(out + column * pitch + row)] = value


@helper
def _invert(space: Array, matrix: int, pitch: int, size: int, spare: int) -> None:
    """Invert a symmetric matrix that is at least the identity, in place and with its sign changed, by sweeping."""
    for k in range(size):
        row = matrix + k * pitch
        scale = float32(1) / max(space[uintp(row + k)], float32(1))
        for at in range(0, size, WIDE):
            store(space, spare + at, load_wide(space, row + at))
        for at in range(0, size, WIDE):
            pivots = load_wide(space, spare + at) * spread_wide(scale)
            for i in range(size):
                there = matrix + i * pitch + at
                store(space, there, load_wide(space, there) - spread_wide(space[uintp(spare + i)]) * pivots)
            store(space, row + at, pivots)
        for i in range(size):
            space[uintp(matrix + i * pitch + k)] = space[uintp(spare + i)] * scale
        space[uintp(row + k)] = -scale


@kernel("f4[] b1[] i8[,] f4[] i8[,] i8 f4 f4 f4[]! f4[]! f4[]!")
def shrink(
    image: Array,
    wanted: Array,
    pieces: Array,
    inside: Array,
    groups: Array,
    area: int,
    floor: float,
    adaptation: float,
    sums: Array,
    weights: Array,
    space: Array,
) -> None:
    """Add to `sums` the part of each `wanted` patch that its group's low rank does not explain.

    With a group's centred patches as the rows of D, and A = (DDᵀ/e + I)⁻¹, that part is A²D. The
    threshold e is `floor`, moved towards the group's own energy by the power `adaptation`. A patch is read in `pieces`
    of one register: their offset from its corner, their place in a row of D, and where in `inside` their lanes are
    marked. A plane is `area` long. `space` starts as zeros, and holds D twice and three square matrices, padded.
    """
    size, count = groups.shape[1], len(pieces) - 1
    length, pitch = -(-pieces[count, 1] // (2 * WIDE)) * 2 * WIDE, -(-size // (2 * WIDE)) * 2 * WIDE
    removed, inverse = size * length, 2 * size * length
    picked, squared = inverse + size * pitch, inverse + 2 * size * pitch
    for g in range(len(groups)):
        for k in range(size):
            corner = groups[g, uintp(k)]
            for n in range(count):  # each piece's spare lanes are zero, and the next piece overwrites them
                lanes = load(image, corner + pieces[n, 0]) * load(inside, pieces[n, 2])
                store(space, k * length + pieces[n, 1], lanes)
        for column in range(0, length, WIDE):
            mean = spread_wide(0)
            for at in range(column, removed, length):
                mean += load_wide(space, at)
            for at in range(column, removed, length):
                store(space, at, load_wide(space, at) - mean * spread_wide(1 / size))
        _gram(space, inverse, pitch, size, length)
        energy = float32(0)
        for i in range(size):
            energy += space[uintp(inverse + i * pitch + i)]
        # The last term bounds the condition number, whatever the data.
        threshold = floor * (energy / size / floor + 0.05) ** adaptation + 1e-4 * energy
        for at in range(inverse, picked, WIDE):
            store(space, at, load_wide(space, at) * spread_wide(1 / threshold))
        for i in range(size):
            space[uintp(inverse + i * pitch + i)] += 1
        _invert(space, inverse, pitch, size, squared)
        rows = 0
        for k in range(size):
            if wanted[uintp(groups[g, uintp(k)])]:
                for at in range(0, pitch, WIDE):
                    store(space, picked + rows * pitch + at, load_wide(space, inverse + k * pitch + at))
                rows += 1
        _product(space, squared, picked, pitch, inverse, pitch, rows, size)
        _product(space, removed, squared, pitch, rows - rows, length, rows, size)
        rows = 0
        for k in range(size):
            corner = groups[g, uintp(k)]
            if wanted[uintp(corner)]:
                # Dividing by this lengthens the steps in busy texture, where A² is small.
                own_share = max(space[uintp(squared + rows * pitch + k)] - float32(1 / size), float32(1e-3))
                weight = spread(np.sqrt(own_share))
                for n in range(count):
                    at, keep = corner + pieces[n, 0], load(inside, pieces[n, 2])
                    store(sums, at, load(sums, at) + load(space, removed + rows * length + pieces[n, 1]) * keep)
                    if pieces[n, 0] < area:
                        store(weights, at, load(weights, at) + weight * keep)
                rows += 1


@kernel("f4[,] f4[] i8[] f4[] i8 f4[]!")
def blur(planes: Array, tint: Array, runs: Array, inland: Array, pitch: int, guide: Array) -> None:
    """The slightly blurred luminance that patches are matched on, for one register from each of `runs`."""
    area = planes.shape[1]
    for at in runs:
        value = spread(0)
        for c in range(len(planes)):
            here = c * area + at
            centre = load(planes, here)
            if pitch <= at < area - pitch:
                around = load(planes, here - 1) + load(planes, here + 1)
                around += load(planes, here - pitch) + load(planes, here + pitch)
                centre += load(inland, at) * (spread(0.14) * around - spread(0.56) * centre)
            value += spread(tint[c]) * centre
        store(guide, at, value)


@kernel("f4[,] f4[,,]! i8[] f4[] i8 f4 f4[,]!")
def collect(planes: Array, sums: Array, runs: Array, inland: Array, pitch: int, bending: float, slopes: Array) -> None:
    """The slopes of each of `runs`: the mean of what the groups would remove, plus a little of Δ²u where `inland`.

    `sums` has one block for each share of the work, whose last plane holds the weights. What is read is reset to zero.
    """
    channels, area = planes.shape
    for i in range(len(runs)):
        at, weight = runs[i], spread(1e-20)
        for c in range(channels, -1, -1):
            slope = spread(0)
            for block in range(len(sums)):
                there = (block * (channels + 1) + c) * area + at
                slope += load(sums, there)
                store(sums, there, spread(0))
            if c == channels:
                weight += slope
                continue
            slope, here = slope / weight, c * area + at
            if 2 * pitch <= at < area - 2 * pitch:
                curve = load(planes, here)
                for one, other in ((1, pitch), (pitch, -1), (-1, -pitch), (-pitch, 1)):
                    curve += spread(0.1) * load(planes, here + one + other) - spread(0.4) * load(planes, here + one)
                    curve += spread(0.05) * load(planes, here + 2 * one)
                slope += spread(bending) * load(inland, at) * curve
            store(slopes, (c * len(runs) + i) * LANES, slope)
