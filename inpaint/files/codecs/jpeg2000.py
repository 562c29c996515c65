"""JPEG 2000, as a JP2 file or a bare codestream. It is written losslessly unless a quality is given."""

import math
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import imagecodecs
import numpy as np

from inpaint.arrays import Array, with_channels, without_lone_channel
from inpaint.errors import names_where
from inpaint.files import exif
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import boxes
from inpaint.files.codecs.boxes import Box
from inpaint.files.indexed import indexed_picture
from inpaint.files.picture import METRES_PER_INCH, Metadata, Model, Picture, check_size, model_for

_STREAM = b"\xff\x4f\xff\x51"
_OPENING = [(b"jP  ", b"\r\n\x87\n"), (b"ftyp", b"jp2 \0\0\0\0jp2 ")]
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_EXIF = b"JpgTiffExif->JP2"
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_CODING_STYLE, _COMMENT, _FIRST_TILE = 0x52, 0x64, 0x90
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_PLAIN_MAP = bytes([0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1, 2])  # one component, through three columns of a palette
_CONVERT = "Convert it to TIFF."
_AFTER_THE_PICTURE = (b"jp2c", b"jumb", b"????")  # more pictures, credentials and stray bytes
_PSNR_RANGE = 25, 55  # what qualities of 0 and 100 mean, in decibels; about JPEG's


@dataclass(frozen=True)
class _Stream:
    width: int
    height: int
    channels: int
    bits: int
    signed: bool
    lossy: bool
    subsampled: bool
    data: bytes
    comments: bytes


@dataclass(frozen=True)
class _Native:
    bits: int
    header: list[Box] | None  # None where decoding changed what the channels are
    others: list[Box]
    comments: bytes = b""


def _main_header(data: bytes) -> list[bytes]:
    """A codestream's marker segments, up to its first tile."""
    segments, at = [], 2
    while data[at + 1] != _FIRST_TILE:
        segments.append(data[at : at + 2 + max(int.from_bytes(data[at + 2 : at + 4]), 2)])
        at += len(segments[-1])
    return segments


def _stream(data: bytes) -> _Stream:
    right, bottom, left, top, channels = struct.unpack_from(">IIII16xH", data, 8)
    components = list(struct.iter_unpack("BBB", data[42 : 42 + 3 * channels]))
    depth, steps = components[0][0], [each[1:] for each in components]
    subsampled = steps in ([(1, 1), (2, 1), (2, 1)], [(1, 1), (2, 2), (2, 2)])  # which decoders take for YCbCr
    if any(each[0] != depth for each in components) or not (subsampled or {*steps} == {(1, 1)}) or depth % 128 >= 24:
        raise UnsupportedError("JPEG 2000 with channels of unlike size or depth, or over 24 bits,", _CONVERT)
    segments = _main_header(data)
    lossy = subsampled or any(each[1] == _CODING_STYLE and each[13] == 0 for each in segments)  # by its wavelet
    comments = b"".join(each for each in segments if each[1] == _COMMENT)
    bits, signed = depth % 128 + 1, depth >= 128
    return _Stream(right - left, bottom - top, channels, bits, signed, lossy, subsampled, data, comments)


def _parts(content: bytes) -> tuple[_Stream, list[Box], list[Box]]:
    """The codestream's facts, the header's boxes, and the other boxes."""
    if content.startswith(_STREAM):
        return _stream(content), [], []
    found = boxes.read_boxes(content)
    first = dict(reversed(found))
    if b"jp2c" not in first:
        raise ValueError("it ends early")
    found.remove((b"jp2c", first[b"jp2c"]))
    others = [each for each in found if each[0] not in (b"jP  ", b"ftyp", b"jp2h", b"rreq", b"free")]
    return _stream(first[b"jp2c"]), boxes.read_boxes(first.get(b"jp2h", b"")), others


def _dpi(body: bytes) -> tuple[float, float] | None:
    for _, fields in sorted(boxes.read_boxes(body), reverse=True):  # for display first, and then as captured
        down, per_down, across, per_across, down_power, across_power = struct.unpack(">HHHHbb", fields)
        if down and per_down and across and per_across:
            x, y = across / per_across * 10**across_power, down / per_down * 10**down_power
            return x * METRES_PER_INCH, y * METRES_PER_INCH
    return None


def _palette(stream: _Stream, header: dict[bytes, bytes]) -> Array | None:
    """The entries, where they are plain 8-bit RGB."""
    table = header.get(b"pclr", b"")
    if table[2:6] != b"\3\7\7\7" or header.get(b"cmap") != _PLAIN_MAP or stream.channels != 1 or stream.signed:
        return None
    return np.frombuffer(table, np.uint8, 3 * int.from_bytes(table[:2]), 6).reshape(-1, 3)[: 1 << stream.bits]


def _new_header(picture: Picture, bits: int) -> list[Box]:
    (height, width, channels), metadata = picture.frames[0].shape, picture.metadata
    space = {"rgb": _SRGB, "cmyk": _CMYK}.get(picture.model, _GREY)
    depth = bits - 1 + (128 if picture.dtype.kind == "i" else 0)
    colours = b"\2\0\0" + metadata.icc if metadata.icc else struct.pack(">BxxI", 1, space)
    header = [(b"ihdr", struct.pack(">IIHBBBB", height, width, channels, depth, 7, 0, 0)), (b"colr", colours)]
    if picture.has_alpha:
        roles = [(at, 0, at + 1) for at in range(channels - 1)] + [(channels - 1, 1, 0)]
        header.append((b"cdef", channels.to_bytes(2) + b"".join(struct.pack(">HHH", *each) for each in roles)))
    if metadata.dpi:
        per_metre = [each / METRES_PER_INCH for each in metadata.dpi]
        powers = [math.floor(math.log10(each)) - 3 for each in per_metre]
        across, down = (round(each / 10**power * 6) for each, power in zip(per_metre, powers, strict=True))
        resolution = struct.pack(">HHHHbb", down, 6, across, 6, *powers[::-1])
        header.append((b"res ", boxes.write_boxes([(b"resc", resolution)])))
    return header


class Jpeg2000(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        stream, header, others = _parts(content)
        check_size(stream.width, stream.height, 1, max_pixels)
        first = dict(reversed(header))
        colours, entries = first.get(b"colr", b""), _palette(stream, first)
        space = int.from_bytes(colours[3:7]) if colours.startswith(b"\1") else None
        roles = list(struct.iter_unpack(">HHH", first.get(b"cdef", b"")[2:]))
        reordered = any(role == 0 and colour not in (at + 1, 0, 65535) for at, role, colour in roles)
        is_ycbcr, expanded = space == _SYCC or stream.subsampled, b"pclr" in first and entries is None
        as_coded = not (reordered or expanded or is_ycbcr)
        # Given the boxes too, the decoder would apply any profile to the samples.
        frame = with_channels(imagecodecs.jpeg2k_decode(stream.data if as_coded else content, planar=False))
        palette = None
        if entries is not None and as_coded:
            indexed = indexed_picture(frame[..., 0], entries)
            frame, palette = indexed.frames[0], indexed.palette
        channels, alphas = frame.shape[2], [(at, role) for at, role, _ in roles if role in (1, 2)]
        has_alpha = (len(alphas) == 1 and channels in (2, 4, 5)) or (not header and channels in (2, 4))
        model: Model = "cmyk" if space == _CMYK and channels - has_alpha == 4 else model_for(channels - has_alpha)
        expanded = b"pclr" in first and palette is None
        bits = 8 * frame.itemsize if expanded else stream.bits
        blocks = {body[:16]: body[16:] for kind, body in others if kind == b"uuid"}
        kept = [each for each in others if each[0] not in _AFTER_THE_PICTURE and each[1][:16] not in (_XMP, _EXIF)]
        is_geo = [body.startswith(_GEOTIFF) or kind == b"asoc" for kind, body in kept]
        names = ["georeferencing" if each else "other JP2 boxes" for each in is_geo]
        if bits != 8 * frame.itemsize and not (stream.signed or palette):
            names.append(f"the white level of {2**bits - 1}")
        has_more = any(kind in _AFTER_THE_PICTURE for kind, _ in others)
        unread = {"content credentials, or data after the first picture": has_more, "the palette": expanded}
        metadata = Metadata(
            icc=colours[3:] if colours[:1] in (b"\2", b"\3") else None,
            exif=blocks.get(_EXIF, b"").removeprefix(exif.PREFIX) or None,
            xmp=blocks.get(_XMP),
            dpi=_dpi(first.get(b"res ", b"")),
        )
        return Picture(
            [frame],
            model,
            has_alpha,
            premultiplied=has_alpha and bool(alphas) and alphas[0][1] == 2,
            lossy=stream.lossy,
            palette=palette,
            metadata=metadata,
            native=_Native(bits, header if as_coded else None, kept, stream.comments),
            is_measured="georeferencing" in names,
            native_names=tuple(names),
            unread=names_where(unread | {"its YCbCr coding": is_ycbcr}),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame, metadata = picture.frames[0], picture.metadata
        native = picture.native_for("jpeg2000") or _Native(8 * frame.itemsize, None, [])
        bare = request.name.lower().endswith((".j2k", ".j2c", ".jpc"))
        if picture.palette is not None and not bare and request.quality is None:
            frame = picture.palette.indices[0][..., None]
        elif picture.palette is not None:
            native = replace(native, bits=8, header=None)
        lowest = -(1 << native.bits - 1) if frame.dtype.kind == "i" else 0
        samples = without_lone_channel(np.clip(frame, lowest, lowest + (1 << native.bits) - 1))
        lossy = request.quality is not None
        level = round(np.interp(request.quality or 0, (0, 100), _PSNR_RANGE)) if lossy else None
        coded = imagecodecs.jpeg2k_encode(
            samples, level, codecformat="j2k", planar=False, bitspersample=native.bits, reversible=not lossy
        )
        stream = bytes(coded)
        if native.comments:
            head = [each for each in _main_header(stream) if each[1] != _COMMENT]
            stream = b"".join([stream[:2], *head, native.comments, stream[2 + sum(map(len, _main_header(stream))) :]])
        others = [
            each
            for box in native.others
            for each in ([box] if box[1].startswith(_GEOTIFF) else request.previews.in_each_unknown([box], "box"))
        ]
        others += [(b"uuid", name + data) for name, data in ((_EXIF, metadata.exif), (_XMP, metadata.xmp)) if data]
        if bare:
            has_more = others or metadata.icc or metadata.dpi or picture.model == "cmyk"
            return Encoded(stream, lossy, ["all metadata, which a bare codestream cannot hold"] if has_more else [])
        header = boxes.write_boxes(native.header or _new_header(picture, native.bits))
        return Encoded(boxes.write_boxes([*_OPENING, (b"jp2h", header), *others, (b"jp2c", stream)]), lossy)

    def cannot_hold(self, picture: Picture) -> str | None:
        return "32-bit samples" if picture.dtype.itemsize == 4 and picture.format != "jpeg2000" else None

    def lossless_format(self, path: Path) -> str:
        stream, _, others = _parts(path.read_bytes())
        # Only JPEG 2000 itself keeps its georeferencing and odd depths, and it is written losslessly anyway.
        plain = stream.bits in (8, 16) and not stream.signed and stream.channels in (1, 3)
        return "png" if stream.lossy and plain and all(body[:16] in (_XMP, _EXIF) for _, body in others) else "jpeg2000"


CODEC = Jpeg2000()
