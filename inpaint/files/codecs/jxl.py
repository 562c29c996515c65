"""JPEG XL. It is written losslessly, unless it has 8 bits and the source was a lossy one or a quality is given."""

from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from inpaint.arrays import Array, opaque_value, to_type, with_channels, without_lone_channel
from inpaint.errors import names_where
from inpaint.files import exif
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import boxes, jxl_header
from inpaint.files.codecs.boxes import Box
from inpaint.files.codecs.jxl_header import USUAL_NITS
from inpaint.files.orientation import make_upright
from inpaint.files.picture import Metadata, Picture, change_depth, check_size, from_samples

_DEFAULT_QUALITY = 95
_EFFORT = 4  # the most is 9; the default of 7 takes five times as long for a few percent
_OPENING = [(b"JXL ", b"\r\n\x87\n"), (b"ftyp", b"jxl \0\0\0\0jxl ")]
_KNOWN = (b"JXL ", b"ftyp", b"jxll", b"jxli", b"jxlc", b"jxlp", b"Exif", b"xml ", b"free")
_FROM_JPEG = b"jbrd"
_STALE = {
    _FROM_JPEG: "the means to rebuild the original JPEG",
    b"jumb": "content credentials",
    b"jhgm": "the HDR gain map",
}


def _split_container(content: bytes) -> tuple[bytes, list[Box]]:
    """The codestream, and the boxes with any compression undone."""
    if content.startswith(b"\xff\x0a"):
        return content, []
    found = [
        (body[:4], bytes(imagecodecs.brotli_decode(body[4:]))) if kind == b"brob" else (kind, body)
        for kind, body in boxes.read_boxes(content)
    ]
    parts = (body[4:] if kind == b"jxlp" else body for kind, body in found if kind in (b"jxlc", b"jxlp"))
    return b"".join(parts), found


def _decode(stream: bytes, header: jxl_header.Header) -> Array:
    frame = with_channels(imagecodecs.jpegxl_decode(stream))
    return change_depth(frame, header.bits, 8 * frame.itemsize) if frame.dtype.kind == "u" else frame


def _decode_as_srgb(stream: bytes, header: jxl_header.Header) -> Array:
    """The decoder gives a lossy file that has a profile in linear sRGB, where 8 bits would band the shadows."""
    if header.is_float or header.bits not in (8, 10):
        linear = _decode(stream, header)
    else:
        linear = _decode(jxl_header.with_twelve_bits(stream, header), replace(header, bits=12))
    values = linear / np.float32(opaque_value(linear.dtype))
    light = values[..., : 1 if values.shape[2] < 3 else 3]  # a view that leaves out alpha
    light[:] = np.where(light > 0.0031308, 1.055 * np.abs(light) ** (1 / 2.4) - 0.055, 12.92 * light)
    dtype = np.dtype(np.uint8) if header.bits <= 8 and not header.is_float else linear.dtype
    return to_type(values * np.float32(opaque_value(dtype)), dtype)


def _name_of_peak(nits: float) -> str:
    return f"its peak brightness of {nits:g} nits"


class Jxl(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        stream, found = _split_container(content)
        header, first = jxl_header.parse(stream), dict(reversed(found))
        check_size(header.width, header.height, 1, max_pixels)
        if header.lossy and header.has_profile:
            frame, other_colours = _decode_as_srgb(stream, header), "the ICC profile, since the colours became sRGB"
        elif header.lossy and header.other_colours and header.end:
            frame = _decode(jxl_header.set_colour_space(stream, header.is_grey, 1, 13), header)
            other_colours = f"{header.other_colours}, since the colours became sRGB"
        else:
            frame, other_colours = _decode(stream, header), header.other_colours
        block = first.get(b"Exif", b"")
        block = block[4 + int.from_bytes(block[:4]) :]
        others = [each for each in found if each[0] not in (*_KNOWN, *_STALE)]
        unread = {name: kind in first for kind, name in _STALE.items()}
        names = {"other JPEG XL boxes": others, _name_of_peak(header.peak_nits): header.peak_nits != USUAL_NITS}
        picture = replace(
            from_samples([frame]),
            premultiplied=header.premultiplied,
            lossy=header.lossy or _FROM_JPEG in first,
            metadata=Metadata(exif=block or None, xmp=first.get(b"xml "), colour_tags=header.colour_tags),
            orientation=exif.orientation(block),
            native=(header.bits, others, header.peak_nits),
            native_names=names_where(names),
            unread=(*filter(None, [other_colours]), *names_where(unread)),
        )
        # The decoder has turned the pixels already, and EXIF only repeats that turn.
        return make_upright(picture)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame, metadata, dropped = picture.frames[0], picture.metadata, []
        bits, others, nits = picture.native_for("jxl") or (8 * frame.itemsize, [], USUAL_NITS)
        primaries, transfer = metadata.colour_tags or (1, 13)
        if primaries not in jxl_header.PRIMARIES or transfer not in jxl_header.TRANSFERS:
            primaries, transfer, dropped = 1, 13, ["colour tags that JPEG XL has no name for"]
        # The lossy coder converts colours, and imagecodecs gives it the right space only for 8-bit sRGB.
        can_lose = frame.dtype == np.uint8 and (primaries, transfer) == (1, 13)
        lossy = can_lose and (request.quality is not None or (picture.format == "jxl" and picture.lossy))
        options = {"level": min(request.quality or _DEFAULT_QUALITY, 99)} if lossy else {"lossless": True}
        if frame.dtype.kind == "u" and not lossy:
            frame, options = change_depth(frame, 8 * frame.itemsize, bits), options | {"bitspersample": bits}
        coded = imagecodecs.jpegxl_encode(without_lone_channel(frame), effort=_EFFORT, numthreads=1, **options)
        stream, own = _split_container(bytes(coded))
        if not lossy:  # imagecodecs calls all deep samples linear
            stream = jxl_header.set_colour_space(stream, picture.model == "grey", primaries, transfer)
            stream = stream if nits == USUAL_NITS else jxl_header.set_peak(stream, nits)
        elif nits != USUAL_NITS:
            dropped.append(_name_of_peak(nits))
        extras = [each for each in own if each[0] == b"jxll"]
        extras += [(b"Exif", bytes(4) + metadata.exif)] if metadata.exif else []
        extras += [(b"xml ", metadata.xmp)] if metadata.xmp else []
        extras += request.previews.in_each_unknown(others, "box")
        if picture.premultiplied:
            dropped.append("the mark that its alpha is premultiplied")
        return Encoded(boxes.write_boxes([*_OPENING, *extras, (b"jxlc", stream)]) if extras else stream, lossy, dropped)

    def lossless_format(self, path: Path) -> str:
        stream, found = _split_container(path.read_bytes())
        header = jxl_header.parse(stream)
        if not (header.lossy or _FROM_JPEG in dict(found)):
            return "jxl"
        return "tiff" if header.is_float or header.bits > 16 else "png"


CODEC = Jxl()
