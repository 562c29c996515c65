"""Redrawing the JPEG thumbnails that metadata hold, in the room that each had."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from io import BytesIO
from typing import Any

from inpaint.files import exif, jpeg_segments
from inpaint.files.display import as_rgb, display_range
from inpaint.files.embedded import SMALLEST_PICTURE, Eraser, is_text
from inpaint.files.orientation import shown_layout
from inpaint.files.picture import Picture

# Some cameras overwrite a preview's first byte, so it is not part of the pattern.
_JPEG_START = re.compile(rb"\xd8\xff[\xc0\xc4\xdb\xe0-\xef\xfe]")
_QUALITIES = (85, 60, 35, 15)
_LARGEST_PREVIEW = 2048  # pixels a side
_MOST_FALSE_STARTS = 200  # each costs a pass over the block


def _jpeg_streams(block: bytes) -> Iterator[tuple[int, jpeg_segments.Stream]]:
    """Each JPEG stream inside a block, with its start."""
    at, misses = 1, 0
    while misses < _MOST_FALSE_STARTS and (found := _JPEG_START.search(block, at)):
        try:
            stream = jpeg_segments.parse(block, found.start() - 1)
        except ValueError:
            stream = None
        if stream is None or stream.frame[1][0] != 8 or stream.frame[1][5] not in (1, 3, 4):
            at, misses = found.end(), misses + 1
        else:
            yield found.start() - 1, stream
            at = stream.end + 1


class Previews(Eraser):
    """Brings metadata up to date with a picture in its stored layout."""

    def __init__(self, picture: Picture, reduce: Callable[[int], Picture] | None = None) -> None:
        """Where the picture's pixels are not at hand, `reduce` gives them at a size of at most so many a side."""
        super().__init__()
        self._picture, self._reduce = picture, reduce

    def in_exif(self, block: bytes) -> bytes:
        """An EXIF block with its thumbnail, and any preview in a maker note, showing the new picture."""
        cleaned = exif.without_raw_thumbnail(block)
        if cleaned != block:
            self.dropped.append("the uncompressed EXIF thumbnail")
        return self.in_bytes(cleaned)

    def in_bytes(self, block: bytes) -> bytes:
        """A block of a known kind, with each JPEG stream inside it redrawn and any other picture erased."""
        content = bytearray(self.in_binary(block))
        for start, stream in _jpeg_streams(bytes(content)):
            room = stream.end - start
            drawn = self._draw_preview(stream.size, room) if stream.whole else b""
            if not drawn:
                self.dropped.append("an embedded preview")
            content[start + 1 : stream.end] = drawn.ljust(room, b"\0")[1:]
        return bytes(content)

    def in_unknown(self, block: bytes, name: str) -> bytes | None:
        """`in_bytes` for a block of any other kind. None, so that it is dropped, if it could hide a picture."""
        rest = bytearray(Eraser().in_binary(block))
        for start, stream in _jpeg_streams(bytes(rest)):
            rest[start : stream.end] = bytes(stream.end - start)
        if len(rest) - rest.count(0) < SMALLEST_PICTURE or is_text(bytes(rest)):
            return self.in_bytes(block)
        self.dropped.append(f"{name}, which could hold a picture")
        return None

    def in_each_unknown(self, blocks: list[tuple[bytes, bytes]], noun: str) -> list[tuple[bytes, bytes]]:
        """The chunks or boxes, each a type and a body, that `in_unknown` keeps."""
        named = ((kind, body, f"the {kind.decode('latin-1').strip()} {noun}") for kind, body in blocks)
        return [(kind, new) for kind, body, name in named if (new := self.in_unknown(body, name)) is not None]

    @cached_property
    def _colours(self) -> Any:
        picture = self._reduce(_LARGEST_PREVIEW) if self._reduce else self._picture
        step = -(-max(picture.frames[0].shape[:2]) // _LARGEST_PREVIEW)
        return as_rgb(picture.colours()[0][::step, ::step], picture.model, display_range(picture))

    def _draw_preview(self, size: tuple[int, int], room: int) -> bytes:
        """A JPEG of at most `room` bytes and about this size, or nothing."""
        from PIL import Image

        colours, shown = self._colours, shown_layout(self._colours, self._picture.orientation)
        if (size[0] > size[1]) != (colours.shape[1] > colours.shape[0]):
            colours = shown  # Photoshop's thumbnails are upright
        image = Image.fromarray(colours)
        scale = min(max(size), _LARGEST_PREVIEW) / max(image.size)
        while min(fitted := [round(side * scale) for side in image.size]) >= 1:
            same = all(abs(new - old) <= 1 for new, old in zip(fitted, size, strict=True)) and min(size) > 0
            small = image.resize(size if same else (fitted[0], fitted[1]), Image.Resampling.LANCZOS)
            for quality in _QUALITIES:
                small.save(buffer := BytesIO(), "JPEG", quality=quality, optimize=True)
                if len(drawn := jpeg_segments.with_notes(buffer.getvalue(), [])) <= room:
                    return drawn
            scale /= 2
        return b""
