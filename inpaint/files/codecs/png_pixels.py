"""PNG's pixels, at every depth and colour type."""

import struct
import zlib
from dataclasses import dataclass, replace

import imagecodecs
import numpy as np

from inpaint.arrays import Array, type_range, with_channels, without_lone_channel
from inpaint.files.codecs.png_chunks import read_chunks, write_chunks
from inpaint.files.indexed import indexed_picture, pack_bits
from inpaint.files.picture import Picture, change_depth, from_samples

GREY, RGB, INDEXED, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
# With this compression a photograph comes within a few percent of the default's size, in a third of the time.
_LEVEL = 2
# Adam7's passes: the first row and column, and the steps between them.
_PASSES = ((0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1))


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    depth: int
    colour_type: int
    interlaced: int = 0

    @classmethod
    def of(cls, body: bytes) -> "Header":
        """Read the body of an IHDR chunk."""
        return cls(*struct.unpack(">IIBBxxB", body))

    def body(self) -> bytes:
        """Write the body of an IHDR chunk."""
        return struct.pack(">IIBBxxB", self.width, self.height, self.depth, self.colour_type, self.interlaced)


def decode_frame(header: Header, parts: list[bytes], palette: bytes | None, transparency: bytes | None) -> Picture:
    """One frame, from its compressed parts and the PLTE and tRNS chunks. Low depths are stretched to 0..255."""
    depth, indexed = header.depth, header.colour_type == INDEXED
    # Not through Pillow, which cuts 16-bit colour to 8 bits. Indices are decoded as if they were grey.
    plain = replace(header, colour_type=GREY) if indexed else header
    chunks = [(b"IHDR", plain.body()), *((b"IDAT", part) for part in parts), (b"IEND", b"")]
    frame = with_channels(imagecodecs.png_decode(write_chunks(chunks)))
    if indexed:
        if not palette or depth > 8:
            raise ValueError("its palette is missing")
        colours = np.frombuffer(palette, np.uint8, len(palette) // 3 * 3).reshape(-1, 3)
        if transparency is not None:
            alpha = np.frombuffer(transparency[: len(colours)].ljust(len(colours), b"\xff"), np.uint8)
            colours = np.column_stack([colours, alpha])
        return indexed_picture(change_depth(frame[..., 0], 8, depth), colours[: 1 << depth])
    grey_bits = depth if depth < 8 else None
    if transparency is None or header.colour_type not in (GREY, RGB) or len(transparency) != 2 * frame.shape[2]:
        return from_samples([frame > 0]) if depth == 1 else replace(from_samples([frame]), grey_bits=grey_bits)
    stretch = 255 // (2**depth - 1) if grey_bits else 1
    key = tuple((int(sample) & (2**depth - 1)) * stretch for sample in np.frombuffer(transparency, ">u2"))
    alpha = (frame != key).any(axis=2) * frame.dtype.type(type_range(frame.dtype)[1])
    return replace(from_samples([np.dstack([frame, alpha])]), colour_key=key, grey_bits=grey_bits)


def encode_frame(picture: Picture, index: int, header: Header) -> bytes:
    """Filter and compress one frame, as the header describes it."""
    samples = picture.frames[index][..., : -1 if picture.colour_key else None]
    if picture.palette is not None:
        samples = picture.palette.indices[index][..., None]
    elif samples.dtype == bool:
        samples = samples * np.uint8(2**header.depth - 1)
    elif header.depth < 8:
        samples = change_depth(samples, 8, header.depth)
    steps = _PASSES if header.interlaced else [(0, 0, 1, 1)]
    passes = [samples[top::down, left::across] for top, left, down, across in steps]
    if picture.palette is not None or header.depth < 8:
        rows = (pack_bits(each[..., 0], header.depth) for each in passes if each.size)
        return zlib.compress(b"".join(np.pad(each, ((0, 0), (1, 0))).tobytes() for each in rows))  # filter 0
    streams = [_filter_and_compress(each) for each in passes if each.size]
    return streams[0] if len(streams) == 1 else zlib.compress(b"".join(map(zlib.decompress, streams)), _LEVEL)


def _filter_and_compress(samples: Array) -> bytes:
    options = {"level": _LEVEL, "filter": imagecodecs.PNG.FILTER.PAETH, "strategy": imagecodecs.PNG.STRATEGY.DEFAULT}
    content = bytes(imagecodecs.png_encode(without_lone_channel(samples), **options))
    return b"".join(body for kind, body in read_chunks(content)[0] if kind == b"IDAT")
