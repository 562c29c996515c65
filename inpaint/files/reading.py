"""Opening an image file by its content."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from inpaint.errors import InpaintError
from inpaint.files.formats import FORMATS, Format, format_of_content, format_of_name
from inpaint.files.orientation import as_shown
from inpaint.files.picture import Picture

DEFAULT_MAX_PIXELS = 256_000_000

# These libraries log what they then raise or recover from, which would be a second message.
for _library in ("tifffile", "imagecodecs", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def _reading(path: Path) -> Iterator[Format]:
    """The file's format. Every failure inside the block becomes one message that names the file."""
    try:
        format = format_of_content(path)
        empty = path.stat().st_size == 0
    except OSError as error:
        raise InpaintError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if empty:
        raise InpaintError(f"Cannot read {path}: the file is empty. Copy or export it again.")
    if format is None:
        names = ", ".join(name.upper() for name in FORMATS)
        raise InpaintError(f"Cannot read {path}: it is not an image. Convert it to one of {names}.")
    try:
        with warnings.catch_warnings(action="ignore"):
            yield format
    except InpaintError as error:
        raise InpaintError(f"Cannot read {path}: {str(error)[0].lower()}{str(error)[1:]}") from error
    except MemoryError:
        raise
    except Exception as error:  # decoders raise all manner of things on broken files
        detail = " ".join(str(error).split())[:80] or type(error).__name__
        raise InpaintError(
            f"Cannot read {path}: the {format.name.upper()} data is cut off or damaged ({detail})."
            " Copy or export it again."
        ) from error


def read_picture(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """The picture as a viewer shows it."""
    with _reading(path) as format:
        picture = format.codec.read(path, max_pixels)
        if not picture.frames[0].size:
            raise InpaintError("It has no pixels. Export it again.")
        return as_shown(replace(picture, format=format.name))


def lossless_format(path: Path) -> Format:
    """From the header alone: the file's own format, or for a lossy one PNG or failing that TIFF."""
    with _reading(path) as format:
        return FORMATS[format.codec.lossless_format(path) or format.name]


def own_format(path: Path) -> Format:
    """The file's format, from its first bytes."""
    with _reading(path) as format:
        return format


def is_image(path: Path) -> bool:
    """By name too, so that a broken image in a folder is reported and not passed over."""
    try:
        return format_of_name(path) is not None or format_of_content(path) is not None
    except OSError:
        return False
