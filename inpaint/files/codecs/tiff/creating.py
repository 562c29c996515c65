"""A new TIFF, for a picture from another format."""

from fractions import Fraction

import numpy as np

from inpaint.arrays import Array
from inpaint.files import exif
from inpaint.files.codec import Encoded
from inpaint.files.codecs.tiff.encoding import encode_segment
from inpaint.files.codecs.tiff.page import DEFLATE, Page, Photometric
from inpaint.files.codecs.tiff.reading import STORAGE_TAGS
from inpaint.files.directories import ASCII, BYTE, LONG, LONG8, RATIONAL, SHORT, UNDEFINED, Directory, Structure, Tag
from inpaint.files.picture import Picture

_CLASSIC_LIMIT = 2**32 - 2**28  # leaves room for the tags, and for data that do not compress
_STRIP_BYTES = 1 << 18  # large enough to compress well, and small enough to read a part
_COLOURS = {"rgb": (Photometric.RGB, 3), "cmyk": (Photometric.CMYK, 4), "lab": (Photometric.ICC_LAB, 3)}
_UNSPECIFIED, _STRAIGHT_ALPHA, _INCH = 0, 2, 2


def create_tiff(picture: Picture) -> Encoded:
    """The file begins with the EXIF block as it is, so that the offsets in a maker note stay true."""
    metadata, dropped = picture.metadata, []
    big = sum(frame.nbytes for frame in picture.frames) > _CLASSIC_LIMIT
    structure = None if big else exif.parse_block(metadata.exif)
    content = bytearray(metadata.exif or b"") if structure else bytearray(16)
    if structure is None:
        if metadata.exif:
            dropped.append("EXIF, which does not fit a BigTIFF" if big else "damaged EXIF")
        structure = Structure(Directory("<"), big)
    first = structure.first
    if first.following is not None:  # readers would take it for a second page
        dropped.append("the EXIF thumbnail")
    first.entries = [each for each in first.entries if each.readable and each.code not in STORAGE_TAGS]
    pages = [first, *(Directory(first.order) for _ in picture.frames[1:])]
    for directory, following, frame in zip(pages, [*pages[1:], None], picture.frames, strict=True):
        directory.following, directory.at = following, None
        frame = frame * np.uint8(255) if frame.dtype == bool and picture.channels > 1 else frame
        _describe(directory, picture, frame)
        page, offsets, counts = Page(directory), [], []
        for segment in page.segments():
            data = encode_segment(page, segment, frame[segment.rows])
            offsets.append(len(content))
            counts.append(len(data))
            content += data
        directory.set(Tag.STRIP_OFFSETS, LONG8 if big else LONG, offsets)
        directory.set(Tag.STRIP_COUNTS, LONG8 if big else LONG, counts)
    for code, type, block in ((Tag.XMP, BYTE, metadata.xmp), (Tag.ICC, UNDEFINED, metadata.icc)):
        if block:
            first.set(code, type, block)
    if metadata.comment and not first.text(Tag.DESCRIPTION).strip():
        first.set(Tag.DESCRIPTION, ASCII, metadata.comment.replace(b"\0", b"") + b"\0")
    elif metadata.comment and metadata.comment != first.text(Tag.DESCRIPTION):
        dropped.append("the comment, since EXIF has a description")
    content += bytes(structure.place_new(len(content)) - len(content))
    structure.write_into(content)
    return Encoded(content, dropped=dropped)


def _describe(directory: Directory, picture: Picture, frame: Array) -> None:
    (height, width, channels), dtype, dpi = frame.shape, frame.dtype, picture.metadata.dpi
    photometric, colours = _COLOURS.get(picture.model, (Photometric.GREY, 1))
    extras = [_UNSPECIFIED] * (picture.colour_channels - colours) + ([_STRAIGHT_ALPHA] if picture.has_alpha else [])
    rows = max(_STRIP_BYTES // (width * channels * dtype.itemsize), 1)
    for code, value in ((Tag.WIDTH, width), (Tag.HEIGHT, height), (Tag.ROWS_PER_STRIP, min(rows, height))):
        directory.set(code, LONG, [value])
    shorts = {
        Tag.BITS: [1 if dtype.kind == "b" else 8 * dtype.itemsize] * channels,
        Tag.COMPRESSION: [DEFLATE],
        Tag.PHOTOMETRIC: [photometric],
        Tag.SAMPLES: [channels],
        Tag.PLANAR: [1],
        Tag.PREDICTOR: [2] if dtype.kind in "iu" and dtype.itemsize <= 2 else [],
        Tag.EXTRA_SAMPLES: extras,
        Tag.SAMPLE_FORMAT: {"i": [2], "f": [3]}.get(dtype.kind, []) * channels,
    }
    for code, values in shorts.items():
        if values:
            directory.set(code, SHORT, values)
    if picture.no_data is not None:
        directory.set(Tag.NO_DATA, ASCII, b"%.17g\0" % picture.no_data)
    if dpi and not directory.get(Tag.X_RESOLUTION):
        for code, value in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), dpi, strict=True):
            ratio = Fraction(min(value, 2**32 - 1)).limit_denominator(max(min(10_000, int(2**31 / value)), 1))
            directory.set(code, RATIONAL, [ratio.numerator, ratio.denominator])
        directory.set(Tag.RESOLUTION_UNIT, SHORT, [_INCH])
