"""From the regions that the loop restored to the patches that a sink takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Window, shift_window
from inpaint.files.frames import Patch
from inpaint.frame import Frame
from inpaint.masks.blocks import Masks
from inpaint.masks.shades import blend, where_lifted
from inpaint.restoration.source_frame import Region


@dataclass(frozen=True)
class Part:
    """A window or a field of a frame that the loop restores as if it were the whole."""

    window: Window
    read: Callable[[Window], Frame] | None  # what its solver was given. It is kept only if the masks have shades.

    def fill(self, region: Region, masks: Masks) -> Patch:
        """A region's fill, as far as any shades let it in. The masks are the whole frame's."""
        window, pixels = shift_window(region.window, self.window), region.pixels
        marks = masks.part(window)
        if self.read is not None and marks.shades is not None:
            given, pixels = self.read(region.window), pixels.copy()
            count = given.colours.shape[2]
            blend(pixels[..., :count], given.colours, marks.shades[..., :count], given.to_own_type)
        return Patch(window, pixels, marks.changed if region.own is None else marks.changed & region.own[..., None])

    def lifts(self, masks: Masks) -> Iterator[Patch]:
        """What the shades make lighter without filling it."""
        if self.read is None:
            return
        own = masks.within(self.window)
        for box in own.boxes():
            if (shades := own.part(box).shades) is not None and (lifted := where_lifted(shades)).any():
                given = self.read(box)
                pixels = given.colours if given.alpha is None else np.dstack([given.colours, given.alpha])
                yield Patch(shift_window(box, self.window), pixels, lifted)
