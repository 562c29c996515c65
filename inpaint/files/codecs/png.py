"""PNG and APNG, at every depth. Metadata chunks are copied as they are."""

import struct
import zlib
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import imagecodecs
import numpy as np

from inpaint.arrays import Array, type_range, with_channels
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.codecs.png_chunks import Chunk, joined, metadata_chunks, parse_metadata, pixel_stream, read_chunks
from inpaint.files.orientation import exif_orientation
from inpaint.files.picture import Picture, check_size

_GREY, _RGB, _INDEXED, _GREY_ALPHA, _RGBA = 0, 2, 3, 4, 6
# Written afresh, or (iDOT, dSIG, caBX) true of the old bytes only.
_NOT_COPIED = (b"IHDR", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT", b"iDOT", b"dSIG", b"caBX")
_TIED_TO_ENCODING = (b"PLTE", b"tRNS", b"bKGD", b"sBIT", b"hIST")
_CHUNK_SIZE = 1 << 20


@dataclass(frozen=True)
class _Native:
    chunks: list[Chunk]
    encoding: tuple[int, int]  # bit depth and colour type
    hidden_first_frame: bool


def _from_samples(frames: list[Array]) -> Picture:
    channels = frames[0].shape[2]
    return Picture(frames, "grey" if channels < 3 else "rgb", has_alpha=channels in (2, 4))


def _animation(path: Path, depth: int) -> Picture:
    with pillow.opened(path, "PNG") as image:
        if depth < 16:
            return pillow.animation(image)[0]
        shape = image.n_frames, image.height, image.width, -1
    return _from_samples(list(imagecodecs.apng_decode(path.read_bytes()).reshape(shape)))


def _direct(path: Path, depth: int, colour_type: int, key_chunk: bytes | None) -> Picture:
    """Not through Pillow, which cuts 16-bit colour to 8 bits. Low depths come stretched to 0..255."""
    frame = with_channels(imagecodecs.png_decode(path.read_bytes()))
    if key_chunk is None or colour_type not in (_GREY, _RGB):
        if depth == 1:
            return _from_samples([frame > 0])
        return replace(_from_samples([frame]), grey_bits=depth if depth < 8 else None)
    stretch = 255 // (2**depth - 1) if depth < 8 else 1
    key = tuple((int(sample) & (2**depth - 1)) * stretch for sample in np.frombuffer(key_chunk, ">u2"))
    colours = frame[..., : len(key)]
    alpha = (colours != key).any(axis=2) * frame.dtype.type(type_range(frame.dtype)[1])
    picture = _from_samples([np.dstack([colours, alpha])])
    return replace(picture, colour_key=key, grey_bits=depth if depth < 8 else None)


def _encoding(picture: Picture, native: _Native | None) -> tuple[int, int]:
    if native and (picture.palette or picture.colour_key or picture.grey_bits):
        return native.encoding
    colour_type = (_GREY, _GREY_ALPHA, _RGB, _RGBA)[picture.channels - 1]
    return (1 if picture.dtype == bool and colour_type == _GREY else 8 * picture.dtype.itemsize), colour_type


def _compressed(picture: Picture, index: int, depth: int) -> bytes:
    frame = picture.frames[index]
    if picture.colour_key is not None:
        frame = frame[..., :-1]
    if picture.palette is None and depth >= 8:
        samples = np.ascontiguousarray(frame * np.uint8(255) if frame.dtype == bool else frame)
        return pixel_stream(bytes(imagecodecs.png_encode(samples[..., 0] if frame.shape[2] == 1 else samples, level=4)))
    if picture.palette is not None:
        samples = picture.palette.indices[index]
    else:
        samples = frame[..., 0].astype(np.uint8) >> (0 if frame.dtype == bool else 8 - depth)
    bits = np.unpackbits(samples[..., None].astype(np.uint8), axis=2)[..., 8 - depth :]
    rows = np.packbits(bits.reshape(len(samples), -1), axis=1)
    return zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes())  # each row starts with filter 0


class Png(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with path.open("rb") as file:
            width, height, depth, colour_type = struct.unpack(">IIBB", file.read(26)[16:])
        check_size(width, height, 1, max_pixels)
        chunks = read_chunks(path)
        kinds, first = [kind for kind, _ in chunks], dict(reversed(chunks))
        metadata, names = parse_metadata(chunks)
        hidden = False
        if b"acTL" in first and kinds.count(b"fcTL"):
            hidden = kinds.index(b"IDAT") < kinds.index(b"fcTL")
            check_size(width, height, kinds.count(b"fcTL") + hidden, max_pixels)
            picture = _animation(path, depth)
            delays = [struct.unpack_from(">HH", body, 20) for kind, body in chunks if kind == b"fcTL"]
            durations = (0.0,) * hidden + tuple(1000 * ticks / (rate or 100) for ticks, rate in delays)
            metadata = replace(metadata, durations=durations, plays=int.from_bytes(first[b"acTL"][4:]))
        elif colour_type == _INDEXED:
            with pillow.opened(path, "PNG") as image:
                picture = pillow.still(image)
        else:
            picture = _direct(path, depth, colour_type, first.get(b"tRNS"))
        native = _Native([chunk for chunk in chunks if chunk[0] not in _NOT_COPIED], (depth, colour_type), hidden)
        return replace(
            picture,
            metadata=metadata,
            orientation=exif_orientation(metadata.exif),
            native=native,
            native_names=names,
            unread=("content credentials",) if b"caBX" in first else (),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native: _Native | None = picture.native_for("png")
        height, width = picture.frames[0].shape[:2]
        depth, colour_type = encoding = _encoding(picture, native)
        chunks = [(b"IHDR", struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0))]
        if native is None:
            chunks += metadata_chunks(picture.metadata)
        else:
            chunks += [
                each for each in native.chunks if encoding == native.encoding or each[0] not in _TIED_TO_ENCODING
            ]
        count, hidden = len(picture.frames), bool(native and native.hidden_first_frame)
        durations = picture.metadata.durations or ((100.0,) * count if count > 1 else ())
        if durations:
            chunks.append((b"acTL", struct.pack(">II", count - hidden, picture.metadata.plays)))
        sequence = iter(range(2**31))
        for index in range(count):
            if durations and index >= hidden:
                delay = Fraction(min(durations[index] / 1000, 65535))
                delay = delay.limit_denominator(max(int(65535 / max(float(delay), 1.0)), 1))
                control = next(sequence), width, height, 0, 0, delay.numerator, delay.denominator, 0, 0
                chunks.append((b"fcTL", struct.pack(">IIIIIHHBB", *control)))
            stream = _compressed(picture, index, depth)
            for start in range(0, len(stream), _CHUNK_SIZE):
                part = stream[start : start + _CHUNK_SIZE]
                chunks.append((b"fdAT", next(sequence).to_bytes(4) + part) if index else (b"IDAT", part))
        return Encoded(joined([*chunks, (b"IEND", b"")]))


CODEC = Png()
