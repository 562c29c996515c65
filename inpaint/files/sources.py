"""Opening any file as a source, and the source and sink of pictures, which are decoded whole."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Mask, any_channel
from inpaint.files.formats import FORMATS
from inpaint.files.frames import FileFrame, Patch, Sink, Source, patch_copy
from inpaint.files.indexed import with_entries_for
from inpaint.files.picture import Palette, Picture
from inpaint.files.reading import read_picture
from inpaint.files.video import is_video
from inpaint.files.writing import check_holds, convert_for_format, write_picture
from inpaint.solvers.problem import Progress

_SERIES_APART = 1 << 32  # places: each channel of a microscope's stack is a clip of its own


def open_source(path: Path, max_pixels: int, part: str | None = None) -> AbstractContextManager[Source]:
    """`max_pixels` limits all of a picture's frames together, or one frame of a video."""
    if part is None and is_video(path):
        from inpaint.files.video.source import open_video

        return open_video(path, max_pixels)
    return nullcontext(PictureSource(read_picture(path, max_pixels, part)))


class PictureSource:
    def __init__(self, picture: Picture) -> None:
        self.sample = picture
        self.count: int | None = len(picture.frames)
        self.likely_count = len(picture.frames)

    def frames(self) -> Iterator[FileFrame]:
        """Series by series, where the pages are channels."""
        labels = np.array(self.sample.series or [0] * self.likely_count)
        for rank, label in enumerate(dict.fromkeys(labels.tolist())):
            for place, number in enumerate(np.flatnonzero(labels == label).tolist(), rank * _SERIES_APART):
                yield FileFrame(number, place, self.sample.frame(number))

    def count_frames(self) -> int:
        return self.likely_count

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> "PictureSink":
        """Raises if the format cannot hold the picture."""
        return PictureSink(self.sample, path, format, quality)


def patch_picture(picture: Picture, patches: Sequence[Patch], missing: Mask) -> Picture:
    """One frame with new pixels, whose mask band and indices follow."""
    pixels, filled = patch_copy(picture.frames[0], patches), any_channel(missing[..., : picture.colour_channels])
    picture = replace(picture, frames=[pixels], valid=picture.valid and [picture.valid[0] | filled])
    return picture if picture.palette is None else with_entries_for(picture, filled)


class PictureSink(Sink):
    """Keeps the frames until all have come, since a codec encodes a whole picture."""

    def __init__(self, picture: Picture, path: Path, format: str, quality: int | None) -> None:
        self._picture, self._path, self._format, self._quality = picture, path, FORMATS[format], quality
        check_holds(picture, self._format, path)
        self._written: dict[int, tuple[Picture, Mask]] = {}

    def original(self, number: int) -> FileFrame:
        return FileFrame(number, number, self._picture.frame(number))

    def write(self, frame: FileFrame, patches: Sequence[Patch], missing: Mask, everywhere: bool) -> FileFrame:
        picture = patch_picture(frame.picture, patches, missing) if patches else frame.picture
        self._written[frame.number] = picture, missing
        return replace(frame, like=convert_for_format(picture, self._format))

    def set_others(self, others: Sequence[Picture]) -> None:
        """Take the file's other pages, restored."""
        self._picture = replace(self._picture, others=tuple(others))

    def restored(self) -> Picture:
        """All frames as the file will hold them."""
        parts: list[Any] = [self._written[number][0] for number in sorted(self._written)]
        old, frames = self._picture, [each.frames[0] for each in parts]
        valid = old.valid and [each.valid[0] for each in parts]
        palette = old.palette and Palette(old.palette.colours, [each.palette.indices[0] for each in parts])
        return convert_for_format(replace(old, frames=frames, valid=valid, palette=palette), self._format)

    def finish(self) -> list[str]:
        masks = [self._written[number][1] for number in sorted(self._written)]
        return write_picture(self.restored(), self._path, self._format, "result", self._quality, masks)
