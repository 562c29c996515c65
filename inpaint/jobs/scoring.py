"""Scoring a file's frames against a reference that may have been saved differently."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, pad_window, size_text, to_type, whole_window, within_window
from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame, Source
from inpaint.files.no_data import any_no_data
from inpaint.files.picture import Picture
from inpaint.masks.blocks import Masks
from inpaint.masks.building import colour_part
from inpaint.metrics import SSIM_RADIUS, Metrics, Totals, peak_of
from inpaint.threads import checkpoint


@dataclass(frozen=True)
class Truth:
    """What one frame should be, except where it is `blank`."""

    colours: Array
    blank: Mask | None

    @classmethod
    def of(cls, picture: Picture, is_window: bool = False) -> "Truth":
        return cls(picture.colours()[0], any_no_data(picture, is_window))

    def real_values(self) -> Array:
        return self.colours if self.blank is None else self.colours[~self.blank]


def _describe(source: Source) -> str:
    picture, frames = source.sample, f", {source.likely_count} frames" if source.likely_count > 1 else ""
    return f"{size_text(picture.frames[0])} ({picture.colour_channels}-channel {picture.model}{frames})"


def _blocks_of(source: Source) -> Iterator[Picture]:
    """All the pixels that can be looked at beforehand."""
    return (frame.part(block).picture for frame in source.first_frames() for block in frame.blocks())


def is_finite(source: Source) -> bool:
    """Whether it has neither NaN nor infinity."""
    return source.sample.dtype.kind != "f" or all(np.isfinite(each.colours()[0]).all() for each in _blocks_of(source))


def _runs_from_black_to_white(source: Source) -> bool:
    """Unsigned types do, and so do floats that stay near 0..1."""
    if source.sample.dtype.kind == "f":
        return not any((np.abs(each.colours()[0] - 0.5) > 1).any() for each in _blocks_of(source))
    return source.sample.dtype.kind in "bu"


class Reference:
    """The truth for each frame of a source."""

    def __init__(self, path: Path, reference: Source, source: Source) -> None:
        sizes = f"is {_describe(reference)} but the image is {_describe(source)}"
        self._mismatch = InpaintError(f"The reference {path} {sizes}. Give one that matches.")
        theirs, ours, self.source = reference.sample, source.sample, reference
        if not is_finite(reference):
            raise InpaintError(f"The reference {path} has NaN or infinite values. Give one that is whole.")
        colours = (each.colours()[0] for each in _blocks_of(reference))
        is_neutral = theirs.model == "rgb" and all((each == each[..., :1]).all() for each in colours)
        # Grey pairs with RGB, whichever of the two is grey.
        is_grey = (theirs.model == "grey" or is_neutral) and ours.model in ("grey", "rgb")
        self._grey_to = ours.colour_channels if is_grey else None
        is_rescaled = theirs.opaque != ours.opaque and all(map(_runs_from_black_to_white, (reference, source)))
        self._gain, self._dtype = ours.opaque / theirs.opaque if is_rescaled else None, ours.dtype
        shape = *theirs.frames[0].shape[:2], self._grey_to or theirs.colour_channels
        if shape != ours.colours()[0].shape or len({reference.count, source.count} - {None}) > 1:
            raise self._mismatch
        self._frames, self._read = reference.frames(), dict[int, FileFrame]()

    def convert(self, truth: Truth) -> Truth:
        """Into the source's channels and depth."""
        colours, blank = truth.colours, truth.blank
        if self._grey_to is not None:
            colours = np.broadcast_to(colours[..., :1], (*colours.shape[:2], self._grey_to))
            blank = None if blank is None else np.broadcast_to(blank[..., :1], colours.shape)
        return Truth(colours if self._gain is None else to_type(colours * self._gain, self._dtype), blank)

    def take(self, number: int) -> FileFrame:
        """The reference's frame of this number. Each can be taken once."""
        while number not in self._read:
            if (frame := next(self._frames, None)) is None:
                raise self._mismatch
            self._read[frame.number] = frame
        return self._read.pop(number)

    def check_all_taken(self) -> None:
        """Raise if the reference is longer than the source, which for a video shows only at its end."""
        if self._read or next(self._frames, None) is not None:
            raise self._mismatch


class Scorer:
    """Scores frames as they come: against a reference or, with none, against the input itself."""

    def __init__(self, source: Source, reference: Reference | None) -> None:
        self._reference, self._left_out, self._truths = reference, 0, reference.source if reference else source
        is_window = not self._truths.first_frames()[0].is_held
        self._totals = Totals(peak_of(self.truth(each, is_window).real_values() for each in _blocks_of(self._truths)))

    def truth(self, picture: Picture, is_window: bool = False) -> Truth:
        """The truth that the pixels of a `true_frame` give."""
        truth = Truth.of(picture, is_window)
        return self._reference.convert(truth) if self._reference else truth

    def first_truth(self) -> Truth:
        return self.truth(self._truths.first_frames()[0].picture)

    def true_frame(self, given: FileFrame) -> FileFrame:
        """Call it once for each frame, before a sink changes that."""
        return (self._reference.take(given.number) if self._reference else given).viewed()

    def add(self, frame: FileFrame, true_frame: FileFrame, masks: Masks | None) -> None:
        """Add the errors of one frame, as a viewer shows it. No-data on either side counts in no figure."""
        for block in frame.blocks():
            checkpoint()
            around, is_window = pad_window(block, SSIM_RADIUS, frame.shape), block != whole_window(frame.shape)
            picture, truth = frame.part(around).as_viewed(), self.truth(true_frame.part(around).picture, is_window)
            blanks = [each for each in (truth.blank, any_no_data(picture, is_window)) if each is not None]
            counted, core = ~np.logical_or.reduce(blanks) if blanks else None, within_window(block, around)
            self._left_out += 0 if counted is None else int(np.count_nonzero(~counted[core]))
            missing = None if masks is None else colour_part(masks.part(around).changed, picture)
            self._totals.add(picture.colours()[0], truth.colours, missing, counted, core)

    def metrics(self) -> Metrics:
        """The figures over all frames. Raises if the reference has more."""
        if self._reference:
            self._reference.check_all_taken()
        return self._totals.metrics()

    def share_outside_mask(self) -> float:
        """The share of the squared error that lies in known pixels."""
        return self._totals.share_outside_mask()

    def warnings(self) -> list[str]:
        return [f"{self._left_out:,} samples of no-data were left out of the scores."] if self._left_out else []
