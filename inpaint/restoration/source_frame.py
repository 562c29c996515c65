"""The frames that a source gives to the loop, and the regions of them that come back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, damage_box, whole_window
from inpaint.frame import Frame
from inpaint.restoration.arguments import check_frame
from inpaint.restoration.results import Result

Read = Callable[[Window], Frame]
Layout = tuple[tuple[int, ...], np.dtype]  # the shape and type of a frame's colours


@dataclass(frozen=True)
class Region:
    window: Window
    pixels: Array  # with any alpha
    own: Mask | None = None  # (height, width): where it may be pasted, if it lies over another region's holes


@dataclass(frozen=True)
class Restored:
    """What became of one frame."""

    regions: list[Region]  # less those that its `take` has had
    result: Result  # with no image


@dataclass(frozen=True)
class SourceFrame:
    """A frame, or a part of one that is restored as if it were the whole."""

    place: int  # frames help each other only where their places follow on
    read: Read
    read_missing: Callable[[Window], Mask]  # (rows, columns, layers), alpha included
    boxes: list[Window]  # round all that is missing
    layout: Layout
    blank: Mask  # for each layer, whether nothing of it is known
    known_share: float = 1.0
    lane: int = 0  # each window of a video is a clip of its own
    fields: int = 1  # places to each of the file's frames
    # For a frame that is not in memory: the most pixels that may be read at once, and what takes each region at once.
    most_pixels: int | None = None
    take: Callable[[Region], None] | None = None

    @classmethod
    def of(cls, place: int, frame: Frame) -> "SourceFrame":
        """For a frame that is in memory, whose windows are slices. Raises if it cannot be used."""
        missing, frame = frame.missing, _ready_to_solve(frame)
        if frame.alpha_missing is not None and missing.shape[2] > 1:
            missing = missing | frame.alpha_missing
        boxes, layout = [damage_box(missing)] if missing.any() else [], (frame.colours.shape, frame.colours.dtype)
        unknown = frame.unknown
        share = 1 - np.count_nonzero(unknown) / unknown.size
        return cls(place, frame.part, missing.__getitem__, boxes, layout, frame.blank_layers(), share)

    @classmethod
    def by_window(
        cls, read: Read, read_missing: Callable[[Window], Mask], boxes: list[Window], layout: Layout
    ) -> "SourceFrame":
        """For a frame that is on disk. What it lacks altogether shows only when its regions are read."""
        return cls(0, lambda window: _ready_to_solve(read(window)), read_missing, boxes, layout, np.zeros(1, bool))

    @property
    def shape(self) -> tuple[int, int]:
        return self.layout[0][0], self.layout[0][1]

    @property
    def missing(self) -> Mask:
        return self.read_missing(whole_window(self.shape))

    def whole(self) -> Frame:
        return self.read(whole_window(self.shape))


def _ready_to_solve(frame: Frame) -> Frame:
    """The frame with all that must not reach a fill as its no-data. Raises if it cannot be used."""
    check_frame(frame)
    return replace(frame, no_data=frame.hidden_samples())


# From a range of places to the frames there, read again. A video has none, since it is read only once.
Reread = Callable[[range], Iterable[SourceFrame]]
