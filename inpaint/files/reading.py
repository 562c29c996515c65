"""Opening an image file by its content."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from inpaint.arrays import Array, Window
from inpaint.errors import InpaintError
from inpaint.files.foreign import CAMERA_RAW, foreign_format
from inpaint.files.formats import FORMATS, Format, format_of_content, format_of_name, head_of
from inpaint.files.orientation import as_shown
from inpaint.files.picture import Picture
from inpaint.files.raster import Raster, RasterRequest
from inpaint.files.sidecars import has_mask_beside, is_sidecar, with_sidecars
from inpaint.files.slices import FileSlices

DEFAULT_MAX_PIXELS = 256_000_000

# These libraries log what they then raise or recover from, which would be a second message.
for _library in ("tifffile", "imagecodecs", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def _about(path: Path, error: InpaintError) -> InpaintError:
    text = str(error)
    is_acronym = not (text[1].islower() or text[1] == " ")
    return InpaintError(f"Cannot read {path}: {text if is_acronym else text[0].lower() + text[1:]}")


@contextmanager
def _reading(path: Path) -> Iterator[Format]:
    """The file's format. Every failure inside the block becomes one message that names the file."""
    try:
        head = head_of(path)
    except OSError as error:
        raise InpaintError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    format, foreign = format_of_content(path, head), foreign_format(path, head)
    if not head:
        raise InpaintError(f"Cannot read {path}: the file is empty. Copy or export it again.")
    if foreign is not None and (format is None or foreign is CAMERA_RAW):
        raise _about(path, foreign.refusal())
    if format is None:
        names = ", ".join(map(str, FORMATS.values()))
        raise InpaintError(f"Cannot read {path}: it is not an image. Convert it to one of {names}.")
    with _naming_faults(path, format), warnings.catch_warnings(action="ignore"):
        yield format


@contextmanager
def _naming_faults(path: Path, format: Format) -> Iterator[None]:
    try:
        yield
    except InpaintError as error:
        raise _about(path, error) from error
    except MemoryError:
        raise
    except Exception as error:  # decoders raise all manner of things on broken files
        detail = " ".join(str(error).split())[:80] or type(error).__name__
        raise InpaintError(
            f"Cannot read {path}: the {format} data is cut off or damaged ({detail}). Copy or export it again."
        ) from error


def read_picture(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS, part: str | None = None) -> Picture:
    """The picture as a viewer shows it. `part` names an extension of a FITS file."""
    with _reading(path) as format:
        codec = format.codec
        picture = codec.read(path, max_pixels) if part is None else codec.read_part(path, max_pixels, part)
        if not picture.frames[0].size:
            raise InpaintError("It has no pixels. Export it again.")
        return as_shown(with_sidecars(replace(picture, format=format.name, path=path), max_pixels))


def read_tiff_frames(path: Path, max_pixels: int) -> Iterator[Picture]:
    """The frames of a plain TIFF stack, without holding them all. Any other file gives none."""
    if own_format(path).name == "tiff":
        from inpaint.files.codecs.tiff.reading import read_frames

        with _naming_faults(path, FORMATS["tiff"]):
            yield from map(as_shown, read_frames(path, max_pixels))


class _NamedRaster(Raster):
    """One whose faults name its file, and which knows what the files beside it declare."""

    def __init__(self, inner: Raster, path: Path, format: Format) -> None:
        self._inner = inner
        self._path = path
        self._format = format
        self.shape = inner.shape
        self.segment = inner.segment
        self.like = with_sidecars(replace(inner.like, format=format.name, path=path), 0)

    def read_arrays(self, window: Window) -> list[Array]:
        with _naming_faults(self._path, self._format):
            return self._inner.read_arrays(window)

    def write(self, request: RasterRequest) -> tuple[list[str], list[str]]:
        return self._inner.write(request)


def open_raster(path: Path, part: str | None, least: int, most: int, resources: ExitStack) -> Raster | None:
    """A file of at least so many pixels, if it can be read by window and `most` at a time are enough for that."""
    with _reading(path) as format:
        if has_mask_beside(path) or (part is not None and format.name != "fits"):
            return None
        content = FileSlices(resources.enter_context(path.open("rb")))
        raster = format.codec.open_raster(content, path, part, least, most)
        return None if raster is None else _NamedRaster(raster, path, format)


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
        return not is_sidecar(path) and (format_of_name(path) or format_of_content(path, head_of(path))) is not None
    except OSError:
        return False


def foreign_name(path: Path) -> str | None:
    """What a file is, if it is a picture in a format that is not supported."""
    try:
        foreign = foreign_format(path, head_of(path))
    except OSError:
        return None
    return foreign.name if foreign and foreign.is_picture else None
