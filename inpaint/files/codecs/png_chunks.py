"""PNG's container, and the chunks that hold metadata."""

import struct
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from inpaint.files import exif
from inpaint.files.picture import METRES_PER_INCH, Metadata, colour_tags
from inpaint.files.previews import Previews

Chunk = tuple[bytes, bytes]
SIGNATURE = b"\x89PNG\r\n\x1a\n"
_XMP, _COMMENT, _RAW_PROFILE = b"XML:com.adobe.xmp\0", b"Comment\0", b"Raw profile type "
_LARGEST_METADATA = 1 << 26
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_NAMES = {
    **dict.fromkeys(_TEXT, "text"), b"cHRM": "chromaticities", b"mDCV": "HDR light levels", b"cLLI": "HDR light levels",
    b"bKGD": "the background colour", b"sBIT": "significant bits", b"tIME": "the time of the last change",
    b"pHYs": "the pixels' aspect ratio", b"oFFs": "the offset", b"pCAL": "the calibration", b"sCAL": "the scale",
    b"sPLT": "suggested palettes", b"sTER": "the stereo layout", b"cICP": "colour tags",
}  # fmt: skip
_STALE = {b"hIST": "the histogram", b"dSIG": "the signature", b"caBX": "content credentials"}
_OF_THE_PIXELS = (b"IHDR", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT", b"iDOT")
_UNDERSTOOD = {*_NAMES, b"PLTE", b"tRNS", b"sRGB", b"gAMA", b"iCCP", b"eXIf"}


def read_chunks(content: bytes) -> tuple[list[Chunk], bool]:
    """All chunks, and whether anything follows the last."""
    chunks: list[Chunk] = []
    at = len(SIGNATURE)
    while not chunks or chunks[-1][0] != b"IEND":
        if at == len(content) and chunks and chunks[-1][0] == b"IDAT" and b"acTL" not in dict(chunks):
            break  # the decoder will notice if more than the end chunk is missing
        length, kind = int.from_bytes(content[at : at + 4]), content[at + 4 : at + 8]
        if at + 8 + length > len(content):
            raise ValueError("it ends early")
        if not kind.isalpha():
            raise ValueError("a chunk is misplaced")
        chunks.append((kind, content[at + 8 : at + 8 + length]))
        at += length + 12
    return chunks, bool(content[at:].strip(b"\0\r\n"))


def write_chunks(chunks: Iterable[Chunk]) -> bytes:
    """A whole file, with its signature and checksums."""
    parts = [SIGNATURE]
    for kind, body in chunks:
        parts += [struct.pack(">I", len(body)), kind, body, struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))]
    return b"".join(parts)


def split_copyable(chunks: Iterable[Chunk]) -> tuple[list[Chunk], list[str]]:
    """The chunks that stay true when pixels change, and the names of those that do not."""
    kept, dropped = [], []
    for kind, body in chunks:
        if kind in _UNDERSTOOD or (kind[3:].islower() and kind not in _STALE):
            kept.append((kind, body))
        elif kind not in _OF_THE_PIXELS:
            dropped.append(_STALE.get(kind, f"the {kind.decode()} chunk, which is marked as unsafe to copy"))
    return kept, dropped


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LARGEST_METADATA)


def _text(kind: bytes, body: bytes) -> tuple[bytes, bytes]:
    """A text chunk's keyword, with its ending zero, and its text."""
    keyword, _, rest = body.partition(b"\0")
    if kind == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]
        return keyword + b"\0", _inflate(text) if rest[0] else text
    return keyword + b"\0", _inflate(rest[1:]) if kind == b"zTXt" else rest


def parse_metadata(chunks: Iterable[Chunk]) -> tuple[Metadata, tuple[str, ...]]:
    """What other formats can take from copyable chunks, and the names of what they cannot."""
    metadata, names = Metadata(), []
    for kind, body in chunks:
        try:
            found = _portable(kind, body, metadata)
        except (ValueError, IndexError, struct.error, zlib.error):  # readers pass over a broken ancillary chunk
            found = None
        if found is not None:
            metadata = found
        elif kind not in (b"PLTE", b"tRNS", b"sRGB"):
            names.append(_NAMES.get(kind, f"the {kind.decode()} chunk"))
    return metadata, tuple(names)


def _portable(kind: bytes, body: bytes, metadata: Metadata) -> Metadata | None:
    if kind == b"iCCP":
        return replace(metadata, icc=_inflate(body[body.index(0) + 2 :]))
    if kind == b"eXIf":
        return replace(metadata, exif=body.removeprefix(exif.PREFIX))
    if kind == b"gAMA":
        return replace(metadata, gamma=int.from_bytes(body[:4]) / 1e5)
    if kind == b"cICP" and body[2:] == b"\0\1":
        return replace(metadata, colour_tags=colour_tags(body[0], body[1]))
    if kind == b"pHYs":
        x, y, in_metres = struct.unpack(">IIB", body)
        dpi = (x * METRES_PER_INCH, y * METRES_PER_INCH) if in_metres and x and y else None
        return replace(metadata, dpi=dpi) if dpi or x == y else None
    if kind in _TEXT and body.startswith(_XMP):
        return replace(metadata, xmp=_text(kind, body)[1])
    if kind in _TEXT and body.startswith(_COMMENT) and metadata.comment is None:
        return replace(metadata, comment=_text(kind, body)[1])
    return None


def update_previews(chunk: Chunk, previews: Previews) -> Chunk | None:
    """A copyable chunk, with any picture in it redrawn or erased; None if it must go."""
    kind, body = chunk
    if kind == b"eXIf":
        return kind, previews.in_exif(body)
    if kind in _TEXT:
        with suppress(ValueError, IndexError, zlib.error):
            return _update_text(chunk, previews)
    elif kind in _UNDERSTOOD:
        return chunk
    return next(iter(previews.in_each_unknown([chunk], "chunk")), None)


def _update_text(chunk: Chunk, previews: Previews) -> Chunk | None:
    keyword, text = _text(*chunk)
    if keyword.startswith(_RAW_PROFILE):
        # ImageMagick's form: a name, a length, and the bytes in hexadecimal.
        name, length, digits = text.split(None, 2)
        known: dict[bytes, Callable[[bytes], bytes | None]] = {b"xmp": previews.in_xmp, b"exif": previews.in_exif}
        known |= dict.fromkeys((b"app1", b"8bim", b"iptc", b"icc", b"icm"), previews.in_bytes)
        update = known.get(name.lower(), partial(previews.in_unknown, name="a raw profile"))
        if (data := update(old := bytes.fromhex(digits.decode()))) in (old, None):
            return chunk if data == old else None
        new: bytes | None = b"\n%b\n%8b\n%b\n" % (name, length, (data or b"").hex("\n", -36).encode())
    else:
        new = previews.in_xmp(text) if keyword == _XMP else previews.in_unknown(text, "a text chunk of binary data")
    if new is None or new == text:
        return None if new is None else chunk
    if chunk[0] == b"iTXt" or keyword == _XMP:
        return b"iTXt", keyword + b"\0\0\0\0" + new
    return b"zTXt", keyword + b"\0" + zlib.compress(new)


def metadata_chunks(metadata: Metadata) -> list[Chunk]:
    """The chunks that hold this metadata."""
    chunks = []
    if metadata.colour_tags:
        chunks.append((b"cICP", bytes([*metadata.colour_tags, 0, 1])))
    if metadata.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.gamma:
        chunks.append((b"gAMA", round(metadata.gamma * 1e5).to_bytes(4)))
    if metadata.dpi:
        per_metre = (min(round(each / METRES_PER_INCH), 2**31 - 1) for each in metadata.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP + b"\0\0\0\0" + metadata.xmp))
    if metadata.comment:
        chunks.append((b"tEXt", _COMMENT + metadata.comment.replace(b"\0", b"")))
    return chunks
