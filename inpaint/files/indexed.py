"""Files that hold only some colours: palettes, low bit depths and colour keys."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, type_range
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


def with_entries_for(picture: Picture, filled: Mask) -> Picture:
    """Give one frame's filled pixels their entries: of two alike the one more used, and never the no-data one."""
    assert picture.palette is not None
    colours, indices, frame = picture.palette.colours, picture.palette.indices[0].copy(), picture.frames[0].copy()
    by_use = np.argsort(-np.bincount(indices[~filled], minlength=len(colours)), kind="stable")
    allowed = by_use[by_use != picture.no_data] if len(by_use) > 1 else by_use
    indices[filled] = allowed[nearest_entries(frame[filled], colours[allowed], picture.has_alpha)]
    if picture.no_data is not None:
        frame[filled] = colours[indices[filled]]
    return replace(picture, frames=[frame], palette=Palette(colours, [indices]))


def round_to_storable(picture: Picture) -> Picture:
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


def indexed_picture(indices: Array, colours: Array) -> Picture:
    """From (height, width) indices and 8-bit RGB or RGBA entries. An index past the table's end is black."""
    spare = np.zeros((max(int(indices.max(initial=0)) + 1 - len(colours), 0), colours.shape[1]), np.uint8)
    spare[:, 3:] = 255
    colours = np.vstack([colours, spare])
    return Picture([colours[indices]], "rgb", colours.shape[1] == 4, palette=Palette(colours, [indices]))


def pack_bits(samples: Array, depth: int) -> Array:
    """Rows of bytes that hold these samples of 1, 2, 4 or 8 bits, the first sample highest."""
    shifts = np.arange(8 - depth, -1, -depth, dtype=np.uint8)
    whole = np.pad(samples.astype(np.uint8), ((0, 0), (0, -samples.shape[1] % len(shifts))))
    return np.bitwise_or.reduce(whole.reshape(len(samples), -1, len(shifts)) << shifts, axis=2)
