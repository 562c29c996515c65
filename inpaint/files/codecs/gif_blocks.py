"""A GIF file as its blocks: frames as they are stored, and every extension."""

import struct
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Window
from inpaint.files.codecs import pillow

KEEP, CLEAR, RESTORE = 1, 2, 3  # what happens to a frame before the next is drawn
COMMENT, APPLICATION, _CONTROL = 0xFE, 0xFF, 0xF9
_REPEATED_HEADER = 256  # no real label; the block is written as it is
_HAS_TABLE, _INTERLACED = 0x80, 0x40


@dataclass(frozen=True)
class Extension:
    label: int
    raw: bytes  # the sub-blocks, with their lengths

    @classmethod
    def of(cls, label: int, *parts: bytes) -> "Extension":
        """An extension whose parts each begin a new sub-block."""
        pieces = (part[at : at + 255] for part in parts for at in range(0, len(part), 255))
        return cls(label, b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0")

    @property
    def data(self) -> bytes:
        """The sub-blocks' bytes, joined without their lengths."""
        parts, at = [], 0
        while self.raw[at]:
            parts.append(self.raw[at + 1 : at + 1 + self.raw[at]])
            at += 1 + self.raw[at]
        return b"".join(parts)


@dataclass(frozen=True)
class Frame:
    left: int
    top: int
    width: int
    height: int
    table: bytes = b""  # the frame's own palette, if it has one
    stream: bytes = b""  # the code size and the compressed sub-blocks
    interlaced: bool = False
    control: bytes = b""  # the four bytes of its graphic control extension

    @property
    def window(self) -> Window:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    @property
    def disposal(self) -> int:
        return self.control[0] >> 2 & 7 if self.control else 0

    @property
    def clear_index(self) -> int | None:
        return self.control[3] if self.control and self.control[0] & 1 else None

    @property
    def milliseconds(self) -> float:
        return 10.0 * int.from_bytes(self.control[1:3], "little")

    def indices(self) -> Array:
        """Shape (height, width). Pillow decodes the frame as a file of its own."""
        if not self.width * self.height:
            return np.zeros((self.height, self.width), np.uint8)
        alone = replace(self, left=0, top=0, table=b"", control=b"")
        file = File(self.width, self.height, b"\x87\0\0", bytes(range(256)) * 3, [alone])
        with pillow.open_image(file.content(), "GIF") as image:
            return np.array(image)

    def with_indices(self, indices: Array) -> "Frame":
        """The frame, with these (height, width) indices for its pixels."""
        image = pillow.indexed_image(indices, np.arange(768).astype(np.uint8).reshape(256, 3))
        (written,) = parse(pillow.encode_image(image, "GIF", optimize=False, interlace=self.interlaced))[0].frames
        height, width = indices.shape
        return replace(self, height=height, width=width, stream=written.stream, interlaced=written.interlaced)


@dataclass(frozen=True)
class File:
    width: int
    height: int
    screen: bytes  # the flags, the background's index and the aspect ratio
    table: bytes
    blocks: list[Extension | Frame]

    @property
    def frames(self) -> list[Frame]:
        return [each for each in self.blocks if isinstance(each, Frame)]

    def content(self) -> bytes:
        """Encode the blocks as the bytes of a file."""
        parts = [b"GIF89a", struct.pack("<HH", self.width, self.height), self.screen, self.table]
        for block in self.blocks:
            if isinstance(block, Extension):
                parts += [b"" if block.label == _REPEATED_HEADER else b"!%c" % block.label, block.raw]
                continue
            if block.control:
                parts += [b"!", bytes([_CONTROL, 4]), block.control, b"\0"]
            size = max((len(block.table) // 3 - 1).bit_length(), 1)
            flags = (_HAS_TABLE | size - 1) * bool(block.table) | _INTERLACED * block.interlaced
            parts.append(struct.pack("<cHHHHB", b",", block.left, block.top, block.width, block.height, flags))
            parts += [block.table and block.table.ljust(3 << size, b"\0"), block.stream]
        return b"".join([*parts, b";"])


def _table_size(flags: int) -> int:
    return 3 << (flags & 7) + 1 if flags & _HAS_TABLE else 0


def _end_of_sub_blocks(content: bytes, at: int) -> int:
    while at < len(content) and content[at]:
        at += 1 + content[at]
    if at >= len(content):
        raise ValueError("it ends early")
    return at + 1


def parse(content: bytes) -> tuple[File, bool]:
    """The file, and whether it has bytes that belong to no block."""
    width, height, screen = struct.unpack_from("<HH3s", content, 6)
    at, control, strays = 13 + _table_size(screen[0]), b"", False
    file = File(width, height, screen, content[13:at], [])
    while (kind := content[at : at + 1]) not in (b";", b""):
        if kind == b"!":
            end = _end_of_sub_blocks(content, at + 2)
            extension = Extension(content[at + 1], content[at + 2 : end])
            if extension.label == _CONTROL:
                control = extension.data[:4].ljust(4, b"\0")
            else:
                file.blocks.append(extension)
        elif kind == b",":
            left, top, wide, tall, flags = struct.unpack_from("<HHHHB", content, at + 1)
            start = at + 10 + _table_size(flags)
            end = _end_of_sub_blocks(content, start + 1)
            table, stream = content[at + 10 : start], content[start:end]
            file.blocks.append(Frame(left, top, wide, tall, table, stream, bool(flags & _INTERLACED), control))
            control = b""
        elif content.startswith((b"GIF87a", b"GIF89a"), at) and at + 13 < len(content):
            # Joined files. ffmpeg starts a new canvas here, and other readers pass over it.
            end = at + 13 + _table_size(content[at + 10])
            file.blocks.append(Extension(_REPEATED_HEADER, content[at:end]))
        else:  # readers pass over bytes that begin no block
            end, strays = at + 1, strays or kind != b"\0"
        at = end
    if not file.frames:
        raise ValueError("it ends early")
    return file, strays or bool(content[at + 1 :].strip(b"\0\r\n"))
