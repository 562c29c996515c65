"""From a strip's or tile's samples, of shape (rows, columns, samples), to its bytes.

No library does this alone: a patched strip must be stored as its neighbours are, at any depth, order and predictor.
"""

from io import BytesIO

import imagecodecs
import numpy as np

from inpaint.arrays import Array, to_type
from inpaint.files import directories
from inpaint.files.codecs.tiff.page import BYTE_CODECS, FAX, LZW, PACKBITS, UNCOMPRESSED, Page, Segment
from inpaint.files.directories import Tag


def is_plain(page: Page) -> bool:
    """Whether a segment is plain bytes, perhaps compressed."""
    return page.compression == UNCOMPRESSED or page.compression in BYTE_CODECS


def is_old_lzw(page: Page, data: bytes) -> bool:
    """The LZW of TIFF 5, which readers cannot mix with today's on one page."""
    return page.compression == LZW and not page.reversed_bits and len(data) > 1 and data[0] == 0 and bool(data[1] & 1)


def encode_segment(page: Page, segment: Segment, part: Array) -> bytes:
    """The bytes of a plain or fax segment, from the samples of it that lie inside the page."""
    (rows, columns, samples), order = segment.shape, page.directory.order
    down, across = segment.step
    values = np.pad(part, ((0, rows * down - part.shape[0]), (0, columns * across - part.shape[1]), (0, 0)), "edge")
    if segment.step != (1, 1):
        values = to_type(values.reshape(rows, down, columns, across, 1).mean(axis=(1, 3)), page.dtype)
    if page.compression in FAX:
        data = _fax(page, values[..., 0])
    else:
        if page.predictor == 2:
            values = np.diff(values.view(f"u{values.itemsize}"), axis=1, prepend=np.uint8(0)).view(page.dtype)
        if page.has_units:
            stored = _share_chroma(page, values)
        else:
            stored = _pack_rows(page, values.reshape(rows, -1), ">" if page.predictor == 3 else order)
        if page.predictor == 3:
            stored = stored.reshape(rows, -1, page.bits // 8).swapaxes(1, 2).reshape(rows, -1, samples)
            stored = np.diff(stored, axis=1, prepend=np.uint8(0)).reshape(rows, -1)
        data = _compress_rows(page, np.ascontiguousarray(stored))
    return bytes(imagecodecs.bitorder_encode(data)) if page.reversed_bits else data


def _compress_rows(page: Page, rows: Array) -> bytes:
    if page.compression == UNCOMPRESSED:
        return rows.tobytes()
    if page.compression == PACKBITS:  # a run must end with its row
        return bytes(imagecodecs.packbits_encode(rows, axis=-1))
    return bytes(getattr(imagecodecs, f"{BYTE_CODECS[page.compression]}_encode")(rows.tobytes()))


def _pack_rows(page: Page, rows: Array, order: str) -> Array:
    """From (rows, samples in a row) to (rows, bytes in a row)."""
    dtype, bits, rows = page.dtype, page.bits, np.ascontiguousarray(rows)
    if bits == 1:
        return np.packbits(rows, axis=1)
    if bits == 8 * dtype.itemsize:
        return rows.astype(order + dtype.str[1:], copy=False).view(np.uint8)
    if dtype.kind == "f":
        data = imagecodecs.float24_encode(rows, byteorder="<" if order == "<" else ">")
        return np.frombuffer(data, np.uint8).reshape(len(rows), -1)
    unsigned = rows.view(f"u{dtype.itemsize}") & ((1 << bits) - 1)
    stored = np.frombuffer(imagecodecs.packints_encode(unsigned, bits, runlen=rows.shape[1]), np.uint8)
    return (stored.reshape(-1, 3)[:, ::-1] if bits == 24 and order == "<" else stored).reshape(len(rows), -1)


def _share_chroma(page: Page, values: Array) -> Array:
    down, across = page.subsampling
    values = np.pad(values, ((0, -len(values) % down), (0, -values.shape[1] % across), (0, 0)), mode="edge")
    units = values.reshape(len(values) // down, down, -1, across, 3).swapaxes(1, 2)
    chroma = np.rint(units[..., 1:].mean(axis=(2, 3))).astype(np.uint8)
    return np.dstack([units[..., 0].reshape(*units.shape[:2], -1), chroma]).reshape(len(units), -1)


def _fax(page: Page, bits: Array) -> bytes:
    """Through the libtiff in Pillow, as the one strip of a small file."""
    from PIL import Image

    options = {int(Tag.T4_OPTIONS): page.directory.number(Tag.T4_OPTIONS) & 5} if page.compression == 3 else {}
    image, buffer = Image.fromarray(np.ascontiguousarray(bits)), BytesIO()
    image.save(buffer, "TIFF", compression=FAX[page.compression], tiffinfo=options, strip_size=1 << 30)
    written = Page(directories.parse(buffer.getvalue()).first)
    return buffer.getvalue()[written.offsets[0] : written.offsets[0] + written.counts[0]]
