"""Mending by a mask's shades: lifting a frame before it is solved, and blending its fill in afterwards."""

from collections.abc import Sequence
from dataclasses import replace

from inpaint.arrays import damage_box
from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame, Patch
from inpaint.frame import Frame
from inpaint.masks.shades import blend, lift, lifted
from inpaint.masks.spec import Masks


def with_lifts(given: FileFrame, masks: Masks, observed: Frame) -> FileFrame:
    """The frame with what its masks lift made lighter; the same frame if that is nothing."""
    picture = given.picture
    if masks.shades is None or not lifted(masks.shades).any():
        return given
    if picture.model in ("cmyk", "lab"):
        raise InpaintError("Sensor spots cannot be lifted in CMYK or Lab. Convert it to RGB first.")
    pixels, count = picture.frames[0].copy(), observed.colours.shape[2]
    lift(pixels[..., :count], masks.shades[..., :count], given.black[:count], observed.to_own_type)
    return replace(given, picture=replace(picture, frames=[pixels]))


def shaded_patches(frame: FileFrame, masks: Masks, observed: Frame, fills: Sequence[Patch]) -> Sequence[Patch]:
    """What changes in a frame from `with_lifts`: its lifts, and its fills as far as the shades let them in."""
    if masks.shades is None:
        return fills
    pixels, count = frame.picture.frames[0], observed.colours.shape[2]
    boxes = [damage_box(lifts)] if (lifts := lifted(masks.shades)).any() else []
    patches = [(window, values.copy()) for window, values in fills]
    for window, values in patches:
        blend(values[..., :count], pixels[window][..., :count], masks.shades[window][..., :count], observed.to_own_type)
    return [(box, pixels[box]) for box in boxes] + patches
