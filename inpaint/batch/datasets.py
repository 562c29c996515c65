"""Damaged copies of images with their masks, as `inpaint masks` writes them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Mask
from inpaint.batch.inputs import MASK_SUFFIX, Input
from inpaint.batch.planning import Destination
from inpaint.errors import InpaintError
from inpaint.files.formats import FORMATS
from inpaint.files.picture import Picture, model_for
from inpaint.files.reading import read_picture
from inpaint.files.writing import converted, write_picture
from inpaint.masks.building import build_masks, colour_part
from inpaint.masks.spec import MaskOptions, MaskSource


def write_mask(mask: Mask, path: Path) -> Path:
    """As PNG, unless the mask has a number of layers that only TIFF holds."""
    picture = Picture([mask * np.uint8(255)], model_for(mask.shape[2]))
    format = FORMATS["tiff" if picture.model == "bands" else "png"]
    path = path.with_suffix("." + format.extensions[0])
    write_picture(picture, path, format)
    return path


def pair_paths(image: Input, folder: Path) -> tuple[Path, Path]:
    """Where the damaged copy and its mask go."""
    damaged = Destination(folder=folder).place(image)[0]
    return damaged, damaged.with_name(f"{image.path.stem}{MASK_SUFFIX}.png")


def write_pairs(
    image: Input, kinds: list[str], options: MaskOptions, folder: Path, max_pixels: int
) -> Iterator[tuple[Path, list[str]]]:
    """Yields each file as it is written, with its warnings."""
    picture = read_picture(image.path, max_pixels)
    format = Destination(folder=folder).place(image)[1]
    limited = picture.palette or picture.colour_key or format.name == "gif"
    if options.per_channel and limited and picture.colour_channels > 1:
        raise InpaintError(f"{image.path}: its limited colours cannot lose one channel alone. Convert it to RGB first.")
    for kind in kinds:
        masks = build_masks([MaskSource(kind)], options, picture, max_pixels).missing
        missing = colour_part(masks[0], picture)
        frames = [frame.copy() for frame in picture.frames]
        for frame in frames:
            np.copyto(frame[..., : picture.colour_channels], picture.dtype.type(0), where=missing)
        damaged_path, mask_path = pair_paths(image, folder / kind)
        damaged = converted(replace(picture, frames=frames), format)
        yield damaged_path, write_picture(damaged, damaged_path, format, filled=masks)
        yield write_mask(missing, mask_path), []
