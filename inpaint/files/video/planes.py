"""A video frame's samples as one image, as a viewer turns it, and back."""

import re
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, damage_box, with_channels
from inpaint.files.orientation import shown_layout, stored_layout

_VIEWED = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}  # by the number of planes
LIMITED_RANGE, FULL_RANGE = 1, 2  # FFmpeg's codes
_PLANAR = re.compile(r"(yuv[aj]?4[0-4]{2}p|gbra?p|gray)(\d+le)?")


def planar_format(format: Any) -> str:
    """A pixel format with one plane for each component, which holds this one's samples exactly."""
    if _PLANAR.fullmatch(format.name):
        return format.name
    bits = max(each.bits for each in format.components)
    alpha = "a" if any(each.is_alpha for each in format.components) else ""
    depth = "" if bits <= 8 else "16le" if bits > 12 else f"{bits + bits % 2}le"
    if format.is_rgb or format.has_palette or format.is_bayer:
        return f"gbr{alpha}p{depth}"
    if len(format.components) == 1:
        return f"gray{depth}"
    across, down = (size(64) < 64 for size in (format.chroma_width, format.chroma_height))
    return f"yuv{alpha}{'420' if down else '422' if across else '444'}p{depth}"


class Planes:
    """Of a frame in a `planar_format`. Chroma is repeated to the full size, and alpha comes last."""

    def __init__(self, frame: Any, orientation: int) -> None:
        self.frame, self._orientation, format = frame, orientation, frame.format
        self.bits = format.components[0].bits
        self._dtype = np.uint8 if self.bits <= 8 else np.uint16
        self.has_alpha = len(frame.planes) == 4
        self._steps = 64 // format.chroma_height(64), 64 // format.chroma_width(64)

    def _planes(self) -> list[Array]:
        return [
            np.frombuffer(plane, self._dtype, plane.height * plane.line_size // self._dtype().itemsize)
            .reshape(plane.height, -1)[:, : plane.width]
            for plane in self.frame.planes
        ]  # fmt: skip

    def _at_full_size(self, plane: Array) -> Array:
        height, width = self.frame.height, self.frame.width
        if plane.shape[:2] == (height, width):
            return plane
        return plane.repeat(self._steps[0], axis=0).repeat(self._steps[1], axis=1)[:height, :width]

    def _block_sums(self, plane: Array) -> Array:
        """Sums over the pixels of each chroma sample."""
        for axis, step in enumerate(self._steps):
            plane = np.add.reduceat(plane, np.arange(0, plane.shape[axis], step), axis=axis, dtype=np.float32)
        return plane

    def image(self) -> Array:
        """The planes at full size, as (height, width, components)."""
        stored = np.dstack([self._at_full_size(each) for each in self._planes()])
        return np.ascontiguousarray(shown_layout(stored, self._orientation))

    def as_viewed(self) -> Array:
        """(height, width, channels) of grey, RGB or RGBA, with 8 or 16 bits."""
        shallow, deep = _VIEWED[len(self.frame.planes)]
        # The library repeats the chroma of 8 bits, and must do the same for more, or equal videos would differ.
        pixels = np.array(self.frame.to_ndarray(format=shallow if self.bits <= 8 else deep, interpolation="POINT"))
        return shown_layout(with_channels(pixels), self._orientation)

    def whole_samples(self, missing: Mask) -> Mask:
        """A (height, width, layers) mask as one layer, widened to whole chroma samples."""
        stored = stored_layout(any_channel(missing), self._orientation)
        return shown_layout(self._at_full_size(self._block_sums(stored) > 0), self._orientation)[..., None]

    def put(self, image: Array, missing: Mask) -> None:
        """Write the samples of an `image` that belong to missing pixels."""
        if not missing.any():
            return
        self.frame.make_writable()
        image, mask = (stored_layout(each, self._orientation) for each in (image, any_channel(missing)))
        image = np.minimum(image, 2**self.bits - 1)  # 10 bits lie in 16
        (down, across), (rows, columns) = self._steps, damage_box(mask[..., None])
        small = np.s_[rows.start // down : -(-rows.stop // down), columns.start // across : -(-columns.stop // across)]
        box = np.s_[small[0].start * down : small[0].stop * down, small[1].start * across : small[1].stop * across]
        for plane, values in zip(self._planes(), np.moveaxis(image, 2, 0), strict=True):
            if plane.shape == mask.shape:
                np.copyto(plane[box], values[box], where=mask[box])
            else:
                means = np.rint(self._block_sums(values[box]) / self._block_sums(np.ones_like(values[box])))
                np.copyto(plane[small], means, where=self._block_sums(mask[box]) > 0, casting="unsafe")
