"""The tags of a patched TIFF that hold, describe or name the old picture."""

import re
from xml.sax.saxutils import escape, unescape

from inpaint.arrays import type_range
from inpaint.files.codecs.tiff.assembling import FIRST_PRIVATE_TAG, MICROSCOPE_TAGS
from inpaint.files.codecs.tiff.document import Document
from inpaint.files.codecs.tiff.page import Page
from inpaint.files.directories import ASCII, BYTE, SHORT, TYPE_SIZES, UNDEFINED, Tag
from inpaint.files.previews import Previews
from inpaint.files.raster import Statistics

_REMOVED = {Tag.PHOTOSHOP_LAYERS: "Photoshop's layers", Tag.CONTENT_CREDENTIALS: "content credentials"}
_NEVER_PICTURES = (Tag.ICC, Tag.JPEG_TABLES, Tag.STRIP_OFFSETS, Tag.STRIP_COUNTS, Tag.TILE_OFFSETS, Tag.TILE_COUNTS)
# Private tags that hold no picture but a JPEG: IPTC's, Photoshop's, EXIF's, GeoTIFF's keys and ImageJ's.
_UNDERSTOOD = {Tag.IPTC, Tag.PHOTOSHOP, Tag.MAKER_NOTE, 37510, 50341, 34735, 50838, 50839, *MICROSCOPE_TAGS}
_SAMPLE_TYPES = (BYTE, ASCII, SHORT, UNDEFINED)
_EXTREMES = {Tag.MIN_SAMPLE: min, Tag.LOWEST_SAMPLE: min, Tag.MAX_SAMPLE: max, Tag.HIGHEST_SAMPLE: max}
_STATISTIC = re.compile(rb'([ \t]*<Item name="STATISTICS_(\w+)"([^>]*)>)[^<]*(</Item>\n?)')
_ONE_OF_A_SET = (
    "It is one file of an OME set. Restore the whole set into one folder with -o, so that its names still fit."
)
_OME_FILE = re.compile(rb"""(<(?:\w+:)?UUID\s[^>]*?FileName=)(["'])(.*?)\2([^>]*>)([^<]*)""")


def update_tags(document: Document, previews: Previews) -> list[str]:
    """Redraw thumbnails, and remove layers and signatures; returns the names of what went."""
    dropped = []
    for directory in document.structure.directories():
        dropped += [name for code, name in _REMOVED.items() if directory.get(code)]
        directory.remove(*_REMOVED, Tag.FREE_OFFSETS, Tag.FREE_COUNTS)
        for entry in [each for each in directory.entries if each.at is not None and each.code not in _NEVER_PICTURES]:
            if entry.code == Tag.XMP:
                entry.data = previews.in_xmp(entry.data)
            elif entry.code >= FIRST_PRIVATE_TAG and entry.code not in _UNDERSTOOD and entry.type in _SAMPLE_TYPES:
                if (data := previews.in_unknown(entry.data, f"the private tag {entry.code}")) is None:
                    directory.remove(entry.code)
                else:
                    entry.data = data
            elif TYPE_SIZES[entry.type] == 1:
                entry.data = previews.in_bytes(entry.data)
    return dropped


def has_statistics(page: Page) -> bool:
    """Whether its tags record any."""
    return b"STATISTICS_" in page.directory.text(Tag.GDAL_METADATA) or any(map(page.directory.get, _EXTREMES))


def update_statistics(page: Page, before: list[Statistics], after: list[Statistics], are_exact: bool) -> list[str]:
    """Make a page's recorded statistics true again. They are dropped unless the bands' figures `are_exact`."""
    directory, text, dropped = page.directory, page.directory.text(Tag.GDAL_METADATA), []
    usable = are_exact and all(band.count for band in before + after)
    for code, extreme in _EXTREMES.items():
        if usable and (entry := directory.get(code)) and entry.type not in (5, 10):
            was, now = ([extreme(band.lowest, band.highest) for band in bands] for bands in (before, after))
            was, now = (each if entry.count == len(each) else [extreme(each)] for each in (was, now))
            # A nominal range, such as 0 to 1, tells viewers how to show the picture, and is no statistic.
            nominal = {*type_range(page.dtype), 0, 1, (1 << page.bits) - 1}
            if directory.numbers(code) == was and not nominal.issuperset(was):
                directory.set(code, entry.type, now)

    def update_item(item: re.Match[bytes]) -> bytes:
        sample = re.search(rb'sample="(\d{1,5})"', item[3])
        band = after[int(sample[1])] if usable and sample and int(sample[1]) < len(after) else None
        figure = None if band is None else _statistic(item[2], band, page.height * page.width)
        if figure is None and item[2] != b"APPROXIMATE":
            dropped.append("statistics of the old pixels")
        return b"" if figure is None else b"%b%.14g%b" % (item[1], figure, item[4])

    if b"STATISTICS_" in text:
        directory.set(Tag.GDAL_METADATA, ASCII, _STATISTIC.sub(update_item, text) + b"\0")
    return dropped


def _statistic(name: bytes, band: Statistics, area: int) -> float | None:
    return {
        b"MINIMUM": band.lowest,
        b"MAXIMUM": band.highest,
        b"MEAN": band.mean,
        b"STDDEV": (band.squares / band.count) ** 0.5,
        b"VALID_PERCENT": 100 * band.count / area,
    }.get(name)


def rename_in_ome(document: Document, old: str, new: str) -> list[str]:
    """OME's XML names the file that holds each plane, so readers would go back to the input. Returns warnings."""
    directory = document.structure.first
    text = directory.text(Tag.DESCRIPTION)
    if not (root := re.search(rb"<(?:\w+:)?OME\s[^>]*>", text)):
        return []
    own_id, others = re.search(rb"""UUID=["']([^"']+)""", root[0]), set()
    alone = len({each[3] for each in _OME_FILE.finditer(text)}) == 1
    quotes = {'"': "&quot;", "'": "&apos;"}

    def rename_file(found: re.Match[bytes]) -> bytes:
        name = unescape(found[3].decode(errors="replace"), {code: each for each, code in quotes.items()})
        if alone or name == old or (own_id and found[5].strip() == own_id[1]):
            return found[1] + found[2] + escape(new, quotes).encode(errors="replace") + found[2] + found[4] + found[5]
        others.add(name)
        return found[0]

    if (changed := _OME_FILE.sub(rename_file, text)) != text:
        directory.set(Tag.DESCRIPTION, ASCII, changed + b"\0")
    return [_ONE_OF_A_SET] if others or b"BinaryOnly" in text else []
