"""The source and the sink of a picture that stays on disk, and is read and written by window."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from inpaint.arrays import Window, whole_window, window_shape
from inpaint.errors import not_carried_over
from inpaint.files.atomic import check_room, spool_beside
from inpaint.files.changes import Changes
from inpaint.files.frames import FileFrame, Patch, Sink
from inpaint.files.indexed import round_to_storable
from inpaint.files.journal import journalled_file
from inpaint.files.orientation import as_shown, as_stored, stored_layout, stored_window, turned_to
from inpaint.files.picture import Picture, arrays_of, check_size, with_arrays
from inpaint.files.picture_source import patch_picture
from inpaint.files.previews import Previews
from inpaint.files.raster import Raster, RasterRequest
from inpaint.files.sidecars import write_sidecars
from inpaint.files.slices import FileSlices
from inpaint.files.writing import QUALITY_UNUSED
from inpaint.progress import Progress


@dataclass(frozen=True)
class RasterFrame(FileFrame):
    """A frame on disk, whose windows are turned as `like` is."""

    raster: Raster
    max_pixels: int
    changes: Changes | None = None
    is_held: ClassVar[bool] = False

    @property
    def block(self) -> tuple[int, int]:
        return window_shape(stored_window(whole_window(self.raster.block), self.raster.block, self.like.orientation))

    @cached_property
    def picture(self) -> Picture:
        """All of it at once. Raises if that is more than the limit."""
        check_size(*self.shape[::-1], 1, self.max_pixels)
        return self.part(whole_window(self.shape)).like

    def part(self, window: Window) -> FileFrame:
        if math.prod(window_shape(window)) > 2 * math.prod(self.block):  # a block with its rim is always allowed
            check_size(*window_shape(window)[::-1], 1, self.max_pixels)
        stored = self.raster.read(stored_window(window, self.shape, self.like.orientation), self.changes)
        return FileFrame(0, 0, as_shown(replace(stored, orientation=self.like.orientation)))


class RasterSource:
    count: int | None = 1
    likely_count = 1

    def __init__(self, raster: Raster, max_pixels: int, resources: ExitStack) -> None:
        arrays = [np.broadcast_to(each, (*raster.shape, *each.shape[2:])) for each in arrays_of(raster.like)]
        self.sample = as_shown(with_arrays(raster.like, arrays))
        self._frame, self._resources = RasterFrame(0, 0, self.sample, raster, max_pixels), resources

    def frames(self) -> Iterator[FileFrame]:
        return iter(self.first_frames())

    def first_frames(self) -> list[FileFrame]:
        return [self._frame]

    def count_frames(self) -> int:
        return 1

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> Sink:
        warnings = [] if quality is None else [QUALITY_UNUSED.format(format.upper())]
        return _RasterSink(self._frame, path, warnings, self._resources)


class _RasterSink(Sink):
    """The patches wait on disk until the file is put together."""

    def __init__(self, frame: RasterFrame, path: Path, warnings: list[str], resources: ExitStack) -> None:
        self._frame, self._path, self._warnings = frame, path, warnings
        self.check_room(0)
        self._spool = FileSlices(resources.enter_context(spool_beside(path)))
        self._changes = Changes(self._spool)
        self._restored = replace(frame, changes=self._changes)

    def check_room(self, share: float) -> None:
        """A fill may not compress as its hole did. It also waits in the spool twice: as pixels, and encoded."""
        like = self._frame.like
        assert like.path is not None
        check_room(self._path, like.path.stat().st_size + round(3 * share * like.frames[0].nbytes))

    def original(self, number: int) -> FileFrame:
        return self._frame

    def write(self, frame: FileFrame, patches: Sequence[Patch], everywhere: bool) -> FileFrame:
        turn = frame.like.orientation
        for patch in patches:
            old = self._restored.part(patch.window)
            new, filled = patch_picture(old.picture, [patch._replace(window=whole_window(old.shape))], everywhere)
            window, changed = stored_window(patch.window, frame.shape, turn), stored_layout(filled, turn) | everywhere
            self._changes.add(window, changed, arrays_of(as_stored(round_to_storable(new))))
        return self._restored

    def finish(self) -> list[str]:
        raster, stored = self._frame.raster, replace(self._restored, like=turned_to(self._frame.like, 1))
        previews = Previews(raster.like, lambda side: stored.thumbnail(-(-max(stored.shape) // side)))
        with journalled_file(self._path, "result") as file:
            request = RasterRequest(self._path.name, previews, self._changes, self._spool, FileSlices(file))
            dropped, warnings = raster.write(request)
            of_sidecars = write_sidecars(raster.like, self._path, turned=False)
        return [*not_carried_over([*dropped, *previews.dropped]), *self._warnings, *warnings, *of_sidecars]
