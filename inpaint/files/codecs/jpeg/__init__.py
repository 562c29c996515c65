"""JPEG. Written again at its own quality, a file keeps every block that the repair did not touch."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PIL import JpegImagePlugin

from inpaint.arrays import Array
from inpaint.errors import names_where
from inpaint.files import exif, jpeg_segments
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import pillow
from inpaint.files.codecs.jpeg.blocks import has_luma, with_new_blocks
from inpaint.files.jpeg_segments import APP0, APP14, COMMENT, LARGEST_BODY, Segment, Stream
from inpaint.files.picture import Picture
from inpaint.files.previews import Previews

_DEFAULT_QUALITY = 95
_JFIF, _ADOBE, _XMP = b"JFIF\0", b"Adobe", b"http://ns.adobe.com/xap/1.0/\0"
_JFIF_SIZE = 14  # without a thumbnail
_PORTABLE = (_JFIF, _ADOBE, _XMP, exif.PREFIX[:5], b"ICC_PROFILE\0")
_CODING_NOTES = (b"Ducky", b"AROT", b"AVI1")
_OTHER_PICTURES = "the embedded second picture, such as a preview, a depth map or an HDR gain map"
_TRAILER = "data after the picture's end, such as a motion photo's video"
_AFTER_PADDING = re.compile(rb"[^\0\xff\r\n]")
# Segments that hold, sign or point at the old pixels, by how they begin.
_STALE = {
    b"MPF\0": _OTHER_PICTURES,
    b"urn:iso:std:iso:ts:21496": _OTHER_PICTURES,
    b"HDR_RI": _OTHER_PICTURES,
    b"JP": "content credentials or JPEG XT layers",
    b"JFXX\0": "the JFIF thumbnail",
    b"FPXR\0": "the FlashPix preview",
    b"FLIR\0": "the raw thermal picture",
    b"http://ns.adobe.com/xmp/extension/": "extended XMP, which can hold the original picture",
}
_LOSSLESS_FRAMES, _HIERARCHICAL_FRAMES = (0xC3, 0xCB), (0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF)
BLOCKS_CHANGED = "JPEG is lossy, so the other pixels of the blocks that the mask touches changed slightly too."
_NO_BLOCKS = "Every block was encoded again, since this JPEG is damaged or rare in its coding, or no kernels run here."


def _name_of_segment(marker: int, body: bytes) -> str | None:
    """For a warning. None where it is padding, or tells only how this JPEG was coded."""
    if not body.strip(b"\0\xff") or body.startswith(_CODING_NOTES):
        return None
    if body.startswith(b"Photoshop"):
        return "IPTC" if b"8BIM\x04\x04" in body else "Photoshop's settings"
    label = re.match(rb"[A-Za-z][\w .:/'-]{2,30}", body)
    return f"the APP{marker - APP0} segment" + (f' "{label[0].decode().strip()}"' if label else "")


@dataclass(frozen=True)
class _Native:
    content: bytes
    stream: Stream
    frame: Array
    notes: list[Segment]
    tables: Any
    subsampling: int
    progressive: bool


def _parse_supported(content: bytes) -> Stream:
    stream = jpeg_segments.parse(content)
    marker, (bits, *_, channels) = stream.frame[0], stream.frame[1][:6]
    variants = {
        "Lossless JPEG": marker in _LOSSLESS_FRAMES,
        "Hierarchical JPEG": marker in _HIERARCHICAL_FRAMES,
        "12-bit JPEG": bits == 12,
        "JPEG with two channels": channels == 2,
        "JPEG that gives its height last": stream.size[1] == 0,
    }
    if names := names_where(variants):
        raise UnsupportedError(names[0], "Convert it to TIFF or PNG.")
    return stream


def _split_notes(stream: Stream) -> tuple[list[Segment], list[str]]:
    """The segments that can be kept, and the names of those that cannot."""
    kept, dropped, runs_on = [], [], False
    for marker, body in stream.notes:
        name = next((name for start, name in _STALE.items() if marker != COMMENT and body.startswith(start)), None)
        known = marker == COMMENT or body.startswith(_PORTABLE)
        # A preview too long for one segment runs on through the next ones, whatever their numbers.
        is_full = len(body) > LARGEST_BODY - 64
        if not known and (runs_on or (is_full and body.rfind(b"\xff\xd8\xff") > body.rfind(b"\xff\xd9"))):
            name, runs_on = name or "an embedded preview", is_full
        if marker == APP0 and body.startswith(_JFIF) and any(body[_JFIF_SIZE - 2 : _JFIF_SIZE]):
            body = body[: _JFIF_SIZE - 2] + b"\0\0"
            dropped.append(_STALE[b"JFXX\0"])
        if name is None:
            kept.append((marker, body))
        else:
            dropped.append(name)
    return kept, dropped


def _names_of_trailers(content: bytes, at: int) -> list[str]:
    """What follows the picture's end: more pictures, and after them perhaps a video."""
    names = []
    while found := _AFTER_PADDING.search(content, at):
        try:
            is_jpeg = content.startswith(b"\xff\xd8\xff", found.start() - 1)
            at = jpeg_segments.parse(content, found.start() - 1).end if is_jpeg else len(content)
        except ValueError:
            is_jpeg, at = False, len(content)
        names.append(_OTHER_PICTURES if is_jpeg else _TRAILER)
    return names


class Jpeg(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        stream = _parse_supported(content)
        notes, unread = _split_notes(stream)
        unread += _names_of_trailers(content, stream.end)
        # Without its metadata, which Pillow would parse and could stumble on.
        plain = [each for each in notes if each[0] in (APP0, APP14) or each[1].startswith(b"ICC_PROFILE\0")]
        bare = jpeg_segments.with_notes(content, plain)
        with pillow.open_image(bare if stream.whole else bare[:-2], "JPEG", max_pixels) as image:
            image.decodermaxblock = len(bare)  # the arithmetic decoder cannot pause for more data
            picture = pillow.still(image)
            sampling, progressive = JpegImagePlugin.get_sampling(image), bool(image.info.get("progressive"))
            native = _Native(content, stream, picture.frames[0], notes, image.quantization, sampling, progressive)
            metadata = pillow.metadata_of(image.info)

        def bodies(start: bytes) -> list[bytes]:
            return [body for marker, body in notes if marker != COMMENT and body.startswith(start)]

        blocks, packets = [body[len(exif.PREFIX) :] for body in bodies(exif.PREFIX[:5])], bodies(_XMP)
        # EXIF that is too long for one segment runs on in the next.
        block = b"".join(each for at, each in enumerate(blocks) if not at or exif.parse_block(each) is None) or None
        others = [each for each in notes if each[0] != COMMENT and not each[1].startswith(_PORTABLE)]
        names = list(filter(None, (_name_of_segment(*each) for each in others)))
        if len(packets) > 1 or sum(map(len, blocks)) > len(block or b""):
            names.append("a second EXIF or XMP block")
        metadata = replace(
            metadata,
            exif=block,
            xmp=packets[0][len(_XMP) :] if packets else None,
            dpi=metadata.dpi or exif.dpi(block),
            comment=b"\n".join(body for marker, body in notes if marker == COMMENT) or None,
        )
        return replace(
            picture,
            lossy=True,
            metadata=metadata,
            orientation=exif.orientation(block),
            native=native,
            native_names=tuple(names),
            unread=tuple(unread),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native: _Native | None = picture.native_for("jpeg")
        if native is None:
            return _encode_new(picture, request)
        notes = list(filter(None, (_update_previews(each, request.previews) for each in native.notes)))
        if request.quality is None and (content := _keep_blocks(native, picture.frames[0])):
            warnings = [] if content is native.content else [BLOCKS_CHANGED]
            return Encoded(_with_notes(content, notes, has_luma(native.stream)), warnings=warnings)
        options = {"qtables": native.tables} if request.quality is None else {"quality": request.quality}
        options |= {"subsampling": native.subsampling, "progressive": native.progressive}
        content = pillow.encode_image(pillow.image_of(picture), "JPEG", **options)
        content = _with_notes(content, notes, has_luma(jpeg_segments.parse(content)))
        return Encoded(content, lossy=True, warnings=[_NO_BLOCKS] if request.quality is None else [])

    def lossless_format(self, path: Path) -> str:
        return "tiff" if _parse_supported(path.read_bytes()).frame[1][5] == 4 else "png"


def _keep_blocks(native: _Native, pixels: Array) -> bytes | None:
    """The file with only the blocks that hold new pixels coded again; None if that cannot be done."""
    try:
        return with_new_blocks(native.content, native.stream, native.frame, pixels)
    except (ValueError, LookupError):
        return None


def _update_previews(note: Segment, previews: Previews) -> Segment | None:
    """A segment with any picture in it redrawn or erased; None if it must go."""
    marker, body = note
    if body.startswith(exif.PREFIX[:5]):
        return marker, body[: len(exif.PREFIX)] + previews.in_exif(body[len(exif.PREFIX) :])
    if body.startswith(_XMP):
        return marker, previews.in_xmp(body)
    if body.startswith(b"Photoshop"):
        return marker, previews.in_bytes(body)
    if body.startswith((b"ICC_PROFILE\0", *_CODING_NOTES)):
        return note
    new = previews.in_unknown(body, "a comment" if marker == COMMENT else _name_of_segment(*note) or "padding")
    return None if new is None else (marker, new)


def _with_notes(content: bytes, notes: list[Segment], luma: bool) -> bytes:
    """The stream with these notes, made to say whether its colours are coded as YCbCr."""
    result = jpeg_segments.with_notes(content, notes)
    stream = jpeg_segments.parse(result)
    if has_luma(stream) == luma:
        return result
    transform = 0 if not luma else 1 if stream.frame[1][5] == 3 else 2
    others = [each for each in notes if not each[1].startswith(_ADOBE)]
    return jpeg_segments.with_notes(content, [*others, (APP14, _ADOBE + bytes([0, 100, 0, 0, 0, 0, transform]))])


def _encode_new(picture: Picture, request: Request) -> Encoded:
    metadata = picture.metadata
    block = metadata.exif and exif.PREFIX + metadata.exif
    blocks = {"EXIF": block, "XMP": metadata.xmp, "the comment": metadata.comment}
    room = {"XMP": LARGEST_BODY - len(_XMP)}
    fitting = {name: each for name, each in blocks.items() if each and len(each) <= room.get(name, LARGEST_BODY)}
    content = pillow.encode_image(
        pillow.image_of(picture),
        "JPEG",
        quality=request.quality or _DEFAULT_QUALITY,
        subsampling=0,
        icc_profile=metadata.icc,
        exif=fitting.get("EXIF"),
        xmp=fitting.get("XMP"),
        comment=fitting.get("the comment"),
        dpi=metadata.dpi if metadata.dpi and 1 <= min(metadata.dpi) <= max(metadata.dpi) < 2**16 else None,
    )
    dropped = [f"{name}, which is too long for JPEG" for name, each in blocks.items() if each and name not in fitting]
    return Encoded(content, lossy=True, dropped=dropped)


CODEC = Jpeg()
