"""Masks read from a file."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, collapse_layers, size_text
from inpaint.errors import InpaintError
from inpaint.files.formats import FORMATS
from inpaint.files.orientation import as_shown, as_stored
from inpaint.files.picture import Picture
from inpaint.masks.levels import Scale, check_alpha_is_clear, is_drawn_in_alpha, mark_values, noise_warning
from inpaint.masks.saved import is_saved, note_of
from inpaint.masks.shades import LEFT_OUT, where_filled
from inpaint.masks.spec import Marks, MaskOptions, Subject
from inpaint.solvers.holdout import is_scattered

_NEARLY_ALL, _WHITE_BORDER = 0.8, 0.8  # shares of a mask, and of its border
FITS_TURNED = (
    "The mask was lined up with the FITS image as viewers show it, with row 0 at the bottom."
    " For a mask in array order, give both as FITS or NPY."
)


class MisfitError(InpaintError):
    """A mask has another size than its picture."""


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
    drawn, note, pages, dropped = _turn_to_fit(drawn, picture, options.resize), note_of(drawn), [], 0
    # One of ours, or one that moves, may rightly mark nearly all. So may any that the user has explained.
    is_in_doubt = not (series or len(drawn.frames) > 1 or is_saved(drawn)) and options.threshold is None
    options = replace(options, per_channel=True) if note.get("per_channel") else options
    for page in map(drawn.frame, range(len(drawn.frames))):
        if is_in_doubt:
            check_alpha_is_clear(page, path, options.invert)
        is_in_alpha = series.is_in_alpha if series else is_drawn_in_alpha(page)
        (values, blank), left = mark_values(page, is_in_alpha), None
        if note.get("left_out"):
            left = fit_to_picture(collapse_layers(values == LEFT_OUT), path, options, picture)
            values = np.where(values == LEFT_OUT, 0, values)
        if note.get("shades") and values.dtype == np.uint8 and options.threshold is None:
            shades = fit_to_picture(collapse_layers(values), path, options, picture)
            pages.append(Marks(where_filled(shades), left_out=left, shades=shades))
            continue
        if options.threshold is None:
            scale = Scale.of(values, drawn, path, series.brightest * drawn.opaque if series else 0)
            marked, noise = scale.marks(values)
            dropped += int(np.count_nonzero(noise))
        else:
            marked = values > options.threshold
        marked = (marked if options.per_channel else any_channel(marked)[..., None]) & ~blank
        never = fit_to_picture(blank, path, options, picture) if blank.any() else None
        mask = fit_to_picture(collapse_layers(marked), path, options, picture)
        if is_in_doubt and not options.invert:
            _check_not_black_on_white(mask, path, picture)
        pages.append(Marks(mask, never=never, left_out=left))
    if series:  # its frames' counts add up to one warning
        pages = [replace(each, counts={noise_warning(path.parent): dropped}) for each in pages]
    elif dropped:
        warnings.append(f"{dropped:,} {noise_warning(path)}")
    if drawn.no_data and any(each.never is not None for each in pages) and not any(each.mask.any() for each in pages):
        warnings.append(
            f"The mask {path} declares {drawn.no_data:g} as its no-data, so that value marks nothing. Unset it."
        )
    has_infrared = bool(note.get("infrared")) and picture.channels in (2, 4) and picture.model != "cmyk"
    common = {"makes_opaque": bool(note.get("makes_opaque")), "reserved": note["reserved"]}
    common["windows"] = note["windows"] if drawn.frames[0].shape[:2] == picture.frames[0].shape[:2] else ()
    return [replace(each, warnings=tuple(warnings), has_infrared=has_infrared, **common) for each in pages]


def _check_not_black_on_white(mask: Mask, path: Path, picture: Picture) -> None:
    """Raise for strokes in black on white, which some programs take for the holes. Almost nothing would be left."""
    missing = any_channel(mask)
    if _NEARLY_ALL < missing.mean() < 1 and picture.content_hint != "measurement" and not is_scattered(missing):
        border = np.concatenate([missing[0], missing[-1], missing[:, 0], missing[:, -1]])
        if border.mean() > _WHITE_BORDER:
            raise InpaintError(
                f"The mask {path} marks {missing.mean():.0%} of the image, so it may be the wrong way round."
                " To fill the rest, add --invert-mask. If it is right, add --mask-threshold 0."
            )


def _turn_to_fit(drawn: Picture, picture: Picture, may_resize: bool) -> Picture:
    """A mask that fits only the pixels as one of the two files stores them, turned as the picture is."""
    height, width = picture.frames[0].shape[:2]

    def fits(each: Picture) -> bool:
        tall, wide = each.frames[0].shape[:2]
        has_same_aspect = abs(tall * width - wide * height) <= max(height, width)
        return has_same_aspect if may_resize else (tall, wide) == (height, width)

    stored = as_stored(drawn)
    readings = drawn, as_shown(replace(stored, orientation=picture.orientation)), stored
    return next(filter(fits, readings), drawn)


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
        is_turned = mask.shape[:2] == frame.shape[1::-1]
        turn = "It lies sideways, so turn it to match the image as a viewer shows that."
        fix = turn if is_turned else "Give a mask of the same size, or add --resize-mask."
        raise MisfitError(f"The mask {path} is {size_text(mask)} but the image is {size_text(frame)}. {fix}")
    return _resize_axis(_resize_axis(mask, frame.shape[0], axis=0), frame.shape[1], axis=1)


def _resize_axis(mask: Array, size: int, axis: int) -> Array:
    """Shrinking keeps every mark, since a thin scratch must not vanish."""
    old = mask.shape[axis]
    if size < old:
        return np.maximum.reduceat(mask, np.arange(size) * old // size, axis=axis)
    return mask.take((2 * np.arange(size) + 1) * old // (2 * size), axis=axis)
