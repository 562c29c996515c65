"""Saving a picture, with everything that the chosen format can keep."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, to_type
from inpaint.errors import InpaintError
from inpaint.files.atomic import write_atomic
from inpaint.files.codec import Request
from inpaint.files.formats import FORMATS, Format
from inpaint.files.indexed import storable
from inpaint.files.orientation import as_stored, made_upright, stored_layout
from inpaint.files.picture import METADATA_NAMES, Picture


def check_holds(picture: Picture, format: Format, path: Path) -> None:
    """Raise if the format cannot store the picture. Call it before the solve."""
    if lacking := format.cannot_hold(picture):
        better = "png" if FORMATS["png"].cannot_hold(picture) is None else "tif"
        raise InpaintError(f"Cannot write {path}: {format.name.upper()} cannot hold {lacking}. Use {better} instead.")


def converted(picture: Picture, format: Format) -> Picture:
    """The picture with exactly the pixels that a lossless file of this format will hold."""
    if format.name == picture.format:
        return storable(picture)
    if picture.premultiplied:
        picture = replace(
            picture, frames=[_straight(each, picture.opaque) for each in picture.frames], premultiplied=False
        )
    # Viewers differ on which formats' orientation tags they obey, so the turn is applied instead.
    return made_upright(replace(picture, palette=None, grey_bits=None, colour_key=None))


def _straight(frame: Array, opaque: float) -> Array:
    alpha = frame[..., -1:]
    return np.dstack([to_type(frame[..., :-1] * (opaque / np.where(alpha > 0, alpha, opaque)), frame.dtype), alpha])


def losses(picture: Picture, format: Format) -> list[str]:
    """Warnings that name what the file will lack."""
    lost = [
        name
        for field, name in METADATA_NAMES.items()
        if getattr(picture.metadata, field) and field not in format.metadata
    ]
    if format.name != picture.format:
        lost += picture.native_names
    if not format.names_channels and (picture.has_alpha or picture.model == "cmyk"):
        lost.append("the channels' meaning")
    warnings = [f"{format.name.upper()} cannot keep: {', '.join(lost)}."] if lost else []
    return warnings + ([f"Not carried over: {', '.join(picture.unread)}."] if picture.unread else [])


def write_picture(
    picture: Picture, path: Path, format: Format, quality: int | None = None, filled: Sequence[Mask] | None = None
) -> list[str]:
    """Write a picture from `converted`; returns warnings. Only `filled` pixels may be approximated."""
    masks = filled and [stored_layout(any_channel(mask), picture.orientation) for mask in filled]
    stored = as_stored(picture)
    if picture.dtype == bool and not format.bilevel:
        stored = replace(stored, frames=[frame * np.uint8(255) for frame in stored.frames])
    try:
        encoded = format.codec.encode(stored, Request(quality, masks))
    except (ValueError, OSError, RuntimeError) as error:
        cause = str(error).rstrip(".")
        raise InpaintError(f"Cannot write {path} as {format.name.upper()}: {cause}. Try another format.") from error
    write_atomic(path, encoded.content)
    warnings = losses(replace(picture, unread=(*picture.unread, *encoded.dropped)), format)
    if encoded.lossy:
        warnings.append(f"This {format.name.upper()} is lossy, so pixels outside the mask changed slightly too.")
    return warnings
