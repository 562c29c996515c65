"""Rows and columns of a sensor that are stuck at one value, or offset from their neighbours."""

import numpy as np

from inpaint.arrays import Array, Mask

_BLOCK = 16  # pixels along a line that are judged together
_FRAME = 8  # lines at the border, where scanners and cameras leave frames
_WIDEST = 3  # lines side by side; more are a frame or a stripe in the picture
# Shares of a line. A part of a column can be dead, but only a whole one is told from a wire by its offset alone.
_STUCK_SHARE, _OFFSET_SHARE = 0.25, 0.85
_SPILL = 0.05  # this share of a line's height reaches the next lines even where it is one pixel wide at half height


def _stuck_blocks(blocks: Array, step: int, share: float) -> Mask:
    """The (blocks, columns) of a (blocks, rows, columns) array that hold one value, as neither side does."""
    low, high = blocks.min(axis=1), blocks.max(axis=1)
    level = low == high
    for column in np.flatnonzero(level.mean(axis=0) >= share):
        values, counts = np.unique(low[level[:, column], column], return_counts=True)
        value, reach = values[np.argmax(counts)], _WIDEST * step
        left = blocks[..., column % step : column : step][..., -_WIDEST:]
        right = blocks[..., column + step :: step][..., :_WIDEST]
        apart = np.logical_and.reduce([((each != value).mean(axis=1) > 0.9).any(axis=1) for each in (left, right)])
        varied = (low != high)[:, max(column - reach, 0) : column + reach + 1].any(axis=1)
        level[:, column] &= low[:, column] == value
        level[:, column] &= np.mean(level[:, column] & apart & varied) >= share
    return level & (level.mean(axis=0) >= share)


def _has_shoulders(values: Array, column: int, step: int) -> bool:
    """Whether a line spills onto the next ones, as all that came through a lens does."""
    places = np.clip(column + step * np.array([0, -1, 1, -3, 3]), 0, values.shape[1] - 1)
    own, near, far = (each.mean(axis=1) for each in np.split(values[:, places], [1, 3], axis=1))
    height = np.mean(own - far)
    shoulders = np.sign(height) * (near - far)
    least = max(_SPILL * abs(height), 4 * np.std(shoulders) / len(values) ** 0.5)
    return bool(min(np.median(shoulders), np.mean(shoulders)) > least)


def _columns(values: Array, step: int, sensitivity: float) -> Mask:
    count, (height, width) = len(values) // _BLOCK, values.shape
    found = np.zeros((height, width), bool)
    if count < 2 or width <= 2 * step:
        return found
    blocks = values[: count * _BLOCK].reshape(count, _BLOCK, width)
    stuck = _stuck_blocks(blocks, step, max(_STUCK_SHARE * (1.5 - sensitivity), 2 / count))
    for column in np.flatnonzero(stuck.any(axis=0)):
        rows = np.flatnonzero(stuck[:, column]) * _BLOCK
        span = slice(max(rows[0] - _BLOCK, 0), rows[-1] + 2 * _BLOCK)
        found[span, column] = values[span, column] == values[rows[0], column]
    sample = values[:: max(height // 400, 1)].astype(np.float32)
    left, own, right = sample[:, : -2 * step], sample[:, step:-step], sample[:, 2 * step :]
    gap = np.median(np.abs(left - right), axis=0) / 2
    for beyond in (own - np.maximum(left, right), np.minimum(left, right) - own):
        for column in step + np.flatnonzero(np.mean(beyond > gap, axis=0) > _OFFSET_SHARE):
            found[:, column] |= not _has_shoulders(sample, int(column), step)
    found[:, :_FRAME] = found[:, -_FRAME:] = False
    return found


def dead_lines(values: Array, step: int, sensitivity: float) -> Mask:
    """In one (rows, columns) channel, whose neighbours of one colour are `step` apart."""
    found = np.zeros(values.shape, bool)
    for lines, marks in ((values, found), (values.T, found.T)):
        for phase in range(step):  # along a mosaic's line, two colours take turns
            marks[phase::step] |= _columns(lines[phase::step], step, sensitivity)
    return found
