"""From what the user asked for to one mask for each frame of a picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import cycle
from pathlib import Path

import numpy as np

from inpaint.arrays import Mask, any_channel, collapsed, grown
from inpaint.files.picture import Picture
from inpaint.masks.from_pixels import no_data_of
from inpaint.masks.kinds import KINDS
from inpaint.masks.limits import left_out, wrapped
from inpaint.masks.saved import write_masks
from inpaint.masks.spec import MaskOptions, MaskSource, Subject


@dataclass(frozen=True)
class Masks:
    """For each frame, masks of shape (height, width, 1 or channels)."""

    missing: list[Mask]
    left_out: list[Mask] | None  # marked, but to be neither filled nor trusted
    warnings: list[str]
    makes_opaque: bool = False  # what is filled gets full alpha
    reserved: tuple[float, ...] = ()  # values that mean a gap, which no fill may take


def build_masks(
    sources: Sequence[MaskSource],
    options: MaskOptions,
    picture: Picture,
    max_pixels: int,
    number: int | None = None,
    beside: Sequence[Picture] = (),
) -> Masks:
    """The union of the sources, adjusted and limited as the options ask. The last two are as in `Subject`."""
    subject = Subject(picture, options, max_pixels, number, tuple(beside))
    every = [KINDS[source.kind].build(source, subject) for source in sources]
    warnings = [warning for marks in every for warning in marks.warnings]
    for source, marks in zip(sources, every, strict=True):
        share = missing_share(marks.masks)
        share = 1 - share if options.invert else share
        if not share and not marks.warnings and KINDS[source.kind].if_empty:
            warnings.append(KINDS[source.kind].if_empty)
        if source.path is not None and share > 0.5 and len(sources) == 1:
            warnings.append(
                f"The mask {source.path} marks {share:.0%} of the image as missing."
                f" If it is the wrong way round, {'drop' if options.invert else 'add'} --invert-mask."
            )
    masks = []
    for index in range(max(len(marks.masks) for marks in every)):
        union = reduce(np.logical_or, (_fitted(marks.masks[index % len(marks.masks)], picture) for marks in every))
        never = [marks.never[index % len(marks.never)] for marks in every if marks.never and options.invert]
        masks.append(adjusted(reduce(np.logical_or, never, union), options))
    masks *= len(picture.frames) // len(masks)
    left = _limited(masks, picture, options) if options.inner_holes or options.max_distance is not None else None
    if count := sum(np.count_nonzero(any_channel(each)) for each in left or []):
        reasons = ["--inner-holes"] * options.inner_holes + ["--max-distance"] * (options.max_distance is not None)
        warnings.append(f"{count:,} missing pixels were left as they are, because of {' and '.join(reasons)}.")
    for saved in filter(None, (marks.left_out for marks in every)):
        pairs = zip(left or [np.zeros_like(each) for each in masks], cycle(saved), masks, strict=False)
        left = [limited | _fitted(each, picture) & ~mask for limited, each, mask in pairs]
    masks = masks if left is None else [collapsed(mask & ~each) for mask, each in zip(masks, left, strict=True)]
    reserved = tuple(value for marks in every for value in marks.reserved)
    return Masks(masks, left, warnings, any(marks.makes_opaque for marks in every), reserved)


def _limited(masks: list[Mask], picture: Picture, options: MaskOptions) -> list[Mask]:
    no_data = (no_data_of(picture, index) for index in range(len(masks)))
    return [
        left_out(mask, None if each is None else _fitted(each, picture), options)
        for mask, each in zip(masks, no_data, strict=True)
    ]


def save_masks(masks: Masks, picture: Picture, path: Path) -> Path:
    """Write a file that gives these masks again; returns its name."""
    missing, left = ([colour_part(mask, picture) for mask in each] for each in (masks.missing, masks.left_out or []))
    per_channel = any(mask.shape[2] > 1 for mask in missing + left)
    opaque = masks.makes_opaque and picture.has_alpha
    return write_masks(
        missing, path, left or None, per_channel=per_channel, makes_opaque=opaque, reserved=masks.reserved
    )


def build_source(
    source: MaskSource, invert: bool, options: MaskOptions, picture: Picture, max_pixels: int
) -> list[Mask]:
    """For each frame, one layer of where texture may be copied from. Of the mask's options, only resizing applies."""
    masks = KINDS[source.kind].build(source, Subject(picture, MaskOptions(resize=options.resize), max_pixels)).masks
    return [any_channel(mask)[..., None] ^ invert for mask in masks] * (len(picture.frames) // len(masks))


def missing_share(masks: list[Mask]) -> float:
    """From 0 to 1, over all the masks."""
    return sum(int(np.count_nonzero(mask)) for mask in masks) / sum(mask.size for mask in masks)


def colour_part(mask: Mask, picture: Picture) -> Mask:
    """A (height, width, layers) mask without the layer for alpha."""
    return mask[..., : picture.colour_channels]


def adjusted(mask: Mask, options: MaskOptions) -> Mask:
    """A (height, width, layers) mask, inverted and then grown as the options ask."""
    if options.invert:
        mask = ~mask
    if options.grow:
        wider, inside = wrapped(mask, options.grow, options.wrap)
        mask = grown(wider, min(options.grow, sum(mask.shape[:2])))[inside]
    return mask


def _fitted(mask: Mask, picture: Picture) -> Mask:
    """One layer where all channels agree. Otherwise alpha is missing only where every colour is."""
    mask = collapsed(mask)
    if 1 < mask.shape[2] < picture.channels:
        return np.dstack([mask, mask.all(axis=2)])
    return mask
