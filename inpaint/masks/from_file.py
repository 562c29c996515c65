"""Masks read from a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    blocks_of,
    collapse_layers,
    pad_window,
    size_text,
    whole_window,
    within_window,
)
from inpaint.errors import InpaintError
from inpaint.files.formats import FORMATS
from inpaint.files.frames import FileFrame
from inpaint.files.orientation import turned_to
from inpaint.files.picture import Picture, check_size
from inpaint.masks.blocks import Masks, draw_by_block
from inpaint.masks.levels import REACH, Scale, check_alpha_is_clear, is_drawn_in_alpha, mark_values, noise_warning
from inpaint.masks.saved import is_saved, note_of
from inpaint.masks.shades import LEFT_OUT, where_filled
from inpaint.masks.spec import Marks, Subject
from inpaint.solvers.holdout import is_scattered
from inpaint.threads import map_threads

_NEARLY_ALL, _WHITE_BORDER = 0.8, 0.8  # shares of a mask, and of its border
_OVERVIEW = 2048  # pixels a side, at most, on which a large mask is judged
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


def masks_of(pages: Sequence[FileFrame], path: Path, subject: Subject, series: Series | None = None) -> Iterator[Masks]:
    """What each page of the file at this path marks, at the picture's size."""
    drawn, picture, note, warnings = pages[0].like, subject.picture, note_of(pages[0].like), []
    are_arrays = FORMATS[drawn.format].is_array and FORMATS[picture.format].is_array
    is_turned = [each.format == "fits" and each.orientation != 1 for each in (drawn, picture)]
    if not are_arrays and is_turned[0] != is_turned[1]:
        warnings.append(FITS_TURNED)
    # Between arrays row 0 is row 0, although viewers show a FITS file's at the bottom.
    turn = _turn_that_fits(drawn, picture.orientation if are_arrays else drawn.orientation, subject)
    options = replace(subject.options, per_channel=True) if note.get("per_channel") else subject.options
    # A saved or moving mask may rightly mark nearly all. So may any that the user has explained.
    is_in_doubt = not (series or len(pages) > 1 or is_saved(drawn)) and options.threshold is None
    has_infrared = bool(note.get("infrared")) and picture.channels in (2, 4) and picture.model != "cmyk"
    for frame in (replace(each, like=turned_to(each.like, turn)) for each in pages):
        page = _Page(frame, path, replace(subject, options=options), series, is_in_doubt)
        masks, own = page.masks(), list(warnings)
        if is_in_doubt and not options.invert:
            _check_not_black_on_white(masks, path, picture)
        if drawn.no_data and masks.about.never is not None and not masks.boxes() and len(pages) == 1:
            own.append(f"The mask {path} declares {drawn.no_data:g} as its no-data, so that marks nothing. Unset it.")
        masks.about = replace(
            masks.about,
            warnings=tuple(own),
            makes_opaque=bool(note.get("makes_opaque")),
            reserved=note["reserved"],
            has_infrared=has_infrared,
            windows=note["windows"] if frame.shape == subject.shape else (),
        )
        yield masks


class _Page:
    """One page of a mask file. What its values mean is settled on all of it, and it is then read by block."""

    def __init__(
        self, frame: FileFrame, path: Path, subject: Subject, series: Series | None, is_in_doubt: bool
    ) -> None:
        self._frame, self._path, self._subject, self._note = frame, path, subject, note_of(frame.like)
        self._noise_warning, options = noise_warning(path.parent if series else path), subject.options
        self._block = subject.block if frame.shape == subject.shape else None
        overview = frame.thumbnail(-(-max(frame.shape) // _OVERVIEW)) if self._block else frame.picture
        if is_in_doubt:
            check_alpha_is_clear(overview, path, options.invert)
        self._is_in_alpha = series.is_in_alpha if series else is_drawn_in_alpha(overview)
        self._has_shades = self._note.get("shades") and overview.dtype == np.uint8 and options.threshold is None
        self._scale: Scale | None = None
        if options.threshold is None and not self._has_shades:
            blocks = blocks_of(whole_window(frame.shape), self._block) if self._block else []
            peaks = map_threads(lambda block: float(self._values(frame.part(block).picture)[0].max()), blocks)
            brightest = max([series.brightest * overview.opaque if series else 0, *peaks])
            self._scale = Scale.of(self._values(overview)[0], overview, path, brightest)

    def _values(self, picture: Picture) -> tuple[Array, Mask, Mask | None]:
        """A page's brightness or opacity; where it has no data; and what a saved mask leaves out."""
        values, blank = mark_values(picture, self._is_in_alpha)
        if not self._note.get("left_out"):
            return values, blank, None
        return np.where(values == LEFT_OUT, 0, values), blank, collapse_layers(values == LEFT_OUT)

    def _marks(self, block: Window) -> Marks:
        around, options = pad_window(block, REACH, self._frame.shape), self._subject.options
        (values, blank, left), inside = self._values(self._frame.part(around).picture), within_window(block, around)
        if self._has_shades:
            marks = Marks(where_filled(shades := collapse_layers(values)), left_out=left, shades=shades)
        else:
            marked, noise = self._scale.marks(values) if self._scale else (values > options.threshold, None)
            marked = (marked if options.per_channel else any_channel(marked)[..., None]) & ~blank
            counts = {self._noise_warning: 0 if noise is None else int(np.count_nonzero(noise[inside]))}
            marks = Marks(collapse_layers(marked), counts=counts, never=blank if blank.any() else None, left_out=left)
        _check_layers(marks.mask, self._path, self._subject.picture)
        return marks.transform(lambda each: each[inside])

    def masks(self) -> Masks:
        masks, subject = draw_by_block(self._frame.shape, self._block, self._marks), self._subject
        if self._frame.shape == subject.shape:
            return masks
        return Masks(masks.whole().transform(lambda each: fit_to_picture(each, self._path, subject)))


def _check_not_black_on_white(masks: Masks, path: Path, picture: Picture) -> None:
    """Raise for strokes in black on white, which some programs take for the holes. Almost nothing would be left."""
    if picture.content_hint == "measurement" or masks.share() < _NEARLY_ALL / picture.channels:
        return
    missing = any_channel(masks.whole().mask)
    if _NEARLY_ALL < missing.mean() < 1 and not is_scattered(missing):
        border = np.concatenate([missing[0], missing[-1], missing[:, 0], missing[:, -1]])
        if border.mean() > _WHITE_BORDER:
            raise InpaintError(
                f"The mask {path} marks {missing.mean():.0%} of the image, so it may be the wrong way round."
                " To fill the rest, add --invert-mask. If it is right, add --mask-threshold 0."
            )


def _turn_that_fits(drawn: Picture, usual: int, subject: Subject) -> int:
    """The usual orientation, unless a mask fits only the pixels as one of the two files stores them."""
    height, width = subject.shape

    def fits(orientation: int) -> bool:
        tall, wide = turned_to(drawn, orientation).frames[0].shape[:2]
        has_same_aspect = abs(tall * width - wide * height) <= max(height, width)
        return has_same_aspect if subject.options.resize else (tall, wide) == (height, width)

    return next(filter(fits, (usual, subject.picture.orientation, 1)), usual)


def _check_layers(mask: Array, path: Path, picture: Picture) -> None:
    if mask.shape[2] not in (1, picture.colour_channels):
        raise InpaintError(
            f"The mask {path} has {mask.shape[2]} channels but the image has {picture.colour_channels}."
            " Drop --per-channel, or give a mask with as many."
        )


def fit_to_picture(mask: Array, path: Path, subject: Subject) -> Array:
    """A page at the picture's size. Raises if it is not, and may not be resized."""
    frame = subject.picture.frames[0]
    if mask.shape[:2] == subject.shape:
        return mask
    if not subject.options.resize:
        is_turned = mask.shape[:2] == frame.shape[1::-1]
        turn = "It lies sideways, so turn it to match the image as a viewer shows that."
        fix = turn if is_turned else "Give a mask of the same size, or add --resize-mask."
        raise MisfitError(f"The mask {path} is {size_text(mask)} but the image is {size_text(frame)}. {fix}")
    check_size(*subject.shape[::-1], 1, subject.max_pixels)
    return _resize_axis(_resize_axis(mask, frame.shape[0], axis=0), frame.shape[1], axis=1)


def _resize_axis(mask: Array, size: int, axis: int) -> Array:
    """Shrinking keeps every mark, since a thin scratch must not vanish."""
    old = mask.shape[axis]
    if size < old:
        return np.maximum.reduceat(mask, np.arange(size) * old // size, axis=axis)
    return mask.take((2 * np.arange(size) + 1) * old // (2 * size), axis=axis)
