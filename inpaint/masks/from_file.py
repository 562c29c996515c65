"""Masks read from a file."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, collapse_layers, grow_mask, size_text
from inpaint.detection.parts import parts_with
from inpaint.errors import InpaintError
from inpaint.files.display import as_rgb
from inpaint.files.formats import FORMATS
from inpaint.files.no_data import no_data_of
from inpaint.files.orientation import as_shown, as_stored
from inpaint.files.picture import Picture
from inpaint.masks.saved import note_of
from inpaint.masks.shades import LEFT_OUT, where_filled
from inpaint.masks.spec import Marks, MaskOptions, Subject

_COMPRESSION_NOISE = 16  # of 255: what a lossy coder leaves on plain black
_RINGING = 1 / 4  # of the brightest value: what it leaves beside a mark
_FEW_LEVELS = 16  # a mask with no more is made of flags, not of brush strokes
_EDGE = 2  # pixels of anti-aliasing
FITS_TURNED = (
    "The mask was lined up with the FITS image as viewers show it, with row 0 at the bottom."
    " For a mask in array order, give both as FITS or NPY."
)


@dataclass(frozen=True)
class Series:
    """What the frames of a mask that moves have in common. No one of them may show it."""

    is_in_alpha: bool
    brightest: float  # as a share of white


def marks_of(drawn: Picture, path: Path, subject: Subject, series: Series | None = None) -> list[Marks]:
    """What each page of the file at this path marks, at the picture's size."""
    picture, options, warnings = subject.picture, subject.options, []
    if FORMATS[drawn.format].is_array and FORMATS[picture.format].is_array:
        # Between arrays row 0 is row 0, although viewers show a FITS file's at the bottom.
        drawn = as_shown(replace(as_stored(drawn), orientation=picture.orientation))
    elif (drawn.format == "fits" and drawn.orientation != 1) != (picture.format == "fits" and picture.orientation != 1):
        warnings.append(FITS_TURNED)
    note, pages, dropped = note_of(drawn), [], 0
    is_in_alpha, least = (series.is_in_alpha, series.brightest * drawn.opaque / 2) if series else (False, 0)
    options = replace(options, per_channel=True) if note.get("per_channel") else options
    for number in range(len(drawn.frames)):
        (values, blank), left = mark_values(drawn.frame(number), is_in_alpha), None
        if note.get("left_out"):
            left = fit_to_picture(collapse_layers(values == LEFT_OUT), path, options, picture)
            values = np.where(values == LEFT_OUT, 0, values)
        if note.get("shades") and values.dtype == np.uint8 and options.threshold is None:
            shades = fit_to_picture(collapse_layers(values), path, options, picture)
            pages.append(Marks(where_filled(shades), left_out=left, shades=shades))
            continue
        threshold = max(default_threshold(values, drawn.lossy), least)
        marked = values > (threshold if options.threshold is None else options.threshold)
        marked = (marked if options.per_channel else any_channel(marked)[..., None]) & ~blank
        if options.threshold is None:
            dropped += count_faint_marks(values, marked, blank, drawn.lossy)
        never = fit_to_picture(blank, path, options, picture) if blank.any() else None
        mask = fit_to_picture(collapse_layers(marked), path, options, picture)
        pages.append(Marks(mask, never=never, left_out=left))
    if series:  # its frames' counts add up to one warning
        pages = [replace(each, counts={faint_warning(path.parent): dropped}) for each in pages]
    elif dropped:
        warnings.append(f"{dropped:,} {faint_warning(path)}")
    if drawn.no_data and any(each.never is not None for each in pages) and not any(each.mask.any() for each in pages):
        warnings.append(
            f"The mask {path} declares {drawn.no_data:g} as its no-data, so that value marks nothing. Unset it."
        )
    has_infrared = bool(note.get("infrared")) and picture.channels in (2, 4) and picture.model != "cmyk"
    common = {"makes_opaque": bool(note.get("makes_opaque")), "reserved": note["reserved"]}
    common["windows"] = note["windows"] if drawn.frames[0].shape[:2] == picture.frames[0].shape[:2] else ()
    return [replace(each, warnings=tuple(warnings), has_infrared=has_infrared, **common) for each in pages]


def is_drawn_in_alpha(mask: Picture) -> bool:
    """Whether a page's alpha varies. A wholly transparent layer is one on which nothing was painted."""
    alpha = mask.frames[0][..., -1]
    return mask.has_alpha and bool(alpha.min() < alpha.max() or not alpha.any())


def mark_values(mask: Picture, is_in_alpha: bool = False) -> tuple[Array, Mask]:
    """A page's brightness or, if it is drawn in alpha, its opacity; and where it has no data, as one layer."""
    frame, values = mask.frames[0], mask.colours()[0]
    if (is_in_alpha and mask.has_alpha) or is_drawn_in_alpha(mask):
        values = frame[..., -1:]
    elif mask.model in ("cmyk", "lab"):
        values = as_rgb(values, mask.model, (0, mask.opaque))
    # A mask whose no-data is 0 only says again that 0 is no mark.
    blank = no_data_of(replace(mask, no_data=mask.no_data or None))
    blank = np.zeros((*frame.shape[:2], 1), bool) if blank is None else ~any_channel(~blank)[..., None]
    if blank.any():
        values = np.where(blank, values.dtype.type(0), values)
    return np.nan_to_num(values) if values.dtype.kind == "f" else values, blank


def default_threshold(values: Array, lossy: bool) -> float:
    """Half of the brightest value, unless that is only a lossy coder's noise on black."""
    brightest = float(values.max())
    if lossy and brightest < _COMPRESSION_NOISE:
        return brightest
    return max(brightest / 2 if values.dtype.kind == "f" else int(brightest) // 2, 0)


def faint_warning(path: Path | None) -> str:
    """What follows the number that `count_faint_marks` gives."""
    return (
        f"marked pixels of the mask {path} were left out, since they are not above half of its highest value."
        " To fill every mark, add --mask-threshold 0."
    )


def count_faint_marks(values: Array, marked: Mask, blank: Mask, lossy: bool) -> int:
    """How many pixels stand above the background and were not marked, without being the soft edge of a mark."""
    strong = any_channel(marked)
    ground = max(values.min(), 0) if not lossy else max(_RINGING * float(values.max()), _COMPRESSION_NOISE)
    faint = any_channel(values > ground) & ~strong & ~blank[..., 0]
    if not faint.any():
        return 0
    if len(np.unique(values[faint])) <= _FEW_LEVELS:
        return int(np.count_nonzero(faint & ~grow_mask(strong, _EDGE)))
    return int(np.count_nonzero(faint & ~parts_with(faint | grow_mask(strong, 1), strong)))


def fit_to_picture(mask: Array, path: Path, options: MaskOptions, picture: Picture) -> Array:
    """A page at the picture's size. Raises if it is not, and may not be resized."""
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
    return _resize_axis(_resize_axis(mask, frame.shape[0], axis=0), frame.shape[1], axis=1)


def _resize_axis(mask: Array, size: int, axis: int) -> Array:
    """Shrinking keeps every mark, since a thin scratch must not vanish."""
    old = mask.shape[axis]
    if size < old:
        return np.maximum.reduceat(mask, np.arange(size) * old // size, axis=axis)
    return mask.take((2 * np.arange(size) + 1) * old // (2 * size), axis=axis)
