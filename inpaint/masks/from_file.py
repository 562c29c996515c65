"""Masks read from a file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Mask, any_channel, collapsed, size_text
from inpaint.errors import InpaintError
from inpaint.files.display import as_rgb
from inpaint.files.formats import FORMATS
from inpaint.files.orientation import as_shown, as_stored
from inpaint.files.picture import Picture
from inpaint.files.reading import read_picture
from inpaint.masks.spec import Marks, MaskOptions, MaskSource, Subject

_COMPRESSION_NOISE = 16  # of 255: what a lossy coder leaves on plain black


def marks(source: MaskSource, subject: Subject) -> Marks:
    """What the file marks, at the picture's size."""
    assert source.path is not None
    drawn = read_picture(source.path, subject.max_pixels)
    picture, warnings = subject.picture, []
    if FORMATS[drawn.format].is_array and FORMATS[picture.format].is_array:
        # Between arrays row 0 is row 0, although viewers show a FITS file's at the bottom.
        drawn = as_shown(replace(as_stored(drawn), orientation=picture.orientation))
    elif (drawn.format == "fits" and drawn.orientation != 1) != (picture.format == "fits" and picture.orientation != 1):
        warnings.append(
            "The mask was lined up with the FITS image as viewers show it, with row 0 at the bottom."
            " For a mask in array order, give both as FITS or NPY."
        )
    unused = f"The mask {source.path} has {len(drawn.frames)} frames; only its first was used."
    return Marks(
        [_sized(drawn, source.path, subject.options, picture)], (*warnings, *[unused] * (len(drawn.frames) > 1))
    )


def _marked(mask: Picture, per_channel: bool) -> Mask:
    """Missing is above half of the brightest value or, where alpha varies, of the most opaque."""
    frame, values = mask.frames[0], mask.colours()[0]
    if mask.has_alpha and frame[..., -1].min() < frame[..., -1].max():
        values = frame[..., -1:]
    elif mask.has_alpha and not frame[..., -1].any():
        values = frame[..., -1:]  # a layer on which nothing was painted
    elif mask.model == "cmyk":
        values = as_rgb(values, mask.model, (0, mask.opaque))
    if values.dtype.kind == "f":
        values = np.nan_to_num(values)
    brightest = float(values.max())
    if mask.lossy and brightest < _COMPRESSION_NOISE:
        return np.zeros((*values.shape[:2], 1), bool)
    above = values > (max(brightest / 2, 0) if values.dtype.kind == "f" else max(int(brightest) // 2, 0))
    return above if per_channel else any_channel(above)[..., None]


def _sized(drawn: Picture, path: Path, options: MaskOptions, picture: Picture) -> Mask:
    mask = collapsed(_marked(drawn, options.per_channel))
    frame = picture.frames[0]
    if mask.shape[2] not in (1, picture.colour_channels):
        raise InpaintError(
            f"The mask {path} has {mask.shape[2]} channels but the image has {picture.colour_channels}."
            " Drop --per-channel, or give a mask with as many."
        )
    if mask.shape[:2] == frame.shape[:2]:
        return mask
    if not options.resize:
        raise InpaintError(
            f"The mask {path} is {size_text(mask)} but the image is {size_text(frame)}."
            " Give a mask of the same size, or add --resize-mask."
        )
    return _resized(_resized(mask, frame.shape[0], axis=0), frame.shape[1], axis=1)


def _resized(mask: Mask, size: int, axis: int) -> Mask:
    """Shrinking keeps every mark, since a thin scratch must not vanish."""
    old = mask.shape[axis]
    if size < old:
        return np.logical_or.reduceat(mask, np.arange(size) * old // size, axis=axis)
    return mask.take((2 * np.arange(size) + 1) * old // (2 * size), axis=axis)
