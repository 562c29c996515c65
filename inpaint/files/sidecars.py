"""The files beside a raster that place it on the map, describe it, or mask it."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.arrays import any_channel
from inpaint.errors import InpaintError, not_carried_over
from inpaint.files.atomic import real_path, write_atomic
from inpaint.files.codec import Request
from inpaint.files.formats import FORMATS
from inpaint.files.picture import Picture
from inpaint.files.previews import Previews

_DESCRIPTION, _MASK, _OVERVIEWS = ".aux.xml", ".msk", ".ovr"
# Beside the image's stem: world files, projections, MapInfo's points, and satellites' camera models and notes.
_BY_STEM = (".wld", ".prj", ".tab", ".rpb", "_rpc.txt", ".imd")
_STATISTICS = re.compile(
    rb'[ \t]*(?:<MDI key="STATISTICS_[^>]*>[^<]*</MDI>|<Histograms>.*?</Histograms>)\r?\n?', re.DOTALL
)
_NO_DATA = re.compile(rb"<NoDataValue[^>]*>([^<]+)<")


def is_sidecar(path: Path) -> bool:
    """Whether a file belongs to an image beside it. Masks and overviews are themselves TIFF files."""
    worlds = [world for each in FORMATS.values() for name in each.extensions for world in _world_suffixes("." + name)]
    return path.name.lower().endswith((*worlds, *_BY_STEM, _DESCRIPTION, _MASK, _OVERVIEWS))


def _world_suffixes(suffix: str) -> list[str]:
    return [f".{suffix[1]}{suffix[-1]}w".lower(), f"{suffix}w".lower()] if len(suffix) > 2 else []


def _names(image: Path) -> list[tuple[str, str]]:
    """Each possible sidecar as a stem and an ending. Two images' lists match place by place."""
    worlds = _world_suffixes(image.suffix) or [".wld"] * 2
    by_stem = [(image.stem, ending) for ending in (*worlds, *_BY_STEM)]
    return by_stem + [(image.name, ending) for ending in (_DESCRIPTION, _MASK, _OVERVIEWS)]


def _existing(image: Path, stem: str, ending: str) -> Path | None:
    for spelling in (ending, ending.upper()):
        with suppress(OSError):  # the name may be too long
            if (path := image.with_name(stem + spelling)).is_file():
                return path
    return None


def has_mask_beside(image: Path) -> bool:
    """Whether its mask band is in a file of its own."""
    return _existing(image, image.name, _MASK) is not None


def _mask_picture(path: Path, picture: Picture, max_pixels: int) -> Picture | None:
    mask = replace(FORMATS["tiff"].codec.read(path, max_pixels), format="tiff")
    return mask if mask.frames[0].shape[:2] == picture.frames[0].shape[:2] else None


def with_sidecars(picture: Picture, max_pixels: int) -> Picture:
    """A picture in its stored layout, with the no-data value and the mask band that files beside it declare."""
    image = picture.path
    assert image is not None
    if any(_existing(image, *name) for name in _names(image)):
        picture = replace(picture, is_measured=True)
    if path := _existing(image, image.name, _DESCRIPTION):
        with suppress(ValueError, OSError):
            if found := _NO_DATA.search(path.read_bytes()):
                picture = replace(picture, no_data=float(found[1]))
    if picture.valid is None and (path := _existing(image, image.name, _MASK)):
        try:
            mask = _mask_picture(path, picture, max_pixels)
        except (ValueError, RuntimeError, OSError) as error:
            raise InpaintError(f"Its mask {path.name} cannot be read. Make it again, or move it away.") from error
        if mask is not None:
            picture = replace(picture, valid=[any_channel(mask.frames[0] != 0)] * len(picture.frames))
    return picture


def _updated_mask(path: Path, picture: Picture, name: str) -> bytes | bytearray:
    mask = _mask_picture(path, picture, 2**62)
    if mask is None or picture.valid is None:
        return path.read_bytes()
    old = mask.frames[0]
    filled = picture.valid[0] & ~old.any(axis=2)
    mask = replace(mask, frames=[np.where(filled[..., None], old.dtype.type(mask.opaque), old), *mask.frames[1:]])
    return FORMATS["tiff"].codec.encode(mask, Request(name, Previews(mask))).content


def write_sidecars(picture: Picture, output: Path, turned: bool) -> list[str]:
    """Copy the sidecars of a picture in its stored layout to its output's name; returns warnings.

    `turned` says that the output's rows and columns are not the input's.
    """
    source, dropped, warnings = picture.path, [], []
    if source is None or (output.exists() and not output.is_file()):
        return []
    own = {real_path(path) for name in _names(source) if (path := _existing(source, *name))}
    for (stem, ending), new_name in zip(_names(source), _names(output), strict=True):
        path, target = _existing(source, stem, ending), output.with_name("".join(new_name))
        if real_path(target) in own:
            continue
        if path is None:
            if ending in (_DESCRIPTION, _MASK, _OVERVIEWS) and _existing(output, *new_name):
                warnings.append(f"{target} is left from an older file, and may misdescribe this one. Delete it.")
        elif ending == _OVERVIEWS:
            dropped.append(f"the overviews in {path.name}, which gdaladdo can build again")
        elif turned:
            dropped.append(f"{path.name}, since the picture was turned upright")
        elif ending == _MASK:
            write_atomic(target, _updated_mask(path, picture, target.name))
        else:
            try:
                content, count = _STATISTICS.subn(b"", path.read_bytes())
            except OSError as error:
                raise InpaintError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
            if count:
                dropped.append(f"the statistics in {path.name}")
            write_atomic(target, content)
    return warnings + not_carried_over(dropped)
