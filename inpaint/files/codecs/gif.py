"""GIF, still and animated. Known pixels keep their exact colours; filled ones may be rounded."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import GifImagePlugin

from inpaint.arrays import Array, Mask
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.indexed import nearest_entries
from inpaint.files.picture import Picture

_KEEP, _CLEAR = 1, 2  # what happens to a frame before the next is drawn


def _rgb(picture: Picture, index: int) -> Array:
    colours = picture.colours()[index]
    return np.broadcast_to(colours, (*colours.shape[:2], 3)).astype(np.uint8)


def _codes(rgb: Array) -> Array:
    return rgb @ np.array([1 << 16, 1 << 8, 1], np.int32)


def _indexed(rgb: Array, drawn: Mask, filled: Mask) -> tuple[Array, Array, int | None]:
    """Indices, colours and the transparent index, for a frame of which only `drawn` shows."""
    room = 256 - (not drawn.all())
    codes = _codes(rgb)
    exact = np.unique(codes[drawn & ~filled])
    if len(exact) > room:
        raise ValueError("a frame has more than 256 colours")
    wanted, counts = np.unique(codes[drawn & filled], return_counts=True)
    new = ~np.isin(wanted, exact)
    table = np.union1d(exact, wanted[new][np.argsort(-counts[new], kind="stable")][: room - len(exact)])
    colours = (table[:, None] >> np.array([16, 8, 0])).astype(np.uint8)
    indices = np.searchsorted(table, codes)
    if len(table):
        indices[drawn & filled] = nearest_entries(rgb[drawn & filled], colours, has_alpha=False)
    if drawn.all():
        return indices, colours, None
    indices[~drawn] = len(table)
    hidden_colour = rgb[~drawn][:1]
    return indices, np.vstack([colours, hidden_colour]), len(table)


def _visible(picture: Picture, index: int) -> Mask:
    frame = picture.frames[index]
    return frame[..., -1] > 127 if picture.has_alpha else np.ones(frame.shape[:2], bool)


def _needs_overlay(picture: Picture, index: int) -> bool:
    """A frame with too many colours came from drawing over the one before, and must be written so."""
    visible = _visible(picture, index)
    if not index or (_visible(picture, index - 1) & ~visible).any():
        return False
    return len(np.unique(_codes(_rgb(picture, index))[visible])) > 256 - (not visible.all())


class Gif(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with pillow.opened(path, "GIF", max_pixels, animated=True) as image:
            metadata = pillow.metadata_of(image.info)
            if image.n_frames == 1:
                return replace(pillow.still(image), metadata=metadata)
            repeats = image.info.get("loop")
            picture, durations = pillow.animation(image)
        plays = 1 if repeats is None else repeats and repeats + 1
        return replace(picture, metadata=replace(metadata, durations=durations, plays=plays))

    def encode(self, picture: Picture, request: Request) -> Encoded:
        metadata, palette = picture.metadata, picture.palette
        if palette is not None:
            clear = np.flatnonzero(palette.colours[:, 3] == 0) if picture.has_alpha else np.empty(0)
            image = pillow.indexed_image(palette.indices[0], palette.colours)
            transparency = int(clear[0]) if len(clear) else None
            return Encoded(
                pillow.saved(image, "GIF", optimize=False, transparency=transparency, comment=metadata.comment)
            )
        height, width = picture.frames[0].shape[:2]
        parts = [b"GIF89a", struct.pack("<HHBBB", width, height, 0x70, 0, 0)]
        if len(picture.frames) > 1 and metadata.plays != 1:
            parts.append(
                b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", min(max(metadata.plays - 1, 0), 65535), 0)
            )
        if metadata.comment:
            blocks = (metadata.comment[at : at + 255] for at in range(0, len(metadata.comment), 255))
            parts += [b"!\xfe", *(bytes([len(block)]) + block for block in blocks), b"\0"]
        overlays = [_needs_overlay(picture, index) for index in range(len(picture.frames))]
        for index in range(len(picture.frames)):
            rgb, drawn = _rgb(picture, index), _visible(picture, index)
            if overlays[index]:
                drawn &= (rgb != _rgb(picture, index - 1)).any(axis=2) | ~_visible(picture, index - 1)
            indices, colours, clear_index = _indexed(
                rgb, drawn, request.filled[index] if request.filled else np.zeros_like(drawn)
            )
            options: dict[str, Any] = {} if clear_index is None else {"transparency": clear_index}
            parts += GifImagePlugin.getdata(
                pillow.indexed_image(indices, colours),
                include_color_table=True,
                duration=round(metadata.durations[index], -1) if metadata.durations else 0,
                disposal=_CLEAR if picture.has_alpha and not any(overlays[index + 1 : index + 2]) else _KEEP,
                **options,
            )
        return Encoded(b"".join([*parts, b";"]))

    def cannot_hold(self, picture: Picture) -> str | None:
        if picture.format == "gif":
            return None
        if picture.has_alpha and not all(np.isin(frame[..., -1], (0, 255)).all() for frame in picture.frames):
            return "partial transparency"
        counts = (len(np.unique(_codes(_rgb(picture, index)))) for index in range(len(picture.frames)))
        return "more than 256 colours" if max(counts) > 256 - picture.has_alpha else None


CODEC = Gif()
