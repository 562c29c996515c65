"""Whole pages in the compressions that are image formats, decoded by libtiff or tifffile."""

from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import Any

import imagecodecs
import numpy as np

from inpaint.arrays import Array, with_channels
from inpaint.files.codec import UnsupportedError
from inpaint.files.codecs.tiff.page import CONVERT, FAX, OLD_JPEG, Page, Photometric
from inpaint.files.directories import LONG, LONG8, SHORT, Directory, Structure, Tag

# Old-style JPEG has many dialects and faxes have bad lines, and other programs read both as libtiff does.
# The rest are NeXT's, word-aligned fax, ThunderScan and PixarLog, which only it reads.
_BY_LIBTIFF = (OLD_JPEG, *FAX, 32766, 32771, 32809, 32909)


def decode_page(page: Page, content: bytes) -> Array:
    """A checked page as (height, width, samples)."""
    if page.compression in _BY_LIBTIFF and page.samples <= 4:  # it would invent any others
        with suppress(RuntimeError, ValueError, IndexError):
            samples = with_channels(imagecodecs.tiff_decode(_one_page_file(page, content)))
            if (samples.shape, samples.dtype) == ((page.height, page.width, page.samples), page.dtype):
                return samples
    return _by_tifffile(page, content)


def compression_name(page: Page) -> str:
    """The name of a page's compression, for a message."""
    from tifffile import COMPRESSION

    return next((each.name for each in COMPRESSION if each == page.compression), f"type {page.compression}")


def _one_page_file(page: Page, content: bytes) -> bytes:
    """A file of this one page, with no orientation for libtiff to apply."""
    wanted = (each for each in page.directory.entries if each.readable and each.code < Tag.XMP and not each.children)
    directory = Directory(page.directory.order, [replace(each, at=None) for each in wanted])
    directory.remove(Tag.ORIENTATION)
    structure = Structure(directory, big=content[2:4] in (b"+\0", b"\0+"))
    if page.compression == OLD_JPEG:  # its tags point all over the file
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


def _by_tifffile(page: Page, content: bytes) -> Array:
    import tifffile

    unsupported = UnsupportedError(f"TIFF with {compression_name(page)} compression", CONVERT)
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise unsupported
    with tifffile.TiffFile(BytesIO(content), is_ndpi=False, is_lsm=False, is_scanimage=False) as file:
        file.filehandle.seek(page.directory.at or 0)
        try:
            own = tifffile.TiffPage(file, index=0)
            own.dataoffsets, own.databytecounts = tuple(page.offsets), tuple(page.counts)
            planes: Any = own.asarray(squeeze=False, maxworkers=1)
        except Exception as error:
            if isinstance(error, NotImplementedError | ImportError) or page.compression == OLD_JPEG:
                raise unsupported from error
            raise
    samples = np.moveaxis(planes[:, 0], 0, -1).reshape(page.height, page.width, page.samples)
    return samples.astype(page.dtype, copy=False)
