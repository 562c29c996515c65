"""WebP, still and animated. It is written losslessly unless the source was lossy or a quality is given."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.orientation import exif_orientation
from inpaint.files.picture import Picture

_DEFAULT_QUALITY = 95
_FRAME_HEADER = 16


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from("<4sI", data, at)
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + length % 2


def _chunk(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def _has_lossy_frame(data: bytes) -> bool:
    return any(
        kind == b"VP8 " or (kind == b"ANMF" and _has_lossy_frame(body[_FRAME_HEADER:])) for kind, body in _chunks(data)
    )


def _animation(picture: Picture, stills: list[bytes]) -> bytes:
    """Whole frames in a container. The library's own animation encoder merges and alters frames."""
    metadata = picture.metadata
    background = picture.native_for("webp") or bytes(4)
    size = b"".join((side - 1).to_bytes(3, "little") for side in picture.frames[0].shape[1::-1])
    flags = 2 | 4 * bool(metadata.xmp) | 8 * bool(metadata.exif) | 16 * picture.has_alpha | 32 * bool(metadata.icc)
    chunks = [
        (b"VP8X", struct.pack("<I", flags) + size),
        (b"ICCP", metadata.icc),
        (b"ANIM", background + struct.pack("<H", min(metadata.plays, 65535))),
    ]
    for still, duration in zip(stills, metadata.durations or [100.0] * len(stills), strict=True):
        pixels = b"".join(_chunk(kind, body) for kind, body in _chunks(still[12:]) if kind != b"VP8X")
        no_blending = b"\2"
        chunks.append((b"ANMF", bytes(6) + size + round(duration).to_bytes(3, "little") + no_blending + pixels))
    chunks += [(b"EXIF", metadata.exif), (b"XMP ", metadata.xmp)]
    return _chunk(b"RIFF", b"WEBP" + b"".join(_chunk(kind, body) for kind, body in chunks if body))


class Webp(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with pillow.opened(path, "WEBP", max_pixels, animated=True) as image:
            content = path.read_bytes()[12:]
            metadata = pillow.metadata_of(image.info)
            if image.n_frames > 1:
                picture, durations = pillow.animation(image)
                metadata = replace(metadata, durations=durations, plays=image.info.get("loop", 0))
                picture = replace(picture, native=dict(_chunks(content))[b"ANIM"][:4])
            else:
                picture = pillow.still(image)
        lossy = _has_lossy_frame(content)
        return replace(picture, metadata=metadata, lossy=lossy, orientation=exif_orientation(metadata.exif))

    def encode(self, picture: Picture, request: Request) -> Encoded:
        lossy = request.quality is not None or (picture.format == "webp" and picture.lossy)

        def frame(index: int, **extras: bytes | None) -> bytes:
            effort = (request.quality or _DEFAULT_QUALITY) if lossy else 50
            # `exact` keeps the colours under transparent pixels.
            image = pillow.image_of(picture, index)
            return pillow.saved(image, "WEBP", lossless=not lossy, quality=effort, exact=True, **extras)

        metadata = picture.metadata
        if len(picture.frames) == 1:
            return Encoded(frame(0, icc_profile=metadata.icc, exif=metadata.exif, xmp=metadata.xmp), lossy)
        return Encoded(_animation(picture, [frame(index) for index in range(len(picture.frames))]), lossy)

    def lossless_format(self, path: Path) -> str:
        return "png" if _has_lossy_frame(path.read_bytes()[12:]) else "webp"


CODEC = Webp()
