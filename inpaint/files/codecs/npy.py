"""NumPy arrays of shape (height, width) or (height, width, channels)."""

from io import BytesIO
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Window, whole_window, with_channels
from inpaint.errors import InpaintError
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.flat import FlatSamples
from inpaint.files.picture import Picture, check_size, model_for
from inpaint.files.raster import Raster, RasterRequest
from inpaint.files.slices import FileSlices, copy_span


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, whether it is stored by columns, the type, and where the values start."""
    with path.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        return *read(file), file.tell()


def _is_image(shape: tuple[int, ...], dtype: np.dtype) -> bool:
    return len(shape) in (2, 3) and dtype.kind in "buif" and dtype.itemsize <= 8


class _NpyRaster(Raster):
    def __init__(self, content: FileSlices, shape: tuple[int, ...], dtype: np.dtype, start: int) -> None:
        self._content, self.shape, channels = content, (shape[0], shape[1]), shape[2] if len(shape) > 2 else 1
        self._samples = FlatSamples.back_to_back(content, start, (1, *self.shape, channels), dtype)
        self.like = Picture(self.read_arrays(whole_window((1, 1))), model_for(channels))

    def read_arrays(self, window: Window) -> list[Array]:
        return [self._samples.read(window)]

    def write(self, request: RasterRequest) -> tuple[list[str], list[str]]:
        copy_span(self._content, (0, len(self._content)), request.output, 0)
        for box in request.changes.boxes():
            changed = request.changes.apply(box, [values := self._samples.read(box)])
            self._samples.write(box, values, changed, request.output)
        return [], []


class Npy(Codec):
    def open_raster(self, content: FileSlices, path: Path, part: str | None, least: int, most: int) -> Raster | None:
        shape, by_columns, dtype, start = _read_header(path)
        if by_columns or not _is_image(shape, dtype) or shape[0] * shape[1] < least or not all(shape):
            return None
        return _NpyRaster(content, shape, dtype, start)

    def read(self, path: Path, max_pixels: int) -> Picture:
        shape, _, dtype, _ = _read_header(path)
        if not _is_image(shape, dtype):
            wanted = "real numbers of shape (height, width) or (height, width, channels)"
            raise InpaintError(f"It holds {dtype} of shape {shape}. Save {wanted}.")
        check_size(shape[1], shape[0], 1, max_pixels)
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        frame = with_channels(np.array(mapped, mapped.dtype.newbyteorder("=")))
        return Picture([frame], model_for(frame.shape[2]), native=(mapped.shape, mapped.dtype, np.isfortran(mapped)))

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame = picture.frames[0]
        plain_shape = frame.shape[:2] if picture.channels == 1 else frame.shape
        shape, dtype, by_columns = picture.native_for("npy") or (plain_shape, frame.dtype, False)
        buffer = BytesIO()
        np.save(buffer, frame.reshape(shape).astype(dtype, "F" if by_columns else "C", copy=False), allow_pickle=False)
        return Encoded(buffer.getvalue())


CODEC = Npy()
