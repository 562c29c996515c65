"""A TIFF file as a picture."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.errors import names_where
from inpaint.files import exif
from inpaint.files.codecs.tiff.copies import sorted_document
from inpaint.files.codecs.tiff.document import Document, Owners
from inpaint.files.codecs.tiff.meaning import Meaning
from inpaint.files.codecs.tiff.page import Page, Photometric
from inpaint.files.codecs.tiff.samples import read_samples
from inpaint.files.directories import Directory, Tag
from inpaint.files.foreign import CAMERA_RAW
from inpaint.files.no_data import declared_pixel
from inpaint.files.orientation import as_shown
from inpaint.files.picture import Metadata, Palette, Picture, check_size, check_total
from inpaint.files.slices import FileSlices

# Tags that say how the pixels are stored, which another format says in its own way.
STORAGE_TAGS = {
    Tag.SUBFILE_TYPE, Tag.OLD_SUBFILE_TYPE, Tag.WIDTH, Tag.HEIGHT, Tag.BITS, Tag.COMPRESSION, Tag.PHOTOMETRIC,
    Tag.FILL_ORDER, Tag.STRIP_OFFSETS, Tag.SAMPLES, Tag.ROWS_PER_STRIP, Tag.STRIP_COUNTS, Tag.PLANAR, Tag.FREE_OFFSETS,
    Tag.FREE_COUNTS, Tag.T4_OPTIONS, Tag.T6_OPTIONS, Tag.PREDICTOR, Tag.COLOUR_MAP, Tag.TILE_WIDTH, Tag.TILE_HEIGHT,
    Tag.TILE_OFFSETS, Tag.TILE_COUNTS, Tag.SUB_DIRECTORIES, Tag.EXTRA_SAMPLES, Tag.SAMPLE_FORMAT, Tag.JPEG_TABLES,
    Tag.LUMA_WEIGHTS, Tag.SUBSAMPLING, Tag.CHROMA_POSITION, Tag.BLACK_AND_WHITE, Tag.LERC_PARAMETERS, *range(512, 522),
}  # fmt: skip
_PORTABLE_TAGS = {
    Tag.XMP, Tag.ICC, Tag.ORIENTATION, Tag.X_RESOLUTION, Tag.Y_RESOLUTION, Tag.RESOLUTION_UNIT, Tag.DESCRIPTION,
    Tag.PAGE_NUMBER, *exif.CAMERA_TAGS,
}  # fmt: skip
_GEO_TAGS = {33550, 33922, 34264, 34735, 34736, 34737, Tag.GDAL_METADATA, Tag.NO_DATA}
_MICROSCOPY = re.compile(rb"\AImageJ=|<(\w+:)?OME\s")
_PAPER_DPI = 100, 1200
_RAW = (Photometric.MOSAIC, Photometric.LINEAR_RAW)


@dataclass(frozen=True)
class Original:
    """The file as it was read, to tell what has changed."""

    content: bytes
    name: str
    values: list[Array]  # each frame's channels or, for a picture with a palette, its indices
    owners: Owners
    others: dict[int, Array]  # the values of each other picture that can be read, by its place among `Document.others`


def is_camera_raw(document: Document) -> bool:
    """A lone mosaic is a sensor frame that someone exported. Beside a preview, it is a camera's own file."""
    has_raw = any(each.photometric in _RAW for each in document.pages)
    return (has_raw and len(document.pages) > len(document.frames)) or bool(
        document.structure.first.get(Tag.DNG_VERSION)
    )


def read(path: Path, max_pixels: int) -> Picture:
    """The first full-size page, with every other of its size and type as frames, and the rest as `others`."""
    with path.open("rb") as file:
        document = sorted_document(FileSlices(file), max_pixels)
    first = document.frames[0]
    if is_camera_raw(document):
        raise CAMERA_RAW.refusal()
    check_size(first.width, first.height, document.slice_count(), max_pixels)
    if document.others:
        pixels = sum(page.height * page.width for page in (*document.frames, *document.others))
        check_total(pixels, f"{pixels:,} pixels in all its pages", max_pixels)
    content = path.read_bytes()
    document.add_slices()
    (picture, values), others = _read_pages(document, content, document.frames), {}
    for at, page in enumerate(document.others):
        with suppress(ValueError, RuntimeError, IndexError):  # a page that cannot be read is dropped
            others[at] = _read_pages(document, content, [page])
    source = Original(content, path.name, values, document.owners, {at: each[1][0] for at, each in others.items()})
    if not others:
        return replace(picture, native=source)
    own = {*document.frames, *(document.others[at] for at in others)}
    numbers = {page: at for at, page in enumerate(page for page in document.pages if page in own)}

    def numbered(each: Picture, pages: list[Page]) -> Picture:
        return replace(each, format="tiff", page_numbers=tuple(map(numbers.__getitem__, pages)), page_count=len(own))

    shown = tuple(as_shown(numbered(each, [document.others[at]])) for at, (each, _) in others.items())
    return replace(numbered(picture, document.frames), native=source, others=shown)


def read_frames(path: Path, max_pixels: int) -> Iterator[Picture]:
    """One at a time, each with the first one's tags; none if the file holds any other page."""
    content = path.read_bytes()
    document = Document(content)
    first = document.frames[0]
    check_size(first.width, first.height, 1, max_pixels)
    about = describe(document, first, _read_pages(document, content, [first])[0], None)
    for page in document.frames if document.frames == document.pages else ():
        yield replace(about, frames=_read_pages(document, content, [page])[0].frames, format="tiff")


def _read_pages(document: Document, content: bytes, pages: list[Page]) -> tuple[Picture, list[Array]]:
    """Pages of one kind as a picture, and as `picture_of` gives their values."""
    bands = [document.masks[page] for page in pages if page in document.masks]
    for page in [*pages, *bands]:
        page.check(len(content))
    picture, values = picture_of(list(map(Meaning, pages)), (read_samples(page, content) for page in pages))
    valid = [_valid(document, content, page) for page in pages] if bands else None
    return describe(document, pages[0], picture, valid), values


def describe(document: Document, first: Page, picture: Picture, valid: list[Mask] | None) -> Picture:
    """A picture, with what the tags of its first page say of it."""
    turn = first.directory.number(Tag.ORIENTATION, 1)
    return replace(
        picture,
        no_data=first.no_data,
        no_data_pixel=declared_pixel(first.directory.text(Tag.GDAL_METADATA)),
        valid=valid,
        orientation=turn if turn in range(1, 9) else 1,
        metadata=_metadata(first.directory),
        is_infrared=first is document.infrared,
        is_document=first.directory.get(Tag.PAGE_NUMBER) is not None and _is_scanned(first),
        is_mosaic=first.photometric == Photometric.MOSAIC,
        is_measured=any(map(first.directory.get, _GEO_TAGS))
        or _MICROSCOPY.search(first.directory.text(Tag.DESCRIPTION)) is not None,
        series=_series(first.directory.text(Tag.DESCRIPTION), len(picture.frames), first.samples),
        native_names=_native_names(document, picture),
    )


def _is_scanned(page: Page) -> bool:
    """Whether it has a resolution at which paper is scanned. ImageMagick numbers the frames of a clip as pages too."""
    return _PAPER_DPI[0] <= round((exif.resolution(page.directory) or (0, 0))[0]) <= _PAPER_DPI[1]


def read_infrared(picture: Picture) -> Array | None:
    """The (rows, columns) samples of a scan's infrared page, as they are stored."""
    source = picture.native_for("tiff")
    content, document = source.content, Document(source.content, source.owners)
    # With no thumbnail nothing says that a grey page is one, but the user has.
    size = document.frames[0].height, document.frames[0].width
    greys = (each for each in document.others if each.samples == 1 and (each.height, each.width) == size)
    if (page := document.infrared or next(greys, None)) is None:
        return None
    page.check(len(content))
    return read_samples(page, content)[..., 0]


def _series(description: bytes, count: int, samples: int) -> tuple[int, ...]:
    """Each page's channel, from ImageJ's or OME's description."""

    def size(axis: str) -> int:
        found = re.search(rf"""\sSize{axis}=["'](\d{{1,9}})""".encode(), description)
        return max(int(found[1]), 1) if found else 1

    channels, run = 1, 1
    if description.startswith(b"ImageJ=") and (found := re.search(rb"\nchannels=(\d{1,9})", description)):
        channels = int(found[1])
    elif found := re.search(rb"""DimensionOrder=["']XY([ZT]{0,2})C""", description):
        channels, run = size("C") // samples, math.prod(map(size, found[1].decode()))
    return tuple(page // run % channels for page in range(count)) if channels > 1 else ()


def picture_of(meanings: list[Meaning], pages: Iterable[Array]) -> tuple[Picture, list[Array]]:
    """From each page's samples. Also returns each frame's channels or, for a picture with a palette, its indices."""
    first, palette, frames, indices = meanings[0], meanings[0].palette, [], []
    if not all(np.array_equal(each.palette, palette) for each in meanings):  # type: ignore[arg-type]
        palette = None
    for samples, meaning in zip(pages, meanings, strict=True):
        palette = None if samples.shape[2] > 1 else palette
        frames.append(meaning.to_channels(samples))
        if palette is not None:
            indices.append(samples.view(np.uint8) if samples.dtype == bool else samples)
    picture = Picture(frames, first.model, first.has_alpha, first.premultiplied, grey_bits=first.grey_bits)
    if palette is None:
        return picture, frames
    return replace(picture, palette=Palette(palette, [each[..., 0] for each in indices])), indices


def _valid(document: Document, content: bytes, page: Page) -> Mask:
    if page not in document.masks:
        return np.ones((page.height, page.width), bool)
    return read_samples(document.masks[page], content)[..., 0] != 0


def _metadata(directory: Directory) -> Metadata:
    description = directory.text(Tag.DESCRIPTION)
    return Metadata(
        icc=directory.data(Tag.ICC) or None,
        exif=exif.of_page(directory),
        xmp=directory.text(Tag.XMP) or None,
        dpi=exif.resolution(directory),
        comment=None if description.startswith(b'{"shape": ') and description.count(b":") == 1 else description or None,
    )


def _native_names(document: Document, picture: Picture) -> tuple[str, ...]:
    """The names of what the file holds and no other format can."""
    first = document.frames[0]
    others = {entry.code for entry in first.directory.entries} - STORAGE_TAGS - _PORTABLE_TAGS
    if any(map(first.directory.get, exif.CAMERA_TAGS)) or first.directory.text(Tag.SOFTWARE) == b"tifffile.py":
        others.discard(Tag.SOFTWARE)  # that tag goes with EXIF, or says nothing about the picture
    packed = first.dtype.kind == "u" and first.bits < 8 * first.dtype.itemsize and not picture.grey_bits
    names = {
        "GeoTIFF tags": others & _GEO_TAGS,
        "IPTC": Tag.IPTC in others,
        "Photoshop's layers": Tag.PHOTOSHOP_LAYERS in others,
        "other TIFF tags": others - _GEO_TAGS - {Tag.IPTC, Tag.PHOTOSHOP_LAYERS},
        f"the white level of {2**first.bits - 1}": packed and first.photometric != Photometric.PALETTE,
        "that zero is white": first.photometric == Photometric.WHITE_IS_ZERO and first.dtype.kind in "if",
        "the mask band": document.masks,
        "thumbnails and overviews": document.overviews or document.strays,
        f"{len(document.others)} page(s) of another size or type": document.others,
    }
    return names_where(names)
