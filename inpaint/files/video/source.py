"""A video as a source. Frames stream through, so memory does not grow with their number."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path

from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame, Sink
from inpaint.files.video.reading import Reader, open_reader
from inpaint.files.video.writing import Writer


class VideoSource:
    count: int | None = None

    def __init__(self, reader: Reader, resources: ExitStack) -> None:
        self._reader, self._resources = reader, resources
        self._rest = resources.enter_context(closing(reader.frames()))
        first = next(self._rest, None)
        if first is None:
            raise InpaintError("It has no frames. Export it again.")
        self._first, self.sample, self.likely_count = first, first.as_viewed(), reader.likely_count

    def frames(self) -> Iterator[FileFrame]:
        """The frames in order. They can be gone through only once."""
        return chain([self._first], self._rest)

    def create_sink(self, path: Path, format: str, quality: int | None) -> Sink:
        """If a fault closes the source first, the output is dropped."""
        return Writer(self._resources.enter_context(ExitStack()), path, self._reader, self._first, quality)


@contextmanager
def open_video(path: Path, max_pixels: int) -> Iterator[VideoSource]:
    """Open a video as a source. `max_pixels` limits the size of one frame."""
    with open_reader(path, max_pixels) as reader, ExitStack() as resources:
        yield VideoSource(reader, resources)
