"""Composing an animated PNG's frames, as its specification says.

Pillow and imagecodecs both blend a half-transparent frame wrongly, by up to 215 levels in a file that ffmpeg wrote.
"""

import struct
from dataclasses import dataclass, field, replace

import numpy as np

from inpaint.arrays import Array, to_type, type_range
from inpaint.files.codecs.png_chunks import Chunk
from inpaint.files.codecs.png_pixels import Header, decode_frame
from inpaint.files.picture import Picture, from_samples

_TO_BACKGROUND, _TO_PREVIOUS = 1, 2  # what happens to a frame's region before the next is drawn


@dataclass
class Control:
    """One frame: its fcTL chunk, and its compressed parts."""

    width: int
    height: int
    left: int = 0
    top: int = 0
    ticks: int = 0
    rate: int = 0
    disposal: int = 0
    blends: int = 0
    parts: list[bytes] = field(default_factory=list)

    @property
    def milliseconds(self) -> float:
        return 1000 * self.ticks / (self.rate or 100)


def controls(header: Header, chunks: list[Chunk]) -> tuple[list[Control], bool]:
    """The frames, and whether the first is a still that is no part of the animation."""
    animated = any(kind == b"acTL" for kind, _ in chunks)
    frames: list[Control] = []
    hidden = False
    for kind, body in chunks:
        if kind == b"fcTL" and animated:
            frames.append(Control(*struct.unpack(">4xIIIIHHBB", body)))
        elif kind == b"IDAT":
            if not frames:
                frames, hidden = [Control(header.width, header.height)], True
            frames[0].parts.append(body)
        elif kind == b"fdAT" and animated and frames:
            frames[-1].parts.append(body[4:])
    overhangs = (each.left + each.width > header.width or each.top + each.height > header.height for each in frames)
    if not frames or any(overhangs):
        raise ValueError("a frame is missing or out of place")
    return frames, hidden


def compose_frames(
    header: Header, frames: list[Control], hidden: bool, palette: bytes | None, key: bytes | None
) -> Picture:
    """Whole frames, with alpha if the file has any or leaves part of a frame uncovered."""
    results, canvas, has_alpha = [], None, False
    for index, control in enumerate(frames):
        part = decode_frame(replace(header, width=control.width, height=control.height), control.parts, palette, key)
        pixels = part.frames[0] * np.uint8(255) if part.dtype == bool else part.frames[0]
        opaque, has_alpha = type_range(pixels.dtype)[1], part.has_alpha
        if not has_alpha:
            pixels = np.pad(pixels, ((0, 0), (0, 0), (0, 1)), constant_values=opaque)
        if canvas is None or index == hidden:
            canvas = np.zeros((header.height, header.width, pixels.shape[2]), pixels.dtype)
        region = canvas[control.top : control.top + control.height, control.left : control.left + control.width]
        before = region.copy()
        region[:] = _over(pixels, before, opaque) if control.blends else pixels
        results.append(canvas.copy())
        if control.disposal in (_TO_BACKGROUND, _TO_PREVIOUS):
            region[:] = before if control.disposal == _TO_PREVIOUS else 0
    if not (has_alpha or any(not each[..., -1].all() for each in results)):
        results = [each[..., :-1] for each in results]
    return from_samples(results)


def _over(front: Array, back: Array, opaque: float) -> Array:
    alpha = front[..., -1:] / opaque
    behind = back[..., -1:] / opaque * (1 - alpha)
    colours = (front[..., :-1] * alpha + back[..., :-1] * behind) / np.maximum(alpha + behind, 1e-30)
    return np.where(alpha > 0, to_type(np.dstack([colours, (alpha + behind) * opaque]), front.dtype), back)
