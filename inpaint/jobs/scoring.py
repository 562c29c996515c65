"""Scoring a file's frames against a reference that may have been saved differently."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, size_text, to_type
from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame, Source
from inpaint.files.no_data import any_no_data
from inpaint.files.picture import Picture
from inpaint.masks.building import colour_part
from inpaint.metrics import Metrics, Totals, peak_of


@dataclass(frozen=True)
class Truth:
    """What one frame should be, except where it is `blank`."""

    colours: Array
    blank: Mask | None

    @classmethod
    def of(cls, picture: Picture) -> "Truth":
        return cls(picture.colours()[0], any_no_data(picture))

    def real_values(self) -> Array:
        return self.colours if self.blank is None else self.colours[~self.blank]


def _describe(source: Source) -> str:
    picture, frames = source.sample, f", {source.likely_count} frames" if source.likely_count > 1 else ""
    return f"{size_text(picture.frames[0])} ({picture.colour_channels}-channel {picture.model}{frames})"


def _runs_from_black_to_white(picture: Picture) -> bool:
    """Unsigned types do, and so do floats that stay near 0..1."""
    if picture.dtype.kind == "f":
        return not any(((each < -0.5) | (each > 1.5)).any() for each in picture.colours())
    return picture.dtype.kind in "bu"


class Reference:
    """The truth for each frame of a source, in the source's channels and at its depth."""

    def __init__(self, path: Path, reference: Source, source: Source) -> None:
        sizes = f"is {_describe(reference)} but the image is {_describe(source)}"
        self._mismatch = InpaintError(f"The reference {path} {sizes}. Give one that matches.")
        theirs, ours = reference.sample, source.sample
        if not all(np.isfinite(each).all() for each in theirs.colours()):
            raise InpaintError(f"The reference {path} has NaN or infinite values. Give one that is whole.")
        is_neutral = theirs.model == "rgb" and all((each == each[..., :1]).all() for each in theirs.colours())
        is_grey = theirs.model == "grey" or is_neutral
        # Grey pairs with RGB, whichever of the two is grey.
        self._grey_to = ours.colour_channels if is_grey and ours.model in ("grey", "rgb") else None
        is_rescaled = theirs.opaque != ours.opaque and all(map(_runs_from_black_to_white, (theirs, ours)))
        self._gain, self._dtype = ours.opaque / theirs.opaque if is_rescaled else None, ours.dtype
        self.sample = [self._convert(theirs.frame(number)) for number in range(len(theirs.frames))]
        if self.sample[0].colours.shape != ours.colours()[0].shape or len({reference.count, source.count} - {None}) > 1:
            raise self._mismatch
        self._frames, self._read = reference.frames(), dict[int, FileFrame]()

    def _convert(self, picture: Picture) -> Truth:
        colours, blank = picture.colours()[0], any_no_data(picture)
        if self._grey_to is not None:
            colours = np.broadcast_to(colours[..., :1], (*colours.shape[:2], self._grey_to))
            blank = None if blank is None else np.broadcast_to(blank[..., :1], colours.shape)
        return Truth(colours if self._gain is None else to_type(colours * self._gain, self._dtype), blank)

    def take(self, number: int) -> Truth:
        """The truth of one frame. Each can be taken once."""
        while number not in self._read:
            if (frame := next(self._frames, None)) is None:
                raise self._mismatch
            self._read[frame.number] = frame
        return self._convert(self._read.pop(number).as_viewed())

    def check_all_taken(self) -> None:
        """Raise if the reference is longer than the source, which for a video shows only at its end."""
        if self._read or next(self._frames, None) is not None:
            raise self._mismatch


class Scorer:
    """Scores frames as they come: against a reference or, with none, against the input itself."""

    def __init__(self, source: Source, reference: Reference | None) -> None:
        self._reference, self._left_out, own = reference, 0, source.sample
        truths = reference.sample if reference else [Truth.of(own.frame(number)) for number in range(len(own.frames))]
        self.first_truth, self._totals = truths[0], Totals(peak_of([each.real_values() for each in truths]))

    def truth_of(self, given: FileFrame) -> Truth:
        """Call it once for each frame, before a sink changes that."""
        return self._reference.take(given.number) if self._reference else Truth.of(given.as_viewed())

    def add(self, picture: Picture, truth: Truth, missing: Mask | None) -> None:
        """Add the errors of one frame, as a viewer shows it. No-data on either side counts in no figure."""
        blanks = [each for each in (truth.blank, any_no_data(picture)) if each is not None]
        counted = ~np.logical_or.reduce(blanks) if blanks else None
        self._left_out += 0 if counted is None else counted.size - int(np.count_nonzero(counted))
        missing = None if missing is None else colour_part(missing, picture)
        self._totals.add(picture.colours()[0], truth.colours, missing, counted)

    def metrics(self) -> Metrics:
        """The figures over all frames. Raises if the reference has more."""
        if self._reference:
            self._reference.check_all_taken()
        return self._totals.metrics()

    def warnings(self) -> list[str]:
        return [f"{self._left_out:,} samples of no-data were left out of the scores."] if self._left_out else []
