"""One decoded frame of a video. Its pixels are converted only when, and where, they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from inpaint.arrays import Array, Mask, Window, to_type
from inpaint.files.frames import FileFrame, Patch
from inpaint.files.picture import Picture
from inpaint.files.video.planes import FULL_RANGE, Planes


@dataclass(frozen=True)
class VideoFrame(FileFrame):
    planes: Planes
    window: Window
    time: float
    first_field: int | None  # 0 for the top one, 1 for the bottom, and None if it is not interlaced
    packets: list[Any]  # the other streams' packets that came before this frame
    is_as_viewed: ClassVar[bool] = False

    @cached_property
    def picture(self) -> Picture:
        """The planes as they are coded, with chroma repeated to the full size."""
        return replace(self.like, frames=[self.planes.image(self.window)])

    @property
    def seconds(self) -> float:
        return self.time

    @property
    def white_level(self) -> int:
        return 2**self.planes.bits - 1

    @property
    def black(self) -> Array:
        name, is_full = self.planes.frame.format.name, self.planes.frame.color_range == FULL_RANGE
        levels = (0 if is_full or "yuvj" in name else 16, 128, 128, 0) if name.startswith("yuv") else (0, 0, 0, 0)
        return np.array(levels[: self.like.channels]) * 2.0 ** (self.planes.bits - 8)

    @property
    def is_luma_chroma(self) -> bool:
        return bool(self.planes.frame.format.name.startswith("yuv"))

    def as_viewed(self) -> Picture:
        """The frame converted from its planes to grey or RGB."""
        return replace(self.like, frames=[self.planes.as_viewed()[self.window]])

    def fields(self, window: Window) -> list[Window]:
        if self.first_field is None:
            return [window]
        return [self.planes.field(window, parity) for parity in (self.first_field, 1 - self.first_field)]

    def part(self, window: Window) -> "VideoFrame":
        return replace(self, window=window)

    def patch(self, patches: Sequence[Patch], everywhere: bool) -> "VideoFrame":
        """Put new pixels into its planes, as `Sink.write` does. Returns the frame with no old pixels cached."""
        for window, values, changed in patches:
            pixels = values if values.dtype == self.like.dtype else to_type(values, self.like.dtype)
            self.planes.put(window, pixels, changed | everywhere)
        return replace(self)

    def affected_by(self, missing: Mask) -> Mask:
        """A chroma sample that a missing pixel shares is tinted by it, so a solver sees none of its pixels."""
        return self.planes.whole_samples(self.window, missing)
