"""The inner loops of following motion and copying along it. A `space` is scratch memory from `scratch_memory`."""

from typing import Any

from numba import float32, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import helper, kernel

Single = Any  # a float of 32 bits. Mixed with Python's numbers it would become one of 64, which is slower.


@helper
def _between(plane: Array, height: int, width: int, y: Single, x: Single) -> Single:
    """Bilinear interpolation in a plane's top left corner of this size. Beyond that, its edge goes on."""
    y, x = min(max(y, float32(0)), float32(height - 1)), min(max(x, float32(0)), float32(width - 1))
    top, left = int(y), int(x)
    bottom = min(top + 1, height - 1)
    right = min(left + 1, width - 1)
    down = y - float32(top)
    across = x - float32(left)
    upper = plane[top, left] + across * (plane[top, right] - plane[top, left])
    return upper + down * (plane[bottom, left] + across * (plane[bottom, right] - plane[bottom, left]) - upper)


@helper
def _double_row(small: Array, height: int, width: int, y: int, row: Array) -> None:
    """Row `y` of a plane of this size, enlarged bilinearly to twice that."""
    near, far = small[y // 2], small[min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1)]
    before = here = float32(0.75) * near[0] + float32(0.25) * far[0]
    for x in range(width):
        at = min(x + 1, width - 1)
        after = float32(0.75) * near[at] + float32(0.25) * far[at]
        row[2 * x] = float32(0.75) * here + float32(0.25) * before
        row[2 * x + 1] = float32(0.75) * here + float32(0.25) * after
        before, here = here, after


@helper
def _side_at(side: int, level: int) -> int:
    return (side + (1 << level) - 1) >> level


@kernel("f4[,,]! b1[,] f4[,,]!")
def fill_inward(planes: Array, known: Array, space: Array) -> None:
    """Give the unknown pixels averages over ever larger blocks, in place."""
    values, seen, row, (height, width) = space[0], space[1], space[2, 0], known.shape
    for plane in planes:
        for y in range(height):
            for x in range(width):
                values[y, x], seen[y, x] = plane[y, x] if known[y, x] else 0, known[y, x]
        top, level, tall, wide = 0, 0, height, width
        while tall > 1 or wide > 1:
            for y in range(0, tall, 2):
                for x in range(0, wide, 2):
                    a, b, c = top + y, top + min(y + 1, tall - 1), min(x + 1, wide - 1)
                    count = seen[a, x] + seen[a, c] + seen[b, x] + seen[b, c]
                    total = values[a, x] + values[a, c] + values[b, x] + values[b, c]
                    values[top + tall + y // 2, x // 2] = total / max(count, float32(1))
                    seen[top + tall + y // 2, x // 2] = count > 0
            top, level, tall, wide = top + tall, level + 1, (tall + 1) // 2, (wide + 1) // 2
        for finer in range(level - 1, -1, -1):
            small, rows, columns = values[top:], _side_at(height, finer), _side_at(width, finer)
            top -= rows
            for y in range(rows):
                _double_row(small, tall, wide, y, row)
                for x in range(columns):
                    values[top + y, x] = values[top + y, x] if seen[top + y, x] else row[x]
            tall, wide = rows, columns
        for y in range(height):
            for x in range(width):
                plane[y, x] = values[y, x]


@helper
def _box_means(plane: Array, height: int, width: int, reach: int, spare: Array, row: Array) -> None:
    """Take means over squares, in place. Beyond the plane, its edge goes on."""
    share = float32(1 / (2 * reach + 1) ** 2)
    for y in range(height):
        sums, result = row[reach:], spare[y]
        for x in range(width):
            sums[x] = result[x] = 0
        for step in range(-reach, reach + 1):
            line = plane[min(max(y + step, 0), height - 1)]
            for x in range(width):
                sums[x] += line[x]
        for step in range(reach):
            row[step], sums[width + step] = sums[0], sums[width - 1]
        for step in range(2 * reach + 1):
            shifted = row[step:]
            for x in range(width):
                result[x] += shifted[x]
    for y in range(height):
        for x in range(width):
            plane[y, x] = share * spare[y, x]


@kernel("f4[,,]! i8 f4 f4[,,]!")
def window_means(planes: Array, side: int, wider: float, space: Array) -> None:
    """In place: means over a window, plus `wider` times those of a plane of half the size, and so on."""
    levels, spare, row, (_, height, width) = space[0], space[1], space[2, 0], planes.shape
    for plane in planes:
        for y in range(height):
            for x in range(width):
                levels[y, x] = plane[y, x]
        top, level, tall, wide = 0, 0, height, width
        _box_means(levels, tall, wide, side // 2, spare, row)
        while min(tall, wide) >= side:
            for y in range(0, tall, 2):
                upper, lower, small = levels[top + y], levels[top + min(y + 1, tall - 1)], levels[top + tall + y // 2]
                for x in range(0, wide, 2):
                    right = min(x + 1, wide - 1)
                    small[x // 2] = float32(0.25) * (upper[x] + upper[right] + lower[x] + lower[right])
            top, level, tall, wide = top + tall, level + 1, (tall + 1) // 2, (wide + 1) // 2
            _box_means(levels[top:], tall, wide, side // 2, spare, row)
        for finer in range(level - 1, -1, -1):
            coarse, rows, columns = levels[top:], _side_at(height, finer), _side_at(width, finer)
            top -= rows
            for y in range(rows):
                _double_row(coarse, tall, wide, y, row)
                for x in range(columns):
                    levels[top + y, x] += wider * row[x]
            tall, wide = rows, columns
        for y in range(height):
            for x in range(width):
                plane[y, x] = levels[y, x]


@kernel("f4[,,] f4[,,] f4[,,] f4[,,]!")
def mismatch(first: Array, second: Array, flow: Array, result: Array) -> None:
    """The second (values, weights) pair less the first along the flow, and the weight of that difference.

    The mean difference is taken off, since old film flickers.
    """
    (_, height, width), total, weighted = first.shape, 0.0, 0.0
    for y in range(height):
        for x in range(width):
            row, column, weight = float32(y) + flow[0, y, x], float32(x) + flow[1, y, x], float32(0)
            if 0 <= row <= height - 1 and 0 <= column <= width - 1:
                weight = first[1, y, x] * _between(second[1], height, width, row, column)
            result[0, y, x] = _between(second[0], height, width, row, column) - first[0, y, x]
            result[1, y, x] = weight * weight
            total, weighted = total + result[1, y, x], weighted + result[0, y, x] * result[1, y, x]
    mean = float32(weighted / max(total, 1e-6))
    for y in range(height):
        for x in range(width):
            result[0, y, x] -= mean


@kernel("f4[,,] f4 f4[,] f4[,]!")
def follow(flow: Array, factor: float, points: Array, result: Array) -> None:
    """Move (2, count) points along a flow that was measured on a frame reduced by `factor`."""
    (_, height, width), half, scale = flow.shape, float32(0.5), float32(1) / factor
    for at in range(points.shape[1]):
        y, x = (points[0, at] + half) * scale - half, (points[1, at] + half) * scale - half
        result[0, at] = points[0, at] + factor * _between(flow[0], height, width, y, x)
        result[1, at] = points[1, at] + factor * _between(flow[1], height, width, y, x)


@helper
def _taps(t: Single) -> tuple[Single, ...]:
    """Catmull-Rom's weights for four pixels in a line, at a share `t` of the way from the second to the third."""
    half, one = float32(0.5), float32(1)
    first, last = half * t * (t * (one + one - t) - one), half * t * t * (t - one)
    third = t + first - last - last
    return first, one - first - third - last, third, last


@helper
def _weighted_sum(values: Array, places: tuple[int, int, int, int], start: int, taps: tuple[Single, ...]) -> Single:
    """The sum of four values, each times its tap."""
    total = float32(0)
    for index in range(4):
        total += taps[index] * float32(values[uintp(start + places[index])])
    return total


@helper
def _four(first: int, size: int, step: int) -> tuple[int, int, int, int]:
    """The places of four pixels in a line from the one before `first` on. Beyond the line, its end goes on."""
    return (
        max(first - 1, 0) * step,
        max(first, 0) * step,
        min(first + 1, size - 1) * step,
        min(first + 2, size - 1) * step,
    )


@kernel("f4[] b1[] i8 f4[,] f4 f4 f4[,]! b1[]!")
def sample(
    image: Array, known: Array, width: int, places: Array, down: float, across: float, values: Array, valid: Array
) -> None:
    """Cubic interpolation at shifted places, and whether it rests on known pixels.

    `image` is the planes of a picture one after the other, and must be zero where it is not known.
    """
    height, channels, half = len(known) // width, values.shape[1], float32(0.5)
    for at in range(places.shape[1]):
        y, x = places[0, at] + down, places[1, at] + across
        valid[at] = (
            -half < y < height - half and -half < x < width - half and known[int(y + half) * width + int(x + half)]
        )
        if not valid[at]:
            for channel in range(channels):
                values[at, channel] = 0
            continue
        top, left, total = int(y + half + half) - 1, int(x + half + half) - 1, float32(0)
        rows, columns = _four(top, height, width), _four(left, width, 1)
        upright, level = _taps(y - float32(top)), _taps(x - float32(left))
        for index in range(4):
            total += upright[index] * _weighted_sum(known, columns, rows[index], level)
        valid[at], scale = total > 0.7, float32(1) / max(total, half)
        for channel in range(channels):
            value = float32(0)
            for index in range(4):
                value += upright[index] * _weighted_sum(image, columns, channel * len(known) + rows[index], level)
            values[at, channel] = scale * value


@kernel("f4[,] b1[] f4[] i8[] f4[] f4[] f4 f4[,]! f4[]! f4[]!")
def add_copy(
    values: Array, valid: Array, offset: Array, cells: Array, errors: Array, unseen: Array, age: float,
    sums: Array, weights: Array, best: Array,
) -> None:  # fmt: skip
    """Add a copy to each point's weighted sums, the less for its cell's error; and keep each point's least error."""
    for at in range(len(valid)):
        if valid[at]:
            error = errors[cells[at]]
            doubt = (error + unseen[at]) * age
            weight = float32(1) / (doubt * doubt)
            for channel in range(len(offset)):
                sums[at, channel] += weight * (values[at, channel] + offset[channel])
            weights[at] += weight
            best[at] = min(best[at], error)
