"""Telling when a mask is too tight, from the known pixels alone."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, block_sums, box_round, overlap, pad_window, window_shape
from inpaint.jobs.job import Job
from inpaint.restoration.results import Result
from inpaint.restoration.source_frame import SourceFrame
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.spatial.holes import depth_of

FRINGE = (
    "The pixels along the mask's rim differ from those further out, as an object's fringe or a JPEG halo does,"
    " and they spread into the fill. Try --grow {}."
)
# In pixels.
_NEAR, _FAR = 1.5, (6, 12)  # the rim, and the ring that it is compared with: a JPEG halo fades within its block
_CELL, _SIDE = 24, 768  # the two are compared cell by cell, on a crop of this size at most
_FEWEST_CELLS, _MOST_CELLS = 8, 0.8  # with fewer, or a smaller share of them rough, it may be the picture's own edge
_ROUGHER, _VISIBLE = 1.4, 0.002  # times the ring's roughness, plus this share of the range


def _roughness(colours: Array, known: Mask) -> tuple[Array, Array]:
    """For each pixel, the sum of its differences from its known neighbours, and their number."""
    sums, counts = np.zeros((2, *known.shape), np.float32)
    for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        both = known[first] & known[second]
        step = np.abs(colours[first] - colours[second]).mean(axis=2) * both
        for side in (first, second):
            sums[side] += step
            counts[side] += both
    return sums, counts


def rim_warnings(job: Job, frame: SourceFrame, result: Result) -> list[str]:
    """For a mask drawn on a photograph, a warning if that is rougher all along the rim than a little further out."""
    is_drawn = any(each.kind in ("file", "color", "alpha") for each in job.masks)
    is_photograph = result.params.get("content") == "photo" or result.method == "exemplar"
    if not (is_drawn and is_photograph and frame.boxes):
        return []
    window = pad_window(box_round(frame.boxes), _FAR[1], frame.shape)
    if max(window_shape(window)) > _SIDE:
        row, columns = frame.boxes[0][0].start, frame.boxes[0][1]
        column = columns.start + int(np.argmax(any_channel(frame.read_missing((slice(row, row + 1), columns)))))
        window = overlap(window, pad_window(np.s_[row : row + _SIDE // 2, column:column], _SIDE // 2, frame.shape))
    part = frame.read(window)
    missing, known = any_channel(part.missing), ~any_channel(part.unknown)
    if not known.any() or is_scattered(missing):
        return []
    colours = np.where(known[..., None], part.colours, 0).astype(np.float32)
    (sums, counts), distance = _roughness(colours, known), depth_of(~missing)

    def ring(low: float, high: float) -> Array:
        inside = (distance > low) & (distance <= high)
        total, count = np.moveaxis(block_sums(np.dstack([sums * inside, counts * inside]), _CELL), 2, 0)
        return np.where(count >= _CELL, total / np.maximum(count, 1), np.nan)

    limit = _ROUGHER * ring(*_FAR) + _VISIBLE * np.ptp(colours[known])

    def is_rough(rim: Array) -> bool:
        compared = np.isfinite(rim + limit)
        return bool(compared.sum() >= _FEWEST_CELLS and np.mean(rim[compared] > limit[compared]) >= _MOST_CELLS)

    if not is_rough(ring(0, _NEAR)):
        return []
    return [FRINGE.format(next((reach for reach in (2, 3, 4) if not is_rough(ring(reach, reach + 1))), 6))]
