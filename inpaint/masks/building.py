"""From what the user asked for to one mask for each frame of a picture."""

import numpy as np

from inpaint.arrays import Mask, collapsed, grown
from inpaint.files.picture import Picture
from inpaint.masks.kinds import KINDS
from inpaint.masks.spec import MaskOptions, MaskSource, Subject


def build_masks(
    source: MaskSource, options: MaskOptions, picture: Picture, max_pixels: int
) -> tuple[list[Mask], list[str]]:
    """A mask of shape (height, width, 1 or channels) for each frame, and warnings."""
    kind = KINDS[source.kind]
    marks = kind.build(source, Subject(picture, options, max_pixels))
    masks, warnings = [_fitted(adjusted(mask, options), picture) for mask in marks.masks], list(marks.warnings)
    share = missing_share(masks)
    if not share and kind.if_empty:
        warnings.append(kind.if_empty)
    if source.path is not None and share > 0.5:
        warnings.append(
            f"The mask {source.path} marks {share:.0%} of the image as missing."
            f" If it is the wrong way round, {'drop' if options.invert else 'add'} --invert-mask."
        )
    return masks * (len(picture.frames) // len(masks)), warnings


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
        mask = grown(mask, min(options.grow, sum(mask.shape[:2])))
    return mask


def _fitted(mask: Mask, picture: Picture) -> Mask:
    """One layer where all channels agree. Otherwise alpha is missing only where every colour is."""
    mask = collapsed(mask)
    if 1 < mask.shape[2] < picture.channels:
        return np.dstack([mask, mask.all(axis=2)])
    return mask
