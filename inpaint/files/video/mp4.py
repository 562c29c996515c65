"""Adding tags to an MP4 or QuickTime file whose header is at its end."""

import io
import struct
from collections.abc import Mapping, Sequence
from typing import BinaryIO

from inpaint.files.codecs.boxes import Box, read_boxes, write_boxes

_TO_DESCRIPTION = (b"trak", b"mdia", b"minf", b"stbl", b"stsd")
_LIST_HEAD, _DESCRIPTION_HEAD = 8, 78  # bytes before the boxes in a list of descriptions, and in a picture's
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
# 3GPP's timed text must have these: no flags, centred at the bottom, on nothing, in no box; and white in font 1 at 16.
_TEXT_HEAD, _TEXT_STYLE = 8, struct.pack(">Ibb4x8x4xHBB4s", 0, 1, -1, 1, 0, 16, b"\xff" * 4)
_FONTS = struct.pack(">HH6p", 1, 1, b"Arial")
# The boxes that are moved, with FFmpeg's names for them.
_SIDE_DATA = {
    b"sv3d": "SPHERICAL", b"st3d": "STEREO3D", b"amve": "AMBIENT_VIEWING_ENVIRONMENT", b"clap": "FRAME_CROPPING"
}  # fmt: skip


def _picture_boxes(header: bytes) -> list[Box]:
    """The boxes that describe the pictures of a file's only track."""
    body = header
    for kind in (b"moov", *_TO_DESCRIPTION):
        body = dict(read_boxes(body)).get(kind, b"")
    return read_boxes(read_boxes(body[_LIST_HEAD:])[0][1][_DESCRIPTION_HEAD:]) if body else []


def _with_whole_descriptions(body: bytes, path: Sequence[bytes], extra: list[Box]) -> bytes:
    """A box's body, in which the pictures' description has `extra` boxes, and the subtitles' has a style."""
    if not path:
        ((kind, description),) = read_boxes(body[_LIST_HEAD:])
        if kind in (b"tx3g", b"text") and len(description) < _TEXT_HEAD + len(_TEXT_STYLE):
            description = description[:_TEXT_HEAD] + _TEXT_STYLE + write_boxes([(b"ftab", _FONTS)])
        return body[:_LIST_HEAD] + write_boxes([(kind, description + write_boxes(extra))])
    boxes = read_boxes(body)
    if path[0] == b"stbl" and b"vmhd" not in dict(boxes):  # another kind of track
        extra = []
    return write_boxes(
        (kind, _with_whole_descriptions(inner, path[1:], extra) if kind == path[0] else inner) for kind, inner in boxes
    )


def _keys_box(tags: Mapping[str, str]) -> Box:
    """Tags under any names, as phones write them."""
    names = write_boxes((b"mdta", name.encode(errors="replace")) for name in tags)
    values = (
        write_boxes([(b"data", struct.pack(">II", 1, 0) + text.encode(errors="replace"))]) for text in tags.values()
    )
    return b"meta", write_boxes([
        (b"hdlr", bytes(8) + b"mdta" + bytes(14)),
        (b"keys", struct.pack(">II", 0, len(tags)) + names),
        (b"ilst", write_boxes((number.to_bytes(4), value) for number, value in enumerate(values, start=1))),
    ])  # fmt: skip


def _read_header(file: BinaryIO) -> bytes:
    """The body of the last box, with the file left at that box's start."""
    file.seek(0)
    while (head := file.read(16))[4:8] != b"moov":
        size = int.from_bytes(head[:4])
        file.seek((int.from_bytes(head[8:]) if size == 1 else size) - len(head), io.SEEK_CUR)
    start = file.seek(-len(head), io.SEEK_CUR)
    body = file.read()[8:]
    file.seek(start)
    return body


def add_tags(
    file: BinaryIO, source_header: bytes, display_codes: Sequence[int] | None, light_levels: Sequence[int] | None,
    tags: Mapping[str, str], xmp: str | None,
) -> set[str]:  # fmt: skip
    """Returns the kinds of side data that were taken from the source's header."""
    moved = [box for box in _picture_boxes(source_header) if box[0] in _SIDE_DATA]
    levels = [(b"mdcv", struct.pack(">8H2I", *display_codes))] if display_codes else []
    levels += [(b"clli", struct.pack(">2H", *light_levels))] if light_levels else []
    header = _with_whole_descriptions(_read_header(file), _TO_DESCRIPTION, moved + levels)
    if tags:
        header += write_boxes([_keys_box(tags)])
    file.write(write_boxes([(b"moov", header)]))
    if xmp:
        file.write(write_boxes([(b"uuid", _XMP + xmp.encode(errors="replace"))]))
    return {_SIDE_DATA[kind] for kind, _ in moved}
