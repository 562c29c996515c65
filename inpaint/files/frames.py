"""What every kind of file offers: a source of frames, and a sink that takes regions of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from inpaint.arrays import Array, Mask, Window, to_type
from inpaint.files.picture import Picture
from inpaint.solvers.problem import Progress

Patch = tuple[Window, Array]  # a window of a frame, and its new pixels


def patch_copy(pixels: Array, patches: Sequence[Patch]) -> Array:
    """A copy of a frame's pixels with the patches in it, rounded to its type."""
    result = pixels.copy()
    for window, values in patches:
        result[window] = values if values.dtype == pixels.dtype else to_type(values, pixels.dtype)
    return result


@dataclass(frozen=True)
class FileFrame:
    number: int  # in the file, or in a sequence
    place: int  # in a clip. Only frames whose places follow on belong together.
    like: Picture  # one frame with its size and channels. Only a video's may have other pixels.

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

    def as_viewed(self) -> Picture:
        """In the colours that are scored and shown."""
        return self.picture

    def fields(self, window: Window) -> list[Window]:
        """The lines of a window that were recorded at one moment, earliest first."""
        return [window]

    def part(self, window: Window) -> "FileFrame":
        """One of `fields` as a frame. A picture is only ever asked for its whole."""
        return self

    def affected_by(self, missing: Mask) -> Mask:
        """The samples that a solver must not see, if these are missing."""
        return missing


class Sink(Protocol):
    def original(self, number: int) -> FileFrame:
        """The next frame to be written, as the source has it. So the loop need hold only its damaged windows."""

    def write(self, frame: FileFrame, patches: Sequence[Patch], missing: Mask, everywhere: bool) -> FileFrame:
        """Take a frame's new pixels, where `missing` or `everywhere`. Returns the frame as the file will hold it."""

    def finish(self) -> list[str]:
        """Write the file whole, after the last frame; returns warnings."""


class Source(Protocol):
    sample: Picture  # as viewed: every frame, or of a video the first
    count: int | None  # of frames, where that is known before they are read
    likely_count: int

    def frames(self) -> Iterator[FileFrame]:
        """In the order of their places."""

    def count_frames(self) -> int:
        """Exactly, whatever that takes."""

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> Sink:
        """Raises now whatever would stop this output being written. `progress` follows any work before a frame's."""
