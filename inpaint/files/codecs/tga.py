"""TGA. Written again as TGA, a file keeps its header, palette, depth and extension area."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from inpaint.arrays import Array, any_channel
from inpaint.errors import names_where
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import pillow
from inpaint.files.indexed import indexed_picture, pack_bits, unpack_bits
from inpaint.files.picture import Metadata, Picture, change_depth, check_size, from_samples

_INDEXED, _TRUE_COLOUR, _GREY, _RUN_LENGTHS = 1, 2, 3, 8
_DEPTHS = {_INDEXED: (8, 16), _TRUE_COLOUR: (15, 16, 24, 32), _GREY: (1, 8, 16)}
_HEADER, _SIGNATURE, _FOOTER_SIZE = struct.Struct("<BBBHHB4xHHBB"), b"TRUEVISION-XFILE.\0", 26
_EXTENSION_SIZE, _EXTENSION_LINKS = 495, slice(482, 494)  # to a colour table, a thumbnail and a table of rows
_ALPHA_BITS, _RIGHT_FIRST, _TOP_FIRST, _INTERLEAVED = 0x0F, 0x10, 0x20, 0xC0
_LONGEST_COMMENT = 255
_FIVES = np.array([10, 5, 0], np.uint16)  # where red, green and blue lie in a 16-bit colour


@dataclass(frozen=True)
class _Native:
    head: bytes  # all that comes before the pixels
    stored: Array  # (height, width, bytes in a pixel), from the top left
    frame: Array
    extension: bytes | None  # None where there is no footer


def _decode_runs(content: bytes, at: int, count: int, size: int) -> bytes:
    """`count` pixels of `size` bytes, from packets that may run on into the next row."""
    result = bytearray()
    while len(result) < count * size and at < len(content):
        repeats, length = content[at] >> 7, content[at] % 128 + 1
        end = at + 1 + (size if repeats else size * length)
        result += content[at + 1 : end] * (length if repeats else 1)
        at = end
    return bytes(result)


def _from_top_left(pixels: Array, flags: int) -> Array:
    return pixels[:: 1 if flags & _TOP_FIRST else -1, :: -1 if flags & _RIGHT_FIRST else 1]


def _words(stored: Array) -> Array:
    return np.ascontiguousarray(stored).view(f"<u{stored.shape[-1]}")[..., 0]


def _colours(stored: Array, flags: int) -> Array:
    """RGB or RGBA from stored colours. Many writers leave the spare bits at zero, and mean no alpha by it."""
    if stored.shape[-1] > 2:
        return stored[..., [2, 1, 0, 3] if stored[..., 3:].any() else [2, 1, 0]]
    colours, top = change_depth(_words(stored)[..., None] >> _FIVES & 31, 5, 8), stored[..., 1:] >> 7
    return np.concatenate([colours, top * 255], axis=-1) if flags & _ALPHA_BITS and np.ptp(top) else colours


def _extension(content: bytes) -> tuple[bytes | None, bool]:
    """The extension area without its links, and whether the footer leads to more than that."""
    if not content.endswith(_SIGNATURE):
        return None, False
    at, developers = struct.unpack_from("<II", content, len(content) - _FOOTER_SIZE)
    area = bytearray(content[at : at + _EXTENSION_SIZE])
    if not at or len(area) < _EXTENSION_SIZE:
        return b"", bool(at or developers)
    has_links, area[_EXTENSION_LINKS] = any(area[_EXTENSION_LINKS]), bytes(12)
    return bytes(area), has_links or bool(developers)


def _patch_file(native: _Native, picture: Picture) -> bytes:
    _, _, kind, first, _, _, _, height, depth, flags = _HEADER.unpack_from(native.head)
    stored, changed = native.stored.copy(), any_channel(picture.frames[0] != native.frame)
    new, size = picture.frames[0][changed], stored.shape[2]
    if picture.palette is not None:
        indices = picture.palette.indices[0][changed].astype(int) + first
        stored[changed] = indices.astype(f"<u{size}")[:, None].view("u1")
    elif kind % 8 == _GREY:
        stored[changed] = new
    elif size == 2:
        top = new[:, 3] > 127 if picture.has_alpha else stored[changed, 1] >> 7
        words = (change_depth(new[:, :3], 8, 5) << _FIVES).sum(axis=1) | top.astype(np.uint16) << 15
        stored[changed] = words.astype("<u2")[:, None].view("u1")
    else:
        stored[changed, : picture.channels] = new[:, [2, 1, 0, 3][: picture.channels]]
    stored = _from_top_left(stored, flags)
    if depth == 1:
        stored = pack_bits(stored[..., 0] > 0, 1)
    pixels = stored.tobytes()
    if kind >= _RUN_LENGTHS:
        mode = ("L", "LA", "RGB", "RGBA")[size - 1]  # to the encoder, only a number of bytes
        pixels = Image.frombytes(mode, (stored.shape[1], height), pixels).tobytes("tga_rle", mode)
    content = native.head + pixels
    if native.extension is None:
        return content
    return content + native.extension + struct.pack("<I4x", len(content) if native.extension else 0) + _SIGNATURE


class Tga(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        length, has_table, kind, first, entries, entry_bits, width, height, depth, flags = _HEADER.unpack_from(content)
        check_size(width, height, 1, max_pixels)
        indexed = kind % 8 == _INDEXED
        if depth not in _DEPTHS[kind % 8] or flags & _INTERLEAVED:
            raise UnsupportedError("TGA with interleaved rows or an unusual depth", "Convert it to PNG.")
        if not width * height or (indexed and not (has_table and entries and entry_bits in _DEPTHS[_TRUE_COLOUR])):
            raise ValueError("its header makes no sense")
        table = _HEADER.size + length
        start = table + has_table * entries * -(-entry_bits // 8)
        columns, size = (-(-width // 8) if depth == 1 else width), -(-depth // 8)
        data = _decode_runs(content, start, height * columns, size) if kind >= _RUN_LENGTHS else content[start:]
        if len(data) < height * columns * size:
            raise ValueError("it ends early")
        stored = np.frombuffer(data, np.uint8, height * columns * size).reshape(height, columns, size)
        if depth == 1:
            stored = unpack_bits(stored[..., 0], 1, width)[..., None]
        stored = _from_top_left(stored, flags)
        if indexed:
            colours = _colours(np.frombuffer(content[table:start], np.uint8).reshape(entries, -1), flags)
            indices = _words(stored)
            if first + entries > 256**size:
                colours, first = colours[: max(256**size - first, 1)], min(first, 256**size - 1)
            picture = indexed_picture(np.maximum(indices, first) - first, colours)
        else:
            grey = stored > 0 if depth == 1 else stored
            picture = from_samples([grey.copy() if kind % 8 == _GREY else _colours(stored, flags)])
        extension, has_more = _extension(content)
        names = {"its extension area": extension, "its place on the screen": any(content[8:12])}
        return replace(
            picture,
            metadata=Metadata(comment=content[_HEADER.size : table] or None),
            native=_Native(content[:start], stored, picture.frames[0], extension),
            native_names=names_where(names),
            unread=names_where({"the thumbnail and tables after the picture": has_more}),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        if (native := picture.native_for("tga")) is not None:
            return Encoded(_patch_file(native, picture))
        comment = picture.metadata.comment or b""
        content = pillow.encode_image(pillow.image_of(picture), "TGA", id_section=comment[:_LONGEST_COMMENT])
        return Encoded(content, dropped=["the end of the comment"] if len(comment) > _LONGEST_COMMENT else [])


CODEC = Tga()
