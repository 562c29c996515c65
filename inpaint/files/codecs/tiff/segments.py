"""Between a strip's or tile's bytes and its samples, of shape (rows, columns, samples).

Both directions are written here because a patched strip must be stored exactly as its neighbours
are, at any depth, byte order and predictor.
"""

from collections.abc import Callable
from io import BytesIO

import imagecodecs
import numpy as np

from inpaint.arrays import Array, to_type, window_shape, with_channels
from inpaint.files import directories
from inpaint.files.codec import UnsupportedError
from inpaint.files.codecs.tiff.page import BYTE_CODECS, CONVERT, FAX, LERC, PACKBITS, UNCOMPRESSED, Page, Segment
from inpaint.files.directories import Tag
from inpaint.files.slices import Content

_LZW = 5


def is_plain(page: Page) -> bool:
    """Whether a segment is plain bytes, perhaps compressed."""
    return page.compression == UNCOMPRESSED or page.compression in BYTE_CODECS


def _coder(name: str, direction: str) -> Callable[..., bytes]:
    """libdeflate reads and writes zlib's streams in a third of the time."""
    return getattr(imagecodecs, f"{'deflate' if name == 'zlib' else name}_{direction}")


def is_old_lzw(page: Page, data: bytes) -> bool:
    """The LZW of TIFF 5, which readers cannot mix with today's on one page."""
    return page.compression == _LZW and not page.reversed_bits and len(data) > 1 and data[0] == 0 and bool(data[1] & 1)


def decode_segment(page: Page, segment: Segment, content: Content) -> Array:
    """Its samples from its top left corner on, with any subsampled chroma repeated. One never written is no-data."""
    start, size = page.offsets[segment.index], page.counts[segment.index]
    if not (start and size):
        with np.errstate(all="ignore"):
            blank = np.array(declared_no_data(page) or 0).astype(page.dtype)
        return np.broadcast_to(blank, (*window_shape((segment.rows, segment.columns)), segment.shape[2]))
    decode = _decode_lerc if page.compression == LERC else _raw_jpeg if page.is_raw_jpeg else _decode_plain
    values = decode(page, segment, content[start : start + size])
    return values if segment.step == (1, 1) else values.repeat(segment.step[0], axis=0).repeat(segment.step[1], axis=1)


def declared_no_data(page: Page) -> float | None:
    """The no-data value in GDAL's tag, if the page has one."""
    try:
        return float(page.directory.text(Tag.NO_DATA))
    except ValueError:
        return None


def _raw_jpeg(page: Page, segment: Segment, data: bytes) -> Array:
    tables, space = page.directory.data(Tag.JPEG_TABLES) or None, None if page.planar else "RGB"
    values = with_channels(imagecodecs.jpeg8_decode(data, tables=tables, colorspace=space, outcolorspace=space))
    if values.shape[1:] != segment.shape[1:]:
        raise UnsupportedError("TIFF with JPEG parts of another size than its tags give", CONVERT)
    return values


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


def _decode_plain(page: Page, segment: Segment, data: bytes) -> Array:
    (rows, columns, samples), size = segment.shape, page.stored_size(segment.shape)
    if page.reversed_bits:
        data = bytes(imagecodecs.bitorder_decode(data))
    if page.compression != UNCOMPRESSED:
        if page.compression == _LZW:
            data += b"\0"  # where the end code is missing, the decoder misreads the last one that is there
        # A last strip may be stored at full height.
        name = BYTE_CODECS[page.compression]
        try:
            data = _coder(name, "decode")(data, out=page.stored_size((page.block[0], columns, samples)))
        except RuntimeError:
            data = getattr(imagecodecs, f"{name}_decode")(data)  # some writers store a little more than they need
    if len(data) < page.stored_size((-((segment.rows.start - segment.rows.stop) // segment.step[0]), columns, samples)):
        raise ValueError("a strip ends early")
    stored: Array = np.frombuffer(data[:size].ljust(size, b"\0"), np.uint8)
    if page.has_units:
        return _repeat_chroma(page, stored, segment.shape)
    stored, order = stored.reshape(rows, -1), page.directory.order
    if page.predictor == 3:  # a row's bytes are sorted by significance, and then differenced
        stored = np.cumsum(stored.reshape(rows, -1, samples), axis=1, dtype=np.uint8)
        stored, order = stored.reshape(rows, page.bits // 8, -1).swapaxes(1, 2).reshape(rows, -1), ">"
    values = _unpack_rows(page, np.ascontiguousarray(stored), order, columns * samples).reshape(segment.shape)
    if page.predictor == 2:
        unsigned = f"u{values.itemsize}"
        values = np.cumsum(values.view(unsigned), axis=1, dtype=unsigned).view(page.dtype)
    return values


def _unpack_rows(page: Page, rows: Array, order: str, length: int) -> Array:
    dtype, bits = page.dtype, page.bits
    if bits == 1:
        return np.unpackbits(rows, axis=1, count=length).view(bool)
    if bits == 8 * dtype.itemsize:
        return rows.view(order + dtype.str[1:]).astype(dtype, copy=False)
    if dtype.kind == "f":
        return imagecodecs.float24_decode(rows.tobytes(), byteorder="<" if order == "<" else ">")
    if bits == 24 and order == "<":  # three whole bytes follow the byte order; other depths are a stream of bits
        rows = rows.reshape(-1, 3)[:, ::-1]
    values = imagecodecs.packints_decode(rows.tobytes(), f"u{dtype.itemsize}", bits, runlen=length)
    spare = 8 * dtype.itemsize - bits
    return (values << spare).view(dtype) >> spare  # spreads a sign


def _repeat_chroma(page: Page, stored: Array, shape: tuple[int, int, int]) -> Array:
    down, across = page.subsampling
    units = stored.reshape(-(-shape[0] // down), -(-shape[1] // across), down * across + 2)
    luma = units[..., :-2].reshape(*units.shape[:2], down, across).swapaxes(1, 2).reshape(len(units) * down, -1)
    return np.dstack([luma, units[..., -2:].repeat(down, axis=0).repeat(across, axis=1)])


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
    return bytes(_coder(BYTE_CODECS[page.compression], "encode")(rows.tobytes()))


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
