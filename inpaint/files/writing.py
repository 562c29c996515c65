"""Saving a picture. Whatever the input held is kept, redrawn, or named in a warning."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, to_type
from inpaint.errors import InpaintError, not_carried_over
from inpaint.files.codec import Encoded, Request
from inpaint.files.formats import FORMATS, Format
from inpaint.files.indexed import round_to_storable
from inpaint.files.journal import Role, write_journalled
from inpaint.files.orientation import as_stored, make_upright, stored_layout
from inpaint.files.picture import METADATA_NAMES, Picture
from inpaint.files.previews import Previews
from inpaint.files.sidecars import write_sidecars

QUALITY_UNUSED = "--quality had no effect, since this {} is lossless."
_REHEARSAL_SIDE = 16  # pixels


def check_holds(picture: Picture, format: Format, path: Path) -> None:
    """Raise if the format cannot store the picture. Call it before the solve."""
    if lacking := format.cannot_hold(picture):
        better = "png" if FORMATS["png"].cannot_hold(picture) is None else "tif"
        raise InpaintError(f"Cannot write {path}: {format} cannot hold {lacking}. Use {better} instead.")
    if format.name != picture.format:
        # Encoding a corner finds whatever else the encoder would refuse, such as odd metadata.
        corner = replace(picture, frames=[each[:_REHEARSAL_SIDE, :_REHEARSAL_SIDE] for each in picture.frames])
        _encode(convert_for_format(replace(corner, palette=None, valid=None), format), path, format, None, None)


def convert_for_format(picture: Picture, format: Format) -> Picture:
    """The picture with exactly the pixels that a lossless file of this format will hold."""
    if format.name == picture.format:
        return round_to_storable(picture)
    if picture.premultiplied:
        frames = [_unpremultiply(each, picture.opaque) for each in picture.frames]
        picture = replace(picture, frames=frames, premultiplied=False)
    picture = replace(picture, palette=None, grey_bits=None, colour_key=None)
    if format.is_array and picture.format in FORMATS and FORMATS[picture.format].is_array:
        return picture  # row 0 stays row 0
    # Viewers differ on which formats' orientation tags they obey, so the turn is applied instead.
    return replace(make_upright(picture), turned=picture.orientation != 1)


def _unpremultiply(frame: Array, opaque: float) -> Array:
    alpha = frame[..., -1:]
    return np.dstack([to_type(frame[..., :-1] * (opaque / np.where(alpha > 0, alpha, opaque)), frame.dtype), alpha])


def _losses(picture: Picture, format: Format) -> list[str]:
    """What a picture from another format has, and this one has no place for."""
    if format.name == picture.format:
        return []
    fields = (field for field in METADATA_NAMES if getattr(picture.metadata, field) and field not in format.metadata)
    lost = [METADATA_NAMES[field] for field in fields] + list(picture.native_names)
    if format.is_array and (picture.has_alpha or picture.model in ("cmyk", "lab")):
        lost.append("the channels' meaning")
    return lost


def _encode(stored: Picture, path: Path, format: Format, quality: int | None, filled: list[Mask] | None) -> Encoded:
    if stored.dtype == bool and not format.bilevel:
        stored = replace(stored, frames=[frame * np.uint8(255) for frame in stored.frames])
    previews, metadata = Previews(stored), stored.metadata
    metadata = replace(
        metadata,
        exif=metadata.exif and previews.in_exif(metadata.exif),
        xmp=metadata.xmp and previews.in_xmp(metadata.xmp),
        comment=metadata.comment and previews.in_binary(metadata.comment),
    )
    try:
        encoded = format.codec.encode(replace(stored, metadata=metadata), Request(path.name, previews, quality, filled))
    except (ValueError, OSError, RuntimeError, OverflowError, struct.error) as error:
        cause = str(error).rstrip(".")
        raise InpaintError(f"Cannot write {path} as {format}: {cause}. Try another format.") from error
    return replace(encoded, dropped=[*stored.unread, *encoded.dropped, *previews.dropped])


def write_picture(
    picture: Picture, path: Path, format: Format, role: Role, quality: int | None = None,
    filled: Sequence[Mask] | None = None,
) -> list[str]:  # fmt: skip
    """Write a picture from `convert_for_format`, and its sidecars; returns warnings.

    Only `filled` pixels may be approximated. It has a (height, width, layers) mask for each frame.
    """
    masks = [stored_layout(any_channel(mask), picture.orientation) for mask in filled] if filled else None
    stored = as_stored(picture)
    encoded = _encode(stored, path, format, quality, masks)
    # The picture goes last, so that it is never seen with an older one's sidecars.
    of_sidecars = write_sidecars(stored, path, picture.turned)
    write_journalled(path, role, encoded.content)
    warnings = []
    if lost := ", ".join(dict.fromkeys(_losses(picture, format))):
        warnings.append(f"{format} cannot keep: {lost}. To keep that, write the input's format, with --format same.")
    warnings += not_carried_over(encoded.dropped)
    if encoded.lossy:
        warnings.append(
            f"This {format} is lossy, so pixels outside the mask changed slightly too. PNG and TIFF are exact."
        )
    elif quality is not None:
        warnings.append(QUALITY_UNUSED.format(format))
    return [*warnings, *encoded.warnings, *of_sidecars]
