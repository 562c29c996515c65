"""One image of a FITS file: where it lies, what its samples stand for, and the cards that depend on them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from inpaint.arrays import Array, to_type
from inpaint.errors import InpaintError, names_where
from inpaint.files.picture import Model, Picture, model_for
from inpaint.files.raster import Statistics
from inpaint.files.slices import Output, Span, chunks
from inpaint.libraries import Library

EXTRA = "the `fits` extra (pip install astropy)"
fits = Library("astropy.io.fits", f"This is FITS, which needs {EXTRA}.")
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_SPECTRAL_AXES = ("WAVE", "AWAV", "FREQ", "ENER", "WAVN", "VELO", "VRAD", "VOPT", "ZOPT", "FELO", "LAMBDA", "STOKES")
_BOTTOM_FIRST = 4  # as an EXIF orientation
# Cards that only say how the samples are stored.
_STRUCTURE = re.compile("SIMPLE|XTENSION|BITPIX|NAXIS|EXTEND|PCOUNT|GCOUNT|BSCALE|BZERO|BLANK|ROWORDER")
_GAIN = ("EGAIN", "GAIN", "CCDGAIN", "ATODGAIN")  # beside the first, the second is a camera's setting
_READ_NOISE = ("RDNOISE", "READNOIS", "READNSE", "RON")
_EXTREMES = {"DATAMIN": min, "DATAMAX": max}


@dataclass(frozen=True)
class Unit:
    """The image that is restored."""

    index: int
    header: Any
    start: int  # where the header begins
    data_start: int
    end: int
    shape: tuple[int, ...]
    others: list[int]  # the units that look like more of the same, unless this one was asked for
    sensor: tuple[float | None, ...]  # the gain and read noise
    has_extensions: bool
    tiles: Any = None  # if it is tile-compressed, its table's header. `start` and `end` are then the table's.

    @classmethod
    def find(cls, units: Any, name: str | None) -> "Unit":
        """From astropy's headers: the first image in the file, or the one with this name or number."""
        index = _find_index(units, name)
        header, shape, place = units[index].header.copy(), units[index].shape, units.fileinfo(index)
        for card in header.cards:  # a value that cannot be parsed becomes text, in this copy only
            card.verify("silentfix+ignore")
        images = [(at, each) for at, each in enumerate(units) if each.is_image and each.shape and at != index]
        kind = shape, header["BITPIX"]
        others = [
            at for at, each in images if each.name == units[index].name or (each.shape, each.header["BITPIX"]) == kind
        ]
        sensor = tuple(_card_above_zero(keys, header, units[0].header) for keys in (_GAIN, _READ_NOISE))
        has_extensions = len(units) > (2 if index else 1)  # an image in an extension follows an empty first unit
        spans = place["hdrLoc"], place["datLoc"], place["datLoc"] + place["datSpan"]
        return cls(index, header, *spans, shape, [] if name else others, sensor, has_extensions)

    @property
    def dtype(self) -> np.dtype:
        """The type of the samples, as they are stored."""
        return np.dtype(_TYPES[self.header["BITPIX"]])

    @property
    def planes(self) -> int:
        return int(np.prod(self.shape[:-2]))

    @property
    def _is_spectral(self) -> bool:
        return str(self.header.get("CTYPE3", "")).upper().startswith(_SPECTRAL_AXES)

    @property
    def as_bands(self) -> bool:
        """Whether its planes are the channels of one frame."""
        return self._is_spectral or self.planes == 3

    def picture(self, frames: list[Array]) -> Picture:
        """The unit as a picture, from its physical values."""
        model: Model = "bands" if self._is_spectral and self.planes > 1 else model_for(frames[0].shape[2])
        has_cards = any(not _STRUCTURE.match(key) for key in self.header)
        return Picture(
            frames,
            model,
            no_data=np.nan if frames[0].dtype.kind == "f" else None,
            orientation=1 if self.header.get("ROWORDER") == "TOP-DOWN" else _BOTTOM_FIRST,
            is_mosaic="BAYERPAT" in self.header,
            is_measured=True,
            gain=self.sensor[0],
            read_noise=self.sensor[1],
            native_names=names_where({"the FITS header": has_cards, "the other FITS extensions": self.has_extensions}),
        )

    def warnings(self) -> list[str]:
        if not self.others:
            return []
        count = f"{len(self.others)} more image(s) of the same kind, which stay as they are"
        return [f"It has {count}. To restore one, name it as in FILE[{self.others[0]}]."]

    @property
    def states_extremes(self) -> bool:
        return any(isinstance(self.header.get(key), int | float) for key in _EXTREMES)

    def new_extremes(self, old: list[Statistics], new: list[Statistics]) -> dict[str, float]:
        """A range that was not the data's own tells viewers how to show them, and stays."""
        cards = {}
        for key, extreme in _EXTREMES.items():
            if isinstance(self.header.get(key), int | float):
                was, now = (
                    [extreme(each.lowest, each.highest) for each in bands if each.count] for bands in (old, new)
                )
                if was and np.isclose(extreme(was), self.header[key], rtol=1e-4) and extreme(now) != extreme(was):
                    cards[key] = extreme(now)
        return cards

    @property
    def scaling(self) -> tuple[float, float, int | None]:
        """The scale, the zero, and the stored value that means nothing."""
        blank = self.header.get("BLANK") if self.header["BITPIX"] > 0 else None
        return self.header.get("BSCALE", 1), self.header.get("BZERO", 0), blank if isinstance(blank, int) else None

    def to_physical(self, stored: Array) -> Array:
        """The values that the samples stand for: integers where they are, and floats with NaN for blanks."""
        (scale, zero, blank), native = self.scaling, stored.astype(stored.dtype.newbyteorder("="))
        if (scale, zero, blank) == (1, 0, None):
            return native
        if blank is None and scale == 1 and native.dtype.kind != "f" and zero == _sign_shift(native.dtype):
            return _other_sign(native)
        values = native.astype(np.float64) * scale + zero
        return values if blank is None else np.where(native == blank, np.nan, values)

    def to_stored(self, values: Array, dtype: np.dtype) -> Array:
        """Stored numbers for physical values that are not NaN."""
        scale, zero, blank = self.scaling
        if values.dtype.kind != "f":
            return values if values.dtype.kind == dtype.kind else _other_sign(values)
        exact = (values.astype(np.float64) - zero) / scale
        stored = to_type(exact, dtype.newbyteorder("="))
        if blank is not None:
            upward = ((exact > blank) | (blank == np.iinfo(dtype).min)) & (blank < np.iinfo(dtype).max)
            stored[stored == blank] = np.where(upward, blank + 1, blank - 1)[stored == blank]
        return stored


def _sign_shift(dtype: np.dtype) -> int:
    """The zero by which FITS stores the other kind of integer of this size."""
    return -128 if dtype.itemsize == 1 else 1 << 8 * dtype.itemsize - 1


def _other_sign(values: Array) -> Array:
    size = values.itemsize
    return (values.view(f"u{size}") ^ (1 << 8 * size - 1)).view(f"{'u' if values.dtype.kind == 'i' else 'i'}{size}")


def _find_index(units: Any, name: str | None) -> int:
    images = [at for at, each in enumerate(units) if each.is_image and len(each.shape) >= 2 and all(each.shape)]
    if name is not None:
        labels = [f"[{at}] {units[at].name}".strip() for at in images]
        wanted = name.upper().replace(" ", "").replace("'", "").replace('"', "")
        names = {at: (str(at), units[at].name.upper(), f"{units[at].name.upper()},{units[at].ver}") for at in images}
        images = [at for at in images if wanted in (each.replace(" ", "") for each in names[at])]
        if not images:
            raise InpaintError(f"It has no image named {name}. Use one of: {', '.join(labels)}.")
    if not images:
        raise InpaintError("It holds no image, only tables or spectra. Give a FITS file with one.")
    return images[0]


def _card_above_zero(keys: tuple[str, ...], *headers: Any) -> float | None:
    for header, key in product(headers, keys):
        with suppress(fits.VerifyError, TypeError, ValueError):
            if 0 < (value := float(header.get(key))) < np.inf:
                return value
    return None


def _ones_complement_sum(content: Output, span: Span) -> int:
    words = (np.frombuffer(data.ljust(-(-len(data) // 4) * 4, b"\0"), ">u4") for _, data in chunks(content, span))
    total = sum(int(each.sum(dtype=np.uint64)) for each in words)
    return total and (total - 1) % 0xFFFFFFFF + 1


def _checksum_text(total: int) -> str:
    """The sixteen letters and digits that make a unit sum to −0, by appendix J of the FITS standard."""
    columns = []
    for byte in (total ^ 0xFFFFFFFF).to_bytes(4):
        codes = [byte // 4 + byte % 4 + 48, *[byte // 4 + 48] * 3]
        for first in (0, 2):
            while not bytes(codes[first : first + 2]).isalnum():
                codes[first], codes[first + 1] = codes[first] + 1, codes[first + 1] - 1
        columns.append(codes)
    text = bytes(column[row] for row in range(4) for column in columns).decode()
    return text[-1] + text[:-1]


def update_cards(content: Output, unit: Unit, values: dict[str, float]) -> None:
    """Change cards in place, so that every other keeps its bytes; then make the checksums true again."""
    cards = range(unit.start, unit.data_start, 80)
    places = {content[at : at + 8].decode("latin-1").rstrip(): at for at in reversed(cards)}

    def put(key: str, value: object) -> None:
        if key in places:
            comment = (unit.header if unit.tiles is None else unit.tiles).comments[key][:44]
            content[places[key] : places[key] + 80] = fits.Card(key, value, comment).image[:80].encode()

    for key, value in values.items():
        put(key, value)
    if "DATASUM" in places:
        put("DATASUM", str(_ones_complement_sum(content, (unit.data_start, unit.end))))
    put("CHECKSUM", "0" * 16)
    if "CHECKSUM" in places:
        put("CHECKSUM", _checksum_text(_ones_complement_sum(content, (unit.start, unit.end))))
