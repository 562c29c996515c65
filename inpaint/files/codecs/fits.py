"""FITS, through the optional astropy. Only the changed samples of one image are written into a copy of the file."""

import gzip
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, whole_window
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs.fits_tiles import compress_unit
from inpaint.files.codecs.fits_unit import EXTRA, Unit, fits, update_cards
from inpaint.files.flat import FlatSamples
from inpaint.files.formats import GZIP
from inpaint.files.picture import Picture, check_size
from inpaint.files.raster import Raster, RasterRequest, band_statistics
from inpaint.files.slices import FileSlices, copy_span

_BLOCK = 2880  # bytes, to a multiple of which each part of a file is padded
_GZIP_LEVEL = 6  # as the gzip command has it


@dataclass(frozen=True)
class _Original:
    """The file as it was read."""

    content: bytes
    unit: Unit
    stored: Array  # (planes, height, width), in the file's type


def _put(unit: Unit, stored: Array, new: Array) -> Mask:
    """Put physical values among stored samples of the same shape; returns which changed."""
    changed = (new != unit.to_physical(stored)) & (new == new)  # NaN that stays is no change
    stored[changed] = unit.to_stored(new[changed], stored.dtype)
    return changed


def _patch_file(source: _Original, picture: Picture) -> Encoded:
    unit, stored, warnings = source.unit, source.stored.copy(), source.unit.warnings()
    new = np.moveaxis(picture.frames[0], 2, 0) if unit.as_bands else np.array(picture.frames)[..., 0]
    if not _put(unit, stored, new).any():
        return Encoded(source.content, warnings=warnings)
    content, extremes = bytearray(source.content), {}
    if unit.tiles is None:
        content[unit.data_start : unit.data_start + stored.nbytes] = stored.tobytes()
    else:
        samples = stored.reshape(unit.shape).astype(stored.dtype.newbyteorder("="))
        header, data, notes = compress_unit(fits, samples, unit.tiles)
        cards, warnings = header.tostring().encode("latin-1"), warnings + notes
        content[unit.start : unit.end] = cards + data
        unit = replace(unit, data_start=unit.start + len(cards), end=unit.start + len(cards) + len(data))
    if unit.states_extremes:
        sides = (np.moveaxis(unit.to_physical(each), 0, 2) for each in (source.stored, stored))
        extremes = unit.new_extremes(*(band_statistics([each], None) for each in sides))
    update_cards(content, unit, extremes)
    return Encoded(content, warnings=warnings)


def _new_file(picture: Picture) -> Encoded:
    planes = np.concatenate([np.moveaxis(frame, 2, 0) for frame in picture.frames])
    planes = planes[:, :: 1 if picture.format == "npy" else -1]  # an array has no top and bottom
    fits.PrimaryHDU(np.array(planes[0] if len(planes) == 1 else planes)).writeto(buffer := BytesIO())
    return Encoded(buffer.getvalue())


def _read_whole(path: Path) -> bytes:
    content = path.read_bytes()
    return gzip.decompress(content) if content.startswith(GZIP) else content


@contextmanager
def _open_units(path: Path) -> Iterator[Any]:
    with (
        path.open("rb") as file,
        fits.open(file, memmap=False, do_not_scale_image_data=True, ignore_missing_end=True) as units,
    ):
        yield units


class _FitsRaster(Raster):
    def __init__(self, content: FileSlices, unit: Unit) -> None:
        self._content, self._unit, self.shape = content, unit, (unit.shape[-2], unit.shape[-1])
        self._samples = FlatSamples.back_to_back(content, unit.data_start, (unit.planes, *self.shape, 1), unit.dtype)
        self.like = unit.picture(self.read_arrays(whole_window((1, 1))))

    def read_arrays(self, window: Window) -> list[Array]:
        return [self._unit.to_physical(self._samples.read(window))]

    def write(self, request: RasterRequest) -> tuple[list[str], list[str]]:
        unit, output, boxes, extremes = self._unit, request.output, request.changes.boxes(), {}
        copy_span(self._content, (0, len(self._content)), output, 0)
        for box in boxes:
            stored, new = self._samples.read(box), self.read(box, request.changes).frames[0]
            self._samples.write(box, stored, any_channel(_put(unit, stored, new)), output)
        if boxes and unit.states_extremes:
            written = FlatSamples.back_to_back(output, unit.data_start, (unit.planes, *self.shape, 1), unit.dtype)
            sides = (map(unit.to_physical, map(each.read, self.blocks())) for each in (self._samples, written))
            extremes = unit.new_extremes(*(band_statistics(each, None) for each in sides))
        if boxes:
            update_cards(output, unit, extremes)
        return [], unit.warnings()


class Fits(Codec):
    def open_raster(self, content: FileSlices, path: Path, part: str | None, least: int, most: int) -> Raster | None:
        if content[: len(GZIP)] == GZIP:
            return None
        with _open_units(path) as units:
            unit = Unit.find(units, part)
            is_plain = not isinstance(units[unit.index], fits.CompImageHDU) and (unit.planes == 1 or unit.as_bands)
        return _FitsRaster(content, unit) if is_plain and unit.shape[-2] * unit.shape[-1] >= least else None

    def read_part(self, path: Path, max_pixels: int, name: str | None) -> Picture:
        """The first image in the file, or the one with this name or number."""
        with _open_units(path) as units:
            unit = Unit.find(units, name)
            check_size(unit.shape[-1], unit.shape[-2], unit.planes, max_pixels)
            is_tiled = isinstance(units[unit.index], fits.CompImageHDU)
            decompressed = units[unit.index].data.astype(unit.dtype) if is_tiled else None
        content = _read_whole(path)
        if decompressed is None:
            stored = np.frombuffer(content, unit.dtype, int(np.prod(unit.shape)), unit.data_start)
        else:
            stored = decompressed
            tiles = fits.Header.fromstring(content[unit.start : unit.data_start].decode("latin-1"))
            size = tiles["NAXIS1"] * tiles["NAXIS2"] + tiles["PCOUNT"]
            unit = replace(unit, end=unit.data_start + size + -size % _BLOCK, tiles=tiles)
        stored = stored.reshape(-1, *unit.shape[-2:])
        values = unit.to_physical(stored)
        frames = [np.moveaxis(values, 0, 2)] if unit.as_bands else list(values[..., None])
        return replace(unit.picture(frames), native=_Original(content, unit, stored))

    def read(self, path: Path, max_pixels: int) -> Picture:
        return self.read_part(path, max_pixels, None)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        source, name = picture.native_for("fits"), request.name.lower()
        encoded = _new_file(picture) if source is None else _patch_file(source, picture)
        if name.endswith(".fz") and (source is None or source.unit.tiles is None):
            warning = "It is not compressed in tiles, since its source was not. Run fpack on it."
            return replace(encoded, warnings=[*encoded.warnings, warning])
        if name.endswith(".gz"):
            return replace(encoded, content=gzip.compress(encoded.content, _GZIP_LEVEL, mtime=0))
        return encoded

    def cannot_hold(self, picture: Picture) -> str | None:
        if not fits.is_installed():
            return f"anything without {EXTRA}"
        return "frames that have several channels" if len(picture.frames) > 1 and picture.channels > 1 else None


CODEC = Fits()
