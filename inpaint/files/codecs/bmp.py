"""BMP. Written again as BMP, a file keeps its header, palette, bit fields and profile."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, any_channel
from inpaint.errors import names_where
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import pillow
from inpaint.files.indexed import indexed_picture, pack_bits, unpack_bits
from inpaint.files.picture import METRES_PER_INCH, TRAILER, Metadata, Picture, change_depth, check_size, from_samples

_FILE_HEADER, _OS2_HEADER, _OS2_LONG_HEADER, _V4_HEADER, _V5_HEADER = 14, 12, 64, 108, 124
_DEPTHS = (1, 2, 4, 8, 16, 24, 32)
_PLAIN, _RUN_LENGTHS, _FIELDS, _ALPHA_FIELDS = 0, (1, 2), 3, 6
_END_OF_ROW, _END, _JUMP = 0, 1, 2  # what follows a run of no length


@dataclass(frozen=True)
class _Layout:
    """What a file's headers say, and their bytes."""

    head: bytes  # all that comes before them
    width: int
    height: int  # negative where the top row is first
    depth: int
    compression: int
    fields: tuple[int, ...]  # the bits of red, green, blue and perhaps alpha
    palette: Array
    profile: bytes

    @property
    def row_size(self) -> int:
        return (self.width * self.depth + 31) // 32 * 4

    @property
    def bits(self) -> int:
        """The depth to which each channel is decoded."""
        return 8 if max(each.bit_count() for each in self.fields) <= 8 else 16


def _header(content: bytes) -> bytes:
    """Both headers, as long as the longest. OS/2 leaves out any fields at the end that are zero."""
    return content[: _FILE_HEADER + content[_FILE_HEADER]].ljust(_FILE_HEADER + _V5_HEADER, b"\0")


def _layout(content: bytes) -> _Layout:
    start, size = struct.unpack_from("<II", content, 10)
    if size == _OS2_HEADER:
        width, height, depth, compression, colours = (*struct.unpack_from("<HHxxH", content, 18), _PLAIN, 0)
    else:
        width, height, depth, compression, colours = struct.unpack_from("<iixxHI12xI", _header(content), 18)
    has_fields = compression in (_FIELDS, _ALPHA_FIELDS) and size != _OS2_LONG_HEADER and depth in (16, 32)
    has_runs = compression in _RUN_LENGTHS and depth == 8 // compression
    if not (compression == _PLAIN or has_runs or has_fields) or depth not in _DEPTHS:
        raise UnsupportedError(f"BMP with {depth} bits and compression {compression}", "Convert it to PNG.")
    fields: tuple[int, ...] = (0x7C00, 0x3E0, 0x1F) if depth == 16 else (0xFF0000, 0xFF00, 0xFF)
    if has_fields:
        fields = struct.unpack_from("<4I" if size >= 56 or compression == _ALPHA_FIELDS else "<3I", content, 54)
        fields = fields if fields[-1] or len(fields) == 3 else fields[:3]
        if not all(0 < each.bit_count() <= 16 for each in fields):
            raise UnsupportedError("BMP with a channel of no bits, or of more than 16", "Convert it to TIFF.")
    entry = 3 if size == _OS2_HEADER else 4
    if depth <= 8 and start == _FILE_HEADER + size:  # some writers do not count the palette
        start += entry * (colours or 1 << depth)
    table = content[_FILE_HEADER + size : start]
    count = min(colours or 1 << depth, 1 << depth, len(table) // entry) if depth <= 8 else 0
    palette = np.frombuffer(table, np.uint8, count * entry).reshape(count, entry)[:, 2::-1]
    profile = b""
    if size == _V5_HEADER and content[70:74] in (b"DEBM", b"KNIL"):  # embedded, or a link to a file
        at, length = struct.unpack_from("<II", content, 126)
        profile = content[_FILE_HEADER + at :][:length]
    if width < 1 or start < _FILE_HEADER + size or (depth <= 8 and not count):
        raise ValueError("its header makes no sense")
    layout = _Layout(content[:start], width, height, depth, compression, fields, palette, profile)
    # Many programs write and read alpha in the spare byte, with no field for it.
    if depth == 32 and not has_fields and content[start + 3 : start + layout.row_size * abs(height) : 4].strip(b"\0"):
        return replace(layout, fields=(*fields, 0xFF000000))
    return layout


def _decode_runs(layout: _Layout, content: bytes) -> Array:
    """Run-length coded indices, in stored order. Pixels that the runs pass over get the first entry."""
    rows, at, x, y = np.zeros((abs(layout.height), layout.width), np.uint8), len(layout.head), 0, 0
    spread = [bytes(divmod(each, 16) if layout.depth == 4 else [each]) for each in range(256)]
    while y < len(rows):
        if at + 2 > len(content):
            if y == len(rows) - 1 and x >= layout.width:
                break
            raise ValueError("it ends early")
        count, code, at, run = content[at], content[at + 1], at + 2, b""
        if count:
            run = (spread[code] * count)[:count]
        elif code == _END_OF_ROW:
            x, y = 0, y + 1
        elif code == _END:
            break
        elif code == _JUMP:
            x, y, at = x + content[at], y + content[at + 1], at + 2
        else:
            size = -(-code * layout.depth // 8)
            run, at = b"".join(spread[each] for each in content[at : at + size])[:code], at + size + size % 2
        if run := run[: max(layout.width - x, 0)]:
            rows[y, x : x + len(run)], x = np.frombuffer(run, np.uint8), x + len(run)
    return rows


def _read_words(layout: _Layout, content: bytes) -> Array:
    """Each pixel's index or word, as (height, width), with the top row first."""
    if layout.compression in _RUN_LENGTHS:
        return _decode_runs(layout, content)[:: -1 if layout.height > 0 else 1]
    padding = bytes(layout.row_size - -(-layout.width * layout.depth // 8))  # the last row may lack its own
    rows = np.frombuffer(content + padding, np.uint8, layout.row_size * abs(layout.height), len(layout.head))
    rows = rows.reshape(-1, layout.row_size)[:: -1 if layout.height > 0 else 1]
    if layout.depth <= 8:
        return unpack_bits(rows, layout.depth, layout.width)
    pixels = rows[:, : layout.width * layout.depth // 8].reshape(len(rows), layout.width, -1)
    return np.pad(pixels, ((0, 0), (0, 0), (0, 4 - pixels.shape[2]))).view("<u4")[..., 0]


def _shift(field: int) -> int:
    return (field & -field).bit_length() - 1


def _picture(layout: _Layout, stored: Array) -> Picture:
    if layout.depth > 8:
        channels = (
            change_depth((stored & each) >> _shift(each), each.bit_count(), layout.bits) for each in layout.fields
        )
        return from_samples([np.dstack(list(channels))])
    if layout.palette.tolist() == [[0] * 3, [255] * 3] and stored.max(initial=0) <= 1:
        return from_samples([stored[..., None] > 0])
    if layout.palette.tolist() == [[level] * 3 for level in range(256)]:
        return from_samples([stored[..., None]])
    return indexed_picture(stored, layout.palette)


def _patch_file(content: bytes, picture: Picture) -> Encoded:
    layout, frame = _layout(content), picture.frames[0]
    stored = _read_words(layout, content)
    if layout.depth <= 8:
        rows = pack_bits(picture.palette.indices[0] if picture.palette else frame[..., 0], layout.depth)
    else:
        changed = any_channel(frame != _picture(layout, stored).frames[0])
        words = stored[changed]
        for field, values in zip(layout.fields, frame[changed].T, strict=True):
            bits = change_depth(values, layout.bits, field.bit_count()).astype("u4")
            words = words & ~np.uint32(field) | bits << _shift(field)
        stored[changed] = words
        rows = stored[..., None].view(np.uint8)[..., : layout.depth // 8].reshape(len(stored), -1)
    pixels = np.pad(rows, ((0, 0), (0, layout.row_size - rows.shape[1])))[:: -1 if layout.height > 0 else 1].tobytes()
    head, end = bytearray(layout.head), len(layout.head) + len(pixels)
    if layout.compression in _RUN_LENGTHS:
        struct.pack_into("<I", head, 30, _PLAIN)
        if head[_FILE_HEADER] >= 24:  # long enough to give the pixels' size
            struct.pack_into("<I", head, 34, len(pixels))
    profile = layout.profile if layout.profile not in layout.head else b""
    if profile:
        struct.pack_into("<I", head, 126, end - _FILE_HEADER)
    struct.pack_into("<I", head, 2, end + len(profile))
    struct.pack_into("<I", head, 10, len(head))
    dropped = names_where({"run-length compression": layout.compression in _RUN_LENGTHS})
    return Encoded(head + pixels + profile, dropped=dropped)


def _with_alpha(picture: Picture, dpi: tuple[float, float]) -> bytes:
    """A version 4 header, whose bit masks declare the alpha. Readers ignore it in Pillow's header."""
    rgba = np.asarray(pillow.image_of(picture).convert("RGBA"))
    pixels = rgba[::-1, :, [2, 1, 0, 3]].tobytes()
    per_metre = [round(each / METRES_PER_INCH) for each in dpi]
    header = struct.pack("<IiiHHIIii8x", _V4_HEADER, *rgba.shape[1::-1], 1, 32, _FIELDS, len(pixels), *per_metre)
    header += struct.pack("<4I4s48x", 0xFF0000, 0xFF00, 0xFF, 0xFF000000, b"BGRs")  # the masks, and sRGB
    start = _FILE_HEADER + len(header)
    return struct.pack("<2sI4xI", b"BM", start + len(pixels), start) + header + pixels


class Bmp(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        layout, size = _layout(content), content[_FILE_HEADER]
        check_size(layout.width, abs(layout.height), 1, max_pixels)
        x, y = (each * METRES_PER_INCH for each in struct.unpack_from("<ii", _header(content), 38))
        embedded = content[70:74] == b"DEBM"
        calibrated = size >= _V4_HEADER and content[70:74] == bytes(4) and any(content[74:122])
        after = content[len(layout.head) + layout.row_size * abs(layout.height) :].replace(layout.profile, b"", 1)
        return replace(
            _picture(layout, _read_words(layout, content)),
            metadata=Metadata(icc=layout.profile if embedded else None, dpi=(x, y) if min(x, y) > 0 else None),
            native=content,
            native_names=names_where({"its colour space": calibrated or (layout.profile and not embedded)}),
            unread=names_where({TRAILER: layout.compression not in _RUN_LENGTHS and after.strip(b"\0")}),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        if (content := picture.native_for("bmp")) is not None:
            return _patch_file(content, picture)
        dpi = picture.metadata.dpi if picture.metadata.dpi and max(picture.metadata.dpi) < 5e7 else (0, 0)
        if picture.has_alpha:
            return Encoded(_with_alpha(picture, dpi))
        return Encoded(pillow.encode_image(pillow.image_of(picture), "BMP", dpi=dpi))


CODEC = Bmp()
