"""Mending by a mask's shades: lifting a frame before it is solved, and blending its fill in afterwards."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inpaint.arrays import damage_box
from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame, Patch
from inpaint.frame import Frame
from inpaint.masks.shades import blend, lift, where_lifted
from inpaint.masks.spec import Masks


def with_lifts(observed: Frame, masks: Masks, given: FileFrame) -> Frame:
    """With what its masks lift made lighter."""
    if masks.shades is None or not where_lifted(masks.shades).any():
        return observed
    if given.like.model in ("cmyk", "lab"):
        raise InpaintError("Sensor spots cannot be lifted in CMYK or Lab. Convert it to RGB first.")
    colours, count = observed.colours.copy(), observed.colours.shape[2]
    lift(colours, masks.shades[..., :count], given.black[:count], observed.to_own_type)
    return replace(observed, colours=colours)


def shaded_patches(observed: Frame, masks: Masks, fills: Sequence[Patch]) -> list[Patch]:
    """What changes in a frame from `with_lifts`: its lifts, and its fills as far as the shades let them in."""
    assert masks.shades is not None
    colours, count, patches = observed.colours, observed.colours.shape[2], []
    if (lifts := where_lifted(masks.shades)).any():
        box = damage_box(lifts)
        patches.append(
            (box, colours[box] if observed.alpha is None else np.dstack([colours[box], observed.alpha[box]]))
        )
    for window, fill in fills:
        patches.append((window, values := fill.copy()))
        blend(values[..., :count], colours[window], masks.shades[window][..., :count], observed.to_own_type)
    return patches
