"""Holes wider than a patch: predict each from the windows elsewhere that match its rim.

For each piece of a hole, the windows nearby that best match its rim, plain or mirrored, are found by FFT. A ridge
regression fits the rim from them, and the same coefficients give the inside. The widest holes are predicted at a
smaller scale. Where no window fits the rim well, the prediction fades into the smooth fill.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, Window, pad_window, shift_window
from inpaint.libraries import fft, linalg, ndimage
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.colour import principal_axes
from inpaint.solvers.spatial.holes import connected_to, depth_of
from inpaint.solvers.spatial.pyramid import double_image, halve_image
from inpaint.threads import map_threads

# Lengths are in pixels. The values were tuned for PSNR on block masks over photographs.
_DEEPEST = 24  # deeper holes are predicted at half the size, since their windows would seldom recur
_RING = 10  # the known border that a window takes in; its weight has fallen to a fifth by then
_SEARCH_DEPTHS, _SEARCHES = (6, 12), (72, 160)  # how far to look, from a thick scratch to a large hole
_MATCH_DECAY, _FIT_DECAY = 6.0, 3.0  # how fast a rim pixel's weight falls with distance
_CHROMA_GAIN = 2.0  # colour differences are small, but a wrong hue shows
_RIDGE = 0.02  # a share of the windows' energy; less overfits the rim
_GRAIN = 1.5e-4  # a squared distance too small to tell windows apart
_FEWEST_CANDIDATES = 12  # with fewer, the regression is worse than the smooth fill
_FULL_DEPTH = 12  # a shallower hole has a short rim, which supports fewer windows
_WINDOWS_AT_ONCE = 16  # bounds the memory of finished predictions
_PIECE_REACH, _LEAST_REACH = 1.6, 20  # in depths and in pixels: a piece spans its hole, corners too
_PIECE_OVERLAP, _PIECE_FADE = 3, 1.5  # neighbouring pieces cross-fade over this, with this decay
_TRUST_POWER = 5  # a window that fits 15% worse than the best counts half
_MOST_OVERLAP = 0.6  # a window with more hole than this in its core would only copy the guess
_OVERLAP_COST = _REMOTE_COST = 0.5  # what a window pays for being hole, and for being far or mirrored
_REMOTE = 100  # the distance from which a window pays in full
# The belief that is left, by depth, once the best window's cost over a flat colour's has reached the second of
# these. By the third there is none.
_BELIEF_DEPTHS, _LEAST_BELIEFS, _DOUBTFUL_COSTS = (7, 12, 24, 45), (1.0, 0.75, 0.45, 0.15), (0.65, 1.1, 3)


@dataclass(frozen=True)
class Search:
    candidates: int
    cautious: bool = True  # prefer a blur to a structure that may be wrong
    steps: int = 12  # iterations of the smooth fill that hides the seam


def predict_wide(image: Array, holes: Mask, search: Search) -> Array:
    """`image`, (height, width, channels) and smoothly filled already, with the (height, width) `holes` predicted."""
    axes = principal_axes(image)
    gains = np.where(np.arange(len(axes)) > 0, np.float32(_CHROMA_GAIN), np.float32(1))
    predicted = _predict_holes(image @ (axes * gains), holes, search) @ (axes / gains).T
    return np.where(holes[..., None], predicted, image)


def _predict_holes(image: Array, holes: Mask, search: Search, scale: int = 1) -> Array:
    depth, guess = depth_of(holes), image
    labels, _ = ndimage.label(holes)
    huge = connected_to(holes, depth > _DEEPEST)
    if huge.any():
        small, _ = halve_image(image, np.ones((*holes.shape, 1), bool))
        coarse = _predict_holes(small, ~halve_image(image[..., :1], ~huge[..., None])[1][..., 0], search, 2 * scale)
        guess = np.where(ndimage.maximum_filter(huge, 5)[..., None], double_image(coarse, image.shape), image)
    sums, weights = 1e-6 * guess, np.full((*holes.shape, 1), 1e-6, np.float32)
    pieces = list(_pieces(np.where(huge, 0, depth), labels, scale))
    for start in range(0, len(pieces), _WINDOWS_AT_ONCE):
        batch = pieces[start : start + _WINDOWS_AT_ONCE]
        predictions = map_threads(lambda piece: _regress(image, holes, piece, search), batch)
        for piece, prediction in zip(batch, predictions, strict=True):
            weight = np.exp(-piece.distance / _PIECE_FADE)[..., None]
            sums[piece.window] += weight * prediction
            weights[piece.window] += weight
    guess = sums / weights
    # What the prediction misses on the rim is spread inward, so that no seam shows.
    return guess + smooth_fill(image - guess, ~holes[..., None], stiffness=1.0, steps=search.steps)


@dataclass(frozen=True)
class _Piece:
    core: Window  # the part of one hole that is predicted
    window: Window  # the core and its ring
    own: Mask  # the core's missing pixels, within the window
    distance: Array  # from those pixels
    depth: float  # in pixels of the full-size image


def _pieces(depth: Array, labels: Array, scale: int) -> Iterator[_Piece]:
    """Cover the holes with overlapping pieces, from the deepest point outward."""
    covered = depth == 0
    places = np.argwhere(~covered)
    for y, x in places[np.argsort(-depth[~covered], kind="stable")].tolist():
        if covered[y, x]:
            continue
        centre, reach = (slice(y, y + 1), slice(x, x + 1)), max(round(_PIECE_REACH * depth[y, x]), _LEAST_REACH)
        around = pad_window(centre, reach, depth.shape)
        hole = np.zeros(depth.shape, bool)
        hole[around] = labels[around] == labels[y, x]
        (box,) = ndimage.find_objects(hole[around].view(np.uint8))
        core = shift_window(box, around)
        window = pad_window(core, _RING, depth.shape)
        inner = pad_window(centre, reach - _PIECE_OVERLAP, depth.shape)
        covered[inner] |= hole[inner]
        own = hole[window].copy()
        yield _Piece(core, window, own, depth_of(~own), scale * float(depth[y, x]))


def _regress(image: Array, holes: Mask, piece: _Piece, search: Search) -> Array:
    """Ridge regression of the rim on the best windows; the same coefficients predict the inside."""
    target, distance = image[piece.window], piece.distance
    rim = ~holes[piece.window]
    if not rim.any():
        return target
    closeness = rim * np.exp(-distance / _MATCH_DECAY)
    nearness = (closeness / closeness.sum()).astype(np.float32)[..., None]
    count = round(search.candidates * min(piece.depth / _FULL_DEPTH, 1))
    stack, costs = _best_windows(image, holes, piece, nearness, count)
    if len(stack) < _FEWEST_CANDIDATES:
        return target
    trust = (costs.min() / costs) ** _TRUST_POWER
    trust = (trust / trust.sum()).astype(np.float32)
    mean = np.tensordot(trust, stack, 1)
    stack -= mean
    stack *= np.sqrt(trust)[:, None, None, None]
    used = rim & (distance <= distance[rim].min() + 3 * _FIT_DECAY)
    emphasis = np.exp(-distance[used] / (2 * _FIT_DECAY))[:, None]
    design = (stack[:, used] * emphasis).reshape(len(stack), -1)
    normal = design @ design.T
    normal[np.diag_indices_from(normal)] += _RIDGE * normal.trace() + 1e-12
    fitted = linalg.cho_solve(linalg.cho_factor(normal), design @ ((target - mean)[used] * emphasis).ravel())
    belief = _belief(target[..., :3], nearness, float(costs.min()), piece.depth) if search.cautious else 1
    return target + belief * (mean + np.tensordot(fitted, stack, 1) - target)


def _belief(target: Array, nearness: Array, best_cost: float, depth: float) -> float:
    """Where even the best window fits the rim no better than a flat colour, the smooth fill is safer."""
    variance = float(np.sum(nearness * (target - np.sum(nearness * target, axis=(0, 1))) ** 2))
    least = np.interp(depth, _BELIEF_DEPTHS, _LEAST_BELIEFS)
    return float(np.interp(best_cost / (variance + _GRAIN), _DOUBTFUL_COSTS, (1, least, 0)))


def _best_windows(image: Array, holes: Mask, piece: _Piece, weights: Array, count: int) -> tuple[Array, Array]:
    """The nearby windows, plain or mirrored, with the least weighted squared distance on the rim."""
    area = pad_window(piece.window, int(np.interp(piece.depth, _SEARCH_DEPTHS, _SEARCHES)), holes.shape)
    region, target = image[area], image[piece.window]
    height, width = target.shape[:2]
    size = [fft.next_fast_len(side, real=True) for side in region.shape[:2]]

    def spectrum(values: Array, squares: Array) -> Array:
        return fft.rfft2(np.moveaxis(np.concatenate([values, squares], axis=2), 2, 0), size)

    colours = region[..., :3]
    source = spectrum(colours, np.einsum("yxc,yxc->yx", colours, colours)[..., None])
    rows, columns = region.shape[0] - height + 1, region.shape[1] - width + 1
    y, x = np.ogrid[:rows, :columns]
    top, left = (inner.start - outer.start for inner, outer in zip(piece.window, area, strict=True))
    costs = []
    for flip, remoteness in ((1, np.minimum(np.hypot(y - top, x - left) / _REMOTE, 1)), (-1, 1)):
        template = spectrum((-2 * weights * target[..., :3])[:, ::flip], weights[:, ::flip])
        squares = fft.irfft2(np.einsum("cyx,cyx->yx", source, template.conj()), size)[:rows, :columns]
        distance = np.maximum(squares + np.sum(weights * target[..., :3] ** 2), 0) + _GRAIN
        overlap = _hole_share(holes[area], piece, flip)[:rows, :columns]
        cost = distance * (1 + overlap * _OVERLAP_COST) * (1 + remoteness * _REMOTE_COST)
        costs.append(np.where(overlap > _MOST_OVERLAP, np.inf, cost))
    flat = np.ravel(costs)
    best = np.argpartition(flat, min(count, flat.size - 1))[:count]
    best = np.sort(best[np.isfinite(flat[best])])
    windows = [
        region[top : top + height, left : left + width][:, :: 1 - 2 * mirrored]
        for mirrored, top, left in zip(*np.unravel_index(best, (2, rows, columns)), strict=True)
    ]
    return np.array(windows), flat[best]


def _hole_share(holes: Mask, piece: _Piece, flip: int) -> Array:
    """For a window at each place, the missing pixels in its core over those in the piece's own."""
    (rows, columns), (outer_rows, outer_columns) = piece.core, piece.window
    left = columns.start - outer_columns.start if flip == 1 else outer_columns.stop - columns.stop
    table = np.pad(holes[rows.start - outer_rows.start :, left:].cumsum(0, np.int32).cumsum(1), ((1, 0), (1, 0)))
    height, width = rows.stop - rows.start, columns.stop - columns.start
    inside = table[height:, width:] - table[:-height, width:] - table[height:, :-width] + table[:-height, :-width]
    return inside / np.count_nonzero(piece.own)
