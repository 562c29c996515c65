"""Writing a restored picture into a copy of the TIFF file that it came from."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, any_in_blocks, grow_mask, to_type
from inpaint.errors import InpaintError
from inpaint.files.codec import Encoded, Request
from inpaint.files.codecs.tiff import segments, stale
from inpaint.files.codecs.tiff.assembling import Assembly
from inpaint.files.codecs.tiff.document import Document
from inpaint.files.codecs.tiff.libraries import compression_name
from inpaint.files.codecs.tiff.meaning import Meaning
from inpaint.files.codecs.tiff.page import DEFLATE, FAX, Page, Photometric
from inpaint.files.codecs.tiff.reading import Source
from inpaint.files.directories import SHORT, Tag
from inpaint.files.picture import Picture

_FILTER_REACH = 3  # pixels of an overview that one of the original can affect, with Lanczos's filter
_OF_THE_COMPRESSION = (Tag.JPEG_TABLES, Tag.LERC_PARAMETERS, Tag.PREDICTOR, Tag.FILL_ORDER, *range(512, 522))
_OF_YCBCR = (Tag.LUMA_WEIGHTS, Tag.SUBSAMPLING, Tag.CHROMA_POSITION, Tag.BLACK_AND_WHITE)


def patch_tiff(source: Source, picture: Picture, request: Request) -> Encoded:
    """Only the strips or tiles whose pixels changed are encoded again."""
    document = Document(source.content)
    document.add_slices()
    was_big = document.structure.big
    patcher = _Patcher(document, source.content, indexed=picture.palette is not None)
    values = [each[..., None] for each in picture.palette.indices] if picture.palette else picture.frames
    for index, (page, old, new) in enumerate(zip(document.frames, source.values, values, strict=True)):
        if patcher.update(page, old, new):
            patcher.dropped += stale.update_statistics(page, old, new, patcher.indexed or Meaning(page).is_identity)
        if picture.valid is not None and (mask := document.masks.get(page)):
            mask.check(len(source.content))
            was = segments.read_samples(mask, source.content)
            now = np.where(picture.valid[index][..., None] & (was == 0), was.dtype.type((1 << mask.bits) - 1), was)
            patcher.update(mask, was, now)
    warnings = stale.rename_in_ome(document, source.name, request.name)
    if patcher.assembly.replaced:
        patcher.dropped += stale.update_tags(document, request.previews)
    if others := [page for page in document.others if page is not document.infrared]:
        numbers = ", ".join(str(document.pages.index(page) + 1) for page in others[:5])
        numbers += " and more" if len(others) > 5 else ""
        warnings.append(f"Pages of another size or type were not restored: {numbers}. Use tiffsplit to reach them.")
    document.remove(patcher.stale)
    content, erased = patcher.assembly.assemble(request.previews)
    if document.structure.big and not was_big:
        warnings.append("It became a BigTIFF, since a classic TIFF cannot pass 4 GB.")
    return Encoded(content, dropped=patcher.dropped + erased, warnings=warnings + list(dict.fromkeys(patcher.warnings)))


def _differences(old: Array, new: Array) -> Mask:
    """Shape (height, width). It compares bits, so that NaN equals itself."""
    return any_channel(old.view(f"u{old.itemsize}") != new.view(f"u{new.itemsize}"))


class _Patcher:
    def __init__(self, document: Document, content: bytes, indexed: bool) -> None:
        self._document, self._content, self.indexed = document, content, indexed
        self.assembly = Assembly(document, content)
        self.stale: list[Page] = []  # overviews that must go
        self.dropped: list[str] = []
        self.warnings: list[str] = []

    def update(self, page: Page, old: Array, new: Array) -> bool:
        """Store the pixels that changed, in the page and its overviews; returns whether any did."""
        changed = _differences(old, new)
        if not changed.any():
            return False
        page.check(len(self._content))
        self._store(page, segments.read_samples(page, self._content), changed, new[changed])
        for overview in self._document.overviews.get(page, ()):
            if not self._redraw_overview(overview, page, old, new, changed):
                self.stale.append(overview)
                self.dropped.append("a thumbnail or overview that could not be redrawn")
        return True

    def _is_raw(self, page: Page) -> bool:
        """Whether the values at hand are the page's own samples."""
        return self.indexed or page.is_mask

    def _store(self, page: Page, samples: Array, changed: Mask, values: Array) -> None:
        """Put `values`, of shape (changed pixels, channels), among a page's samples, and encode their segments."""
        before = samples[..., 1:3].copy() if page.subsampling != (1, 1) else None
        samples[changed] = values if self._is_raw(page) else Meaning(page).to_samples(values)
        if before is not None:
            # Chroma that a known pixel shares must stay.
            down, across = page.subsampling
            shared = any_in_blocks(~changed, down, across)
            shared = shared.repeat(down, axis=0).repeat(across, axis=1)[: page.height, : page.width]
            samples[shared, 1:3] = before[shared]
        everywhere = segments.is_old_lzw(page, self._content[page.offsets[0] : page.offsets[0] + 2])
        if not (segments.is_plain(page) or page.compression in FAX):
            self._to_deflate(page)
            everywhere = True
        for segment in page.segments():
            if everywhere or changed[segment.rows, segment.columns].any():
                part = samples[segment.rows, segment.columns, segment.samples]
                self.assembly.replaced[page, segment.index] = segments.encode_segment(page, segment, part)

    def _to_deflate(self, page: Page) -> None:
        """Encoding JPEG and its like again would change pixels outside the mask."""
        name, directory = compression_name(page), page.directory
        self.warnings.append(f"Its {name} compression became Deflate, so that no pixel outside the mask changes.")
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

    def _redraw_overview(self, overview: Page, owner: Page, old: Array, new: Array, changed: Mask) -> bool:
        """Reduce the changed part again, in the way that made the overview. False if it is no plain reduction."""
        try:
            if not (0 < overview.height <= owner.height and 0 < overview.width <= owner.width):
                return False
            overview.check(len(self._content))
            if overview.samples != owner.samples:
                return False
            samples = segments.read_samples(overview, self._content)
            shown = samples if self._is_raw(overview) else Meaning(overview).to_channels(samples)
        except (ValueError, RuntimeError, InpaintError):
            return False
        aspect = abs(overview.height * owner.width - overview.width * owner.height) <= 2 * max(old.shape[:2])
        same_type = (shown.shape[2], overview.bits, overview.dtype) == (old.shape[2], owner.bits, owner.dtype)
        same_kind = (overview.photometric == Photometric.PALETTE) == (owner.photometric == Photometric.PALETTE)
        if not (aspect and same_type and same_kind):
            return False
        starts = [np.arange(shown.shape[axis]) * old.shape[axis] // shown.shape[axis] for axis in (0, 1)]
        touched = np.logical_or.reduceat(np.logical_or.reduceat(changed, starts[0]), starts[1], axis=1)
        region = grow_mask(touched, _FILTER_REACH)
        reduce = _nearest
        if not self._is_raw(overview) and segments.declared_no_data(owner) is None:
            with np.errstate(all="ignore"):
                was = shown[region].astype(float)
                errors = [np.abs(each(old, starts)[region] - was).mean() for each in (_mean, _nearest)]
            reduce = _mean if errors[0] < errors[1] else _nearest
        self._store(overview, samples, region, reduce(new, starts)[region])
        return True


def _nearest(values: Array, starts: list[Array]) -> Array:
    """The middle pixel of each block. Blocks begin at these rows and columns."""
    middles = [(each + np.append(each[1:], size)) // 2 for each, size in zip(starts, values.shape, strict=False)]
    return values[np.ix_(*middles)]


def _mean(values: Array, starts: list[Array]) -> Array:
    rows = np.array([strip.mean(axis=0, dtype=np.float64) for strip in np.split(values, starts[0][1:])])
    widths = np.diff(starts[1], append=values.shape[1])[:, None]
    return to_type(np.add.reduceat(rows, starts[1], axis=1) / widths, values.dtype)
