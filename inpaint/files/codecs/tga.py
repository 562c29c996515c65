"""TGA."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import names_where
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow, plain
from inpaint.files.indexed import indexed_picture
from inpaint.files.picture import Metadata, Picture, change_depth, check_size, from_samples

_HEADER = struct.Struct("<BBBHHB4xHHBB")
_HAS_TABLE, _KIND, _ENTRY_BITS, _DEPTH, _FLAGS = 1, 2, 7, 16, 17  # places in the header
_INDEXED, _RUNS = 1, 8  # parts of the kind
_FOOTER, _LINKS = b"TRUEVISION-XFILE.\0", slice(-26, -18)
_LONGEST_COMMENT = 255


@dataclass(frozen=True)
class _Native:
    header: bytes
    options: dict[str, Any]  # the library's, for the same compression and order of rows
    top_bits: Array | None = None  # the spare bit of each 16-bit colour


def _in_usual_form(content: bytes) -> bytes:
    """The same picture without what Pillow refuses: 15 bits, an unused palette, and runs that cross rows."""
    length, has_table, kind, _, entries, entry_bits, width, height, depth, _ = _HEADER.unpack_from(content)
    table = _HEADER.size + length
    at = table + has_table * entries * -(-entry_bits // 8)
    head, size, pixels = bytearray(content[: at if kind % 8 == _INDEXED else table]), -(-depth // 8), bytearray()
    head[_HAS_TABLE], head[_KIND] = kind % 8 == _INDEXED, kind % 8
    head[_ENTRY_BITS], head[_DEPTH] = (16 if bits == 15 else bits for bits in (entry_bits, depth))
    while kind >= _RUNS and len(pixels) < width * height * size and at < len(content):
        repeats, count = content[at] >> 7, content[at] % 128 + 1
        end = at + 1 + (size if repeats else size * count)
        pixels += content[at + 1 : end] * (count if repeats else 1)
        at = end
    return bytes(head + (pixels if kind >= _RUNS else content[at:]))


def _decode(content: bytes, image: Any) -> tuple[Picture, Array | None]:
    """The picture, and any `top_bits`."""
    if image.mode == "P":
        table = np.reshape(image.getpalette("RGBA"), (-1, 4)).astype(np.uint8)
        indices = plain.decode(content, ".tga", "P")[..., 0]
        if content[_ENTRY_BITS] == 16:  # the top bit is as in a 16-bit pixel, below
            table[:, 3] = ~table[:, 3] if content[_FLAGS] & 0x0F else 255
        return indexed_picture(indices, table if np.ptp(table[indices, 3]) else table[:, :3]), None
    pixels = plain.decode(content, ".tga", "L" if image.mode == "1" else None)
    if (image.mode, content[_DEPTH]) != ("RGBA", 16):
        return plain.without_spare_alpha(pixels), None
    top = pixels[..., 3] == 0  # Pillow takes a set bit for clear, and other programs for opaque
    has_alpha = content[_FLAGS] & 0x0F and top.any() and not top.all()
    return from_samples([np.dstack([pixels[..., :3], top * np.uint8(255)])[..., : 4 if has_alpha else 3]]), top


def _in_sixteen_bits(picture: Picture, top_bits: Array) -> Picture:
    """Each pixel's two bytes as grey and alpha, since the library cannot write such colours."""
    frame = picture.frames[0]
    top = frame[..., 3] > 127 if picture.has_alpha else top_bits
    words = change_depth(frame[..., :3], 8, 5) @ np.array([1 << 10, 1 << 5, 1]) | top * (1 << 15)
    return from_samples([words.astype("<u2")[..., None].view(np.uint8)])


class Tga(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        width, height = _HEADER.unpack_from(content)[6:8]
        check_size(width, height, 1, max_pixels)
        with pillow.open_image(usual := _in_usual_form(content), "TGA") as image:
            info, (picture, top_bits) = image.info, _decode(usual, image)
        lost = {
            "its extension area": content.endswith(_FOOTER) and any(content[_LINKS]),
            "its place on the screen": any(content[8:12]),
        }
        options = {"rle": content[_KIND] >= _RUNS and content[_DEPTH] > 1, "orientation": info["orientation"]}
        native, metadata = _Native(content[: _FLAGS + 1], options, top_bits), Metadata(comment=info.get("id_section"))
        return replace(picture, metadata=metadata, native=native, unread=names_where(lost))

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native, comment = picture.native_for("tga") or _Native(b"", {}), picture.metadata.comment or b""
        stored = picture if native.top_bits is None else _in_sixteen_bits(picture, native.top_bits)
        content = bytearray(plain.encode(stored, ".tga", id_section=comment[:_LONGEST_COMMENT], **native.options))
        if native.top_bits is not None:
            content[_KIND] = native.header[_KIND]
            content[_FLAGS] = content[_FLAGS] & 0xF0 | native.header[_FLAGS] & 0x0F
        lost = {
            "the end of the comment": len(comment) > _LONGEST_COMMENT,
            "its number of bits a pixel": native.header and native.header[_DEPTH] != content[_DEPTH],
        }
        return Encoded(content, dropped=names_where(lost))


CODEC = Tga()
