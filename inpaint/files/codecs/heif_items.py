"""The items and properties of HEIC and AVIF files, as far as their libraries do not tell."""

import struct
from dataclasses import dataclass

from inpaint.files.codecs.boxes import Box, read_boxes, write_boxes
from inpaint.files.picture import Metadata, colour_tags

_ALPHA = (b"auxiliary:alpha", b"auxid:1")
_PROPERTIES = {b"clli": "HDR light levels", b"mdcv": "HDR light levels"}


@dataclass(frozen=True)
class Contents:
    colour_tags: tuple[int, int] | None
    properties: dict[bytes, bytes]  # the main picture's
    unread: tuple[str, ...]


def _within(boxes: list[Box], kind: bytes, skip: int = 0) -> list[Box]:
    return read_boxes(next((body[skip:] for each, body in boxes if each == kind), b""))


def _main_properties(meta: list[Box]) -> list[Box]:
    boxes, main = _within(meta, b"iprp"), int.from_bytes(dict(meta).get(b"pitm", b"")[4:])
    properties, table = _within(boxes, b"ipco"), dict(boxes).get(b"ipma", bytes(8))
    id_size, index_size, at = 4 if table[0] else 2, 1 + table[3] % 2, 8
    while at + id_size < len(table):
        start, end = at + id_size + 1, at + id_size + 1 + table[at + id_size] * index_size
        if int.from_bytes(table[at : at + id_size]) == main:
            numbers = (int.from_bytes(table[each : each + index_size]) for each in range(start, end, index_size))
            indices = (number % (1 << 8 * index_size - 1) for number in numbers)  # less the "essential" bit
            return [properties[index - 1] for index in indices if 0 < index <= len(properties)]
        at = end
    return []


def contents(content: bytes) -> Contents:
    """What the main picture is tagged with, and what else the file holds."""
    top = read_boxes(content)
    meta = _within(top, b"meta", 4)
    own, everything = _main_properties(meta), _within(_within(meta, b"iprp"), b"ipco")
    nclx = next((body for kind, body in own + everything if kind == b"colr" and body.startswith(b"nclx")), None)
    listing = dict(meta).get(b"iinf", b"")
    names = [name for kind, name in _PROPERTIES.items() if kind in dict(own)]
    if b"thmb" in dict(_within(meta, b"iref", 4)):
        names.append("thumbnails")
    extras = [body for kind, body in everything if kind == b"auxC" and not any(each in body for each in _ALPHA)]
    if extras or b"tmap" in listing:
        names.append("the embedded extra pictures, such as a depth map or an HDR gain map")
    if b"uri " in listing or any(kind not in (b"ftyp", b"meta", b"mdat", b"moov", b"free", b"skip") for kind, _ in top):
        names.append("other data in the file, such as content credentials or a video")
    return Contents((nclx and colour_tags(*struct.unpack_from(">HH", nclx, 4))) or None, dict(own), tuple(names))


def with_metadata(avif: bytes, metadata: Metadata) -> bytes:
    """A still from libavif, which has one extent for each item and its data last, with ICC, EXIF and XMP added."""
    top = read_boxes(avif)
    meta = dict(_within(top, b"meta", 4))
    main, count = meta[b"pitm"][4:], int.from_bytes(meta[b"iinf"][4:6])
    extents = list(struct.iter_unpack(">HHHII", meta[b"iloc"][8:]))
    meta.setdefault(b"iref", bytes(4))
    added = b""
    items = (b"Exif\0", metadata.exif and bytes(4) + metadata.exif), (b"mime\0application/rdf+xml\0", metadata.xmp)
    for kind, data in items:
        if data:
            count += 1
            meta[b"iinf"] += write_boxes([(b"infe", struct.pack(">B3xHH", 2, count, 0) + kind)])
            meta[b"iref"] += write_boxes([(b"cdsc", struct.pack(">HH", count, 1) + main)])
            extents.append((count, 0, 1, len(avif) + len(added), len(data)))
            added += data
    meta[b"iinf"] = meta[b"iinf"][:4] + count.to_bytes(2) + meta[b"iinf"][6:]
    if metadata.icc:
        properties = dict(read_boxes(meta[b"iprp"]))
        properties[b"ipco"] += write_boxes([(b"colr", b"prof" + metadata.icc)])
        table, index = properties[b"ipma"], len(read_boxes(properties[b"ipco"]))
        properties[b"ipma"] = table[:10] + bytes([table[10] + 1, index]) + table[11:]
        meta[b"iprp"] = write_boxes(properties.items())
    if meta[b"iref"] == bytes(4):
        del meta[b"iref"]

    def body(shift: int) -> bytes:
        rows = (struct.pack(">HHHII", *each[:3], each[3] + shift, each[4]) for each in extents)
        places = meta[b"iloc"][:6] + count.to_bytes(2) + b"".join(rows)
        return bytes(4) + write_boxes((meta | {b"iloc": places}).items())

    boxes = dict(top)
    boxes |= {b"meta": body(len(body(0)) - len(boxes[b"meta"])), b"mdat": boxes[b"mdat"] + added}
    return write_boxes(boxes.items())
