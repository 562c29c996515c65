"""Letting a method choose, from crops of the frames, the parameters that they all share."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, Window
from inpaint.frame import Frame
from inpaint.restoration.regions import SourceFrame
from inpaint.restoration.settings import Settings
from inpaint.solvers.registry import Survey

_SIDE = 160  # pixels; nine such crops tell classes from a photograph in a few milliseconds
_MOST_FRAMES = 3


def survey(frames: Sequence[tuple[tuple[int, ...], Callable[[Window], Frame]]]) -> Survey:
    """Crops spread over frames, each given by its shape and a way to read it. Unknown samples are zero."""
    crops: list[tuple[Array, Mask]] = []
    parts = []
    for shape, read in frames[:: -(-len(frames) // _MOST_FRAMES)]:
        tops, lefts = (np.linspace(0, max(side - _SIDE, 0), min(-(-side // _SIDE), 3)) // 2 * 2 for side in shape[:2])
        for top in tops.astype(int):
            parts += [read((slice(top, top + _SIDE), slice(left, left + _SIDE))) for left in lefts.astype(int)]
    for part in parts:
        known = ~np.broadcast_to(part.unknown, part.colours.shape)
        crops.append((np.where(known, part.colours, part.colours.dtype.type(0)), known))
    return Survey(crops, parts[0].hint, parts[0].source is not None)


def choose_params(settings: Settings, frames: Sequence[SourceFrame]) -> Settings:
    """The settings, with what the method chooses from a look at the frames."""
    if settings.method.choose_once is None:
        return settings
    crops = survey([(frame.missing.shape, frame.read) for frame in frames])
    return replace(settings, params=settings.method.choose_once(crops, settings.params))
