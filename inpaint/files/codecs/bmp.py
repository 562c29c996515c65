"""BMP. Written again as BMP, a file keeps its headers. The library would change its depth and drop its profile."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import names_where
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import pillow, plain
from inpaint.files.indexed import indexed_picture, pack_bits
from inpaint.files.picture import METRES_PER_INCH, TRAILER, Metadata, Picture, change_depth, check_size, from_samples

_FILE_HEADER, _OS2_HEADER, _USUAL_HEADER, _V4_HEADER, _V5_HEADER = 14, 12, 40, 108, 124
_PLAIN, _RUN_LENGTHS, _FIELDS, _ALPHA_FIELDS = 0, 1, 3, 6
_END_OF_RUNS, _BLANK_ROW = b"\0\1", b"\0\0\1\0"  # the second ends a row and begins the next
_BYTE_FIELDS, _FIVE_BIT_FIELDS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000), (0x7C00, 0x3E0, 0x1F)


class _File:
    """What a file's headers say."""

    def __init__(self, content: bytes) -> None:
        self.content, (start, self.size) = content, struct.unpack_from("<II", content, 10)
        self.table = _FILE_HEADER + self.size
        self.head = head = content[: self.table].ljust(_FILE_HEADER + _V5_HEADER, b"\0")
        layout, self.entry = ("<HHxxHI12xI", 3) if self.size == _OS2_HEADER else ("<iixxHI12xI", 4)
        self.width, self.height, self.depth, self.compression, colours = struct.unpack_from(layout, head, 18)
        self.colours = (colours or 1 << self.depth) * (self.depth <= 8)
        self.start = start + self.entry * self.colours * (start == self.table)  # some writers do not count the palette
        self.row_size, self.downward = (self.width * self.depth + 31) // 32 * 4, -1 if self.height > 0 else 1
        self.fields: tuple[int, ...] = _FIVE_BIT_FIELDS if self.depth == 16 else _BYTE_FIELDS
        if self.compression in (_FIELDS, _ALPHA_FIELDS):
            has_alpha = (self.size >= 56 or self.compression == _ALPHA_FIELDS) and any(content[66:70])
            self.fields = struct.unpack_from("<4I" if has_alpha else "<3I", content, 54)
        self.bits = 8 if max(each.bit_count() for each in self.fields) <= 8 else 16  # to which channels are decoded
        at, length = struct.unpack_from("<II", head, 126)
        self.profile = content[_FILE_HEADER + at :][:length] if head[70:74] in (b"DEBM", b"KNIL") else b""

    def words(self) -> Array:
        """The pixels of 16 or 32 bits, from the top left."""
        rows = np.frombuffer(self.content, np.uint8, self.row_size * abs(self.height), self.start)
        return rows.view(f"<u{self.depth // 8}").reshape(abs(self.height), -1)[:: self.downward, : self.width]


def _decode(file: _File) -> Picture:
    kind = file.depth, file.compression
    if file.depth in (16, 32) and file.compression in (_PLAIN, _FIELDS, _ALPHA_FIELDS):
        # Pillow passes over the alpha of some bit fields, and refuses others.
        if not all(0 < each.bit_count() <= 16 for each in file.fields):
            raise UnsupportedError("BMP with a channel of no bits, or of more than 16", "Convert it to TIFF.")
        words = file.words()
        channels = [change_depth((words & each) // (each & -each), each.bit_count(), file.bits) for each in file.fields]
        pixels = np.dstack(channels)
        return plain.without_spare_alpha(pixels) if file.compression == _PLAIN else from_samples([pixels])
    if kind not in ((1, 0), (4, 0), (8, 0), (8, _RUN_LENGTHS), (24, 0)) or _OS2_HEADER < file.size < _USUAL_HEADER:
        variant = f"BMP with {file.depth} bits, compression {file.compression} and a header of {file.size} bytes"
        raise UnsupportedError(variant, "Convert it to PNG.")
    if not file.colours:
        return from_samples([plain.decode(file.content, ".bmp")])
    table = np.frombuffer(file.content[file.table : file.start][: file.entry * min(file.colours, 256)], np.uint8)
    colours = table.reshape(-1, file.entry)[:, 2::-1]
    # Pillow misreads a grey palette that has fewer entries than its depth allows, so it is shown another.
    shown = file.content[: file.table] + b"\1\2" + file.content[file.table + 2 :]
    if file.compression == _RUN_LENGTHS and shown.endswith(_END_OF_RUNS):  # Pillow also refuses runs that end early
        shown = shown.removesuffix(_END_OF_RUNS) + _BLANK_ROW * (abs(file.height) + 1)
    indices = plain.decode(shown, ".bmp", "P")
    if colours.tolist() == [[0] * 3, [255] * 3] and indices.max() <= 1:
        return from_samples([indices > 0])
    is_grey = colours.tolist() == [[level] * 3 for level in range(256)]
    return from_samples([indices]) if is_grey else indexed_picture(indices[..., 0], colours)


def _with_new_pixels(file: _File, picture: Picture) -> bytes:
    rows = picture.frames[0][..., ::-1]
    if file.colours:
        rows = pack_bits(picture.palette.indices[0] if picture.palette else rows[..., 0], file.depth)
    elif file.depth != 24:
        words = file.words().astype("<u4")
        for field, values in zip(file.fields, np.moveaxis(picture.frames[0], 2, 0), strict=False):
            bits = change_depth(values, file.bits, field.bit_count()) * np.uint32(field & -field)
            words = words & ~np.uint32(field) | bits
        rows = np.ascontiguousarray(words, f"<u{file.depth // 8}").view(np.uint8)
    rows = rows.reshape(len(rows), -1)
    pixels = np.pad(rows, ((0, 0), (0, file.row_size - rows.shape[1])))[:: file.downward].tobytes()
    head, end = bytearray(file.content[: file.start]), file.start + len(pixels)
    if file.compression == _RUN_LENGTHS:
        struct.pack_into("<II", head, 30, _PLAIN, len(pixels))
    if profile := file.profile if file.profile not in head else b"":
        struct.pack_into("<I", head, 126, end - _FILE_HEADER)
    struct.pack_into("<I4xI", head, 2, end + len(profile), file.start)
    return b"".join([head, pixels, profile])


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
        file = _File(path.read_bytes())
        check_size(file.width, abs(file.height), 1, max_pixels)
        x, y = (each * METRES_PER_INCH for each in struct.unpack_from("<ii", file.head, 38))
        space = file.head[70:74]
        has_own_space = space == b"KNIL" or (space == bytes(4) and any(file.head[74:122]))
        after = file.content[file.start + file.row_size * abs(file.height) :].replace(file.profile, b"", 1)
        return replace(
            _decode(file),
            metadata=Metadata(icc=file.profile if space == b"DEBM" else None, dpi=(x, y) if min(x, y) > 0 else None),
            native=file,
            native_names=names_where({"its colour space": has_own_space}),
            unread=names_where({TRAILER: file.compression != _RUN_LENGTHS and after.strip(b"\0")}),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        if (file := picture.native_for("bmp")) is not None:
            dropped = names_where({"run-length compression": file.compression == _RUN_LENGTHS})
            return Encoded(_with_new_pixels(file, picture), dropped=dropped)
        dpi = picture.metadata.dpi if picture.metadata.dpi and max(picture.metadata.dpi) < 5e7 else (0, 0)
        return Encoded(_with_alpha(picture, dpi) if picture.has_alpha else plain.encode(picture, ".bmp", dpi=dpi))


CODEC = Bmp()
