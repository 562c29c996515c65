"""Putting a patched TIFF together. Whatever the file still refers to keeps its place, and the rest is erased."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np

from inpaint.files.codecs.tiff.document import Document
from inpaint.files.codecs.tiff.page import OLD_JPEG, UNCOMPRESSED, Page
from inpaint.files.directories import ASCII, LONG, LONG8, SHORT, TYPE_SIZES, Directory, Tag
from inpaint.files.previews import Previews
from inpaint.files.slices import Content, FileSlices, Output, Span, chunks, copy_span, extend

Key = tuple[Page, int]  # a segment, by its page and its number there
_CLOUD_OPTIMISED = b"GDAL_STRUCTURAL_METADATA_SIZE"
# What GDAL, Micro-Manager and ScanImage put after the header, with no tag for it.
_HEADER_MARKS = (_CLOUD_OPTIMISED, (54773648).to_bytes(4, "little"), (54773648).to_bytes(4), b"\1\2\3\7")
# Microscopes' tags, whose data lead on through the file: MetaMorph, Olympus, Zeiss, Micro-Manager, Hamamatsu.
MICROSCOPE_TAGS = {33560, 33628, Tag.METAMORPH_PLANES, 34361, Tag.ZEISS_INFO, 51123, 65420}
FIRST_PRIVATE_TAG = 32768
_HOLD_NO_OFFSETS = {Tag.ICC, Tag.IPTC, Tag.PHOTOSHOP, Tag.PHOTOSHOP_LAYERS, 34735, 50838, 50839}
_LEFTOVER = 1024  # bytes; a shorter stretch holds no picture and no maker's block
_PADDING = 16  # bytes: a gap this short is alignment, and a pointer may miss a gap's start by as much
_CLASSIC_LIMIT = 2**32
_OLD_JPEG_TABLES = {519: 64, 520: 16 + 256, 521: 16 + 256}  # the most bytes at each of a tag's offsets


def _merge_spans(spans: Iterable[Span]) -> list[Span]:
    result: list[Span] = []
    for start, end in sorted(each for each in spans if each[1] > each[0]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], end)
        else:
            result.append((start, end))
    return result


def _gaps(spans: Iterable[Span], size: int) -> list[Span]:
    edges = [0, *(min(edge, size) for span in _merge_spans(spans) for edge in span), size]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if end > start]


def _declared_spans(page: Page) -> Iterator[Span]:
    """The segments by their tags, which readers expect inside the file. A last strip is often padded."""
    if not page.shift:
        for start, size in zip(page.offsets, page.directory.numbers(page.tags[1]), strict=False):
            yield start, start + int(size)


class Assembly:
    """Make it before anything in the document is changed. New bytes wait in the `spool`."""

    def __init__(self, document: Document, content: Content, spool: FileSlices) -> None:
        self._document, self._content, self._spool = document, content, spool
        self._replaced: dict[Key, Span] = {}  # in the spool
        self._edits: list[tuple[Key, int, Span]] = []  # each with its place in its segment
        self._touched: set[Page] = set()
        header = document.structure.header_size
        self._cloud = content[header : header + len(_CLOUD_OPTIMISED)] == _CLOUD_OPTIMISED
        for page in document.frames:
            page.check(len(self._content))
        used = document.structure.places() + list(self._side_data(document.structure.directories()))
        used += [span for page in document.pages for _, span in self._segments(page)]
        self._claimed, self._unused = self._split_gaps(_gaps(used, len(self._content)))

    def replace(self, page: Page, index: int, data: bytes) -> None:
        """Give a segment new bytes."""
        self._replaced[page, index] = self._spool.append(data)

    def edit(self, page: Page, index: int, at: int, data: bytes) -> None:
        """Overwrite a part of an uncompressed segment, which lies at this place in the old file."""
        self._edits.append(((page, index), at - page.offsets[index], self._spool.append(data)))

    @property
    def has_changes(self) -> bool:
        return bool(self._replaced or self._edits)

    def _segments(self, page: Page) -> Iterator[tuple[int, Span]]:
        for index, (start, size) in enumerate(zip(page.offsets, page.counts, strict=False)):
            if start > 0 and size > 0:
                yield index, (start, start + size)

    def _side_data(self, directories: Iterable[Directory]) -> Iterator[Span]:
        """What old-style JPEG's tags point at, which may be a thumbnail."""
        for directory in directories:
            if start := directory.number(Tag.JPEG_OFFSET):
                yield start, start + (directory.number(Tag.JPEG_LENGTH) or self._document.room_at(start))
            for code, size in _OLD_JPEG_TABLES.items():
                yield from ((int(start), int(start) + size) for start in directory.numbers(code))

    def _split_gaps(self, gaps: list[Span]) -> tuple[list[Span], list[Span]]:
        """The gaps that something may lead to in a way that is not understood, and the others."""
        content, structure = self._content, self._document.structure
        gaps = [gap for gap in gaps if any(data.count(0) < len(data) for _, data in chunks(content, gap))]
        entries = [entry for directory in structure.directories() for entry in directory.entries]
        if any(entry.code in MICROSCOPE_TAGS for entry in entries):
            return gaps, []
        private = (each for each in entries if each.code >= FIRST_PRIVATE_TAG and each.code not in _HOLD_NO_OFFSETS)
        leads = [each.data for each in private if each.type != ASCII and not each.children]
        is_marked = content[structure.header_size : structure.header_size + 64].startswith(_HEADER_MARKS)
        claimed = [gap for gap in gaps if gap[0] == structure.header_size and is_marked]
        others = [gap for gap in gaps if gap not in claimed]
        while leads and others:
            words = [each[skip:][: (len(each) - skip) // 4 * 4] for each in leads for skip in (0, 2) if len(each) > 3]
            offsets = np.unique(np.frombuffer(b"".join(words), structure.first.order + "u4")).tolist()
            # Small numbers are everywhere, so the gap after the header is not judged by them.
            found = {
                gap
                for gap in others
                if gap[0] > structure.header_size
                and bisect_right(offsets, gap[0] - 1) < bisect_right(offsets, min(gap[0] + _PADDING, gap[1] - 1))
            }
            claimed, others = claimed + sorted(found), [gap for gap in others if gap not in found]
            leads = [content[start:end] for start, end in found]
        return claimed, others

    def _moves(self, page: Page) -> bool:
        """Compressed segments are laid out again in their order, so a file grows only by what they gain."""
        if page.compression == UNCOMPRESSED and not self._cloud:
            spans = [span for _, span in self._segments(page)]
            return len(set(spans)) < len(page.offsets) and page in self._touched
        return self._cloud or page in self._touched

    def assemble(self, previews: Previews, output: Output) -> list[str]:
        """Write the file into an empty output. Returns the names of what was erased."""
        content, structure, has_changes = self._content, self._document.structure, self.has_changes
        self._touched = {page for page, _ in self._replaced}
        moving = [page for page in self._document.pages if self._moves(page)] if has_changes else []
        if moving and not structure.big and self._size_after(moving) >= _CLASSIC_LIMIT:
            structure.make_big()
            moving = self._document.pages  # a segment may lie where the longer header goes
            self._claimed = [gap for gap in self._claimed if gap[0] >= structure.header_size]
        sizes = [end - start + _PADDING for start, end in self._replaced.values()]
        for page in moving:
            self._widen_tags(page, (len(content) + sum(sizes), max(sizes, default=0)))
        staying, aside, kept, space = self._what_stays(moving)
        places = self._place_segments(moving, space)
        extend(output, structure.place_new(space.end))
        for start, end in aside:
            output[start:end] = previews.in_bytes(content[start:end]) if has_changes else content[start:end]
        for span in self._inside(kept):
            copy_span(content, span, output, span[0])
        for key, start in places.items():
            self._write_segment(key, output, start)
        places |= {(page, index): start for page, index, (start, _) in staying}
        for page, index, (start, _) in staying:
            if (page, index) in self._replaced:
                copy_span(self._spool, self._replaced[page, index], output, start)
        for key, at, span in self._edits:
            copy_span(self._spool, span, output, places[key] + at)
        structure.write_into(output)
        erased = sum(end - start for start, end in self._unused if self._is_worth_naming(start, end))
        return (
            [f"{erased:,} bytes that no tag points to, which could show the old pixels"]
            if erased and has_changes
            else []
        )

    def _write_segment(self, key: Key, output: Output, start: int) -> None:
        page, index = key
        old = page.offsets[index], page.offsets[index] + page.counts[index]
        source, span = (self._spool, self._replaced[key]) if key in self._replaced else (self._content, old)
        copy_span(source, span, output, start)
        if self._cloud:
            # In a cloud-optimised file, a tile's size comes before it and its last four bytes come again after it.
            size = span[1] - span[0]
            output[start - 4 : start] = size.to_bytes(4, "little")
            output[start + size : start + size + 4] = source[max(span[1] - 4, span[0]) : span[1]].ljust(4, b"\0")

    def _what_stays(self, moving: list[Page]) -> tuple[list[tuple[Page, int, Span]], list[Span], list[Span], "_Space"]:
        """The other pages' segments, the spans that may hold previews, those that hold pixels, and the free space."""
        size, structure, moved = len(self._content), self._document.structure, set(moving)
        staying = [(page, *each) for page in self._document.pages if page not in moved for each in self._segments(page)]
        # A page in old-style JPEG needs its stream, which must not be taken for a preview.
        own = {page.directory for page in self._document.pages if page.compression == OLD_JPEG}
        streams = self._inside(self._side_data(own))
        thumbnails = self._side_data(each for each in structure.directories() if each not in own)
        # If no pixel changed, old bytes hide nothing.
        aside = self._inside([*thumbnails, *self._claimed, *([] if self.has_changes else self._unused)])
        kept = [*streams, *(span for _, _, span in staying)]
        frames = (page for page in self._document.frames if page not in moved)
        padded = self._inside(span for page in frames for span in _declared_spans(page))
        pinned = _merge_spans([*structure.places(), *aside, *kept, *padded])
        pinned = [(start, min(end, size + _PADDING)) for start, end in pinned if start < size]
        return staying, aside, kept, _Space(_gaps(pinned, size), max(end for _, end in pinned))

    def _size_after(self, moving: list[Page]) -> int:
        """The file's size once these pages have moved, or a little more."""
        space = self._what_stays(moving)[-1]
        old, order = self._order_of_segments(moving)
        for key in order:
            start, end = self._replaced.get(key) or old[key]
            space.allocate(_PADDING + end - start)
        # Every table and value may need a new place, at twice its size.
        return space.end + 2 * sum(end - start for start, end in self._document.structure.places())

    def _order_of_segments(self, pages: list[Page]) -> tuple[dict[Key, Span], list[Key]]:
        """Where these pages' segments were, and the order in which to lay them out."""
        old, moved = {(page, index): span for page in pages for index, span in self._segments(page)}, set(pages)
        were_absent = sorted((key for key in self._replaced if key not in old and key[0] in moved), key=self._rank)
        # Such a file's order is fixed: the smallest overview first, and a mask after its tile.
        if self._cloud and were_absent:
            return old, sorted([*old, *were_absent], key=lambda key: (key[0].width, key[1], key[0].is_mask))
        return old, sorted(old, key=old.__getitem__) + were_absent

    def _rank(self, key: Key) -> tuple[int, int]:
        """Segments come from several threads, in any order."""
        return self._document.pages.index(key[0]), key[1]

    def _inside(self, spans: Iterable[Span]) -> list[Span]:
        size = len(self._content)
        return _merge_spans((start, min(end, size)) for start, end in spans if 0 <= start < size)

    def _is_worth_naming(self, start: int, end: int) -> bool:
        """Not padding, and not a directory or a value that an earlier edit left behind."""
        order, big = self._document.structure.first.order, self._document.structure.big
        start += start % 2
        first_tag = self._content[start : start + 10][8 if big else 2 :][:2]
        is_directory = first_tag in [np.array(code, order + "u2").tobytes() for code in (Tag.SUBFILE_TYPE, Tag.WIDTH)]
        is_long = any(len(data.strip(b"\0")) > _LEFTOVER for _, data in chunks(self._content, (start, end)))
        return is_long and not is_directory

    def _widen_tags(self, page: Page, bounds: tuple[int, int]) -> None:
        """Offsets and counts keep their types, unless those are too narrow for the new values."""
        for code, highest in zip(page.tags, bounds, strict=True):
            entry = page.directory.get(code)
            type = entry.type if entry and entry.type in (SHORT, LONG, LONG8) else LONG
            if highest >= min(256 ** TYPE_SIZES[type], _CLASSIC_LIMIT):
                type = LONG8 if self._document.structure.big else LONG
            page.directory.set(code, type, [0] * len(page.offsets))

    def _place_segments(self, pages: list[Page], space: "_Space") -> dict[Key, int]:
        """Give these pages' segments places, and record them in the tags. Returns those that must be written."""
        old, keys = self._order_of_segments(pages)
        offsets, counts = ({page: [0] * len(page.offsets) for page in pages} for _ in range(2))
        placed, shared = {}, dict[Span, int]()
        for key in keys:
            (page, index), is_new = key, key in self._replaced
            start, end = self._replaced[key] if is_new else old[key]
            if is_new or old[key] not in shared:
                placed[key] = space.allocate(end - start + 8 * self._cloud) + 4 * self._cloud
            offsets[page][index] = placed[key] if is_new else shared.setdefault(old[key], placed.get(key, 0))
            counts[page][index] = end - start
        for page in pages:
            for code, values in zip(page.tags, (offsets[page], counts[page]), strict=True):
                entry = page.directory.get(code)
                page.directory.set(code, entry.type if entry else LONG, values)
        return placed


class _Space:
    """Hands out free bytes in rising order, and then more at the end."""

    def __init__(self, gaps: list[Span], end: int) -> None:
        self._gaps, self.end = [gap for gap in reversed(gaps) if gap[0] < end], end

    def allocate(self, size: int) -> int:
        while self._gaps:
            start, end = self._gaps.pop()
            if start + size <= end:
                self._gaps.append((start + size, end))
                return start
        self.end += size
        return self.end - size
