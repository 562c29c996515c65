"""EXIF blocks: reading and changing them in place, since moving anything can break a maker note."""

import math
import struct
from dataclasses import replace

import numpy as np

from inpaint.files.directories import IFD8, LONG, LONG8, TYPE_SIZES, Directory, Entry, Structure, Tag, parse

PREFIX = b"Exif\0\0"
# What a page of a TIFF file shares with the first directory of EXIF.
CAMERA_TAGS = (Tag.MAKE, Tag.MODEL, Tag.DATE, Tag.ARTIST, Tag.COPYRIGHT, Tag.EXIF, Tag.GPS)
TEXT_TAGS = (Tag.DESCRIPTION, Tag.SOFTWARE)
_NOTE_HEADERS = (0, 6, 8, 10, 12, 14, 18, 20)  # the lengths of what makers put before their directory


def parse_block(exif: bytes | None) -> Structure | None:
    """The block's directories, or None where the first cannot be read."""
    for pages in (True, False):
        try:
            return parse(exif or b"", pages)
        except ValueError:
            continue
    return None


def orientation(exif: bytes | None) -> int:
    """1 to 8, and 1 where the block does not say."""
    structure = parse_block(exif)
    values = structure.first.numbers(Tag.ORIENTATION) if structure else []
    return int(values[0]) if values and values[0] in range(1, 9) else 1


def dpi(exif: bytes | None) -> tuple[float, float] | None:
    """Pixels per inch, across and down, if the block gives them."""
    structure = parse_block(exif)
    return resolution(structure.first) if structure else None


def resolution(directory: Directory) -> tuple[float, float] | None:
    """Pixels per inch, across and down, if a directory gives them."""
    scale = {2: 1.0, 3: 2.54}.get(directory.number(Tag.RESOLUTION_UNIT, 2), 0)
    x, y = ((directory.numbers(tag) or [0])[0] * scale for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
    return (x, y) if 0 < x < math.inf and 0 < y < math.inf else None


def upright(exif: bytes) -> bytes:
    """The block with its orientation set to 1, and nothing moved."""
    structure = parse_block(exif)
    entry = structure.first.get(Tag.ORIENTATION) if structure else None
    if structure is None or entry is None or orientation(exif) == 1:
        return exif
    one = Directory(structure.first.order)
    one.set(entry.code, entry.type, [1] * (2 if entry.type in (5, 10) else 1))
    start = (structure.first.at or 0) + 2 + 12 * structure.first.entries.index(entry) + 8
    at, data = start if entry.at is None else entry.at, one.data(entry.code)
    return exif[:at] + data + exif[at + len(data) :]


def without_raw_thumbnail(exif: bytes) -> bytes:
    """The block, with any uncompressed thumbnail erased and unlinked."""
    structure = parse_block(exif)
    thumbnail = structure.first.following if structure else None
    if structure is None or thumbnail is None or not thumbnail.get(Tag.STRIP_OFFSETS):
        return exif
    content = bytearray(exif)
    for start, size in zip(thumbnail.numbers(Tag.STRIP_OFFSETS), thumbnail.numbers(Tag.STRIP_COUNTS), strict=False):
        if isinstance(start, int) and isinstance(size, int):
            content[start : start + size] = bytes(len(content[start : start + size]))
    end = (structure.first.at or 0) + structure.table_size(structure.first)
    content[end - structure.field_size : end] = bytes(structure.field_size)
    return bytes(content)


def of_page(page: Directory) -> bytes | None:
    """A TIFF page's camera tags and directories as an EXIF block, or None if it has none."""
    if not any(map(page.get, CAMERA_TAGS)):
        return None
    notes: list[tuple[Entry, int]] = []

    def copy_directory(entries: list[Entry]) -> Directory:
        directory = Directory(page.order)
        for entry in entries:
            if entry.readable and (entry.children or entry.code not in (Tag.EXIF, Tag.GPS, Tag.INTEROPERABILITY)):
                copy = replace(entry, at=None, children=[copy_directory(each.entries) for each in entry.children])
                if entry.children and entry.type in (LONG8, IFD8):
                    copy.type, copy.data = LONG, bytes(4 * copy.count)
                if entry.code == Tag.MAKER_NOTE and entry.at is not None:
                    notes.append((copy, entry.at))
                directory.entries.append(copy)
        return directory

    structure = Structure(copy_directory([each for each in page.entries if each.code in (*CAMERA_TAGS, *TEXT_TAGS)]))
    content = bytearray(structure.place_new(structure.header_size))
    for note, old in notes:
        note.data = _move_note(note.data, page.order, old, note.at or 0)
    structure.write_into(content)
    return bytes(content)


def _move_note(note: bytes, order: str, old: int, new: int) -> bytes:
    """Canon's, Sony's and other notes hold offsets from the start of the file, which must move with them."""
    layout = np.dtype([("code", order + "u2"), ("type", order + "u2"), ("count", order + "u4"), ("at", order + "u4")])
    for start in (each for each in _NOTE_HEADERS if each + 2 <= len(note)):
        (count,) = struct.unpack_from(order + "H", note, start)
        end = start + 2 + 12 * count
        if not count or end > len(note):
            continue
        entries = np.frombuffer(note, layout, count, start + 2).copy()
        sizes = np.array([TYPE_SIZES.get(each, 0) for each in entries["type"].tolist()])
        outside = sizes * entries["count"] > 4
        places = entries["at"][outside].astype(np.int64) - old
        if sizes.all() and outside.any() and places.min() >= end and np.median(places) < len(note):
            entries["at"][outside] = places + new
            return note[: start + 2] + entries.tobytes() + note[end:]
    return note
