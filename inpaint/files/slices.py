"""Files that are sliced as bytes are, so that code for a file in memory serves one that is too large for that."""

import os
import threading
from collections.abc import Iterator
from typing import BinaryIO

Span = tuple[int, int]  # a start and an end, in bytes
_AT_ONCE = 1 << 22  # bytes; a multiple of any sample's size


class FileSlices:
    """An open file, which several threads may use."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size, self._lock = file, file.seek(0, os.SEEK_END), threading.Lock()

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        with self._lock:
            self._file.seek(start)
            return self._file.read(max(stop - start, 0))

    def __setitem__(self, span: slice, data: bytes) -> None:
        with self._lock:
            self._write(span.start or 0, data)

    def _write(self, start: int, data: bytes) -> None:
        self._file.seek(start)
        self._file.write(data)
        self._size = max(self._size, start + len(data))

    def append(self, data: bytes) -> Span:
        """Returns where the data now lie."""
        with self._lock:
            self._write(self._size, data)
            return self._size - len(data), self._size


Content = bytes | FileSlices
Output = bytearray | FileSlices


def chunks(content: Content | bytearray, span: Span) -> Iterator[tuple[int, bytes]]:
    """A stretch in pieces that fit in memory, each with its start."""
    for start in range(span[0], span[1], _AT_ONCE):
        yield start, bytes(content[start : min(start + _AT_ONCE, span[1])])


def extend(output: Output, size: int) -> None:
    """Make an empty output this long, with zeros."""
    if isinstance(output, bytearray):
        output.extend(bytes(size))
    else:
        output[size - 1 : size] = b"\0"


def copy_span(content: Content, span: Span, output: Output, start: int) -> None:
    """Copy some bytes to a place in the output."""
    for at, data in chunks(content, span):
        output[start + at - span[0] : start + at - span[0] + len(data)] = data
