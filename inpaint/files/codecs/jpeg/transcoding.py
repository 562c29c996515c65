"""Putting new blocks into any JPEG, by having jpeglib read and write all its coefficients."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.files import jpeg_segments
from inpaint.files.codecs.jpeg.blocks import code_blocks
from inpaint.files.jpeg_segments import APP0, APP14, Stream

_PROGRESSIVE = (0xC2, 0xCA)
_library_lock = threading.Lock()


def can_transcode() -> bool:
    """Whether jpeglib is installed. It has no wheel for ARM under Linux or Windows."""
    return find_spec("jpeglib") is not None


@contextmanager
def _jpeglib(version: str) -> Iterator[Any]:
    """The library, for one thread at a time, since its version is process-wide.

    Meanwhile stderr goes nowhere, because libjpeg prints there what it thinks of a file.
    """
    import jpeglib

    with _library_lock, jpeglib.version(version), ExitStack() as undo:
        with suppress(OSError):  # there may be no stderr
            undo.callback(os.close, stderr := os.dup(2))
            undo.callback(os.dup2, stderr, 2)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        yield jpeglib


def transcode(content: bytes, stream: Stream, pixels: Array, changed: Mask) -> bytes | None:
    """A stream with the blocks of the `changed` pixels coded again. None means that the library cannot do it."""
    if not can_transcode():
        return None
    bare = jpeg_segments.with_notes(content, [each for each in stream.notes if each[0] in (APP0, APP14)][:8])
    # Of the library's versions, only mozjpeg writes progressive scans.
    version = "mozjpeg403" if stream.frame[0] in _PROGRESSIVE else "turbo210"
    with tempfile.TemporaryDirectory() as folder, _jpeglib(version) as jpeglib:
        path = Path(folder, "blocks.jpg")
        path.write_bytes(bare)
        try:
            jpeg = jpeglib.read_dct(str(path))
            jpeg.load()
            planes, tables = zip(*_components(jpeg), strict=True)
            for plane, blocks in zip(planes, code_blocks(stream, tables, pixels, changed), strict=True):
                plane[*blocks.places.T] = blocks.coefficients
            jpeg.markers = []
            jpeg.write_dct(str(path), flags=["+OPTIMIZE_CODING"])
            again = jpeglib.read_dct(str(path))
            again.load()
        except (OSError, ValueError, IndexError, AssertionError):
            return None
        return path.read_bytes() if _is_same(jpeg, again) else None


def _components(jpeg: Any) -> list[tuple[Array, Array]]:
    """Each one's coefficients, as (block rows, block columns, 8, 8), and its quantisation table."""
    planes = (jpeg.Y, jpeg.Cb, jpeg.Cr, jpeg.K)[: jpeg.num_components]
    return [(plane, jpeg.qt[table]) for plane, table in zip(planes, jpeg.quant_tbl_no, strict=True)]


def _is_same(first: Any, second: Any) -> bool:
    pairs = zip(_components(first), _components(second), strict=True)
    alike = all(np.array_equal(a, b) for one, other in pairs for a, b in zip(one, other, strict=True))
    return alike and np.array_equal(first.samp_factor, second.samp_factor)
