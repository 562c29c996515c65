"""Bringing a far-off source of texture within a solver's view."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Window, any_channel, damage_box, pad_window
from inpaint.frame import Frame

_ENOUGH = 96 * 96  # pixels of source in a window, or as many as are missing
_GAP = 16  # pixels of nothing between the window and the source, so that no patch spans both
_STEP = 4  # the source is looked for on this grid


def with_source(frame: Frame, window: Window) -> Frame:
    """A window of the frame. If it holds little of the source, the nearest part of that is set to its right."""
    part = frame.part(window)
    if frame.source is None or part.source is None:
        return part
    inside = np.count_nonzero(part.source & ~any_channel(part.unknown)[..., None])
    coarse = frame.transform(lambda each: each[::_STEP, ::_STEP])
    usable = frame.source[::_STEP, ::_STEP, 0] & ~any_channel(coarse.unknown)
    usable = usable[:-1, :-1] & usable[1:, :-1] & usable[:-1, 1:] & usable[1:, 1:]
    places = np.argwhere(usable) * _STEP
    if inside >= min(max(_ENOUGH, int(np.count_nonzero(part.missing[..., 0]))), len(places) * _STEP**2 / 2):
        return part
    centre = [(side.start + side.stop) // 2 for side in window]
    y, x = places[np.argmin(np.sum((places - centre) ** 2, axis=1))].tolist()
    far = frame.part(
        pad_window((slice(y, y + 1), slice(x, x + 1)), max(part.colours.shape[:2]) // 2, frame.missing.shape)
    )
    assert far.source is not None
    far = far.part(damage_box(far.source))
    height = max(len(part.colours), len(far.colours))

    def beside(left: Array, right: Array, blank: bool) -> Array:
        layers = max(left.shape[2], right.shape[2])
        both = np.full((height, left.shape[1] + _GAP + right.shape[1], layers), blank, left.dtype)
        both[: len(left), : left.shape[1]], both[: len(right), -right.shape[1] :] = left, right
        return both

    assert far.source is not None
    return replace(
        part,
        colours=beside(part.colours, far.colours, False),
        missing=beside(part.missing, np.zeros_like(far.missing), False),
        no_data=beside(part.unknown & ~part.missing, far.unknown, True),
        source=beside(part.source, far.source, False),
    )
