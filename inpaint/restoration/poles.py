"""Holes at the poles of a 360° photograph, where a row shows one point. They are filled as seen from above."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask, whole_window
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.objects import find_objects
from inpaint.restoration.tiling import CELL, TEXTURE_CONTEXT
from inpaint.solvers.problem import Solution
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.threads import map_threads

# Angles from the pole: within which a hole counts as lying at it, is filled from above, and the ground is looked at.
_POLAR, _FILLED, _SEEN = np.radians([25, 55, 68])


def _sampled(image: Array, places: list[Array], order: int = 3) -> Array:
    def sample(band: Array) -> Array:
        return ndimage.map_coordinates(band, places, np.float32, order, "nearest")

    return np.stack(map_threads(sample, np.moveaxis(image, 2, 0)), axis=-1)


def _polar_pixels(missing: Mask, start: float, step: float) -> Mask | None:
    """The pixels of the wide holes that come near the pole, in the rows that are filled from above."""
    part = missing[: max(int((_FILLED - start) / step), 0)]
    holes = [each for each in find_objects(part) if start + CELL * each.box[0].start * step < _POLAR]
    if not holes:
        return None
    return any_channel(part) & np.logical_or.reduce([each.pixels(whole_window(part.shape)) for each in holes])


def _from_above(frame: Frame, start: float, step: float, reach: int) -> tuple[Array, Mask]:
    """The colours and unknown pixels of a square view of the pole, in which straight lines are straight."""
    down, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].astype(np.float32)
    rows = (np.arctan(np.hypot(down, across) * step) - start) / step - 0.5
    places = [rows, np.arctan2(down, across) % (2 * math.pi) / step + CELL - 0.5]
    cap = frame.transform(lambda each: np.pad(each[: int(rows.max()) + 2], ((0, 0), (CELL, CELL), (0, 0)), "wrap"))
    lost = any_channel(cap.unknown)[..., None]
    # A spline would ring beside a hole that was left empty.
    colours = _sampled(smooth_fill(np.where(lost, 0, cap.colours), ~lost, steps=0), places)
    is_beyond = (rows < -1) | (rows > len(frame.missing))
    return colours, (_sampled(lost, places, order=1) > 0) | is_beyond[..., None]


def fill_top_pole(frame: Frame, start: float, solve: Callable[[Frame], Solution]) -> Solution | None:
    """Fill the holes there and mark them known, in place. The first row begins `start` radians from the pole."""
    step = 2 * math.pi / frame.missing.shape[1]
    if start >= _POLAR or (wanted := _polar_pixels(frame.missing, start, step)) is None:
        return None
    y, x = np.nonzero(wanted)
    radii, turns = np.tan(start + (y + 0.5) * step) / step, (x + 0.5) * step
    reach = math.ceil(min(radii.max() + max(radii.max(), TEXTURE_CONTEXT), math.tan(_SEEN) / step))
    colours, unknown = _from_above(frame, start, step, reach)
    if unknown.all():
        return None
    places, near = [reach + radii * np.sin(turns), reach + radii * np.cos(turns)], np.zeros_like(unknown)
    near[tuple(np.rint(places).astype(int))] = True
    missing = unknown & grow_mask(near, 6)  # the view stretches the rows apart, up to threefold
    solution = solve(Frame(colours, missing, unknown & ~missing))
    values = frame.to_own_type(_sampled(solution.estimate, places))
    frame.colours[y, x] = np.where(frame.missing[y, x], values, frame.colours[y, x])
    frame.missing[y, x] = False
    return replace(solution, estimate=frame.colours)
