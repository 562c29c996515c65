"""Writing changed pixels into a copy of the TIFF file that they came from."""

from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, any_in_blocks, row_strips, whole_window, within_window
from inpaint.errors import InpaintError
from inpaint.files.changes import Changes
from inpaint.files.codec import Encoded, Request
from inpaint.files.codecs.tiff import encoding, outdated_tags
from inpaint.files.codecs.tiff.assembling import Assembly
from inpaint.files.codecs.tiff.decoding import compression_name
from inpaint.files.codecs.tiff.document import Document
from inpaint.files.codecs.tiff.meaning import Meaning
from inpaint.files.codecs.tiff.overviews import Overview
from inpaint.files.codecs.tiff.page import DEFLATE, FAX, Page, Photometric
from inpaint.files.codecs.tiff.reading import Original
from inpaint.files.codecs.tiff.samples import Samples
from inpaint.files.directories import SHORT, Tag
from inpaint.files.no_data import declared_pixel
from inpaint.files.orientation import as_stored
from inpaint.files.picture import Picture
from inpaint.files.previews import Previews
from inpaint.files.raster import band_statistics
from inpaint.files.slices import Content, FileSlices, Output
from inpaint.threads import map_threads

_OF_THE_COMPRESSION = (Tag.JPEG_TABLES, Tag.LERC_PARAMETERS, Tag.PREDICTOR, Tag.FILL_ORDER, *range(512, 522))
_OF_YCBCR = (Tag.LUMA_WEIGHTS, Tag.SUBSAMPLING, Tag.CHROMA_POSITION, Tag.BLACK_AND_WHITE)


def patch_tiff(source: Original, picture: Picture, request: Request) -> Encoded:
    """A picture that is in memory, as a patched copy of its source."""
    document, spool = Document(source.content, source.owners), FileSlices(BytesIO())
    document.add_slices()
    pages = [*document.frames, *(document.others[at] for at in source.others)]
    pictures = [*map(picture.frame, range(len(picture.frames))), *map(as_stored, picture.others)]
    document.strays += [page for at, page in enumerate(document.others) if at not in source.others]
    for page in pages:
        page.check(len(source.content))
    indexed = {page for page, each in zip(pages, pictures, strict=True) if each.palette is not None}
    patcher = Patcher(document, source.content, indexed, spool)
    for page, old, each in zip(pages, [*source.values, *source.others.values()], pictures, strict=True):
        changes, new = Changes(spool), each.palette.indices[0][..., None] if each.palette else each.frames[0]
        for strip in ((rows, slice(0, page.width)) for rows in row_strips(old)):
            # Bits are compared, so that NaN equals itself.
            differ = old[strip].view(f"u{old.itemsize}") != new[strip].view(f"u{new.itemsize}")
            changes.add(strip, any_channel(differ), [new[strip]])
        patcher.update(page, changes)
        if each.valid is not None and page in document.masks:
            patcher.mark_valid(page, [whole_window(old.shape)], each.valid[0].__getitem__)
    dropped, warnings = patcher.finish(source.name, request.name, request.previews, content := bytearray())
    return Encoded(content, dropped=dropped, warnings=warnings)


class Patcher:
    """Only the strips or tiles whose pixels changed are encoded again.

    A page's values are its channels or, if it is among the `indexed`, its samples.
    """

    def __init__(self, document: Document, content: Content, indexed: set[Page], spool: FileSlices) -> None:
        self._document, self._content, self._spool = document, content, spool
        self._indexed = indexed | {each for page in indexed for each in document.overviews.get(page, ())}
        self._assembly, self._was_big = Assembly(document, content, spool), document.structure.big
        self._stale: list[Page] = []  # overviews that must go
        self._dropped: list[str] = []
        self._warnings: list[str] = []

    def _is_raw(self, page: Page) -> bool:
        """Whether the values at hand are the page's own samples."""
        return page in self._indexed or page.is_mask

    def _values(self, page: Page, samples: Samples, window: Window) -> Array:
        stored = samples.read(window)
        if page in self._indexed and not page.is_mask:
            return stored.view(np.uint8) if stored.dtype == bool else stored
        return stored if page.is_mask else Meaning(page).to_channels(stored)

    def update(self, page: Page, changes: Changes) -> None:
        """Store the changes in the page and its overviews, and make its statistics true again."""
        if not changes.boxes():
            return
        page.check(len(self._content))
        samples = Samples(page, self._content)
        old = partial(self._values, page, samples)
        overviews = self._redraw_overviews(page, old, changes)
        if outdated_tags.has_statistics(page):

            def new(window: Window) -> Array:
                changes.apply(window, [values := old(window)])
                return values

            blocks = list(samples.blocks(whole_window((page.height, page.width))))
            before, after = (band_statistics(map(each, blocks), page.no_data) for each in (old, new))
            # GDAL's versions differ on whether pixels that are masked or transparent count.
            is_masked = page in self._document.masks or Meaning(page).has_alpha
            is_masked |= bool(declared_pixel(page.directory.text(Tag.GDAL_METADATA)))
            is_stored = page in self._indexed or Meaning(page).is_identity
            self._dropped += outdated_tags.update_statistics(page, before, after, is_stored and not is_masked)
        self._store(page, samples, changes)
        for overview in overviews:
            self._store(overview.page, overview.samples, overview.changes)

    def mark_valid(self, page: Page, windows: Sequence[Window], valid: Callable[[Window], Mask]) -> None:
        """Mark in a page's mask band whatever is `valid` now, within these windows."""
        band, changes = self._document.masks[page], Changes(self._spool)
        band.check(len(self._content))
        samples = Samples(band, self._content)
        for window in windows:
            was = samples.read(window)
            changes.add(window, valid(window) & (was[..., 0] == 0), [np.full_like(was, (1 << band.bits) - 1)])
        self.update(band, changes)

    def _redraw_overviews(self, page: Page, old: Callable[[Window], Array], changes: Changes) -> list[Overview]:
        """Returns those that could be redrawn. The others will be removed."""
        pages = self._document.overviews.get(page, [])
        found = (Overview.of(each, page, self._content, self._is_raw(each), self._spool) for each in pages)
        overviews = [each for each in found if each is not None]
        band = Samples(self._document.masks[page], self._content) if page in self._document.masks else None
        for box in changes.boxes() if overviews else []:
            for overview in list(overviews):
                try:
                    overview.redraw(box, old, changes, band)
                except (ValueError, RuntimeError, InpaintError):
                    overviews.remove(overview)
        if lost := [each for each in pages if each not in [overview.page for overview in overviews]]:
            self._stale += lost
            self._dropped.append("a thumbnail or overview that could not be redrawn")
        return overviews

    def _store(self, page: Page, samples: Samples, changes: Changes) -> None:
        meaning = None if self._is_raw(page) else Meaning(page)
        old = partial(self._values, page, samples)
        everywhere = encoding.is_old_lzw(page, self._content[page.offsets[0] : page.offsets[0] + 2])
        if not (encoding.is_plain(page) or page.compression in FAX):
            self._to_deflate(page)
            everywhere = True
        boxes = [whole_window((page.height, page.width))] if everywhere else changes.boxes()
        blocks = {(each[0].start, each[1].start): each for box in boxes for each in samples.blocks(box)}

        def store_block(block: Window) -> None:
            stored, values = samples.read(block), old(block)
            changed = changes.apply(block, [values])
            if changed.any():
                _put(page, stored, changed, values[changed] if meaning is None else meaning.to_samples(values[changed]))
            if samples.flat is not None:
                for plane, row, at, data in samples.flat.edits(block, stored, changed):
                    self._assembly.edit(page, plane * -(-page.height // page.block[0]) + row // page.block[0], at, data)
                return
            for segment in page.segments(block):
                part = within_window((segment.rows, segment.columns), block)
                if everywhere or changed[part].any():
                    self._assembly.replace(
                        page, segment.index, encoding.encode_segment(page, segment, stored[part][..., segment.samples])
                    )

        map_threads(store_block, (blocks[corner] for corner in sorted(blocks)))

    def _to_deflate(self, page: Page) -> None:
        """Encoding JPEG and its like again would change pixels outside the mask."""
        name, directory = compression_name(page), page.directory
        self._warnings.append(f"Its {name} compression became Deflate, so that no pixel outside the mask changes.")
        if page.photometric == Photometric.YCBCR and not page.holds_ycbcr:
            page.photometric = Photometric.RGB if page.samples >= 3 else Photometric.GREY
            directory.set(Tag.PHOTOMETRIC, SHORT, [page.photometric])
            directory.remove(*_OF_YCBCR)
        directory.remove(*_OF_THE_COMPRESSION)
        directory.set(Tag.COMPRESSION, SHORT, [DEFLATE])
        implied = {
            Tag.SAMPLES: [page.samples],
            Tag.BITS: [page.bits] * page.samples,
            Tag.PHOTOMETRIC: [page.photometric],
        }
        for code, values in implied.items():
            if not directory.get(code):
                directory.set(code, SHORT, values)
        page.compression, page.predictor, page.reversed_bits = DEFLATE, 1, False

    def finish(self, old_name: str, name: str, previews: Previews, output: Output) -> tuple[list[str], list[str]]:
        """Write the file. Returns the names of what was dropped, and other warnings."""
        document = self._document
        warnings = outdated_tags.rename_in_ome(document, old_name, name)
        if self._assembly.has_changes:
            self._dropped += outdated_tags.update_tags(document, previews)
            self._stale += document.strays
            self._dropped += ["a thumbnail or a page that could not be restored"] if document.strays else []
        document.remove(self._stale)
        erased = self._assembly.assemble(previews, output)
        if document.structure.big and not self._was_big:
            warnings.append("It became a BigTIFF, since a classic TIFF cannot pass 4 GB.")
        return self._dropped + erased, warnings + list(dict.fromkeys(self._warnings))


def _put(page: Page, samples: Array, changed: Mask, values: Array) -> None:
    """Put (changed pixels, samples) values among a block's samples. Chroma that a known pixel shares stays."""
    before = samples[..., 1:3].copy() if page.subsampling != (1, 1) else None
    samples[changed] = values
    if before is not None:
        down, across = page.subsampling
        shared = any_in_blocks(~changed, down, across).repeat(down, axis=0).repeat(across, axis=1)
        shared = shared[: len(changed), : changed.shape[1]]
        samples[shared, 1:3] = before[shared]
