"""Finding where the detail round a hole comes again: by shifts, which are then bent to follow any perspective."""

import numpy as np

from inpaint.arrays import Array, Mask, damage_box, window_shape
from inpaint.libraries import fft, ndimage

_APART = 4  # pixels between two shifts, so that no mark lies alike under both
_LEAST_OVERLAP = 0.3  # the share of the hole, and of the band round it, that a shift must land on known pixels
_LEAST_MATCH, _EXACT = 0.55, 0.97  # correlations: the cheap gate before a trial, and what needs no bending
_GAP = 0.12  # a repeat that matches worse than the best by more is of another pattern
_MOST_SHIFTS, _PROBES, _BENDS, _BLUR = 24, 1500, 6, 1.5


def terms_of(places: Array, hole: Mask) -> Array:
    """(2, places, 8): how each number of a move shifts these (2, places). It is a homography, to first order."""
    y, x = (places - np.argwhere(hole).mean(axis=0)[:, None]).astype(np.float32) / 100
    one, zero = np.ones_like(y), np.zeros_like(y)
    down, across = [one, zero, y, x, zero, zero, y * y, y * x], [zero, one, zero, zero, y, x, x * y, x * x]
    return np.moveaxis(np.array([down, across]), 1, 2)


def _peaks(detail: Array, known: Mask, hole: Mask, band: Mask) -> tuple[Array, Array, Array]:
    """The (count, 2) shifts that take the band to its like; their matches; and how much of the hole each shows."""
    box = damage_box((band | hole)[..., None])
    size = [fft.next_fast_len(a + b // 2, real=True) for a, b in zip(known.shape, window_shape(box), strict=True)]
    seen, values, squares = fft.rfft2(np.array([known, detail, detail**2], np.float32), size)
    ours = fft.rfft2(np.array([band, band * detail, band * detail**2, hole], np.float32), size).conj()
    products = np.array([values * ours[1], squares * ours[0] + seen * ours[2], seen * ours[0], seen * ours[3]])
    shared, energy, overlap, cover = fft.irfft2(products, size)
    is_usable = (overlap > _LEAST_OVERLAP * np.count_nonzero(band)) & (cover > _LEAST_OVERLAP * np.count_nonzero(hole))
    match = np.where(is_usable, 2 * shared / (np.abs(energy) + 1e-3 * energy.max() + 1e-20), -1)
    is_peak = match > max(match.max() / 2, 0) if match.max() >= _LEAST_MATCH else np.zeros_like(is_usable)
    if is_peak.any():
        is_peak &= match == ndimage.maximum_filter(match, 2 * _APART - 1, mode="wrap")
    # The transform wraps round, so a shift past the picture's far side is one backward.
    start = np.array([(side.start + side.stop) // 2 for side in box]) + (np.array(size) - known.shape) // 2
    return (np.argwhere(is_peak) + start) % size - start, match[is_peak], cover[is_peak] / np.count_nonzero(hole)


def _costs(matches: Array, covers: Array) -> Array:
    """A repeat that shows only part of the hole costs more, since each change of repeat is a seam."""
    return (1.001 - matches) * (2 - covers)


def find_repeats(detail: Array, known: Mask, hole: Mask, band: Mask) -> Array:
    """As (count, 8), best first, the moves that take a band of known pixels round a hole to their like."""
    shifts, matches, covers = _peaks(detail, known, hole, band)
    if not len(shifts):
        return np.zeros((0, 8))
    # The closest matches may all be short shifts, none of which reaches the middle of the hole.
    rankings = _costs(matches, covers), -matches - _GAP * covers
    best = np.unique([np.argsort(each, kind="stable")[:_MOST_SHIFTS] for each in rankings])
    moves, matches = np.pad(shifts[best], ((0, 0), (0, 6))).astype(np.float32), matches[best]
    if matches.max() < _EXACT:
        probes = np.array(np.nonzero(band))[:, :: np.count_nonzero(band) // _PROBES + 1]
        moves, matches = _bent(detail, known, probes, terms_of(probes, hole), moves)
    order = np.argsort(_costs(matches, covers[best]), kind="stable")
    return moves[order][matches[order] > matches.max() - _GAP]


def _bent(detail: Array, known: Mask, probes: Array, terms: Array, moves: Array) -> tuple[Array, Array]:
    """The moves after Gauss-Newton steps towards a better match at the probes, and those matches."""
    soft = ndimage.gaussian_filter(detail, _BLUR)
    table = np.pad(np.dstack([soft, *np.gradient(soft), known]) * known[..., None], ((1, 1), (1, 1), (0, 0)))
    own = soft[tuple(probes)]
    for turn in range(_BENDS + 1):
        places = probes[:, None] + moves @ terms.swapaxes(1, 2)
        nearest = np.rint(places)
        rows, columns = np.clip(nearest + 1, 0, np.array(known.shape)[:, None, None] + 1).astype(int)
        there, down, across, is_seen = np.moveaxis(table[rows, columns], 2, 0)
        misses = (own - there - down * (places[0] - nearest[0]) - across * (places[1] - nearest[1])) * is_seen
        if turn < _BENDS:
            slopes = down[..., None] * terms[0] + across[..., None] * terms[1]
            normal = slopes.swapaxes(1, 2) @ slopes
            normal += (1e-3 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-20) * np.eye(8)
            moves = moves + np.linalg.solve(normal, slopes.swapaxes(1, 2) @ misses[..., None])[..., 0]
    return moves, 1 - np.sum(misses**2, axis=1) / (np.sum(own**2 * is_seen + there**2, axis=1) + 1e-20)
