"""Metadata that hold the old picture: thumbnails are redrawn, and the rest is erased.

Every change keeps a block's length, so no offset into it has to be understood.
"""

import re
from collections.abc import Callable
from functools import cached_property
from io import BytesIO
from typing import Any

from inpaint.files import exif, jpeg_segments
from inpaint.files.display import as_rgb, display_range
from inpaint.files.orientation import shown_layout
from inpaint.files.picture import Picture

# Some cameras overwrite a preview's first byte, so it is not part of the pattern.
_JPEG_START = re.compile(rb"\xd8\xff[\xc0\xc4\xdb\xe0-\xef\xfe]")
_QUALITIES = (85, 60, 35, 15)
_LARGEST_PREVIEW = 2048  # pixels a side
_MOST_FALSE_STARTS = 200  # each costs a pass over the block
_XMP_PICTURES = {
    "the thumbnail in XMP": (rb"x(?:mp|ap):Thumbnails", rb"x(?:mp|ap):PageInfo", rb"x(?:mp|ap)GImg:image"),
    "the pictures in XMP": (rb"GImage:Data", rb"GDepth:Data", rb"GDepth:Confidence", rb"GCamera:RelitInputImageData"),
    "the link to content credentials": (rb"dcterms:provenance",),
    # These announce what follows a JPEG's end, which has a warning of its own.
    "": (
        rb"(?:G?Container):Directory", rb"G?Camera:M(?:otionPhoto|icroVideo)\w*", rb"hdrgm:Version",
        rb"xmpNote:HasExtendedXMP",
    ),
}  # fmt: skip


class Previews:
    """Brings metadata up to date with a picture in its stored layout. `dropped` names what it erased."""

    def __init__(self, picture: Picture, reduce: Callable[[int], Picture] | None = None) -> None:
        """Where the picture's pixels are not at hand, `reduce` gives them at a size of at most so many a side."""
        self._picture, self._reduce = picture, reduce
        self.dropped: list[str] = []

    def in_exif(self, block: bytes) -> bytes:
        """An EXIF block with its thumbnail, and any preview in a maker note, showing the new picture."""
        cleaned = exif.without_raw_thumbnail(block)
        if cleaned != block:
            self.dropped.append("the uncompressed EXIF thumbnail")
        return self.in_bytes(cleaned)

    def in_xmp(self, text: bytes) -> bytes:
        """XMP with spaces in place of the pictures that it holds or announces."""
        for name, tags in _XMP_PICTURES.items():
            for tag in tags:
                pattern = rb"<(%b)(?:\s[^>]*)?(?:/>|>.*?</\1\s*>)|\s%b\s*=\s*(?:\"[^\"]*\"|'[^']*')" % (tag, tag)
                text, count = re.subn(pattern, lambda found: b" " * len(found[0]), text, flags=re.DOTALL)
                if count and name:
                    self.dropped.append(name)
        return text

    def in_bytes(self, block: bytes) -> bytes:
        """Any block, with each JPEG stream inside it redrawn."""
        content, at, misses = bytearray(block), 1, 0
        while misses < _MOST_FALSE_STARTS and (found := _JPEG_START.search(block, at)):
            start = found.start() - 1
            try:
                stream = jpeg_segments.parse(block, start)
            except ValueError:
                stream = None
            if stream is None or stream.frame[1][0] != 8 or stream.frame[1][5] not in (1, 3, 4):
                at, misses = found.end(), misses + 1
                continue
            room = stream.end - start
            drawn = self._draw_preview(stream.size, room) if stream.whole else b""
            if not drawn:
                self.dropped.append("an embedded preview")
            content[start + 1 : stream.end] = drawn.ljust(room, b"\0")[1:]
            at = stream.end + 1
        return bytes(content)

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
