"""The pages of a mask that is drawn or read once: one for all frames, or one for each."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from inpaint.arrays import Mask, any_channel
from inpaint.errors import InpaintError
from inpaint.files.video import is_video
from inpaint.masks.blocks import Masks
from inpaint.masks.packed import Packed
from inpaint.masks.spec import MaskSource


class Pages:
    def __init__(self, source: MaskSource, pages: Iterable[Masks]) -> None:
        self._path, rest = source.path, iter(pages)
        self._must_match = source.path is not None and (source.path.is_dir() or is_video(source.path))
        self._first, self._rest = next(rest), [Packed(page.whole()) for page in rest]

    @cached_property
    def extent(self) -> Mask:
        """(height, width): what any page marks."""
        return reduce(np.logical_or, (any_channel(self.page(at).whole().changed) for at in range(len(self))))

    def __len__(self) -> int:
        return len(self._rest) + 1

    @property
    def is_still(self) -> bool:
        return len(self) == 1 and not self._must_match

    def _mismatch(self, count: object) -> InpaintError:
        frames = f"{len(self):,} frame{'' if len(self) == 1 else 's'}"
        return InpaintError(f"The mask {self._path} has {frames}, and this has {count}. Give one for each frame.")

    def fit(self, count: int) -> None:
        """Fit the pages to a picture with so many frames, or raise."""
        if self.is_still or len(self) == count:
            return
        if self._must_match:
            raise self._mismatch(f"{count:,}")
        note = f"The mask {self._path} has {len(self)} frames and the image {count}; only its first was used."
        self._first.about, self._rest = replace(self._first.about, warnings=(*self._first.about.warnings, note)), []

    def check_length(self, count: int) -> list[str]:
        """Raise unless the pages suit a video with so many frames; returns warnings."""
        if self.is_still or len(self) == count:
            return []
        if self._must_match or len(self) < count:
            raise self._mismatch(f"{count:,}")
        return self.unused_warnings(count)

    def unused_warnings(self, count: int) -> list[str]:
        """A warning, if the mask has more pages than a clip has frames."""
        if len(self) <= count:
            return []
        return [f"The mask {self._path} has {len(self)} pages and the clip {count} frames; the rest were not used."]

    def page(self, number: int) -> Masks:
        """The page for the frame of this number."""
        if self.is_still or number == 0:
            return self._first
        if number >= len(self):
            raise InpaintError(f"The mask {self._path} has only {len(self)} pages. Give one, or one for each frame.")
        return Masks(self._rest[number - 1].unpack())
