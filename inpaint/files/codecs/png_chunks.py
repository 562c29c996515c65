"""PNG's container, and the chunks that hold metadata."""

import struct
import zlib
from collections.abc import Iterable
from dataclasses import replace
from io import SEEK_CUR
from pathlib import Path

from inpaint.files.picture import Metadata

Chunk = tuple[bytes, bytes]
SIGNATURE = b"\x89PNG\r\n\x1a\n"
_INCHES_PER_METRE = 1 / 0.0254
_XMP = b"XML:com.adobe.xmp\0"
_COMMENT = b"Comment\0"
_LARGEST_METADATA = 1 << 26
_NAMES = {
    b"cHRM": "chromaticities", b"cICP": "HDR colour tags", b"tEXt": "text", b"zTXt": "text", b"iTXt": "text",
}  # fmt: skip


def read_chunks(path: Path) -> list[Chunk]:
    """All chunks, with the pixel data left out."""
    chunks: list[Chunk] = []
    with path.open("rb") as file:
        file.seek(len(SIGNATURE))
        while not chunks or chunks[-1][0] != b"IEND":
            header = file.read(8)
            if len(header) < 8:
                raise ValueError("it ends early")
            length, kind = struct.unpack(">I4s", header)
            skipped = length if kind in (b"IDAT", b"fdAT") else 0
            chunks.append((kind, file.read(length - skipped)))
            file.seek(skipped + 4, SEEK_CUR)
    return chunks


def pixel_stream(png: bytes) -> bytes:
    """The compressed pixels of a PNG in memory."""
    parts, at = [], len(SIGNATURE)
    while at < len(png):
        length, kind = struct.unpack_from(">I4s", png, at)
        if kind == b"IDAT":
            parts.append(memoryview(png)[at + 8 : at + 8 + length])
        at += length + 12
    return b"".join(parts)


def joined(chunks: Iterable[Chunk]) -> bytes:
    """A whole file, with its signature and checksums."""
    parts = [SIGNATURE]
    for kind, body in chunks:
        parts += [struct.pack(">I", len(body)), kind, body, struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))]
    return b"".join(parts)


def _inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LARGEST_METADATA)


def parse_metadata(chunks: Iterable[Chunk]) -> tuple[Metadata, tuple[str, ...]]:
    """What other formats can take, and the names of what they cannot."""
    metadata, names = Metadata(), []
    for kind, body in chunks:
        if kind == b"iCCP":
            metadata = replace(metadata, icc=_inflated(body[body.index(0) + 2 :]))
        elif kind == b"eXIf":
            metadata = replace(metadata, exif=body.removeprefix(b"Exif\0\0"))
        elif kind == b"gAMA":
            metadata = replace(metadata, gamma=int.from_bytes(body) / 1e5)
        elif kind == b"pHYs" and body[8] == 1:
            x, y = struct.unpack_from(">II", body)
            metadata = replace(metadata, dpi=(x / _INCHES_PER_METRE, y / _INCHES_PER_METRE) if x and y else None)
        elif kind == b"iTXt" and body.startswith(_XMP):
            text = body[len(_XMP) + 2 :].split(b"\0", 2)[2]
            metadata = replace(metadata, xmp=_inflated(text) if body[len(_XMP)] else text)
        elif kind == b"tEXt" and body.startswith(_COMMENT):
            metadata = replace(metadata, comment=body[len(_COMMENT) :])
        elif kind in _NAMES:
            names.append(_NAMES[kind])
    return metadata, tuple(dict.fromkeys(names))


def metadata_chunks(metadata: Metadata) -> list[Chunk]:
    """The chunks that hold this metadata."""
    chunks = []
    if metadata.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.gamma:
        chunks.append((b"gAMA", round(metadata.gamma * 1e5).to_bytes(4)))
    if metadata.dpi:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(each * _INCHES_PER_METRE) for each in metadata.dpi), 1)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP + b"\0\0\0\0" + metadata.xmp))
    if metadata.comment:
        chunks.append((b"tEXt", _COMMENT + metadata.comment.replace(b"\0", b"")))
    return chunks
