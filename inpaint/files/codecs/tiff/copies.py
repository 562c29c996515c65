"""Finding the pages that are smaller copies of others. Many writers flag none, or put them in any order."""

from bisect import bisect
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from itertools import product

import numpy as np

from inpaint.arrays import Array, Window
from inpaint.files.codecs.tiff.document import Document, Owners
from inpaint.files.codecs.tiff.meaning import Meaning
from inpaint.files.codecs.tiff.overviews import REDUCTIONS, has_same_aspect
from inpaint.files.codecs.tiff.page import UNCOMPRESSED, Page
from inpaint.files.codecs.tiff.samples import Samples, decodes_by_segment
from inpaint.files.directories import Tag
from inpaint.files.slices import Content

_LARGEST_COPY = 0.75  # a share of its picture's width. Pages of one document differ by less, and may look alike.
_ALIKE = 0.85  # a correlation
_WINDOWS, _WINDOW_SIDE = 4, 512  # so many each way are compared, of so many pixels of the larger page
# A share of the first picture's area; a smaller page that has no page number is none of the document's.
_THUMBNAIL = 1 / 16


class _Comparer:
    def __init__(self, content: Content, max_pixels: int) -> None:
        self._content, self._max_pixels = content, max_pixels
        self._samples = lru_cache(3)(self._open)

    def _open(self, page: Page) -> Samples:
        page.check(len(self._content))
        tall, wide = page.block if decodes_by_segment(page) else (page.height, page.width)
        if tall * wide > self._max_pixels and (page.compression != UNCOMPRESSED or page.tiled):
            raise ValueError("it is too large")
        return Samples(page, self._content)

    def _brightness(self, page: Page, window: Window) -> Array:
        meaning = Meaning(page)
        channels = meaning.to_channels(self._samples(page).read(window))
        values = channels[..., : channels.shape[2] - meaning.has_alpha].mean(axis=2, keepdims=True, dtype=np.float64)
        return np.nan_to_num(-values if meaning.model == "cmyk" else values, posinf=0, neginf=0)

    @np.errstate(all="ignore")
    def likeness(self, small: Page, large: Page) -> float:
        """The best correlation of the small page with any usual reduction of the large one; 0 if either is broken."""
        sides = (small.height, large.height), (small.width, large.width)
        edges = [np.arange(own + 1) * other // own for own, other in sides]
        side, rows = max(_WINDOW_SIDE * small.width // large.width, 1), []
        starts = (np.linspace(0, max(own - side, 0), min(-(-own // side), _WINDOWS), dtype=int) for own, _ in sides)
        with suppress(ValueError, RuntimeError, IndexError):
            for corner in product(*starts):
                lines = [each[at : at + side + 1] for each, at in zip(edges, corner, strict=True)]
                top, left = (slice(int(at), int(at) + len(each) - 1) for at, each in zip(corner, lines, strict=True))
                down, across = (slice(int(each[0]), int(each[-1])) for each in lines)
                values, blocks = self._brightness(large, (down, across)), [each[:-1] - each[0] for each in lines]
                reduced = (way(values, blocks, np.ones(values.shape, bool)) for way in REDUCTIONS)
                rows.append([each.ravel() for each in (self._brightness(small, (top, left)), *reduced)])
            both = np.hstack(rows)
            if not np.ptp(both, axis=1).any():  # both are blank wherever they were compared
                return 1.0
            return float(np.nan_to_num(np.corrcoef(both)[0, 1:]).max())
        return 0.0


def sorted_document(content: Content, max_pixels: int) -> Document:
    """A file's pages, with copies told from pictures in their own right."""
    document = Document(content)
    # A mask's pages are alike.
    is_saved_mask = document.structure.first.text(Tag.DESCRIPTION).startswith(b"inpaint mask ")
    owners = {} if is_saved_mask else _find_owners(document, content, max_pixels)
    return Document(content, owners) if owners else document


def _find_owners(document: Document, content: Content, max_pixels: int) -> Owners:
    numbers, comparer = {page: at for at, page in enumerate(document.pages)}, _Comparer(content, max_pixels)
    owners: Owners = {}
    kinds: dict[tuple, list[Page]] = defaultdict(list)
    for page in document.pages:
        if not (page.is_mask or page is document.infrared or page.shift) and page.height > 0 < page.width:
            kinds[page.kind, page.is_reduced].append(page)
    by_place = {page: owner for owner, pages in document.overviews.items() for page in pages}
    pictures: list[list[Page]] = []  # the pages of each kind, from the largest down
    for pages in sorted(kinds.values(), key=lambda each: -_area(each[0])):
        own, first = [], pages[0]
        larger = [each for each in pictures if first.width <= _LARGEST_COPY * each[0].width]
        larger = [each for each in larger if has_same_aspect(first, each[0])]
        for turn, page in enumerate(pages):
            # A copy follows its picture, or the copies come together in the order of theirs.
            before = (each[max(bisect(each, numbers[page], key=numbers.__getitem__) - 1, 0)] for each in larger)
            likely = list(dict.fromkeys([*before, *(each[turn % len(each)] for each in larger)]))
            if page.is_reduced and (page in document.children or likely in ([], [by_place.get(page)])):
                continue
            scores = [comparer.likeness(page, each) for each in likely]
            is_tiny = _area(page) <= _THUMBNAIL * _area(document.frames[0])
            if max(scores, default=0) > _ALIKE:
                owners[numbers[page]] = numbers[likely[int(np.argmax(scores))]]
            elif page.is_reduced or (is_tiny and not page.directory.get(Tag.PAGE_NUMBER)):
                owners[numbers[page]] = None
            else:
                own.append(page)
        pictures += [own] if own else []
    return owners


def _area(page: Page) -> int:
    return page.height * page.width
