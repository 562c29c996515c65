"""The crops from which a method settles what an image holds."""

from collections.abc import Sequence

import numpy as np

from inpaint.restoration.frame import Frame
from inpaint.solvers.registry import Survey

_SIDE = 160  # pixels; nine such crops tell classes from a photograph in a few milliseconds
_MOST_FRAMES = 3


def survey(frames: Sequence[Frame]) -> Survey:
    """Crops spread over some of the frames, none of which holds the value of an unknown sample."""
    crops = []
    for frame in frames[:: -(-len(frames) // _MOST_FRAMES)]:
        tops, lefts = (
            np.linspace(0, max(side - _SIDE, 0), min(-(-side // _SIDE), 3)) // 2 * 2 for side in frame.colours.shape[:2]
        )
        for top in tops.astype(int):
            for left in lefts.astype(int):
                part = frame.part((slice(top, top + _SIDE), slice(left, left + _SIDE)))
                known = ~np.broadcast_to(part.unknown, part.colours.shape)
                crops.append((np.where(known, part.colours, part.colours.dtype.type(0)), known))
    return Survey(crops, frames[0].hint, frames[0].source is not None)
