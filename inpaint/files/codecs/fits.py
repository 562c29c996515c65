"""FITS, through the optional astropy. Only the changed samples of one image are written into a copy of the file."""

import gzip
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, to_type
from inpaint.errors import InpaintError, names_where
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs.fits_tiles import compress_unit
from inpaint.files.formats import GZIP
from inpaint.files.picture import Model, Picture, check_size, model_for
from inpaint.libraries import Library

_EXTRA = "the `fits` extra (pip install astropy)"
fits = Library("astropy.io.fits", f"This is FITS, which needs {_EXTRA}.")
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_SPECTRAL_AXES = ("WAVE", "AWAV", "FREQ", "ENER", "WAVN", "VELO", "VRAD", "VOPT", "ZOPT", "FELO", "LAMBDA", "STOKES")
_BLOCK = 2880  # bytes, to a multiple of which each part of a file is padded
_GZIP_LEVEL = 6  # as the gzip command has it
_BOTTOM_FIRST = 4  # as an EXIF orientation
# Cards that only say how the samples are stored.
_STRUCTURE = re.compile("SIMPLE|XTENSION|BITPIX|NAXIS|EXTEND|PCOUNT|GCOUNT|BSCALE|BZERO|BLANK|ROWORDER")
_GAIN = ("EGAIN", "GAIN", "CCDGAIN", "ATODGAIN")  # beside the first, the second is a camera's setting
_READ_NOISE = ("RDNOISE", "READNOIS", "READNSE", "RON")
_EXTREMES = {"DATAMIN": np.nanmin, "DATAMAX": np.nanmax}


@dataclass(frozen=True)
class _Unit:
    """The image that is restored, and where it lies in the file."""

    content: bytes
    header: Any
    start: int  # of the header
    data_start: int
    end: int
    shape: tuple[int, ...]
    as_bands: bool
    others: list[int]  # the units that look like more of the same, unless this one was asked for
    tiles: Any = None  # if it is tile-compressed, its table's header. `start` and `end` are then the table's.
    decompressed: bytes = b""

    def stored_samples(self) -> Array:
        """A view of shape (planes, height, width), in the file's type."""
        source, start = (self.content, self.data_start) if self.tiles is None else (self.decompressed, 0)
        values = np.frombuffer(source, _TYPES[self.header["BITPIX"]], int(np.prod(self.shape)), start)
        return values.reshape(-1, *self.shape[-2:])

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
        """The reverse of `to_physical`, for values that are not NaN."""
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


def _find_unit(units: Any, name: str | None) -> int:
    images = [at for at, each in enumerate(units) if each.is_image and len(each.shape) >= 2 and all(each.shape)]
    if name is not None:
        labels = [f"[{at}] {units[at].name}".strip() for at in images]
        wanted = name.upper().replace(" ", "")
        names = {at: (str(at), units[at].name.upper(), f"{units[at].name.upper()},{units[at].ver}") for at in images}
        images = [at for at in images if wanted in names[at]]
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


def _patch_file(unit: _Unit, picture: Picture) -> Encoded:
    stored, warnings = unit.stored_samples().copy(), []
    if unit.others:
        count = f"{len(unit.others)} more image(s) of the same kind, which stay as they are"
        warnings.append(f"It has {count}. To restore one, name it as in FILE[{unit.others[0]}].")
    old = unit.to_physical(stored)
    new = np.moveaxis(picture.frames[0], 2, 0) if unit.as_bands else np.array(picture.frames)[..., 0]
    changed = (new != old) & (new == new)  # NaN that stays is no change
    if not changed.any():
        return Encoded(unit.content, warnings=warnings)
    stored[changed] = unit.to_stored(new[changed], stored.dtype)
    content = bytearray(unit.content)
    if unit.tiles is None:
        content[unit.data_start : unit.data_start + stored.nbytes] = stored.tobytes()
    else:
        samples = stored.reshape(unit.shape).astype(stored.dtype.newbyteorder("="))
        header, data, notes = compress_unit(fits, samples, unit.tiles)
        cards, warnings = header.tostring().encode("latin-1"), warnings + notes
        content[unit.start : unit.end] = cards + data
        unit = replace(unit, data_start=unit.start + len(cards), end=unit.start + len(cards) + len(data))
    _update_cards(content, unit, _new_extremes(unit.header, old, unit.to_physical(stored)))
    return Encoded(content, warnings=warnings)


def _new_extremes(header: Any, old: Array, new: Array) -> dict[str, float]:
    """A range that was not the data's own tells viewers how to show them, and stays."""
    stated = {key: extreme for key, extreme in _EXTREMES.items() if isinstance(header.get(key), int | float)}
    own = {key: extreme for key, extreme in stated.items() if np.isclose(extreme(old), header[key], rtol=1e-4)}
    return {key: extreme(new).item() for key, extreme in own.items() if extreme(new) != extreme(old)}


def _new_file(picture: Picture) -> Encoded:
    planes = np.concatenate([np.moveaxis(frame, 2, 0) for frame in picture.frames])
    planes = planes[:, :: 1 if picture.format == "npy" else -1]  # an array has no top and bottom
    fits.PrimaryHDU(np.array(planes[0] if len(planes) == 1 else planes)).writeto(buffer := BytesIO())
    return Encoded(buffer.getvalue())


def _read_whole(path: Path) -> bytes:
    content = path.read_bytes()
    return gzip.decompress(content) if content.startswith(GZIP) else content


def _ones_complement_sum(data: bytes | bytearray) -> int:
    total = int(np.frombuffer(bytes(data).ljust(-(-len(data) // 4) * 4, b"\0"), ">u4").sum(dtype=np.uint64))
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


def _update_cards(content: bytearray, unit: _Unit, values: dict[str, float]) -> None:
    """Change cards in place, so that every other keeps its bytes; then make the checksums true again."""
    cards = range(unit.start, unit.data_start, 80)
    places = {content[at : at + 8].decode("latin-1").rstrip(): at for at in reversed(cards)}

    def put(key: str, value: object) -> None:
        if key in places:
            comment = (unit.header if unit.tiles is None else unit.tiles).comments[key][:44]
            content[places[key] : places[key] + 80] = fits.Card(key, value, comment).image[:80].encode()

    for key, value in values.items():
        put(key, value)
    put("DATASUM", str(_ones_complement_sum(content[unit.data_start : unit.end])))
    put("CHECKSUM", "0" * 16)
    if "CHECKSUM" in places:
        put("CHECKSUM", _checksum_text(_ones_complement_sum(content[unit.start : unit.end])))


class Fits(Codec):
    def read_part(self, path: Path, max_pixels: int, name: str | None) -> Picture:
        """The first image in the file, or the one with this name or number."""
        with (
            path.open("rb") as file,
            fits.open(file, memmap=False, do_not_scale_image_data=True, ignore_missing_end=True) as units,
        ):
            index = _find_unit(units, name)
            header, shape, place = units[index].header.copy(), units[index].shape, units.fileinfo(index)
            for card in header.cards:  # a value that cannot be parsed becomes text, in this copy only
                card.verify("silentfix+ignore")
            images = [(at, each) for at, each in enumerate(units) if each.is_image and each.shape and at != index]
            kind = shape, header["BITPIX"]
            others = [
                at
                for at, each in images
                if each.name == units[index].name or (each.shape, each.header["BITPIX"]) == kind
            ]
            planes = int(np.prod(shape[:-2]))
            check_size(shape[-1], shape[-2], planes, max_pixels)
            is_tiled = isinstance(units[index], fits.CompImageHDU)
            decompressed = units[index].data.astype(_TYPES[header["BITPIX"]]).tobytes() if is_tiled else b""
            gain, read_noise = (_card_above_zero(keys, header, units[0].header) for keys in (_GAIN, _READ_NOISE))
            has_extensions = len(units) > (2 if index else 1)  # an image in an extension follows an empty first unit
        content = _read_whole(path)
        spectral = str(header.get("CTYPE3", "")).upper().startswith(_SPECTRAL_AXES)
        start, end = place["datLoc"], place["datLoc"] + place["datSpan"]
        unit = _Unit(
            content, header, place["hdrLoc"], start, end, shape, spectral or planes == 3, [] if name else others
        )
        if is_tiled:
            tiles = fits.Header.fromstring(content[unit.start : start].decode("latin-1"))
            size = tiles["NAXIS1"] * tiles["NAXIS2"] + tiles["PCOUNT"]
            unit = replace(unit, end=start + size + -size % _BLOCK, tiles=tiles, decompressed=decompressed)
        values = unit.to_physical(unit.stored_samples())
        frames = [np.moveaxis(values, 0, 2)] if unit.as_bands else list(values[..., None])
        model: Model = "bands" if spectral and planes > 1 else model_for(frames[0].shape[2])
        has_cards = any(not _STRUCTURE.match(key) for key in header)
        return Picture(
            frames,
            model,
            no_data=np.nan if values.dtype.kind == "f" else None,
            orientation=1 if header.get("ROWORDER") == "TOP-DOWN" else _BOTTOM_FIRST,
            is_mosaic="BAYERPAT" in header,
            is_measured=True,
            gain=gain,
            read_noise=read_noise,
            native=unit,
            native_names=names_where({"the FITS header": has_cards, "the other FITS extensions": has_extensions}),
        )

    def read(self, path: Path, max_pixels: int) -> Picture:
        return self.read_part(path, max_pixels, None)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        unit, name = picture.native_for("fits"), request.name.lower()
        encoded = _new_file(picture) if unit is None else _patch_file(unit, picture)
        if name.endswith(".fz") and (unit is None or unit.tiles is None):
            warning = "It is not compressed in tiles, since its source was not. Run fpack on it."
            return replace(encoded, warnings=[*encoded.warnings, warning])
        if name.endswith(".gz"):
            return replace(encoded, content=gzip.compress(encoded.content, _GZIP_LEVEL, mtime=0))
        return encoded

    def cannot_hold(self, picture: Picture) -> str | None:
        if not fits.is_installed():
            return f"anything without {_EXTRA}"
        return "frames that have several channels" if len(picture.frames) > 1 and picture.channels > 1 else None


CODEC = Fits()
