"""Compressing a FITS image in tiles again, under the cards that it had."""

import re
from io import BytesIO
from typing import Any

from inpaint.arrays import Array

# The cards that describe the table of tiles, or sum the old samples. The others describe the image.
_OF_THE_TILES = re.compile(
    r"(XTENSION|BITPIX|NAXIS\d*|PCOUNT|GCOUNT|THEAP|TFIELDS|T(TYPE|FORM|UNIT)\d+|Z(IMAGE|BITPIX|NAXIS\d*|CMPTYPE)"
    r"|Z(TILE|NAME|VAL)\d+|Z(QUANTIZ|DITHER0|SCALE|ZERO|MASKCMP|HECKSUM|DATASUM))"
)
_LOSSLESS = "GZIP_2"
QUANTISED = "Its floats are now compressed without loss, so that no pixel outside the mask changes. The file is larger."


def compress_unit(fits: Any, samples: Array, old: Any) -> tuple[Any, bytes, list[str]]:
    """A table's header and data for an image's stored samples, and warnings. `old` is the table's header before."""
    kind, is_float = old["ZCMPTYPE"].replace("RICE_ONE", "RICE_1"), samples.dtype.kind == "f"
    was_quantised = is_float and ("ZSCALE" in old or "ZSCALE" in old["TTYPE*"].values())
    # Quantising again would move every pixel, and the other two coders cannot hold every value.
    if was_quantised or kind in ("HCOMPRESS_1", "PLIO_1"):
        kind = _LOSSLESS
    lengths = [old.get(f"ZTILE{axis}", 1 if axis > 1 else samples.shape[-1]) for axis in range(samples.ndim, 0, -1)]
    unit = fits.CompImageHDU(samples, compression_type=kind, tile_shape=tuple(lengths), quantize_level=0)
    fits.HDUList([fits.PrimaryHDU(), unit]).writeto(buffer := BytesIO())
    content = buffer.getvalue()
    with fits.open(BytesIO(content), disable_image_compression=True) as units:
        cards = [each for each in units[1].header.cards if _OF_THE_TILES.fullmatch(each.keyword)]
        start = units.fileinfo(1)["datLoc"]
    kept = [each for each in old.cards if not _OF_THE_TILES.fullmatch(each.keyword)]
    kept = [each for each in kept if not (is_float and each.keyword == "ZBLANK")]  # NaN is now stored as itself
    # funpack copies the image's cards in their order, and an image's header must open with these.
    opening = [each for each in kept if each.keyword in ("ZSIMPLE", "ZTENSION")]
    at = next(at for at, each in enumerate(cards) if each.keyword == "ZBITPIX")
    cards = [*cards[:at], *opening, *cards[at:], *(each for each in kept if each not in opening)]
    return fits.Header(cards), content[start:], [QUANTISED] if was_quantised else []
