"""Some frames from the middle of a video."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path

from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame, Patch, Sink
from inpaint.files.video.frame import VideoFrame
from inpaint.files.video.reading import open_reader
from inpaint.progress import Progress

_EARLY = (1, 12, inf)  # seconds before a time to seek to, in turn: a broadcast's key frames are not listed


def read_frames(path: Path, max_pixels: int, times: Sequence[float], numbers: range) -> list[VideoFrame]:
    """The frames with these numbers, of a video whose frames have these `times`."""
    last = numbers[-1]
    end = (times[last] + times[last + 1]) / 2 if last + 1 < len(times) else inf
    for early in _EARLY:
        frames, skip = deque[VideoFrame](maxlen=len(numbers)), max(times[numbers.start] - early, 0)
        with open_reader(path, max_pixels) as reader:
            try:
                for frame in reader.frames(skip):
                    if frame.time > end:
                        break
                    frames.append(frame)
            except InpaintError:
                if not skip:
                    raise
        if len(frames) == len(numbers) or not skip:
            break
    # Where frames are lost to damage, a player goes on showing the one before.
    padded = [frames[0]] * (len(numbers) - len(frames)) + list(frames)
    return [replace(each, number=at, place=at) for at, each in zip(numbers, padded, strict=True)]


class Excerpt(Sink):
    """Frames as a clip of their own: a source, and a sink that patches them in memory."""

    count: int | None = None

    def __init__(self, frames: Sequence[VideoFrame]) -> None:
        self._frames = [replace(each, number=at, place=at) for at, each in enumerate(frames)]
        self.sample, self.likely_count = frames[0].like, len(frames)

    def frames(self) -> Iterator[FileFrame]:
        return iter(self._frames)

    def first_frames(self) -> list[FileFrame]:
        return [FileFrame(0, 0, self.sample)]

    def count_frames(self) -> int:
        return self.likely_count

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> "Excerpt":
        return self

    def original(self, number: int) -> VideoFrame:
        return self._frames[number]

    def write(self, frame: FileFrame, patches: Sequence[Patch], everywhere: bool) -> FileFrame:
        return self._frames[frame.number].patch(patches, everywhere)

    def finish(self) -> list[str]:
        return []
