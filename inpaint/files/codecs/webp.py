"""WebP, still and animated. It is written losslessly unless the source was lossy or a quality is given."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from inpaint.errors import names_where
from inpaint.files import exif
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.picture import TRAILER, Metadata, Picture

_DEFAULT_QUALITY = 95
_LOSSLESS_EFFORT = 50  # more takes twice as long for a percent or two
_FRAME_HEADER = 16
_KNOWN = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ")
_CREDENTIALS = b"C2PA"


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from("<4sI", data, at)
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + length % 2


def _chunk(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def _has_lossy_frame(data: bytes) -> bool:
    chunks = _chunks(data)
    return any(kind == b"VP8 " or (kind == b"ANMF" and _has_lossy_frame(body[_FRAME_HEADER:])) for kind, body in chunks)


def _container(picture: Picture, stills: list[bytes], others: list[tuple[bytes, bytes]], background: bytes) -> bytes:
    """Whole frames with the metadata. The library's own animation encoder merges and alters frames."""
    metadata, animated = picture.metadata, len(stills) > 1 or bool(picture.metadata.durations)
    streams = [b"".join(_chunk(*each) for each in _chunks(still[12:]) if each[0] != b"VP8X") for still in stills]
    before, after = [(b"ICCP", metadata.icc)], [(b"EXIF", metadata.exif), (b"XMP ", metadata.xmp), *others]
    if not (animated or any(body for _, body in before + after)):
        return stills[0]
    size = b"".join((side - 1).to_bytes(3, "little") for side in picture.frames[0].shape[1::-1])
    features = {2: animated, 4: metadata.xmp, 8: metadata.exif, 16: picture.has_alpha, 32: metadata.icc}
    flags = sum(bit for bit, is_present in features.items() if is_present)
    if animated:
        before.append((b"ANIM", background + struct.pack("<H", min(metadata.plays, 65535))))
        for at, duration in enumerate(metadata.durations or [100] * len(stills)):
            time, no_blending = min(round(duration), 2**24 - 1).to_bytes(3, "little"), b"\2"
            streams[at] = _chunk(b"ANMF", bytes(6) + size + time + no_blending + streams[at])
    head, tail = (b"".join(_chunk(kind, body) for kind, body in chunks if body) for chunks in (before, after))
    return _chunk(b"RIFF", b"".join([b"WEBP", _chunk(b"VP8X", struct.pack("<I", flags) + size), head, *streams, tail]))


class Webp(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        end = 8 + int.from_bytes(content[4:8], "little")
        chunks = list(_chunks(content[12:end]))
        first = dict(reversed(chunks))
        block = first.get(b"EXIF", b"").removeprefix(exif.PREFIX)
        metadata = Metadata(first.get(b"ICCP"), block or None, first.get(b"XMP "))
        with pillow.open_image(content, "WEBP", max_pixels, animated=True) as image:
            if b"ANIM" in first:
                picture, durations = pillow.animation(image)
                metadata = replace(metadata, durations=durations, plays=image.info.get("loop", 0))
            else:
                picture = pillow.still(image)
        others = [each for each in chunks if each[0] not in (*_KNOWN, _CREDENTIALS)]
        return replace(
            picture,
            metadata=metadata,
            lossy=_has_lossy_frame(content[12:end]),
            orientation=exif.orientation(metadata.exif),
            native=(others, first.get(b"ANIM", bytes(4))[:4]),
            native_names=names_where({"other WebP chunks": others}),
            unread=names_where({"content credentials": _CREDENTIALS in first, TRAILER: content[end:].strip(b"\0")}),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        lossy = request.quality is not None or (picture.format == "webp" and picture.lossy)
        effort = (request.quality or _DEFAULT_QUALITY) if lossy else _LOSSLESS_EFFORT
        # `exact` keeps the colours under transparent pixels.
        stills = [
            pillow.encode_image(pillow.image_of(picture, index), "WEBP", lossless=not lossy, quality=effort, exact=True)
            for index in range(len(picture.frames))
        ]
        others, background = picture.native_for("webp") or ([], bytes(4))
        others = request.previews.in_each_unknown(others, "chunk")
        return Encoded(_container(picture, stills, others, background), lossy)

    def lossless_format(self, path: Path) -> str:
        return "png" if _has_lossy_frame(path.read_bytes()[12:]) else "webp"


CODEC = Webp()
