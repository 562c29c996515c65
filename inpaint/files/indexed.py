"""Files that hold only some colours: palettes, low bit depths and colour keys."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, type_range
from inpaint.files.picture import Palette, Picture


def nearest_entries(pixels: Array, colours: Array, has_alpha: bool) -> Array:
    """For each row of `pixels`, the index of the closest row of `colours`."""
    weights = np.ones(colours.shape[1])
    if has_alpha:
        weights[-1] = 4  # no colour is close enough to be worth a hole in an opaque area
    entries = colours * weights
    lengths = np.sum(entries**2, axis=1)
    chunks = np.array_split(pixels, len(pixels) // 16384 + 1)
    return np.concatenate([np.argmin(lengths - 2 * (chunk * weights) @ entries.T, axis=1) for chunk in chunks])


def storable(picture: Picture) -> Picture:
    """Move each pixel that the picture's own encoding cannot hold to the nearest that it can."""
    if picture.palette is not None:
        colours, indices = picture.palette.colours, [each.copy() for each in picture.palette.indices]
        for frame, index in zip(picture.frames, indices, strict=True):
            changed = (colours[index] != frame).any(axis=2)
            index[changed] = nearest_entries(frame[changed], colours, picture.has_alpha)
        return replace(picture, frames=[colours[each] for each in indices], palette=Palette(colours, indices))
    if picture.grey_bits is None and picture.colour_key is None:
        return picture
    frames = [frame.copy() for frame in picture.frames]
    step = 255 // (2**picture.grey_bits - 1) if picture.grey_bits else 1
    for frame in frames:
        if picture.grey_bits:
            frame[..., 0] = np.rint(frame[..., 0] / step) * step
        if picture.colour_key is not None:
            _apply_key(frame, picture.colour_key, step)
    return replace(picture, frames=frames)


def _apply_key(frame: Array, key: tuple[int, ...], step: int) -> None:
    top = int(type_range(frame.dtype)[1])
    opaque = frame[..., -1] > top // 2
    # An opaque pixel that happens to have the key's colour would vanish.
    frame[opaque & (frame[..., :-1] == key).all(axis=2), 0] = key[0] + (step if key[0] < top else -step)
    frame[~opaque, :-1] = key
    frame[..., -1] = opaque * top
