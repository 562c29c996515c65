"""Letting a method choose, from crops of the frames, the parameters that they all share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, any_in_blocks, overlap, pad_window, shift_window
from inpaint.frame import Frame
from inpaint.restoration.dates import as_bands
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import SourceFrame
from inpaint.solvers.registry import Survey

_SIDE = 160  # pixels; nine such crops tell classes from a photograph in a few milliseconds
_MOST_FRAMES, _MOST_CROPS = 3, 9
_MARGIN = 32  # pixels round the damage


def _windows(shape: tuple[int, ...]) -> list[Window]:
    """Up to nine, spread over a frame. Each starts on an even row and column."""
    starts = (np.linspace(0, max(side - _SIDE, 0), min(-(-side // _SIDE), 3)) for side in shape[:2])
    tops, lefts = (each.astype(int) // 2 * 2 for each in starts)
    return [pad_window(np.s_[top : top + _SIDE, left : left + _SIDE], 0, shape) for top in tops for left in lefts]


def _damaged_windows(frame: SourceFrame) -> list[Window]:
    """Up to nine, spread over the squares that a frame's damage lies partly in."""
    found = []
    for box in frame.boxes[:: len(frame.boxes) // _MOST_CROPS + 1]:
        missing = any_channel(frame.read_missing(box := pad_window(box, _MARGIN, frame.shape)))
        corners = _SIDE * np.argwhere(any_in_blocks(missing, _SIDE, _SIDE) & any_in_blocks(~missing, _SIDE, _SIDE))
        squares = (np.s_[top : top + _SIDE, left : left + _SIDE] for top, left in corners.tolist())
        found += [overlap(shift_window(each, box), box) for each in squares]
    return found[:: len(found) // (_MOST_CROPS + 1) + 1]


def _crop_of(part: Frame) -> tuple[Array, Mask]:
    """A crop's pixels, zero where unknown, and what is known."""
    known = ~np.broadcast_to(part.unknown, part.colours.shape)
    return np.where(known, part.colours, part.colours.dtype.type(0)), known


def survey(frames: Sequence[SourceFrame]) -> Survey:
    """Crops spread over a few of the frames, and over their damage."""
    some = frames[:: -(-len(frames) // _MOST_FRAMES)]
    parts = [frame.read(window) for frame in some for window in _windows(frame.shape)]
    damaged = [_crop_of(frame.read(window)) for frame in some for window in _damaged_windows(frame)]
    return Survey([_crop_of(each) for each in parts], damaged, parts[0].hint, parts[0].source is not None)


def _pages(frames: Sequence[SourceFrame]) -> tuple[Array, Mask] | None:
    """Like frames as the bands of one crop, where their masks differ most; None if those do not differ."""
    shape = frames[0].layout[0]
    alike = [each for each in frames if each.layout == frames[0].layout]
    masks = [each.missing[..., 0] for each in alike]
    varying = reduce(np.logical_or, masks) & ~reduce(np.logical_and, masks)
    if not varying.any():
        return None
    window = max(_windows(shape), key=lambda each: np.count_nonzero(varying[each]))
    return _crop_of(as_bands([each.read(window) for each in alike], shape[2] // 2))


def choose_params(settings: Settings, frames: Sequence[SourceFrame], around: Sequence[SourceFrame] = ()) -> Settings:
    """The settings, with what the method chooses from a look at the frames, and at any that lie `around` them."""
    if settings.method.choose_once is None:
        return settings
    seen = replace(survey(frames), pages=_pages(around) if len(around) > 1 else None)
    return replace(settings, params=settings.method.choose_once(seen, settings.params))
