"""From what the user asked for to one mask for each frame of a picture."""

from pathlib import Path

import numpy as np

from inpaint.arrays import Mask, size_text
from inpaint.errors import InpaintError
from inpaint.files.picture import Picture
from inpaint.files.reading import read_picture
from inpaint.masks.from_pixels import from_image, from_mask_picture
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions, MaskSource

_NO_MATCH = {
    "alpha": " --tolerance takes in partly transparent pixels.",
    "color": " Try --tolerance.",
    "value": " Try --tolerance, or --per-channel if only some bands hold the value.",
}


def build_masks(
    source: MaskSource, options: MaskOptions, picture: Picture, max_pixels: int
) -> tuple[list[Mask], list[str]]:
    """Masks of shape (height, width, 1 or channels), and warnings."""
    frames = picture.frames
    if source.path is None and not source.generated:
        masks = [from_image(source, picture, index, options) for index in range(len(frames))]
        masks = [_fitted(adjusted(mask, options), picture) for mask in masks]
        return masks, [] if missing_share(masks) else [f"No pixel matches this mask.{_NO_MATCH.get(source.kind, '')}"]
    warnings = []
    if source.path is None:
        mask = adjusted(generate(source.kind, frames[0].shape[:2], picture.colour_channels, options), options)
    else:
        drawn = read_picture(source.path, max_pixels)
        mask = adjusted(_from_file(drawn, source.path, options, picture), options)
        if len(drawn.frames) > 1:
            warnings.append(f"The mask {source.path} has {len(drawn.frames)} frames; only its first was used.")
        if (share := missing_share([mask])) > 0.5:
            advice = "drop" if options.invert else "add"
            warnings.append(
                f"The mask {source.path} marks {share:.0%} of the image as missing."
                f" If it is the wrong way round, {advice} --invert-mask."
            )
    return [_fitted(mask, picture)] * len(frames), warnings


def missing_share(masks: list[Mask]) -> float:
    return sum(int(np.count_nonzero(mask)) for mask in masks) / sum(mask.size for mask in masks)


def colour_part(mask: Mask, picture: Picture) -> Mask:
    return mask[..., : picture.colour_channels]


def _from_file(drawn: Picture, path: Path, options: MaskOptions, picture: Picture) -> Mask:
    mask = _collapsed(from_mask_picture(drawn, options.per_channel))
    frame = picture.frames[0]
    if mask.shape[2] not in (1, picture.colour_channels):
        raise InpaintError(
            f"The mask {path} has {mask.shape[2]} channels but the image has {picture.colour_channels}."
            " Drop --per-channel, or give a mask with as many."
        )
    if mask.shape[:2] == frame.shape[:2]:
        return mask
    if not options.resize:
        raise InpaintError(
            f"The mask {path} is {size_text(mask)} but the image is {size_text(frame)}."
            " Give a mask of the same size, or add --resize-mask."
        )
    return _resized(_resized(mask, frame.shape[0], axis=0), frame.shape[1], axis=1)


def _resized(mask: Mask, size: int, axis: int) -> Mask:
    """Shrinking keeps every mark, since a thin scratch must not vanish."""
    old = mask.shape[axis]
    if size < old:
        return np.logical_or.reduceat(mask, np.arange(size) * old // size, axis=axis)
    return mask.take((2 * np.arange(size) + 1) * old // (2 * size), axis=axis)


def adjusted(mask: Mask, options: MaskOptions) -> Mask:
    if options.invert:
        mask = ~mask
    if options.grow:
        mask = grown(mask, min(options.grow, sum(mask.shape[:2])))
    return mask


def grown(mask: Mask, radius: int) -> Mask:
    """Dilation by a disc, one row of the disc at a time, which needs no distance map in memory."""
    result, widened, reach = mask.copy(), mask.copy(), 0
    for offset in range(min(radius, len(mask) - 1), -1, -1):
        while reach < mask.shape[1] and (reach + 1) ** 2 + offset**2 <= radius * (radius + 1):
            reach += 1
            widened[:, reach:] |= mask[:, :-reach]
            widened[:, :-reach] |= mask[:, reach:]
        result[offset:] |= widened[: len(mask) - offset]
        result[: len(mask) - offset] |= widened[offset:]
    return result


def _collapsed(mask: Mask) -> Mask:
    return mask[..., :1] if mask.shape[2] == 1 or (mask == mask[..., :1]).all() else mask


def _fitted(mask: Mask, picture: Picture) -> Mask:
    """One layer where all channels agree. Otherwise alpha is missing only where every colour is."""
    mask = _collapsed(mask)
    if 1 < mask.shape[2] < picture.channels:
        return np.dstack([mask, mask.all(axis=2)])
    return mask
