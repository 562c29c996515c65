"""From a strip's or tile's bytes to its samples, by tifffile. What that misreads goes to other libraries."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from io import BytesIO
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from inpaint.arrays import Array, window_shape, with_channels
from inpaint.files.codec import UnsupportedError
from inpaint.files.codecs.tiff.page import (
    BYTE_CODECS,
    CONVERT,
    FAX,
    JPEG,
    LERC,
    LZW,
    OLD_JPEG,
    UNCOMPRESSED,
    Page,
    Photometric,
    Segment,
)
from inpaint.files.directories import LONG, LONG8, SHORT, Directory, Structure, Tag
from inpaint.files.slices import Content

# Old-style JPEG has many dialects and faxes have bad lines, and other programs read both as libtiff does.
# The rest are NeXT's, word-aligned fax, ThunderScan and PixarLog, which only it reads.
BY_LIBTIFF = (OLD_JPEG, *FAX, 32766, 32771, 32809, 32909)


def compression_name(page: Page) -> str:
    """The name of a page's compression, for a message."""
    names = (each.name for each in tifffile.COMPRESSION if each == page.compression)
    return next(names, f"type {page.compression}")


def decode_segment(page: Page, segment: Segment, content: Content) -> Array:
    """A segment's samples, with any subsampled chroma repeated. One that was never written is no-data."""
    start, size = page.offsets[segment.index], page.counts[segment.index]
    if not (start and size):
        with np.errstate(all="ignore"):
            blank = np.array(page.no_data or 0).astype(page.dtype)
        return np.broadcast_to(blank, (*window_shape((segment.rows, segment.columns)), segment.shape[2]))
    values = (_decode_lerc if page.compression == LERC else _by_tifffile)(page, segment, content[start : start + size])
    return values if segment.step == (1, 1) else values.repeat(segment.step[0], axis=0).repeat(segment.step[1], axis=1)


@lru_cache(64)
def _decoder(order: str, tags: tuple[tuple[int, int], ...]) -> Callable[..., Any]:
    """tifffile's, for a page that has just these tags. It would trust a file's own where other programs do not."""
    structure = Structure(Directory(order), big=False)
    for code, value in tags:
        structure.first.set(code, LONG, [value])
    structure.write_into(file := bytearray(structure.place_new(structure.header_size)))
    with tifffile.TiffFile(BytesIO(file)) as described:
        return described.pages.first.decode


def _by_tifffile(page: Page, segment: Segment, data: bytes) -> Array:
    """The segment is described as the one tile of a picture of its own."""
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise UnsupportedError(f"TIFF with {compression_name(page)} compression", CONVERT)
    (_, columns, samples), bits, photometric = segment.shape, page.bits, page.photometric
    rows, stored_rows = -((segment.rows.start - segment.rows.stop) // segment.step[0]), page.block[0]
    if page.has_units:  # which tifffile takes only in JPEG, so it gives their bytes
        rows, stored_rows = (-(-each // page.subsampling[0]) for each in (rows, stored_rows))
        columns, samples = page.stored_size((1, columns, samples)), 1
    if page.compression not in JPEG or page.is_raw_jpeg:
        photometric = Photometric.RGB if samples == 3 else Photometric.GREY  # so no colours are converted
    is_packed = page.dtype.kind != "f" and bits != 8 * page.dtype.itemsize
    tags = {
        Tag.WIDTH: columns, Tag.HEIGHT: rows, Tag.TILE_WIDTH: columns, Tag.TILE_HEIGHT: stored_rows,
        Tag.TILE_OFFSETS: 0, Tag.TILE_COUNTS: 0, Tag.SAMPLES: samples, Tag.BITS: bits, Tag.PHOTOMETRIC: photometric,
        Tag.SAMPLE_FORMAT: 1 if is_packed or page.sample_format == 4 else page.sample_format,
        Tag.COMPRESSION: page.compression, Tag.PREDICTOR: page.predictor, Tag.FILL_ORDER: 1 + page.reversed_bits,
    }  # fmt: skip
    tags |= {Tag.EXTRA_SAMPLES: 0} if page.directory.get(Tag.EXTRA_SAMPLES) and page.compression in JPEG else {}
    order = "<" if is_packed else page.directory.order
    data += b"\0" * (page.compression == LZW)  # where the end code is missing, the last one that is there is misread
    try:
        values = _decoder(order, tuple(tags.items()))(data, 0, jpegtables=page.jpeg_tables)[0][0]
    except RuntimeError:  # some writers store a little more than they need, which tifffile allows only uncompressed
        if page.compression not in BYTE_CODECS:
            raise
        data = tifffile.TIFF.DECOMPRESSORS[page.compression](data)
        values = _decoder(order, tuple((tags | {Tag.COMPRESSION: UNCOMPRESSED}).items()))(data, 0)[0][0]
    if page.has_units:
        return _repeat_chroma(page, values)
    if is_packed and bits == 24 and page.directory.order == "<":  # three whole bytes follow the byte order
        values = values.byteswap() >> 8
    spare = (8 * page.dtype.itemsize - bits) * (is_packed and page.dtype.kind == "i")
    return (values << spare).view(page.dtype) >> spare if spare else values  # the shifts spread a sign


def _repeat_chroma(page: Page, stored: Array) -> Array:
    down, across = page.subsampling
    units = stored.reshape(len(stored), -1, down * across + 2)
    luma = units[..., :-2].reshape(*units.shape[:2], down, across).swapaxes(1, 2).reshape(len(units) * down, -1)
    return np.dstack([luma, units[..., -2:].repeat(down, axis=0).repeat(across, axis=1)])


def _decode_lerc(page: Page, segment: Segment, data: bytes) -> Array:
    """LERC keeps NaN, and an alpha that is only on or off, in a mask of its own. tifffile passes over that."""
    values, valid = imagecodecs.lerc_decode(data, masks=True)
    values = values.byteswap() if page.directory.order == ">" else values  # libtiff swaps before it encodes
    if with_channels(values).shape[1:] == (segment.shape[1], segment.shape[2] - 1):
        valid = np.ones(values.shape[:2], bool) if valid is None else valid
        return np.dstack([values, valid * values.dtype.type(255)])
    if valid is not None and values.dtype.kind == "f":
        values[~valid] = np.nan
    is_by_band = values.ndim == 3 and values.shape[1:] != segment.shape[1:]
    return np.moveaxis(values, 0, 2) if is_by_band else with_channels(values)


def decode_by_libtiff(page: Page, content: bytes) -> Array:
    """A whole checked page as (height, width, samples)."""
    try:
        # libtiff would invent any samples beyond four.
        samples = with_channels(imagecodecs.tiff_decode(_one_page_file(page, content))) if page.samples <= 4 else None
    except (RuntimeError, ValueError, IndexError):
        samples = None
    if samples is None or (samples.shape, samples.dtype) != ((page.height, page.width, page.samples), page.dtype):
        raise UnsupportedError(f"This TIFF's {compression_name(page)} compression", CONVERT)
    return samples


def _one_page_file(page: Page, content: bytes) -> bytes:
    """A file of this one page, with no orientation for libtiff to apply."""
    wanted = (each for each in page.directory.entries if each.readable and each.code < Tag.XMP and not each.children)
    directory = Directory(page.directory.order, [replace(each, at=None) for each in wanted])
    directory.remove(Tag.ORIENTATION)
    structure = Structure(directory, big=content[2:4] in (b"+\0", b"\0+"))
    if page.compression == OLD_JPEG:  # old JPEG's tags point all over the file
        file = bytearray(content)
    else:
        parts = [content[start : start + size] for start, size in zip(page.offsets, page.counts, strict=False)]
        file, sizes = bytearray(structure.header_size) + b"".join(parts), [len(each) for each in parts]
        offsets = np.cumsum([structure.header_size, *sizes[:-1]]).tolist()
        for code, values in zip(page.tags, (offsets, sizes), strict=True):
            directory.set(code, LONG8 if structure.big else LONG, values)
        if page.samples == 1:
            directory.set(Tag.PHOTOMETRIC, SHORT, [Photometric.GREY])
    file += bytes(structure.place_new(len(file)) - len(file))
    structure.write_into(file)
    return bytes(file)
