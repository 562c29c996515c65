"""Scoring one picture against another that may have been saved differently."""

from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, size_text, to_type
from inpaint.errors import InpaintError
from inpaint.files.picture import Picture
from inpaint.files.reading import read_picture
from inpaint.masks.building import colour_part
from inpaint.metrics import Metrics, score_frames


def _described(picture: Picture) -> str:
    frames = f", {len(picture.frames)} frames" if len(picture.frames) > 1 else ""
    return f"{size_text(picture.frames[0])} ({picture.colour_channels}-channel {picture.model}{frames})"


def _runs_from_black_to_white(picture: Picture) -> bool:
    """Unsigned types do, and so do floats that stay near 0..1."""
    if picture.dtype.kind == "f":
        return not any(((each < -0.5) | (each > 1.5)).any() for each in picture.colours())
    return picture.dtype.kind in "bu"


def read_reference(path: Path, picture: Picture, max_pixels: int) -> list[Array]:
    """The reference's colour channels, at the picture's depth."""
    reference = read_picture(path, max_pixels)
    colours = reference.colours()
    if (reference.model, picture.model) == ("grey", "rgb"):
        colours = [np.repeat(each, 3, axis=2) for each in colours]
    elif (reference.model, picture.model) == ("rgb", "grey") and all((each == each[..., :1]).all() for each in colours):
        colours = [each[..., :1] for each in colours]
    if len(colours) != len(picture.frames) or colours[0].shape != picture.colours()[0].shape:
        raise InpaintError(
            f"The reference {path} is {_described(reference)} but the image is {_described(picture)}."
            " Give one that matches."
        )
    if not all(np.isfinite(each).all() for each in colours):
        raise InpaintError(f"The reference {path} has NaN or infinite values. Give one that is whole.")
    if (
        reference.opaque != picture.opaque
        and _runs_from_black_to_white(reference)
        and _runs_from_black_to_white(picture)
    ):
        colours = [to_type(each * (picture.opaque / reference.opaque), picture.dtype) for each in colours]
    return colours


def score_picture(picture: Picture, reference: list[Array], masks: list[Mask] | None) -> Metrics:
    """The metrics against (height, width, colour channels) reference frames in the picture's units."""
    return score_frames(picture.colours(), reference, masks and [colour_part(mask, picture) for mask in masks])
