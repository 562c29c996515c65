"""Damaged copies of images with their masks, and masks of found damage, as `inpaint masks` writes them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.batch.inputs import Input
from inpaint.batch.planning import Destination
from inpaint.errors import InpaintError, faults_within
from inpaint.files.journal import check_replaceable
from inpaint.files.picture import Picture
from inpaint.files.reading import read_picture
from inpaint.files.video import is_video
from inpaint.files.writing import convert_for_format, write_picture
from inpaint.jobs.preview import write_overlay
from inpaint.jobs.replacing import check_sidecars_replaceable
from inpaint.masks.building import colour_part
from inpaint.masks.kinds import GENERATED
from inpaint.masks.reading import MASK_SUFFIX
from inpaint.masks.saved import possible_paths, save_masks, write_mask
from inpaint.masks.spec import MaskOptions, MaskSource
from inpaint.masks.tally import masks_of_picture


def pair_paths(image: Input, folder: Path, kind: str) -> tuple[Path, Path]:
    """Where the damaged copy, or for found damage the overlay, and the mask go."""
    damaged = Destination(folder=folder / kind).place(image)[0]
    damaged = damaged if kind in GENERATED else damaged.with_name(f"{image.path.stem}_overlay.png")
    return damaged, damaged.with_name(f"{image.path.stem}{MASK_SUFFIX}.png")


def _check_replaces_only_ours(image: Input, picture: Picture, folder: Path, source: MaskSource) -> None:
    damaged, mask = pair_paths(image, folder, source.kind)
    check_replaceable(damaged, "damaged copy" if source.generated else "preview")
    if source.generated:
        check_sidecars_replaceable(image.path, damaged)
    for path in possible_paths(mask, picture):
        check_replaceable(path, "mask")


def write_pairs(
    image: Input, sources: Sequence[MaskSource], options: MaskOptions, folder: Path, max_pixels: int, overwrite: bool
) -> Iterator[tuple[Path, list[str]]]:
    """Yields each file as it is written, with its warnings."""
    if is_video(image.path):
        raise InpaintError(f"{image.path} is a video. Use `inpaint run --save-mask` to get its masks.")
    picture = read_picture(image.path, max_pixels, image.part)
    format = Destination(folder=folder).place(image)[1]
    limited = picture.palette or picture.colour_key or format.name == "gif"
    if options.per_channel and limited and picture.colour_channels > 1:
        raise InpaintError(f"{image.path}: its limited colours cannot lose one channel alone. Convert it to RGB first.")
    for source in () if overwrite else sources:
        _check_replaces_only_ours(image, picture, folder, source)
    for source in sources:
        with faults_within(image.path):
            built, warnings = masks_of_picture([source], picture, options, max_pixels)
        masks = [each.whole().changed for each in built]
        damaged_path, mask_path = pair_paths(image, folder, source.kind)
        if not source.generated:
            yield save_masks(built, picture, mask_path), warnings
            write_overlay(picture, masks[0], damaged_path)
            yield damaged_path, []
            continue
        missing = colour_part(masks[0], picture)
        frames = [frame.copy() for frame in picture.frames]
        for frame in frames:
            np.copyto(frame[..., : picture.colour_channels], picture.dtype.type(0), where=missing)
        damaged = convert_for_format(replace(picture, frames=frames), format)
        yield damaged_path, write_picture(damaged, damaged_path, format, "damaged copy", filled=masks)
        yield write_mask(missing, mask_path), []
