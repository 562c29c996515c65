"""Samples that lie uncompressed in a file, so that any part of a row can be read or written alone."""

from collections.abc import Iterator

import numpy as np

from inpaint.arrays import Array, Mask, Window
from inpaint.files.slices import Content, Output


class FlatSamples:
    """`starts` is (planes, height): where each row begins. A pixel has `depth` samples in each plane."""

    def __init__(self, content: Content, starts: Array, dtype: np.dtype, depth: int) -> None:
        self._content, self._starts, self._dtype, self._depth = content, starts, dtype, depth

    @classmethod
    def back_to_back(cls, content: Content, start: int, shape: tuple[int, ...], dtype: np.dtype) -> "FlatSamples":
        """From a shape of (planes, height, width, depth). Raises if the file is too short for that."""
        planes, height, width, depth = shape
        pitch = width * depth * dtype.itemsize
        if start + planes * height * pitch > len(content):
            raise ValueError("it ends early")
        return cls(content, start + pitch * np.arange(planes * height).reshape(planes, height), dtype, depth)

    def read(self, window: Window) -> Array:
        """(rows, columns, samples), in this machine's byte order."""
        (rows, columns), pixel = window, self._depth * self._dtype.itemsize
        size, planes = (columns.stop - columns.start) * pixel, []
        for starts in self._starts[:, rows] + columns.start * pixel:
            # Rows that follow on are read together.
            runs = np.split(starts, np.flatnonzero(np.diff(starts) != size) + 1)
            data = b"".join(self._content[int(run[0]) : int(run[-1]) + size] for run in runs)
            planes.append(np.frombuffer(data, self._dtype).reshape(len(starts), -1, self._depth))
        return np.concatenate(planes, axis=2, dtype=self._dtype.newbyteorder("="))

    def edits(self, window: Window, samples: Array, changed: Mask) -> Iterator[tuple[int, int, int, bytes]]:
        """For each row of a window that has `changed`: its plane and number, a place in the file, and new bytes."""
        for row in np.flatnonzero(changed.any(axis=1)).tolist():
            columns = np.flatnonzero(changed[row])
            values = samples[row, columns[0] : columns[-1] + 1].astype(self._dtype)
            offset = (window[1].start + int(columns[0])) * self._depth * self._dtype.itemsize
            for plane, starts in enumerate(self._starts):
                own = values[:, plane * self._depth : (plane + 1) * self._depth]
                yield plane, window[0].start + row, int(starts[window[0].start + row]) + offset, own.tobytes()

    def write(self, window: Window, samples: Array, changed: Mask, output: Output) -> None:
        """Into a copy of the file."""
        for _, _, at, data in self.edits(window, samples, changed):
            output[at : at + len(data)] = data
