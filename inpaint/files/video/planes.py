"""A video frame's samples as one image, as a viewer turns it, and back."""

import re
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.files.orientation import shown_layout, stored_layout

_PLANAR = re.compile(r"(yuv[aj]?4[0-4]{2}p|gbra?p|gray)(\d+le)?")


def planar_format(format: Any) -> str:
    """A pixel format with one plane for each component, which holds this one's samples exactly."""
    if _PLANAR.fullmatch(format.name):
        return format.name
    bits, has_alpha = max(each.bits for each in format.components), any(each.is_alpha for each in format.components)
    depth = "" if bits <= 8 else "16le" if bits > 12 else f"{bits + bits % 2}le"
    if format.is_rgb or format.has_palette or format.is_bayer:
        return f"gbr{'a' * has_alpha}p{depth}"
    if len(format.components) == 1:
        return f"gray{depth}"
    across, down = (size(64) < 64 for size in (format.chroma_width, format.chroma_height))
    return f"yuv{'a' * has_alpha}{'420' if down else '422' if across else '444'}p{depth}"


class Planes:
    """Of a frame in a `planar_format`. Chroma is repeated to the full size, and alpha comes last."""

    def __init__(self, frame: Any, orientation: int) -> None:
        self._frame, self._orientation, format = frame, orientation, frame.format
        self._dtype = np.uint8 if format.components[0].bits <= 8 else np.uint16
        self.has_alpha = len(frame.planes) == 4
        self._steps = 64 // format.chroma_height(64), 64 // format.chroma_width(64)

    def _planes(self) -> list[Array]:
        return [
            np.frombuffer(plane, self._dtype, plane.height * plane.line_size // self._dtype().itemsize)
            .reshape(plane.height, -1)[:, : plane.width]
            for plane in self._frame.planes
        ]  # fmt: skip

    def _widened(self, plane: Array) -> Array:
        height, width = self._frame.height, self._frame.width
        if plane.shape[:2] == (height, width):
            return plane
        return plane.repeat(self._steps[0], axis=0).repeat(self._steps[1], axis=1)[:height, :width]

    def _blocks(self, plane: Array) -> Array:
        """Sums over the pixels of each chroma sample."""
        for axis, step in enumerate(self._steps):
            plane = np.add.reduceat(plane, np.arange(0, plane.shape[axis], step), axis=axis, dtype=np.float32)
        return plane

    def image(self) -> Array:
        """(height, width, components)."""
        return np.ascontiguousarray(
            shown_layout(np.dstack([self._widened(each) for each in self._planes()]), self._orientation)
        )

    def touched(self, missing: Mask) -> Mask:
        """A (height, width, layers) mask as one layer, widened to whole chroma samples."""
        stored = stored_layout(any_channel(missing), self._orientation)
        return shown_layout(self._widened(self._blocks(stored) > 0), self._orientation)[..., None]

    def put(self, image: Array, missing: Mask) -> None:
        """Write the samples of an `image` that belong to missing pixels."""
        if not missing.any():
            return
        self._frame.make_writable()
        image, mask = (stored_layout(each, self._orientation) for each in (image, any_channel(missing)))
        image = np.minimum(image, 2 ** self._frame.format.components[0].bits - 1)  # 10 bits lie in 16
        rows, columns = (np.flatnonzero(mask.any(axis=1 - axis)) for axis in (0, 1))
        box = tuple(
            slice(at[0] // step * step, (at[-1] // step + 1) * step)
            for at, step in zip((rows, columns), self._steps, strict=True)
        )
        for plane, values in zip(self._planes(), np.moveaxis(image, 2, 0), strict=True):
            if plane.shape == mask.shape:
                np.copyto(plane[box], values[box], where=mask[box])
            else:
                small = plane[
                    tuple(
                        slice(side.start // step, side.stop // step)
                        for side, step in zip(box, self._steps, strict=True)
                    )
                ]
                means = np.rint(self._blocks(values[box]) / self._blocks(np.ones_like(values[box])))
                np.copyto(small, means, where=self._blocks(mask[box]) > 0, casting="unsafe")
