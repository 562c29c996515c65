"""The pages of a TIFF file, sorted by their part in the picture."""

import json
import math
import re
from bisect import bisect_right
from contextlib import suppress

from inpaint.files import directories
from inpaint.files.codec import UnsupportedError
from inpaint.files.codecs.tiff.page import BYTE_CODECS, CONVERT, OLD_JPEG, UNCOMPRESSED, Page, Photometric
from inpaint.files.directories import Tag
from inpaint.files.slices import Content

# By the numbers of pages that their flags or places misdescribe: the page that each is a copy of, or None if unknown.
Owners = dict[int, int | None]


class Document:
    """`frames` are one picture, and each of the `others` is another.

    Each of those may have a mask band in `masks`, and reduced copies in `overviews`. `strays` are of none of them.
    """

    def __init__(self, content: Content, owners: Owners | None = None) -> None:
        self._size, self.structure = len(content), directories.parse(content)
        listed = [each for top in self.structure.first.chain() for each in (top, *top.children(Tag.SUB_DIRECTORIES))]
        self.pages = [Page(each) for each in dict.fromkeys(listed) if each.get(Tag.WIDTH)]
        if not self.pages:
            raise ValueError("it has no picture")
        data = [start for page in self.pages for start in (*page.offsets, page.directory.number(Tag.JPEG_OFFSET))]
        self._starts = sorted({len(content), *data, *(start for start, _ in self.structure.places())})
        for page in self.pages:
            self._mend_counts(page)
        top = set(self.structure.first.chain())
        self.owners, self.children = owners or {}, {page for page in self.pages if page.directory not in top}
        pages = (page for at, page in enumerate(self.pages) if at not in self.owners)
        full = [page for page in pages if not (page.is_reduced or page.is_mask)]
        first = (full or self.pages)[0]
        self.infrared = self._infrared_page(first)
        self.frames = [page for page in full if page.kind == first.kind] or [first]
        self.masks: dict[Page, Page] = {}
        self.overviews: dict[Page | None, list[Page]] = {}  # by the frame or mask that they reduce
        self.others: list[Page] = []
        self.strays: list[Page] = []
        self._sort(first)

    def _infrared_page(self, first: Page) -> Page | None:
        """Scanners write it after the picture and its thumbnail, as a grey page that some flag as a mask."""
        if len(self.pages) != 3 or first is not self.pages[0] or self.pages[1].width >= first.width:
            return None
        last = self.pages[2]
        is_grey = last.samples == 1 and last.bits >= 8 and last.photometric == Photometric.GREY and not last.is_reduced
        is_frame = last.kind == first.kind and not last.is_mask
        return last if is_grey and not is_frame and (last.height, last.width) == (first.height, first.width) else None

    def room_at(self, start: int) -> int:
        """The bytes from here to whatever comes next in the file."""
        inside = 0 < start < self._size
        return self._starts[bisect_right(self._starts, start)] - start if inside else 0

    def _mend_counts(self, page: Page) -> None:
        """Writers leave byte counts out, at zero or too large."""
        if not any(page.counts):
            # A segment that begins past the end gets a size, so that it is missed and not taken for sparse.
            page.counts = [self.room_at(start) or int(start > 0) for start in page.offsets]
        elif page.compression in (*BYTE_CODECS, OLD_JPEG):  # most other decoders would not notice a cut-off file
            page.counts = [
                size if start + size <= self._size else self.room_at(start) or size
                for start, size in zip(page.offsets, page.counts, strict=False)
            ]

    def _sort(self, owner: Page) -> None:
        frames = set(self.frames)
        for at, page in enumerate(self.pages):
            same_size = (page.height, page.width, page.samples) == (owner.height, owner.width, 1)
            like_exifs = page.compression == OLD_JPEG and not page.offsets and page.width < owner.width
            if page in frames:
                owner = page
            elif at in self.owners:
                number = self.owners[at]
                (self.strays if number is None else self.overviews.setdefault(self.pages[number], [])).append(page)
            elif page is self.infrared:
                self.others.append(page)
            elif page.is_mask and not page.is_reduced and same_size:
                self.masks[owner] = page
            elif page.is_reduced or like_exifs:
                self.overviews.setdefault(self.masks.get(owner) if page.is_mask else owner, []).append(page)
            elif not page.is_mask:
                self.others.append(owner := page)
            elif page.bits > 1:  # one bit holds no more than an outline
                self.strays.append(page)

    def slice_count(self) -> int:
        """The number of frames, which for ImageJ's, tifffile's and MetaMorph's stacks may share one header."""
        if len(self.frames) > 1:
            return len(self.frames)
        return max(_declared_slices(self.frames[0]), 1)

    def add_slices(self) -> None:
        """Give each slice of such a stack a page. They lie back to back."""
        first, count = self.frames[0], self.slice_count()
        if count > len(self.frames):
            first.check(self._size)
            size = sum(first.counts)
            if first.compression != UNCOMPRESSED or first.offsets[-1] + first.counts[-1] != first.offsets[0] + size:
                raise UnsupportedError("A compressed stack under one TIFF header", CONVERT)
            if first.offsets[0] + count * size > self._size:
                raise ValueError("it ends early")
            slices = [Page(first.directory, index * size) for index in range(1, count)]
            self.frames += slices
            self.pages += slices

    def remove(self, pages: list[Page]) -> None:
        """Take pages out of the file."""
        unwanted = {page.directory for page in pages}
        self.structure.unlink(unwanted)
        self.pages = [page for page in self.pages if page.directory not in unwanted]


def _declared_slices(page: Page) -> int:
    description = page.directory.text(Tag.DESCRIPTION)
    if planes := page.directory.get(Tag.METAMORPH_PLANES):
        return planes.count
    if description.startswith(b"ImageJ=") and (found := re.search(rb"\nimages=(\d{1,9})", description)):
        return int(found[1]) // (page.samples if page.planar else 1)
    with suppress(ValueError, KeyError, TypeError, AttributeError, ZeroDivisionError):
        if description.startswith(b"{") and (shaped := json.loads(description)).get("truncated"):
            return math.prod(map(int, shaped["shape"])) // (page.height * page.width * page.samples)
    return 1
