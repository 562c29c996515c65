"""The source and the sink of pictures that are decoded whole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Mask, any_channel, to_type
from inpaint.files.formats import FORMATS
from inpaint.files.frames import FileFrame, Patch, Sink
from inpaint.files.indexed import with_entries_for
from inpaint.files.picture import Palette, Picture
from inpaint.files.writing import check_holds, convert_for_format, write_picture
from inpaint.progress import Progress

_SERIES_APART = 1 << 32  # places: each channel of a microscope's stack is a clip of its own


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

    def first_frames(self) -> list[FileFrame]:
        return [FileFrame(number, number, self.sample.frame(number)) for number in range(self.likely_count)]

    def count_frames(self) -> int:
        return self.likely_count

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> "PictureSink":
        """Raises if the format cannot hold the picture."""
        return PictureSink(self.sample, path, format, quality)


def patch_picture(picture: Picture, patches: Sequence[Patch], everywhere: bool) -> tuple[Picture, Mask]:
    """One frame with new pixels, whose mask band and indices follow; and its (height, width) filled pixels."""
    filled = np.zeros(picture.frames[0].shape[:2], bool)
    if not patches:
        return picture, filled
    pixels = picture.frames[0].copy()
    for window, values, changed in patches:
        own = any_channel(changed)
        values = values if values.dtype == pixels.dtype else to_type(values, pixels.dtype)
        np.copyto(pixels[window], values, where=own[..., None] | everywhere)
        filled[window] |= own
    picture = replace(picture, frames=[pixels], valid=picture.valid and [picture.valid[0] | filled])
    return picture if picture.palette is None else with_entries_for(picture, filled), filled


class PictureSink(Sink):
    """Keeps the frames until all have come, since a codec encodes a whole picture."""

    def __init__(self, picture: Picture, path: Path, format: str, quality: int | None) -> None:
        self._picture, self._path, self._format, self._quality = picture, path, FORMATS[format], quality
        check_holds(picture, self._format, path)
        self._written: dict[int, tuple[Picture, Mask]] = {}

    def original(self, number: int) -> FileFrame:
        return FileFrame(number, number, self._picture.frame(number))

    def write(self, frame: FileFrame, patches: Sequence[Patch], everywhere: bool) -> FileFrame:
        picture, _ = self._written[frame.number] = patch_picture(frame.picture, patches, everywhere)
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
        masks = [self._written[number][1][..., None] for number in sorted(self._written)]
        return write_picture(self.restored(), self._path, self._format, "result", self._quality, masks)
