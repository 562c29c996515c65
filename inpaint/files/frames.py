"""What every kind of file offers: a source of frames, and a sink that takes regions of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from inpaint.arrays import Array, Mask, Window, blocks_of, join_blocks, on_grid, whole_window
from inpaint.files.picture import Picture, arrays_of, with_arrays
from inpaint.progress import Progress


class Patch(NamedTuple):
    """New pixels for a window of a frame."""

    window: Window
    pixels: Array
    changed: Mask  # (rows, columns, layers): the samples that were filled or lifted


@dataclass(frozen=True)
class FileFrame:
    number: int  # in the file, or in a sequence
    place: int  # in a clip. Only frames whose places follow on belong together.
    like: Picture  # one frame with its size and channels. A video's and a raster's have other pixels.
    is_held: ClassVar[bool] = True  # in memory, so that reading a part saves nothing
    is_as_viewed: ClassVar[bool] = True  # `picture` is in the colours that are scored and shown

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.like.frames[0]), self.like.frames[0].shape[1]

    @property
    def block(self) -> tuple[int, int]:
        """The size of the parts in which it is quickest to go through all of it."""
        return self.shape

    def blocks(self) -> Iterator[Window]:
        """All of it, in reading order."""
        return blocks_of(whole_window(self.shape), self.block)

    @property
    def picture(self) -> Picture:
        """This frame alone, in the samples that are restored."""
        return self.like

    @property
    def seconds(self) -> float | None:
        """When a video shows it, counted from the first frame."""
        return None

    @property
    def white_level(self) -> int | None:
        """The highest value of a sample, where its type does not tell."""
        return None

    @property
    def black(self) -> Array:
        """Each channel's value where there is no light."""
        return np.zeros(self.like.channels)

    @property
    def is_luma_chroma(self) -> bool:
        """Whether `picture` has Y, Cb and Cr."""
        return False

    def as_viewed(self) -> Picture:
        """This frame, in the colours that are scored and shown."""
        return self.picture

    def fields(self, window: Window) -> list[Window]:
        """The lines of a window that were recorded at one moment, earliest first."""
        return [window]

    def part(self, window: Window) -> "FileFrame":
        """A window as a frame of its own."""
        return FileFrame(self.number, self.place, self.like.part(window))

    def viewed(self) -> "FileFrame":
        """The frame in the colours of `as_viewed`, which no later patch changes."""
        return self if self.is_as_viewed else FileFrame(self.number, self.place, self.as_viewed())

    def thumbnail(self, step: int) -> Picture:
        """Every `step`th row and column, as viewed."""
        parts = [
            [(block, each[on_grid(block, step)].copy()) for each in arrays_of(self.part(block).as_viewed())]
            for block in self.blocks()
        ]
        return with_arrays(self.like, list(map(join_blocks, zip(*parts, strict=True))))

    def affected_by(self, missing: Mask) -> Mask:
        """The samples that a solver must not see, if these are missing."""
        return missing


class Sink(Protocol):
    def original(self, number: int) -> FileFrame:
        """The next frame to be written, as the source has it. So the loop need hold only its damaged windows."""

    def check_room(self, share: float) -> None:
        """Raise if the disk is too full for a frame of which this share will change, where that can be told."""
        return

    def write(self, frame: FileFrame, patches: Sequence[Patch], everywhere: bool) -> FileFrame:
        """Take new pixels, where they are `changed` or `everywhere`. Returns the frame as the file will hold it.

        A frame that is not held may get its patches in many calls.
        """

    def finish(self) -> list[str]:
        """Write the file whole, after the last frame; returns warnings."""


class Source(Protocol):
    sample: Picture  # the file's size, channels and metadata
    count: int | None  # the number of frames, where that is known before they are read
    likely_count: int

    def frames(self) -> Iterator[FileFrame]:
        """The frames, in the order of their places."""

    def first_frames(self) -> list[FileFrame]:
        """By number and as viewed, the frames that can be looked at beforehand: all, or of a video the first."""

    def count_frames(self) -> int:
        """The exact number of frames, which may take decoding them."""

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> Sink:
        """Raises now whatever would stop this output being written. `progress` follows an encoder's first pass."""
