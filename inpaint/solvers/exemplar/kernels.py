"""The inner loops of `exemplar`: PatchMatch, and voting. Images are laid out as in `planes`."""

from numba import float32, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import helper, kernel
from inpaint.solvers.simd.lanes import load, spread, store, total


@helper
def _squares(image: Array, offsets: Array, inside: Array, first: int, second: int) -> float:
    squares = spread(0)
    for offset in offsets:
        difference = load(image, first + offset) - load(image, second + offset)
        squares += difference * difference
    return total(squares * load(inside, 0))


@helper
def _remoteness(prices: Array, pitch: int, fold: int, row: int, column: int, source: int) -> float:
    down, across = source // pitch - row, min(source % pitch, fold - source % pitch) - column
    return prices[0] * down * down + prices[1] * across * across


@helper
def _lot(pitch: int, fold: int, source: int) -> int:
    """The square of 4×4 patches in which a source, or its mirror image, lies."""
    row, column = divmod(source, pitch)
    return (row >> 2) * (pitch >> 2) + (min(column, fold - column) >> 2)


@helper
def _breaks(sources: Array, pitch: int, first: int, last: int, target: int, source: int) -> int:
    """How many of a target's four neighbours do not carry on its copy. Another thread has those past the limits."""
    count = 0
    for step in (-pitch, -1, 1, pitch):
        if first <= target + step <= last and sources[target + step] >= 0:
            count += sources[target + step] != source + step
    return count


@kernel("f4[] i8[] f4[] b1[] i8 i8 f4[] i8[] i8[]! f4[]! i8[]! i8 i8 i8")
def search(
    image: Array,
    offsets: Array,
    inside: Array,
    usable: Array,
    pitch: int,
    fold: int,
    prices: Array,
    targets: Array,
    sources: Array,
    costs: Array,
    uses: Array,
    direction: int,
    reach: int,
    state: int,
) -> None:
    """One sweep over `targets`, which must be a contiguous part of all targets.

    Each tries its two earlier neighbours' offsets, then random places ever nearer to its best.
    `sources` is a plane: for each target the patch that it copies, and elsewhere -1. The patch in column `fold` − x
    mirrors the one in x. `uses` counts the targets that copy from each `_lot`. `prices` are those of a squared pixel
    down and across, and then the shares that are added for each further copy of a lot, and for each break.
    """
    count, first, last = len(targets), targets[0], targets[len(targets) - 1]
    for turn in range(count):
        index = turn if direction > 0 else count - 1 - turn
        target = targets[index]
        best = candidate = sources[target]
        row, column = divmod(target, pitch)
        uses[_lot(pitch, fold, best)] -= 1
        attempt, radius, cost, misfit = -1, reach, 1e30, 0.0
        while radius >= 1:
            if 0 <= attempt < 2:
                step = direction * (pitch if attempt else 1)
                # Another thread may be changing what lies outside this part.
                ours = first <= target - step <= last
                candidate = sources[target - step] + step if ours and sources[target - step] >= 0 else -1
            elif attempt >= 2:
                state = (state * 6364136223846793005 + 1442695040888963407) & 0x7FFFFFFFFFFFFFFF
                down, across = (state >> 43) % (2 * radius + 1), (state >> 23 & 0xFFFFF) % (2 * radius + 1)
                candidate = best + (down - radius) * pitch + across - radius
                if attempt == 2 and state >> 62:
                    candidate += fold - 2 * (best % pitch)
                radius //= 2
            if 0 <= candidate < len(usable) and (candidate != best or attempt < 0) and usable[uintp(candidate)]:
                found = _remoteness(prices, pitch, fold, row, column, candidate)
                if found < cost:
                    found += _squares(image, offsets, inside, target, candidate)
                if found < cost:
                    copies = max(uses[_lot(pitch, fold, candidate)] / 16 - 1, 0)
                    breaks = _breaks(sources, pitch, first, last, target, candidate)
                    charged = found * (1 + prices[2] * copies + prices[3] * breaks)
                    if charged < cost:
                        best, cost, misfit = candidate, charged, found
            attempt += 1
        sources[target], costs[index] = best, misfit
        uses[_lot(pitch, fold, best)] += 1


@kernel("f4[] i8[] f4[] i8[] i8[] f4[] f4[] f4[]!")
def vote(
    image: Array,
    offsets: Array,
    inside: Array,
    targets: Array,
    sources: Array,
    weights: Array,
    taper: Array,
    sums: Array,
) -> None:
    """Add each target's source patch into `sums`. `taper` weights its rows, and `inside` its lanes."""
    for index in range(len(targets)):
        target = targets[index]
        weight = spread(float32(weights[index])) * load(inside, 0)
        for row in range(len(offsets)):
            at, patch_row = target + offsets[row], load(image, sources[target] + offsets[row])
            store(sums, at, load(sums, at) + weight * spread(taper[row]) * patch_row)
