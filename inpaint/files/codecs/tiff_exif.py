"""EXIF in a TIFF file: a few tags of the page, and directories that tifffile does not write."""

import struct
import warnings
from io import SEEK_END, BytesIO
from pathlib import Path
from typing import Any

import tifffile
from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

_EXIF, _GPS, _INTEROPERABILITY = 34665, 34853, 40965
# Make, model, date, artist and copyright.
CAMERA_TAGS = (271, 272, 306, 315, 33432)
_TEXT_TAGS = (270, 305, *CAMERA_TAGS)
_ASCII, _LONG = 2, 4

Tag = tuple[int, int, int, Any, bool]


def read_exif(path: Path, page: Any) -> bytes | None:
    """A page's camera tags and directories, as other formats hold them."""
    if not any(code in page.tags for code in (*CAMERA_TAGS, _EXIF, _GPS)):
        return None
    source, exif = Image.Exif(), Image.Exif()
    source.bigtiff, source.endian = page.parent.is_bigtiff, page.parent.byteorder
    with path.open("rb") as file:
        source.load_from_fp(file, page.offset)
        exif.update({code: source[code] for code in _TEXT_TAGS if code in source})
        exif.update(_directories(source))
    return exif.tobytes()[6:]


def _parsed(exif: bytes | None) -> Image.Exif:
    parsed = Image.Exif()
    parsed.load(exif or b"")
    return parsed


def is_readable(exif: bytes | None) -> bool:
    """Other formats copy EXIF blindly, but for a TIFF it has to be parsed."""
    try:
        with warnings.catch_warnings(action="error"):
            _parsed(exif).tobytes()
    except Exception:  # Pillow raises, or warns of, many things on broken EXIF
        return False
    return True


def _directories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    found = {code: dict(exif.get_ifd(code)) for code in (_EXIF, _GPS) if code in exif}
    if _INTEROPERABILITY in found.get(_EXIF, {}):
        found[_EXIF][_INTEROPERABILITY] = exif.get_ifd(_INTEROPERABILITY)
    return {code: tags for code, tags in found.items() if tags}


def text_tags(exif: bytes | None) -> list[Tag]:
    """The tags that belong in the page's own directory."""
    parsed = _parsed(exif)
    texts = {code: parsed.get(code) for code in _TEXT_TAGS}
    return [
        (code, _ASCII, 0, text.encode("latin-1", "replace"), False)
        for code, text in texts.items()
        if isinstance(text, str)
    ]


def placeholders(exif: bytes | None) -> list[Tag]:
    """Tags with the unused code just below each directory's, so that they sort into its place."""
    return [(code - 1, _LONG, 1, 0, False) for code in _directories(_parsed(exif))]


def append_directories(buffer: BytesIO, exif: bytes | None) -> None:
    """Add the directories to a finished classic TIFF, and point the placeholders at them."""
    for code, tags in _directories(_parsed(exif)).items():
        buffer.seek(0)
        with tifffile.TiffFile(buffer) as file:
            order, entry = file.byteorder, file.pages.first.tags[code - 1].offset
        directory = ImageFileDirectory_v2(prefix=b"II" if order == "<" else b"MM", group=code)
        directory.update(tags)
        buffer.write(b"\0" * (buffer.seek(0, SEEK_END) % 2))
        start = buffer.tell()
        buffer.write(directory.tobytes(start))
        buffer.seek(entry)
        buffer.write(struct.pack(order + "HHII", code, _LONG, 1, start))
