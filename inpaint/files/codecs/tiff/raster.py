"""A TIFF file of one frame, read and written by window."""

from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, Window, window_shape
from inpaint.files.changes import Changes
from inpaint.files.codecs.tiff.copies import sorted_document
from inpaint.files.codecs.tiff.document import Document
from inpaint.files.codecs.tiff.meaning import Meaning
from inpaint.files.codecs.tiff.patching import Patcher
from inpaint.files.codecs.tiff.reading import describe, is_camera_raw, picture_of
from inpaint.files.codecs.tiff.samples import Samples, decodes_by_segment
from inpaint.files.picture import arrays_of
from inpaint.files.raster import Raster, RasterRequest
from inpaint.files.slices import FileSlices

_FIRST_PIXEL = slice(0, 1), slice(0, 1)


class TiffRaster(Raster):
    def __init__(self, document: Document, content: FileSlices, path: Path) -> None:
        self._document, self._content, self._name = document, content, path.name
        self._page = page = document.frames[0]
        self._samples, self._meaning = Samples(page, content), Meaning(page)
        self._band = Samples(document.masks[page], content) if document.masks else None
        self.shape, self.segment = (page.height, page.width), (1, 1) if self._samples.flat else page.block
        first = picture_of([self._meaning], [self._samples.read(_FIRST_PIXEL)])[0]
        self.like = describe(document, page, first, None if self._band is None else self.read_arrays(_FIRST_PIXEL)[-1:])

    def read_arrays(self, window: Window) -> list[Array]:
        arrays = arrays_of(picture_of([self._meaning], [self._samples.read(window)])[0])
        return arrays if self._band is None else [*arrays, self._band.read(window)[..., 0] != 0]

    def write(self, request: RasterRequest) -> tuple[list[str], list[str]]:
        is_indexed, changes = self.like.palette is not None, request.changes
        patcher = Patcher(self._document, self._content, {self._page} if is_indexed else set(), request.spool)
        patcher.update(self._page, self._changed_indices(request) if is_indexed else changes)
        if self._band is not None:
            patcher.mark_valid(self._page, changes.boxes(), lambda window: self._valid(window, changes))
        return patcher.finish(self._name, request.name, request.previews, request.output)

    def _changed_indices(self, request: RasterRequest) -> Changes:
        result, palette = Changes(request.spool), self.like.palette
        assert palette is not None
        for box in request.changes.boxes():
            indices = np.zeros(window_shape(box), palette.indices[0].dtype)
            result.add(box, request.changes.apply(box, [None, indices]), [indices[..., None]])
        return result

    def _valid(self, window: Window, changes: Changes) -> Mask:
        valid = np.zeros(window_shape(window), bool)
        changes.apply(window, [*[None] * (len(arrays_of(self.like)) - 1), valid])
        return valid


def open_raster(content: FileSlices, path: Path, least: int, most: int) -> Raster | None:
    """The file as a raster, if `Codec.open_raster`'s conditions hold."""
    document = Document(content)
    page = document.frames[0]
    if page.height * page.width < least or document.slice_count() > 1 or is_camera_raw(document):
        return None
    document = sorted_document(content, most)
    if document.others:  # other pages are restored too, and held whole
        return None
    pages = [document.frames[0], *document.masks.values()]
    if not all(map(decodes_by_segment, pages)):
        return None
    for each in pages:
        each.check(len(content))
        if each.block[0] * each.block[1] > most and Samples(each, content).flat is None:
            return None
    return TiffRaster(document, content, path)
