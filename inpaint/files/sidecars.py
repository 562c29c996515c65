"""The files beside a picture that place it on the map, describe it, or mask it."""

import glob
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import any_channel
from inpaint.errors import InpaintError, not_carried_over
from inpaint.files.atomic import is_special, real_path
from inpaint.files.codec import Request
from inpaint.files.embedded import Eraser
from inpaint.files.formats import FORMATS
from inpaint.files.journal import is_ours, write_journalled
from inpaint.files.no_data import declared_pixel
from inpaint.files.orientation import upright_xmp
from inpaint.files.picture import Picture
from inpaint.files.previews import Previews

_DESCRIPTION, _MASK, _OVERVIEWS, _XMP = ".aux.xml", ".msk", ".ovr", ".xmp"
# Beside the image's stem: world files, projections, MapInfo's points, and satellites' camera models and notes.
_BY_STEM = (".wld", ".prj", ".tab", ".rpb", "_rpc.txt", ".imd")
_STATISTICS = re.compile(
    rb'[ \t]*(?:<MDI key="STATISTICS_[^>]*>[^<]*</MDI>|<Histograms>.*?</Histograms>)\r?\n?', re.DOTALL
)
_EMPTY_DESCRIPTION = re.compile(
    rb'<Metadata domain="IMAGE_STRUCTURE">.*?</Metadata>|</?(?:PAMDataset|PAMRasterBand|Metadata)\b[^>]*>', re.DOTALL
)
_NO_DATA = re.compile(rb"<NoDataValue[^>]*>([^<]+)<")


def is_sidecar(path: Path) -> bool:
    """Whether a file belongs to an image beside it. Masks and overviews are themselves TIFF files."""
    worlds = [world for each in FORMATS.values() for name in each.extensions for world in _world_suffixes("." + name)]
    return path.name.lower().endswith((*worlds, *_BY_STEM, _DESCRIPTION, _MASK, _OVERVIEWS, _XMP))


def _world_suffixes(suffix: str) -> list[str]:
    return [f".{suffix[1]}{suffix[-1]}w".lower(), f"{suffix}w".lower()] if len(suffix) > 2 else []


def _names(image: Path) -> list[tuple[str, str]]:
    """Each possible sidecar as a stem and an ending. Two images' lists match place by place."""
    worlds = _world_suffixes(image.suffix) or [".wld"] * 2
    by_stem = [(image.stem, ending) for ending in (*worlds, *_BY_STEM, _XMP)]
    return by_stem + [(image.name, ending) for ending in (_DESCRIPTION, _MASK, _OVERVIEWS, _XMP)]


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
    if any(each.suffix.lower() != _XMP for each in sidecars_of(image)):
        picture = replace(picture, is_measured=True)
    if path := _existing(image, image.name, _DESCRIPTION):
        with suppress(ValueError, OSError):
            picture = replace(picture, no_data_pixel=declared_pixel(text := path.read_bytes()) or picture.no_data_pixel)
            if found := _NO_DATA.search(text):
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


def _read_sidecar(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InpaintError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error


def sidecars_of(image: Path) -> list[Path]:
    """The sidecars that lie beside an image."""
    return [path for name in _names(image) if (path := _existing(image, *name))]


@dataclass(frozen=True)
class _Pair:
    """One kind of sidecar, of an input and of its output."""

    ending: str
    source: Path | None
    target: Path
    old: Path | None  # what is there now

    @property
    def is_written(self) -> bool:
        return self.source is not None and self.ending != _OVERVIEWS


def _pairs(source: Path, output: Path) -> list[_Pair]:
    """The kinds that either has, less those whose file the two share."""
    if is_special(output):
        return []
    own, pairs = set(map(real_path, sidecars_of(source))), {}
    for (stem, ending), name in zip(_names(source), _names(output), strict=True):
        old = _existing(output, *name)
        pair = _Pair(ending, _existing(source, stem, ending), old or output.with_name("".join(name)), old)
        if (pair.source or old) and real_path(pair.target) not in own and (pair.source or pair.target not in pairs):
            pairs[pair.target] = pair
    return list(pairs.values())


def _is_of_another_file(sidecar: Path, output: Path) -> bool:
    """Whether it is named by a stem that another file has too, as a shapefile's projection is."""
    if not sidecar.name.lower().endswith((*_BY_STEM, _XMP)) or sidecar.name.startswith(output.name + "."):
        return False
    others = output.parent.glob(f"{glob.escape(output.stem)}.*")
    return any(each.stem == output.stem and each.name != output.name and not is_sidecar(each) for each in others)


def _is_stale(pair: _Pair, output: Path) -> bool:
    """Whether an older sidecar would misdescribe the output. The user's own XMP holds ratings, which still hold."""
    if pair.old is None or _is_of_another_file(pair.old, output):
        return False
    return pair.ending != _XMP or is_ours(pair.old, "sidecar")


def _can_be_made_again(pair: _Pair) -> bool:
    """Whether the old file holds only what is computed from the old output, or what the input's sidecar holds."""
    assert pair.old is not None
    if pair.ending == _OVERVIEWS:
        return True
    content = _STATISTICS.sub(b"", _read_sidecar(pair.old))
    if pair.source is not None and content == _STATISTICS.sub(b"", _read_sidecar(pair.source)):
        return True
    return pair.ending == _DESCRIPTION and not _EMPTY_DESCRIPTION.sub(b"", content).strip()


def sidecars_in_the_way(source: Path, output: Path) -> list[Path]:
    """The user's files that `write_sidecars` would replace or remove."""
    pairs = (each for each in _pairs(source, output) if each.old and (each.is_written or _is_stale(each, output)))
    return [each.target for each in pairs if not (is_ours(each.target, "sidecar") or _can_be_made_again(each))]


def write_sidecars(picture: Picture, output: Path, turned: bool) -> list[str]:
    """Give an output the sidecars of a picture in its stored layout, and no older ones; returns warnings.

    `turned` says that the output's rows and columns are not the input's.
    """
    dropped: list[str] = []
    for pair in _pairs(picture.path, output) if picture.path else []:
        content = None if pair.source is None else _copy_of(pair, picture, turned, dropped)
        if content is not None:
            write_journalled(pair.target, "sidecar", content)
        elif _is_stale(pair, output):
            pair.target.unlink(missing_ok=True)
    return not_carried_over(dropped)


def _copy_of(pair: _Pair, picture: Picture, turned: bool, dropped: list[str]) -> bytes | bytearray | None:
    """What the output's sidecar holds, if it gets one. What is left behind is added to `dropped`."""
    path = pair.source
    assert path is not None
    if pair.ending == _XMP:
        eraser = Eraser()
        content = eraser.in_xmp(_read_sidecar(path))
        dropped += [f"{each} in {path.name}" for each in eraser.dropped]
        return upright_xmp(content) if turned else content
    if pair.ending == _OVERVIEWS:
        dropped.append(f"the overviews in {path.name}, which gdaladdo can build again")
        return None
    if turned:
        dropped.append(f"{path.name}, since the picture was turned upright")
        return None
    if pair.ending == _MASK:
        return _updated_mask(path, picture, pair.target.name)
    content, count = _STATISTICS.subn(b"", _read_sidecar(path))
    dropped += [f"the statistics in {path.name}"] if count else []
    return content
