"""What an object leaves just outside a mask that hugs it: a soft edge, a halo or a shadow."""

import numpy as np

from inpaint.arrays import Array, Mask

_MOST_PATHS = 1000  # that lead outward from the rim
_STRETCH, _FEWEST_STRETCHES = 12, 6  # paths that are judged together; with fewer, it may be the picture's own edge
_RISE = 0.05  # the logarithm of a fringe's steps over those further out, at least
_DOUBT = 3  # standard errors, since a few of the picture's own edges may run along the rim
_MOST = 0.7  # the share of the stretches that a fringe runs along, at least
_UNSEEN = 0.004  # a share of the colours' range, which is a step too small to count
_COMPASS = np.exp(2j * np.pi * np.arange(16) / 16)


def _paths(hole: Mask, length: int) -> tuple[Array, Array]:
    """The rows and columns, as (paths, length), of straight lines that lead away from a hole, in order round it."""
    edged = np.pad(hole, 1, "edge")
    y, x = np.nonzero(~hole & (edged[2:, 1:-1] | edged[:-2, 1:-1] | edged[1:-1, 2:] | edged[1:-1, :-2]))
    starts = (y + 1j * x)[:: len(y) // _MOST_PATHS + 1, None]
    starts = starts[np.argsort(np.angle(starts[:, 0] - starts.sum() / max(len(starts), 1)))]

    def pixels(places: Array) -> tuple[Array, Array]:
        rows, columns = np.rint([places.real, places.imag]).astype(int)
        return rows.clip(0, hole.shape[0] - 1), columns.clip(0, hole.shape[1] - 1)

    away = -np.sum(hole[pixels(starts + length / 4 * _COMPASS)] * _COMPASS, axis=1, keepdims=True)
    return pixels(starts + np.arange(length) * away / np.maximum(np.maximum(abs(away.real), abs(away.imag)), 1e-6))


def fringe_width(colours: Array, unknown: Mask, hole: Mask, reach: int) -> int:
    """How far out, up to `reach` pixels, the colours all round a hole change faster than they do further on."""
    y, x = _paths(hole, 2 * reach + 1)
    is_clear = ~unknown[y, x].any(axis=1) & ((y[:, -1] != y[:, -2]) | (x[:, -1] != x[:, -2]))
    count = np.count_nonzero(is_clear) // _STRETCH
    if count < _FEWEST_STRETCHES:
        return 0
    along = colours[y[is_clear], x[is_clear]][: count * _STRETCH].astype(np.float64)
    steps = np.abs(np.diff(along, axis=1)).mean(axis=2).reshape(count, _STRETCH, -1).mean(axis=1)
    steps += _UNSEEN * np.ptp(along) + 1e-30
    rises = np.log(steps[:, :reach] / steps[:, reach:].mean(axis=1, keepdims=True))
    least = rises.mean(axis=0) - _DOUBT * rises.std(axis=0) / np.sqrt(count)
    # An edge further out is the picture's own, as that of a panel round its lettering is.
    peak = int(np.argmax(least[: reach // 4]))
    if least[peak] < _RISE or np.mean(rises[:, peak] > 3 * _RISE) < _MOST:
        return 0
    return peak + int(np.argmax(np.append(rises.mean(axis=0)[peak:], 0) < _RISE)) + 1
