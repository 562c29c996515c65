"""Opening any file as a source."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from inpaint.files.atomic import is_special
from inpaint.files.frames import Source
from inpaint.files.picture_source import PictureSource
from inpaint.files.raster_source import RasterSource
from inpaint.files.reading import open_raster, own_format, read_picture
from inpaint.files.video import is_video
from inpaint.restoration.regions import LARGE, SMALLEST_WINDOW

_MOST_PER_BYTE = 200  # pixels; a file that claims more must be within --max-pixels, since it may be a trap


def is_patched_copy(path: Path, output: Path, format: str) -> bool:
    """Whether an output can be a copy of its input with some windows changed."""
    is_plain = output.suffix.lower() not in (".gz", ".fz") and not is_special(output)
    return is_plain and not is_video(path) and own_format(path).name == format


def open_by_window(path: Path, max_pixels: int, part: str | None, resources: ExitStack) -> RasterSource | None:
    """From the header alone: a large picture, if its format lets it be read by window."""
    if max_pixels < SMALLEST_WINDOW:
        return None
    raster = open_raster(path, part, min(LARGE, max_pixels + 1), max_pixels, resources)
    if raster is None or math.prod(raster.shape) > max(max_pixels, _MOST_PER_BYTE * path.stat().st_size):
        return None
    return RasterSource(raster, max_pixels, resources)


@contextmanager
def open_source(path: Path, max_pixels: int, part: str | None = None, by_window: bool = False) -> Iterator[Source]:
    """`max_pixels` limits what is held: all of a picture's frames, one frame of a video, or a window of a raster.

    With `by_window`, a large picture may stay on disk. Its sink then writes only what `is_patched_copy`.
    """
    with ExitStack() as resources:
        if part is None and is_video(path):
            from inpaint.files.video.source import open_video

            yield resources.enter_context(open_video(path, max_pixels))
        else:
            raster = open_by_window(path, max_pixels, part, resources) if by_window else None
            yield raster or PictureSource(read_picture(path, max_pixels, part))
