"""PNG and APNG. Chunks that stay true when pixels change are copied as they are."""

import struct
import zlib
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from inpaint.errors import names_where
from inpaint.files import exif
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import apng, png_chunks
from inpaint.files.codecs.png_chunks import Chunk
from inpaint.files.codecs.png_pixels import GREY, GREY_ALPHA, RGB, RGBA, Header, decode_frame, encode_frame
from inpaint.files.picture import TRAILER, Picture, check_size

_TIED_TO_ENCODING = {b"PLTE": "", b"tRNS": "", b"bKGD": "the background colour", b"sBIT": "significant bits"}
_CHUNK_SIZE = 1 << 20


@dataclass(frozen=True)
class _Native:
    header: Header
    chunks: list[Chunk]
    hidden_first_frame: bool


def _header(picture: Picture, native: _Native | None) -> Header:
    if native and (picture.palette or picture.colour_key or picture.grey_bits):
        return native.header
    colour_type = (GREY, GREY_ALPHA, RGB, RGBA)[picture.channels - 1]
    depth = 1 if picture.dtype == bool and colour_type == GREY else 8 * picture.dtype.itemsize
    height, width = picture.frames[0].shape[:2]
    return Header(width, height, depth, colour_type, native.header.interlaced if native else 0)


class Png(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        if content[12:16] == b"CgBI":
            raise UnsupportedError("Apple's CgBI form of PNG", "Export it as an ordinary PNG.")
        header = Header.of(content[16:29])
        check_size(header.width, header.height, 1, max_pixels)
        chunks, has_trailer = png_chunks.read_chunks(content)
        first = dict(reversed(chunks))
        if critical := {kind for kind in first if kind[:1].isupper()} - {b"IHDR", b"PLTE", b"IDAT", b"IEND"}:
            raise UnsupportedError(f"PNG with a {min(critical).decode()} chunk", "Export it as an ordinary PNG.")
        _check_pixels_intact(content, chunks)
        kept, unread = png_chunks.split_copyable(chunks)
        metadata, names = png_chunks.parse_metadata(kept)
        frames, hidden = apng.controls(header, chunks)
        check_size(header.width, header.height, len(frames), max_pixels)
        if len(frames) > hidden:
            picture = apng.compose_frames(header, frames, hidden, first.get(b"PLTE"), first.get(b"tRNS"))
            durations = tuple(each.milliseconds for each in frames)
            metadata = replace(metadata, durations=durations, plays=int.from_bytes(first[b"acTL"][4:8]))
        else:
            picture, hidden = decode_frame(header, frames[0].parts, first.get(b"PLTE"), first.get(b"tRNS")), False
        return replace(
            picture,
            metadata=metadata,
            orientation=exif.orientation(metadata.exif),
            native=_Native(header, kept, hidden),
            native_names=names,
            unread=(*unread, *names_where({TRAILER: has_trailer})),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native: _Native | None = picture.native_for("png")
        header, dropped = _header(picture, native), []
        chunks = png_chunks.metadata_chunks(picture.metadata)
        if native is not None:
            chunks = list(filter(None, (png_chunks.update_previews(each, request.previews) for each in native.chunks)))
            if header != native.header:
                dropped = ["the colour type, since its frames are composed in full colour"]
                dropped += filter(None, (_TIED_TO_ENCODING.get(kind) for kind, _ in chunks))
                chunks = [each for each in chunks if each[0] not in _TIED_TO_ENCODING]
        chunks += _frame_chunks(picture, header, bool(native and native.hidden_first_frame))
        return Encoded(png_chunks.write_chunks([(b"IHDR", header.body()), *chunks, (b"IEND", b"")]), dropped=dropped)


def _check_pixels_intact(content: bytes, chunks: list[Chunk]) -> None:
    """The chunks are decoded with fresh checksums, so the old ones are checked here."""
    at = len(png_chunks.SIGNATURE)
    for kind, body in chunks:
        at += len(body) + 12
        is_critical = kind in (b"IHDR", b"PLTE", b"IDAT")
        if is_critical and zlib.crc32(body, zlib.crc32(kind)).to_bytes(4) != content[at - 4 : at]:
            raise ValueError(f"its {kind.decode()} chunk fails its checksum")


def _frame_chunks(picture: Picture, header: Header, hidden: bool) -> list[Chunk]:
    count, sequence = len(picture.frames), iter(range(2**31))
    durations = picture.metadata.durations or ((100.0,) * count if count > 1 else ())
    chunks = [(b"acTL", struct.pack(">II", count - hidden, picture.metadata.plays))] if durations else []
    for index in range(count):
        if durations and index >= hidden:
            delay = Fraction(min(durations[index] / 1000, 65535))
            delay = delay.limit_denominator(max(int(65535 / max(float(delay), 1.0)), 1))
            control = next(sequence), header.width, header.height, 0, 0, delay.numerator, delay.denominator, 0, 0
            chunks.append((b"fcTL", struct.pack(">IIIIIHHBB", *control)))
        stream = encode_frame(picture, index, header)
        for start in range(0, len(stream), _CHUNK_SIZE):
            part = stream[start : start + _CHUNK_SIZE]
            chunks.append((b"fdAT", next(sequence).to_bytes(4) + part) if index else (b"IDAT", part))
    return chunks


CODEC = Png()
