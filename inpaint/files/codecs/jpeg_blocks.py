"""Replacing some of a JPEG's 8×8 blocks, while the others keep their coefficients."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, any_in_blocks
from inpaint.files import jpeg_segments
from inpaint.files.jpeg_segments import APP0, APP14, Stream
from inpaint.libraries import fft

_PROGRESSIVE = (0xC2, 0xCA)
_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
_BLOCKS_AT_ONCE = 4096  # bounds the memory
_library_lock = threading.Lock()


def can_keep_blocks() -> bool:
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


def with_new_blocks(content: bytes, old: Array, new: Array) -> tuple[bytes, bool] | None:
    """The stream with the blocks in which `new` differs from `old` encoded again, and whether there were any.

    Both are (height, width, channels) as Pillow decodes them. None means that the library cannot do it.
    """
    changed, stream = any_channel(old != new), jpeg_segments.parse(content)
    bare = jpeg_segments.with_notes(content, [each for each in stream.notes if each[0] in (APP0, APP14)][:8])
    if not changed.any():
        return bare, False
    if not can_keep_blocks():
        return None
    # Of the library's versions, only mozjpeg writes progressive scans.
    version = "mozjpeg403" if stream.frame[0] in _PROGRESSIVE else "turbo210"
    with tempfile.TemporaryDirectory() as folder, _jpeglib(version) as jpeglib:
        path = Path(folder, "blocks.jpg")
        path.write_bytes(bare)
        try:
            jpeg = jpeglib.read_dct(str(path))
            jpeg.load()
            _replace_blocks(jpeg, new, changed, has_luma(stream))
            jpeg.markers = []
            jpeg.write_dct(str(path), flags=["+OPTIMIZE_CODING"])
            again = jpeglib.read_dct(str(path))
            again.load()
        except (OSError, ValueError, IndexError, AssertionError):
            return None
        return (path.read_bytes(), True) if _same(jpeg, again) else None


def has_luma(stream: Stream) -> bool:
    """Whether the first three components are YCbCr, by the rules that libjpeg follows."""
    channels = stream.frame[1][5]
    adobe = next((body for marker, body in stream.notes if marker == APP14 and body.startswith(b"Adobe")), None)
    if channels == 3 and any(marker == APP0 and body.startswith(b"JFIF") for marker, body in stream.notes):
        return True
    if adobe is not None and channels >= 3:
        return adobe[11:12] != b"\0"
    return channels == 3 and stream.frame[1][6::3] != b"RGB"


def _components(jpeg: Any) -> list[tuple[Array, Array]]:
    """Each one's coefficients, as (block rows, block columns, 8, 8), and its quantisation table."""
    planes = (jpeg.Y, jpeg.Cb, jpeg.Cr, jpeg.K)[: jpeg.num_components]
    return [(plane, jpeg.qt[table]) for plane, table in zip(planes, jpeg.quant_tbl_no, strict=True)]


def _same(first: Any, second: Any) -> bool:
    pairs = zip(_components(first), _components(second), strict=True)
    alike = all(np.array_equal(a, b) for one, other in pairs for a, b in zip(one, other, strict=True))
    return alike and np.array_equal(first.samp_factor, second.samp_factor)


def _replace_blocks(jpeg: Any, new: Array, changed: Mask, luma: bool) -> None:

    sampling = np.asarray(jpeg.samp_factor)
    for index, (coefficients, table) in enumerate(_components(jpeg)):
        (down, across), uneven = np.divmod(sampling.max(axis=0), sampling[index])
        if uneven.any() or not table.all():
            raise ValueError("odd sampling or tables")
        places = np.argwhere(any_in_blocks(changed, 8 * down, 8 * across))
        for part in np.array_split(places, len(places) // _BLOCKS_AT_ONCE + 1):
            rows = np.minimum(part[:, :1] * 8 * down + np.arange(8 * down), len(new) - 1)
            columns = np.minimum(part[:, 1:] * 8 * across + np.arange(8 * across), new.shape[1] - 1)
            levels = _component(new[rows[:, :, None], columns[:, None, :]].astype(np.float64), luma, index)
            blocks = levels.reshape(-1, 8, down, 8, across).mean(axis=(2, 4))
            coefficients[part[:, 0], part[:, 1]] = np.rint(fft.dctn(blocks, axes=(1, 2), norm="ortho") / table)


def _component(pixels: Array, luma: bool, index: int) -> Array:
    """One coded component, centred on zero, from pixels whose last axis is the channels."""
    if luma and index < 3:
        return pixels[..., :3] @ _TO_YCBCR[index] - 128 * (index == 0)
    # Ink is stored inverted, as Adobe does.
    return 127 - pixels[..., index] if pixels.shape[-1] == 4 else pixels[..., index] - 128
