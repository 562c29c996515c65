"""NumPy arrays of shape (height, width) or (height, width, channels)."""

from io import BytesIO
from pathlib import Path

import numpy as np

from inpaint.arrays import with_channels
from inpaint.errors import InpaintError
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.picture import Picture, check_size, model_for


class Npy(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with path.open("rb") as file:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        if len(shape) not in (2, 3) or dtype.kind not in "buif" or dtype.itemsize > 8:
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
