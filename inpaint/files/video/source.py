"""A video as a source. Frames stream through, so memory does not grow with their number."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path

from inpaint.files.frames import FileFrame, Sink
from inpaint.files.video.reading import Reader, open_reader
from inpaint.files.video.writing import Writer
from inpaint.progress import Progress


class VideoSource:
    count: int | None = None

    def __init__(self, reader: Reader, resources: ExitStack) -> None:
        self._reader, self._resources = reader, resources
        rest = resources.enter_context(closing(reader.frames()))
        first = next(rest)
        self._frames, self.sample, self.likely_count = chain(iter([first]), rest), first.like, reader.likely_count

    def frames(self) -> Iterator[FileFrame]:
        """The frames in order. They can be gone through only once."""
        return self._frames

    def first_frames(self) -> list[FileFrame]:
        return [FileFrame(0, 0, self.sample)]

    def count_frames(self) -> int:
        """Count the frames by decoding all of them."""
        with open_reader(self._reader.path, self._reader.max_pixels) as reader:
            return sum(1 for _ in reader.frames())

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> Sink:
        """If a fault closes the source first, the output is dropped."""
        reader = self._resources.enter_context(open_reader(self._reader.path, self._reader.max_pixels))
        return Writer(self._resources.enter_context(ExitStack()), path, reader, self.sample, quality, progress)


@contextmanager
def open_video(path: Path, max_pixels: int) -> Iterator[VideoSource]:
    """Open a video as a source. `max_pixels` limits the size of one frame."""
    with open_reader(path, max_pixels) as reader, ExitStack() as resources:
        yield VideoSource(reader, resources)
