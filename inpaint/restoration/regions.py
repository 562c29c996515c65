"""The frames that a source gives, and the regions of them that a sink takes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Mask, Window, damage_box, pad_window, whole_window
from inpaint.frame import Frame
from inpaint.restoration.arguments import check_frame
from inpaint.restoration.results import Result
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import CELL, TEXTURE_CONTEXT, has_too_little, is_solved_whole

_MARGIN = TEXTURE_CONTEXT + 4 * CELL  # pixels: beyond what any method looks at round a small hole


@dataclass(frozen=True)
class Region:
    window: Window
    result: Result  # its image is the window's pixels, with any alpha


@dataclass(frozen=True)
class SourceFrame:
    """A frame, or a part of one that is restored as if it were the whole."""

    place: int  # frames help each other only where their places follow on
    missing: Mask  # of the whole frame, as (height, width, layers)
    read: Callable[[Window], Frame]
    layout: tuple[tuple[int, ...], np.dtype]  # the shape and type of its colours
    blank: Mask  # for each layer, whether nothing of it is known
    known_share: float
    lane: int = 0  # each window of a video is a clip of its own
    fields: int = 1  # places to each of the file's frames

    @classmethod
    def of(cls, place: int, frame: Frame, lane: int = 0, fields: int = 1) -> "SourceFrame":
        """For a frame that is in memory, whose windows are slices. Raises if it cannot be used."""
        check_frame(frame)
        missing = frame.missing
        if frame.alpha_missing is not None and missing.shape[2] > 1:
            missing = missing | frame.alpha_missing
        frame = replace(frame, no_data=frame.hidden_samples())
        layout = frame.colours.shape, frame.colours.dtype
        unknown = frame.unknown
        share = 1 - np.count_nonzero(unknown) / unknown.size
        return cls(place, missing, frame.part, layout, frame.blank_layers(), share, lane, fields)

    def whole(self) -> Frame:
        return self.read(whole_window(self.missing.shape))


# From a range of places to the frames there, read again. A video has none, since it is read only once.
Reread = Callable[[range], Iterable[SourceFrame]]


def region_window(frame: SourceFrame, settings: Settings) -> Window:
    """The damage of a frame that is restored by itself, with the margin that its method may look at."""
    shape = frame.missing.shape
    if settings.denoise or settings.wrap or settings.needs.mosaic or is_solved_whole(shape, settings):
        return whole_window(shape)
    box = damage_box(frame.missing)
    # A larger hole draws on more, and cells must lie where they do in the whole frame.
    margin = _MARGIN + math.isqrt(math.prod(side.stop - side.start for side in box)) // 2
    rows, columns = (slice(side.start // CELL * CELL, side.stop) for side in pad_window(box, margin, shape))
    part = frame.read((rows, columns))
    # Texture may be taken from anywhere, and no-data may reach further than the margin.
    if part.source is not None or has_too_little(part, settings):
        return whole_window(shape)
    return rows, columns
