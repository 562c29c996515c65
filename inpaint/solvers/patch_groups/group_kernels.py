"""The inner loops of `nonlocal`: finding groups of similar patches, and shrinking each group.

Images are laid out as in `planes`, and each row of a patch fits one register. Indices are cast to
unsigned, which spares Numba's test for negative ones.
"""

import numpy as np
from numba import float32, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import helper, kernel
from inpaint.solvers.simd.lanes import load, spread, store, total
from inpaint.solvers.simd.planes import LANES


@kernel("void(f4[::1], f4[::1], i8, i8, i8, i8, i8, i8[::1], i8[::1], i8[:, ::1], f4[::1], f4[::1], f4[:, ::1])")
def match(
    guide: Array,
    trust: Array,
    height: int,
    width: int,
    pitch: int,
    patch: int,
    radius: int,
    taps: Array,
    anchors: Array,
    groups: Array,
    best: Array,
    distances: Array,
    terms: Array,
) -> None:
    """Fill each row of `groups` with the patches nearest to its anchor, which comes first.

    Distance is the squared difference in `guide` at the `taps`, weighted by the anchor's `trust`.
    `best`, `distances` and `terms` are scratch space for a group, three registers and the taps.
    """
    size = groups.shape[1]
    for g in range(len(anchors)):
        anchor = anchors[g]
        row, column = anchor // pitch, anchor % pitch
        left, right = max(column - radius, 0), min(column + radius, width - patch) + 1
        for k in range(size):
            best[uintp(k)], groups[g, uintp(k)] = 1e30, anchor
        for t in range(len(taps)):
            # w(x − v)² less its constant term is x(wx − 2wv), which is one operation fewer.
            terms[t, 0] = trust[uintp(anchor + taps[t])]
            terms[t, 1] = -2 * terms[t, 0] * guide[uintp(anchor + taps[t])]
        # Near rows first: they hold most of the best, so that few later ones need inserting.
        for turn in range(2 * radius + 1):
            y = row + ((turn + 1) // 2 if turn % 2 else -(turn // 2))
            for start in range(left, right if 0 <= y <= height - patch else left, 3 * LANES):
                a = b = c = spread(0)
                for t in range(len(taps)):
                    w, offset, there = spread(terms[t, 0]), spread(terms[t, 1]), y * pitch + start + taps[t]
                    d, e, f = load(guide, there), load(guide, there + LANES), load(guide, there + 2 * LANES)
                    a, b, c = a + d * (w * d + offset), b + e * (w * e + offset), c + f * (w * f + offset)
                store(distances, 0, a)
                store(distances, LANES, b)
                store(distances, 2 * LANES, c)
                for x in range(min(3 * LANES, right - start)):
                    found, k = distances[uintp(x)], size - 1
                    if found < best[uintp(k)] and y * pitch + start + x != anchor:
                        while k > 1 and best[uintp(k - 1)] > found:
                            best[uintp(k)], groups[g, uintp(k)] = best[uintp(k - 1)], groups[g, uintp(k - 1)]
                            k -= 1
                        best[uintp(k)], groups[g, uintp(k)] = found, y * pitch + start + x


@helper
def _combine(space: Array, out: int, weights: int, step: int, rows: int, width: int, count: int) -> None:
    """One row of a product: Σ_k space[weights + k·step] · (row k of a matrix that is `width` wide).

    Six sums at once hide the multiplier's latency.
    """
    done = 0
    while done < width:
        left = (width - done) // LANES
        a = b = c = d = e = f = spread(0)
        if left > 4:
            for k in range(count):
                w, at = spread(space[uintp(weights + k * step)]), rows + k * width + done
                a, b, c = a + w * load(space, at), b + w * load(space, at + 8), c + w * load(space, at + 16)
                d, e, f = d + w * load(space, at + 24), e + w * load(space, at + 32), f + w * load(space, at + 40)
        else:
            for k in range(count):
                w, at = spread(space[uintp(weights + k * step)]), rows + k * width + done
                a, b = a + w * load(space, at), b + w * load(space, at + 8)
                c, d = c + w * load(space, at + 16), d + w * load(space, at + 24)
        for lanes in (a, b, c, d, e, f):
            if done < width:
                store(space, out + done, lanes)
                done += LANES


@helper
def _gram(space: Array, out: int, stack: int, size: int, length: int) -> None:
    """The products of every two rows of the stack, two by four at a time."""
    for i in range(0, size, 2):
        for j in range(0, i + 2, 4):
            a = b = c = d = e = f = g = h = spread(0)
            for at in range(stack, stack + length, LANES):
                upper, lower = load(space, at + i * length), load(space, at + (i + 1) * length)
                p, q = load(space, at + j * length), load(space, at + (j + 1) * length)
                a, b, e, f = a + upper * p, b + upper * q, e + lower * p, f + lower * q
                p, q = load(space, at + (j + 2) * length), load(space, at + (j + 3) * length)
                c, d, g, h = c + upper * p, d + upper * q, g + lower * p, h + lower * q
            sums = total(a), total(b), total(c), total(d), total(e), total(f), total(g), total(h)
            for n in range(8):
                row, column = i + n // 4, j + n % 4
                space[uintp(out + row * size + column)] = space[uintp(out + column * size + row)] = sums[n]


@helper
def _invert(space: Array, matrix: int, lower: int, factors: int, size: int) -> None:
    """Invert a matrix that is at least the identity, in place, by Cholesky: M = UᵀU, lower = U⁻ᵀ."""
    for i in range(size):
        for k in range(i):
            space[uintp(factors + k)] = -space[uintp(matrix + k * size + i)]
        for at in range(i * size, (i + 1) * size, LANES):
            store(space, lower + at, spread(0))
        space[uintp(factors + i)] = space[uintp(lower + i * size + i)] = 1
        _combine(space, matrix + i * size, factors, 1, matrix, size, i + 1)
        _combine(space, lower + i * size, factors, 1, lower, size, i + 1)
        scale = spread(float32(1) / np.sqrt(max(space[uintp(matrix + i * size + i)], float32(1))))
        for at in range(i * size, (i + 1) * size, LANES):
            store(space, matrix + at, load(space, matrix + at) * scale)
            store(space, lower + at, load(space, lower + at) * scale)
    for i in range(size):
        _combine(space, matrix + i * size, lower + i * size + i, size, lower + i * size, size, size - i)


@helper
def _gather(space: Array, image: Array, offsets: Array, inside: Array, corners: Array) -> None:
    """Stack the patches as rows at the start of `space`, less their mean."""
    size, length, keep = len(corners), len(offsets) * LANES, load(inside, 0)
    for row in range(len(offsets)):
        mean = spread(0)
        for k in range(size):
            values = load(image, corners[uintp(k)] + offsets[uintp(row)]) * keep
            store(space, k * length + row * LANES, values)
            mean += values
        mean = mean * spread(1 / size)
        for at in range(row * LANES, size * length, length):
            store(space, at, load(space, at) - mean)


@kernel("void(f4[::1], b1[::1], i8[::1], f4[::1], i8, i8[:, ::1], f4, f4, f4[::1], f4[::1], f4[::1])")
def shrink(
    image: Array,
    wanted: Array,
    offsets: Array,
    inside: Array,
    patch: int,
    groups: Array,
    floor: float,
    adaptation: float,
    sums: Array,
    weights: Array,
    space: Array,
) -> None:
    """Add to `sums` the part of each `wanted` patch that its group's low rank does not explain.

    With a group's centred patches as the rows of D, and A = (DDᵀ/e + I)⁻¹, that part is A²D. The
    threshold e is `floor`, moved towards the group's own energy by the power `adaptation`.
    `offsets` lead from a patch's corner to its rows in every plane, and `inside` is 1 in the lanes
    that belong to it. `space` holds (size + 1)·(row length + 2·size) + OVERRUN values.
    """
    size, length = groups.shape[1], len(offsets) * LANES
    inverse = size * length
    lower, factors = inverse + size * size, inverse + 2 * size * size
    removed = factors + size
    for g in range(len(groups)):
        _gather(space, image, offsets, inside, groups[g])
        _gram(space, inverse, 0, size, length)
        energy = float32(0)
        for i in range(size):
            energy += space[uintp(inverse + i * size + i)]
        # The last term bounds the condition number, whatever the data.
        threshold = floor * (energy / size / floor + 0.05) ** adaptation + 1e-5 * energy
        for at in range(inverse, lower, LANES):
            store(space, at, load(space, at) * spread(1 / threshold))
        for i in range(size):
            space[uintp(inverse + i * size + i)] += 1
        _invert(space, inverse, lower, factors, size)
        for k in range(size):
            corner = groups[g, uintp(k)]
            if wanted[uintp(corner)]:
                _combine(space, factors, inverse + k * size, 1, inverse, size, size)
                _combine(space, removed, factors, 1, 0, length, size)
                for row in range(len(offsets)):
                    at = corner + offsets[uintp(row)]
                    store(sums, at, load(sums, at) + load(space, removed + row * LANES))
                # Dividing by this lengthens the steps in busy texture, where A² is small.
                own_share = max(space[uintp(factors + k)] - float32(1 / size), float32(1e-3))
                for row in range(patch):
                    at = corner + offsets[uintp(row)]
                    store(weights, at, load(weights, at) + load(inside, 0) * spread(np.sqrt(own_share)))
