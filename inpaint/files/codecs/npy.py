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
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        if mapped.ndim not in (2, 3) or mapped.dtype.kind not in "buif" or mapped.dtype.itemsize > 8:
            raise InpaintError(
                f"It holds {mapped.dtype} of shape {mapped.shape}. Save real numbers of shape (height, width)"
                " or (height, width, channels)."
            )
        check_size(mapped.shape[1], mapped.shape[0], 1, max_pixels)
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
