"""How one page of a TIFF file stores its samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from inpaint.arrays import Window, blocks_in, overlap, whole_window
from inpaint.errors import names_where
from inpaint.files.codec import UnsupportedError
from inpaint.files.directories import Directory, Tag

UNCOMPRESSED, LZW, OLD_JPEG, NEW_JPEG, DEFLATE, PACKBITS, LERC = 1, 5, 6, 7, 8, 32773, 34887
JPEG = (OLD_JPEG, NEW_JPEG, 33007, 34892)
FAX = {2: "tiff_ccitt", 3: "group3", 4: "group4"}  # with Pillow's names
# The compressions of plain bytes, with their names in imagecodecs.
BYTE_CODECS = {LZW: "lzw", DEFLATE: "deflate", 32946: "deflate", PACKBITS: "packbits", 34925: "lzma", 50000: "zstd"}
CONVERT = "Save it as a plain TIFF, for example with gdal_translate or tiffcp."
_REDUCED, _MASK = 1, 4  # bits of the subfile type
_SPARE_SAMPLES = 1 << 28  # how much larger than its page a tile may be


class Photometric(IntEnum):
    WHITE_IS_ZERO, GREY, RGB, PALETTE, MASK, CMYK, YCBCR, CIE_LAB, ICC_LAB = 0, 1, 2, 3, 4, 5, 6, 8, 9
    MOSAIC, LINEAR_RAW = 32803, 34892


@dataclass(frozen=True)
class Segment:
    """A strip or a tile, and the part of the page that it holds."""

    index: int
    rows: slice
    columns: slice
    samples: slice
    shape: tuple[int, int, int]  # as stored; a tile reaches past the page's edge
    step: tuple[int, int] = 1, 1  # the page's rows and columns to each stored one, in a plane of chroma


class Page:
    """`shift` is added to the offsets, for a slice of a stack that has one header for all."""

    def __init__(self, directory: Directory, shift: int = 0) -> None:
        self.directory, self.shift, number = directory, shift, directory.number
        self.height, self.width = number(Tag.HEIGHT), number(Tag.WIDTH)
        self.compression = number(Tag.COMPRESSION, UNCOMPRESSED) or UNCOMPRESSED
        # Writers of old-style JPEG leave out the tags that their stream makes plain, and libtiff supplies these.
        is_old = self.compression == OLD_JPEG
        is_colour = is_old and number(Tag.PHOTOMETRIC, Photometric.YCBCR) in (Photometric.RGB, Photometric.YCBCR)
        self.samples, self.bits = number(Tag.SAMPLES, 3 if is_colour else 1), number(Tag.BITS, 8 if is_old else 1)
        self.sample_format = number(Tag.SAMPLE_FORMAT, 1)
        usual = Photometric.WHITE_IS_ZERO if self.compression in FAX else Photometric.GREY
        self.photometric = number(Tag.PHOTOMETRIC, Photometric.RGB if self.samples == 3 else usual)
        if self.photometric == Photometric.PALETTE and self.bits >= 8 and not directory.get(Tag.COLOUR_MAP):
            self.photometric = Photometric.RGB if self.samples == 3 else Photometric.GREY  # as libtiff has it
        # Only tifffile applies a predictor to PackBits; other programs pass over the tag.
        is_plain_packbits = self.compression == PACKBITS and directory.text(Tag.SOFTWARE) != b"tifffile.py"
        unpredicted = is_plain_packbits or self.compression in (UNCOMPRESSED, *FAX, *JPEG)
        self.predictor = 1 if unpredicted else number(Tag.PREDICTOR) or 1
        self.planar = number(Tag.PLANAR, 1) == 2 and self.samples > 1
        self.reversed_bits = number(Tag.FILL_ORDER, 1) == 2
        self.jpeg_tables = directory.data(Tag.JPEG_TABLES) or None
        self.tiled = directory.get(Tag.TILE_WIDTH) is not None
        strip = min(number(Tag.ROWS_PER_STRIP) or self.height, self.height), self.width
        self.block = (number(Tag.TILE_HEIGHT), number(Tag.TILE_WIDTH)) if self.tiled else strip
        kind = number(Tag.SUBFILE_TYPE, _REDUCED if number(Tag.OLD_SUBFILE_TYPE) == 2 else 0)
        self.is_reduced, self.is_mask = bool(kind & _REDUCED), bool(kind & _MASK)
        in_tiles = directory.get(Tag.TILE_OFFSETS) is not None
        self.tags = (Tag.TILE_OFFSETS, Tag.TILE_COUNTS) if in_tiles else (Tag.STRIP_OFFSETS, Tag.STRIP_COUNTS)
        self.offsets = [int(each) + shift for each in directory.numbers(self.tags[0])]
        self.counts = [int(each) for each in directory.numbers(self.tags[1])]
        self.subsampling = 1, 1  # rows and columns of luma to each chroma sample
        if self.holds_ycbcr:
            across, down = ([int(each) for each in directory.numbers(Tag.SUBSAMPLING)] + [2, 2])[:2]
            self.subsampling = down, across

    @property
    def no_data(self) -> float | None:
        """The value in GDAL's tag, if the page has one."""
        try:
            return float(self.directory.text(Tag.NO_DATA))
        except ValueError:
            return None

    @property
    def is_raw_jpeg(self) -> bool:
        """JPEG whose components are the samples, and must not be converted as colours."""
        three_bands = self.samples == 3 and self.photometric not in (Photometric.RGB, Photometric.YCBCR)
        return self.compression == NEW_JPEG and (self.planar or three_bands)

    @property
    def holds_ycbcr(self) -> bool:
        """Whether the decoded samples are YCbCr. A JPEG decoder that sees all three gives RGB."""
        converted = self.compression in JPEG and not self.is_raw_jpeg
        return self.photometric == Photometric.YCBCR and self.samples >= 3 and not converted

    @property
    def has_units(self) -> bool:
        """Whether each block of luma is stored with the two chroma samples that it shares."""
        return self.subsampling != (1, 1) and not self.planar

    @property
    def dtype(self) -> np.dtype:
        """The smallest type that holds a sample."""
        size = next(each for each in (1, 2, 4, 8) if 8 * each >= self.bits)
        return np.dtype(bool if self.bits == 1 else f"{' uif'[self.sample_format % 4].strip() or 'u'}{size}")

    @property
    def kind(self) -> tuple:
        """Pages with the same are frames of one picture."""
        photometric = self.photometric or Photometric.GREY
        return self.height, self.width, self.samples, self.bits, self.sample_format, photometric

    def stored_size(self, shape: tuple[int, int, int]) -> int:
        """The bytes of a segment before compression. Each row starts on a byte."""
        (rows, columns, samples), (down, across) = shape, self.subsampling
        if self.has_units:
            return -(-rows // down) * -(-columns // across) * (down * across + 2)
        return rows * -(-columns * samples * self.bits // 8)

    @property
    def segment_count(self) -> int:
        planes = self.samples if self.planar else 1
        return -(-self.height // self.block[0]) * -(-self.width // self.block[1]) * planes

    def segments(self, window: Window | None = None) -> Iterator[Segment]:
        """The strips or tiles that a window touches, or all, in the order of the offsets."""
        (tall, wide), whole = self.block, whole_window((self.height, self.width))
        planes = [slice(at, at + 1) for at in range(self.samples)] if self.planar else [slice(0, self.samples)]
        for plane, samples in enumerate(planes):
            down, across = step = self.subsampling if samples.start in (1, 2) else (1, 1)
            for block in blocks_in(window or whole, self.block):
                rows, columns = overlap(block, whole)
                index = (plane * -(-self.height // tall) + rows.start // tall) * -(
                    -self.width // wide
                ) + columns.start // wide
                height = tall if self.tiled else rows.stop - rows.start
                shape = -(-height // down), -(-wide // across), samples.stop - samples.start
                yield Segment(index, rows, columns, samples, shape, step)

    def check(self, file_size: int) -> None:
        """Raise unless every sample can be read. An uncompressed page gets the byte counts that its size implies."""
        self._check_supported()
        if min(self.height, self.width, self.samples, *self.block, *self.subsampling) < 1:
            raise ValueError("a page has no size")
        if self.samples >= 1 << 16:
            raise ValueError(f"a page has {self.samples} bands")
        if self.block[0] * self.block[1] * self.samples > self.height * self.width * self.samples + _SPARE_SAMPLES:
            raise ValueError("its tiles are far larger than the picture")
        count = self.segment_count
        if self.compression == OLD_JPEG and count <= file_size:  # the stream may lie outside the strips
            self.offsets, self.counts = ((each + [0] * count)[:count] for each in (self.offsets, self.counts))
        if len(self.offsets) < count or min(self.offsets) < 0:
            raise ValueError("strips are missing")
        if self.compression == UNCOMPRESSED:
            # An offset of 0 is a segment that was never written.
            self.counts = [self.stored_size(each.shape) * bool(self.offsets[each.index]) for each in self.segments()]
        if len(self.counts) < count or max(map(sum, zip(self.offsets, self.counts, strict=False))) > file_size:
            raise ValueError("it ends early")

    def _check_supported(self) -> None:
        directory, whole_bytes = self.directory, self.bits in (8, 16, 32, 64)
        mixed = any(len(set(directory.numbers(tag)[: self.samples])) > 1 for tag in (Tag.BITS, Tag.SAMPLE_FORMAT))
        predicts = {1: True, 2: whole_bytes, 3: self.bits % 8 == 0}.get(self.predictor)
        awkward_chroma = self.has_units and (self.predictor != 1 or (self.bits, self.samples) != (8, 3))
        variants = {
            "complex samples": self.sample_format not in (1, 2, 3, 4),
            f"{self.bits}-bit samples": not (1 <= self.bits <= 32 or self.bits == 64)
            or (self.sample_format == 3 and self.bits not in (16, 24, 32, 64)),
            "channels of different types": mixed,
            "a volume on one page": directory.number(Tag.DEPTH, 1) > 1,
            f"predictor {self.predictor} on {self.bits}-bit samples": not predicts,
            "this layout of subsampled YCbCr": self.subsampling != (1, 1)
            and (awkward_chroma or not {*self.subsampling} <= {1, 2, 4}),
            "Zeiss LSM's compression": bool(directory.get(Tag.ZEISS_INFO)) and self.compression != UNCOMPRESSED,
        }
        if names := names_where(variants):
            raise UnsupportedError(f"TIFF with {names[0]}", CONVERT)
