"""TIFF's directories, as raw tags. EXIF has the same structure.

Nothing here knows what a tag means, so each keeps its type, count and bytes.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from inpaint.arrays import Array
from inpaint.files.slices import Content, Output

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, IFD, LONG8, IFD8 = 1, 2, 3, 4, 5, 7, 13, 16, 18
_TYPES = {
    1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "2u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "2i4", 11: "f4", 12: "f8",
    13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1",
}  # fmt: skip
TYPE_SIZES = {code: np.dtype(name).itemsize for code, name in _TYPES.items()}
_DEEPEST = 6  # directories within directories; real files have three


class Tag(IntEnum):
    SUBFILE_TYPE, OLD_SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION = 254, 255, 256, 257, 258, 259
    PHOTOMETRIC, FILL_ORDER, DESCRIPTION, MAKE, MODEL = 262, 266, 270, 271, 272
    STRIP_OFFSETS, ORIENTATION, SAMPLES, ROWS_PER_STRIP, STRIP_COUNTS = 273, 274, 277, 278, 279
    MIN_SAMPLE, MAX_SAMPLE, X_RESOLUTION, Y_RESOLUTION, PLANAR = 280, 281, 282, 283, 284
    FREE_OFFSETS, FREE_COUNTS, T4_OPTIONS, T6_OPTIONS, RESOLUTION_UNIT, PAGE_NUMBER = 288, 289, 292, 293, 296, 297
    SOFTWARE, DATE, ARTIST, PREDICTOR, COLOUR_MAP = 305, 306, 315, 317, 320
    TILE_WIDTH, TILE_HEIGHT, TILE_OFFSETS, TILE_COUNTS, SUB_DIRECTORIES = 322, 323, 324, 325, 330
    EXTRA_SAMPLES, SAMPLE_FORMAT, LOWEST_SAMPLE, HIGHEST_SAMPLE, JPEG_TABLES = 338, 339, 340, 341, 347
    GLOBAL_PARAMETERS, JPEG_OFFSET, JPEG_LENGTH = 400, 513, 514
    LUMA_WEIGHTS, SUBSAMPLING, CHROMA_POSITION, BLACK_AND_WHITE, XMP = 529, 530, 531, 532, 700
    DEPTH, COPYRIGHT, METAMORPH_PLANES, IPTC, PHOTOSHOP, ZEISS_INFO = 32997, 33432, 33629, 33723, 34377, 34412
    EXIF, ICC, GPS, MAKER_NOTE, PHOTOSHOP_LAYERS, INTEROPERABILITY = 34665, 34675, 34853, 37500, 37724, 40965
    GDAL_METADATA, NO_DATA, LERC_PARAMETERS, DNG_VERSION, CONTENT_CREDENTIALS = 42112, 42113, 50674, 50706, 52545


_POINTERS = (Tag.SUB_DIRECTORIES, Tag.GLOBAL_PARAMETERS, Tag.EXIF, Tag.GPS, Tag.INTEROPERABILITY)


@dataclass(eq=False)
class Entry:
    code: int
    type: int
    count: int
    data: bytes  # in the file's byte order
    at: int | None = None  # where data that do not fit the entry lie; None until they have a place
    children: list["Directory"] = field(default_factory=list)
    readable: bool = True  # if not, `data` is the entry's own field, to be copied as it is


@dataclass(eq=False)
class Directory:
    order: str  # "<" or ">"
    entries: list[Entry] = field(default_factory=list)
    at: int | None = None
    following: "Directory | None" = None

    def get(self, code: int) -> Entry | None:
        """The first readable entry with this code."""
        return next((each for each in self.entries if each.code == code and each.readable), None)

    def data(self, code: int) -> bytes:
        """A tag's raw bytes, or none."""
        return entry.data if (entry := self.get(code)) else b""

    def text(self, code: int) -> bytes:
        """A tag's bytes without the zeros that end them."""
        return self.data(code).rstrip(b"\0")

    def numbers(self, code: int) -> list:
        """A tag's values, or none. Rationals are divided out."""
        if not (entry := self.get(code)):
            return []
        values: Array = np.frombuffer(entry.data, self.order + _TYPES[entry.type][-2:])
        if _TYPES[entry.type].startswith("2"):
            return [top / bottom if bottom else 0.0 for top, bottom in values.reshape(-1, 2).tolist()]
        return values.tolist()

    def number(self, code: int, default: int = 0) -> int:
        """A tag's first value, as a whole number."""
        return int(values[0]) if (values := self.numbers(code)) and math.isfinite(values[0]) else default

    def set(self, code: int, type: int, values: bytes | Sequence[float]) -> None:
        """Add or change a tag. Data that are no longer than the old keep their place. A rational is two values."""
        data = values if isinstance(values, bytes) else np.array(values, self.order + _TYPES[type][-2:]).tobytes()
        if entry := self.get(code):
            entry.at = entry.at if len(data) <= len(entry.data) else None
            entry.type, entry.count, entry.data = type, len(data) // TYPE_SIZES[type], data
        else:
            self.entries.append(Entry(code, type, len(data) // TYPE_SIZES[type], data))
            self.entries.sort(key=lambda each: each.code)
            self.at = None

    def remove(self, *codes: int) -> None:
        """Drop these tags, where there are any."""
        self.entries = [each for each in self.entries if each.code not in codes]

    def children(self, code: int) -> list["Directory"]:
        """The directories that a tag points at, and those that follow them."""
        entry = self.get(code)
        return list(dict.fromkeys(each for first in (entry.children if entry else ()) for each in first.chain()))

    def chain(self) -> Iterator["Directory"]:
        """This directory and those that follow it."""
        directory: Directory | None = self
        while directory is not None:
            yield directory
            directory = directory.following


@dataclass
class Structure:
    """All the directories of one file."""

    first: Directory
    big: bool = False

    @property
    def field_size(self) -> int:
        return 8 if self.big else 4

    @property
    def header_size(self) -> int:
        return 2 * self.field_size

    def table_size(self, directory: Directory) -> int:
        """The bytes that a directory's table of entries takes."""
        return 16 + 20 * len(directory.entries) if self.big else 6 + 12 * len(directory.entries)

    def directories(self) -> list[Directory]:
        """Every directory of the file, each once."""
        found = dict.fromkeys(self.first.chain())
        waiting = list(found)
        while waiting:
            for child in (child for entry in waiting.pop().entries for child in entry.children):
                new = [each for each in child.chain() if each not in found]
                found.update(dict.fromkeys(new))
                waiting += new
        return list(found)

    def unlink(self, unwanted: set[Directory]) -> None:
        """Take directories out, wherever they hang. One of the top chain must stay."""

        def first_kept(start: Directory | None) -> Directory | None:
            return next((each for each in start.chain() if each not in unwanted), None) if start else None

        for directory in (each for each in self.directories() if each not in unwanted):
            directory.following = first_kept(directory.following)
            for entry in [each for each in directory.entries if not unwanted.isdisjoint(each.children)]:
                entry.children = list(dict.fromkeys(filter(None, map(first_kept, entry.children))))
                if entry.children:
                    directory.set(entry.code, entry.type, [0] * len(entry.children))
                else:
                    directory.remove(entry.code)
        self.first = first_kept(self.first) or self.first

    def places(self) -> list[tuple[int, int]]:
        """The start and end of the header, and of every table and value that has a place."""
        spans = [(0, self.header_size)]
        for directory in self.directories():
            if directory.at is not None:
                spans.append((directory.at, directory.at + self.table_size(directory)))
            spans += [(each.at, each.at + len(each.data)) for each in self._outside(directory) if each.at is not None]
        return spans

    def _outside(self, directory: Directory) -> list[Entry]:
        return [each for each in directory.entries if len(each.data) > self.field_size]

    def make_big(self) -> None:
        """Become a BigTIFF's. Every table needs a new place, and so does a value that the longer header covers."""
        self.big = True
        for directory in self.directories():
            directory.at = None
            for entry in directory.entries:
                if entry.children:
                    directory.set(entry.code, IFD8, [0] * len(entry.children))
                elif entry.at is not None and entry.at < self.header_size:
                    entry.at = None

    def place_new(self, end: int) -> int:
        """Give every table and value that has no place one from `end` on; returns the new end."""
        taken: dict[int, bytes] = {}
        for directory in self.directories():
            if directory.at is not None:
                # The directory's final pointer.
                taken[directory.at + self.table_size(directory) - self.field_size] = b""
            if directory.at is None:
                directory.at = end + end % 2
                end = directory.at + self.table_size(directory)
            for entry in self._outside(directory):
                # Pages may share a value, until it changes for one of them.
                if entry.at is None or taken.setdefault(entry.at, entry.data) != entry.data:
                    entry.at = end + end % 2
                    end = entry.at + len(entry.data)
        return end

    def write_into(self, content: Output) -> None:
        """Write the header, the tables and the values at their places."""
        order, offset = self.first.order, "Q" if self.big else "I"
        mark = b"II" if order == "<" else b"MM"
        header = struct.pack(order + "HHH", 43, 8, 0) if self.big else struct.pack(order + "H", 42)
        content[: self.header_size] = mark + header + struct.pack(order + offset, self.first.at)
        values = []
        for directory in self.directories():
            parts = [struct.pack(order + ("Q" if self.big else "H"), len(directory.entries))]
            for entry in directory.entries:
                data = entry.data
                if entry.children:
                    data = np.array([each.at for each in entry.children], order + _TYPES[entry.type]).tobytes()
                if len(data) > self.field_size:
                    values.append((entry.at or 0, data))
                    data = struct.pack(order + offset, entry.at)
                layout = f"{order}HH{offset}{self.field_size}s"
                parts.append(struct.pack(layout, entry.code, entry.type, entry.count, data))
            parts.append(struct.pack(order + offset, directory.following.at if directory.following else 0))
            start = directory.at or 0
            content[start : start + self.table_size(directory)] = b"".join(parts)
        # Last, because a value may overlap the final pointer of a table.
        for at, data in values:
            content[at : at + len(data)] = data


class _Parser:
    def __init__(self, content: Content) -> None:
        self._content, self._order = content, "<" if content[:2] == b"II" else ">"
        self.big = content[2:4] in (b"+\0", b"\0+")
        self._offset, self._count = ("Q", "Q") if self.big else ("I", "H")
        self._seen: dict[int, Directory] = {}
        self._unfinished: set[Directory] = set()
        # Pages may share values, but a file that is mostly that is an attempt to exhaust memory.
        self._budget = 16 * len(content) + (1 << 24)

    def unpack(self, codes: str, at: int) -> tuple:
        end = at + struct.calcsize(self._order + codes)
        if end > len(self._content):
            raise ValueError("it ends early")
        return struct.unpack(self._order + codes, self._content[at:end])

    def first_offset(self) -> int:
        return self.unpack(self._offset, 8 if self.big else 4)[0]

    def chain(self, at: int, depth: int, follow: bool) -> Directory:
        """The directory at an offset. A link back to one that is still being read ends the chain."""
        if at in self._seen and self._seen[at] not in self._unfinished:
            return self._seen[at]
        if at < 8 or at in self._seen or depth > _DEEPEST:
            raise ValueError("a directory is misplaced")
        made: list[Directory] = []
        try:
            while at and at not in self._seen:
                directory, at = self._directory(at, depth)
                if made:
                    made[-1].following = directory
                made.append(directory)
                at = at if follow else 0
            if at and self._seen[at] not in self._unfinished:
                made[-1].following = self._seen[at]
        finally:
            self._unfinished.difference_update(made)
        return made[0]

    def _directory(self, at: int, depth: int) -> tuple[Directory, int]:
        (count,) = self.unpack(self._count, at)
        start, size = (at + 8, 20) if self.big else (at + 2, 12)
        end = start + count * size
        self._spend(count * size)
        if end > len(self._content):
            raise ValueError("it ends early")
        directory = self._seen[at] = Directory(self._order, at=at)
        self._unfinished.add(directory)
        directory.entries = [self._entry(place) for place in range(start, end, size)]
        for entry in directory.entries:
            pointer = entry.type in (IFD, IFD8) or (entry.code in _POINTERS and entry.type in (LONG, LONG8))
            if pointer and entry.readable:
                try:
                    follow = entry.code == Tag.SUB_DIRECTORIES
                    offsets = np.frombuffer(entry.data, self._order + _TYPES[entry.type]).tolist()
                    entry.children = [self.chain(each, depth + 1, follow) for each in offsets]
                except ValueError:  # a broken EXIF block does not make the picture unreadable
                    entry.children = []
        has_pointer = end + struct.calcsize(self._offset) <= len(self._content)
        has_pointer &= all(entry.at != end for entry in directory.entries)  # some writers put a value in its place
        return directory, self.unpack(self._offset, end)[0] if has_pointer else 0

    def _spend(self, size: int) -> None:
        self._budget -= size + 16
        if self._budget < 0:
            raise ValueError("its directories overlap")

    def _entry(self, place: int) -> Entry:
        code, type, count, own = self.unpack(f"HH{self._offset}{struct.calcsize(self._offset)}s", place)
        size, (at,) = count * TYPE_SIZES.get(type, 0), struct.unpack(self._order + self._offset, own)
        if type not in TYPE_SIZES or (size > len(own) and at + size > len(self._content)):
            return Entry(code, type, count, own, readable=False)
        if size <= len(own):
            return Entry(code, type, count, own[:size])
        self._spend(size)
        return Entry(code, type, count, self._content[at : at + size], at)


def parse(content: Content, pages: bool = True) -> Structure:
    """The directories of a TIFF file or an EXIF block; without `pages`, none that follow the first.

    Raises:
        ValueError: It is not one, or a page lies beyond the end.
    """
    if content[:4] not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        raise ValueError("it has no TIFF header")
    parser = _Parser(content)
    return Structure(parser.chain(parser.first_offset(), 0, follow=pages), parser.big)
