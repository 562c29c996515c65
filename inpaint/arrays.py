"""Array conventions that every layer shares."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Window = tuple[slice, slice]


def with_channels(array: Array) -> Array:
    """A view of shape (height, width, channels)."""
    return array[..., None] if array.ndim == 2 else array


def without_lone_channel(image: Array) -> Array:
    """Contiguous, and of shape (height, width) if it is grey, as encoders want it."""
    return np.ascontiguousarray(image[..., 0] if image.shape[2] == 1 else image)


def any_channel(mask: Mask) -> Mask:
    """The (height, width) pixels that any channel marks. It is far quicker than reducing along a short last axis."""
    result = mask[..., 0].copy()
    for channel in range(1, mask.shape[2]):
        result |= mask[..., channel]
    return result


def unique_rows(rows: Array) -> tuple[Array, Array]:
    """Where each distinct row first occurs, and each row's number among those. NumPy's `axis=0` is far slower."""
    data = np.ascontiguousarray(rows).view(np.uint8).reshape(len(rows), rows.shape[1] * rows.itemsize)
    if data.shape[1] <= 8:  # numbers are sorted several times faster than bytes, and in the same order
        whole = np.pad(data, ((0, 0), (0, 8 - data.shape[1]))).view(">u8").ravel().astype(np.uint64)
    else:
        whole = data.view(f"V{data.shape[1]}").ravel()
    return np.unique(whole, return_index=True, return_inverse=True)[1:]


def take_pixels(image: Array, indices: Array) -> Array:
    """An image in which each sample is that of the pixel whose flat index is in (rows, columns, 1 or channels)."""
    flat = image.reshape(-1, image.shape[2])
    return np.take_along_axis(flat, indices.reshape(len(flat), -1), axis=0).reshape(image.shape)


def resized(image: Array, shape: tuple[int, ...], filter: str = "BILINEAR") -> Array:
    """8-bit grey or RGB, or a plane of floats, at another height and width. `filter` names one of Pillow's."""
    from PIL import Image

    values = np.ascontiguousarray(image, None if image.dtype == np.uint8 else np.float32)
    return np.asarray(Image.fromarray(values).resize((shape[1], shape[0]), Image.Resampling[filter]))


def size_text(array: Array) -> str:
    """WIDTHxHEIGHT in pixels, for a message."""
    return f"{array.shape[1]}x{array.shape[0]}"


def type_range(dtype: np.dtype) -> tuple[float, float]:
    """The lowest and highest value that a type holds."""
    if dtype.kind == "b":
        return 0.0, 1.0
    info = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    return float(info.min), float(info.max)


def opaque_value(dtype: np.dtype) -> float:
    """The value of full alpha, and of white: 1 for floats, and otherwise the type's highest."""
    return 1.0 if dtype.kind == "f" else type_range(dtype)[1]


def to_type(values: Array, dtype: np.dtype) -> Array:
    """Round and clip floats into a type."""
    low, high = type_range(dtype)
    if dtype.kind == "f":
        wider = np.promote_types(values.dtype, dtype)  # which holds the limits too
        return np.clip(values.astype(wider, copy=False), low, high).astype(dtype)
    if dtype.itemsize == 8:
        high = float(np.nextafter(high, 0))  # the nearest float to a 64-bit maximum overflows
    return np.clip(np.rint(values), low, high).astype(dtype)


def row_strips(array: Array, pixels: int = 1 << 20) -> Iterator[slice]:
    """Ranges of rows small enough to convert to float whatever the image's size."""
    height, width = array.shape[:2]
    rows = max(1, pixels // max(width, 1))
    return (slice(top, min(top + rows, height)) for top in range(0, height, rows))


def whole_window(shape: tuple[int, ...]) -> Window:
    """All the rows and columns of an array of this shape."""
    return slice(0, shape[0]), slice(0, shape[1])


def shift_window(window: Window, origin: Window) -> Window:
    """A window that is counted within `origin`, as counted in the image. `origin` may take every other line."""

    def shift(inner: slice, outer: slice) -> slice:
        step = outer.step or 1
        return slice(outer.start + step * inner.start, outer.start + step * inner.stop, outer.step)

    return shift(window[0], origin[0]), shift(window[1], origin[1])


def within_window(window: Window, origin: Window) -> Window:
    """A window of the image, as counted within `origin`."""
    rows, columns = (slice(a.start - b.start, a.stop - b.start) for a, b in zip(window, origin, strict=True))
    return rows, columns


def overlap(first: Window, second: Window) -> Window:
    """What two windows share. If that is nothing, a side stops no later than it starts."""
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True))
    return rows, columns


def window_shape(window: Window) -> tuple[int, int]:
    """A window's numbers of rows and columns."""
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def blocks_in(window: Window, block: tuple[int, int]) -> Iterator[Window]:
    """The blocks of a grid that a window touches, in reading order. They may reach beyond it."""
    (rows, columns), (tall, wide) = window, block
    for top in range(rows.start // tall * tall, rows.stop, tall):
        for left in range(columns.start // wide * wide, columns.stop, wide):
            yield slice(top, top + tall), slice(left, left + wide)


def blocks_of(window: Window, block: tuple[int, int]) -> Iterator[Window]:
    """The blocks of `blocks_in`, cut to the window."""
    return (overlap(each, window) for each in blocks_in(window, block))


def on_grid(block: Window, step: int) -> Window:
    """Within a block, every `step`th row and column of the whole picture."""
    return slice(-block[0].start % step, None, step), slice(-block[1].start % step, None, step)


def join_blocks(parts: Iterable[tuple[Window, Array]]) -> Array:
    """One array from what was made of each block of a grid, in reading order."""
    rows = groupby(parts, key=lambda part: part[0][0].start)
    return np.vstack([np.hstack([array for _, array in row]) for _, row in rows])


def box_round(windows: Sequence[Window]) -> Window:
    """The smallest window that holds all of these."""
    sides = zip(*windows, strict=True)
    rows, columns = (slice(min(a.start for a in axis), max(a.stop for a in axis)) for axis in sides)
    return rows, columns


def damage_box(missing: Mask) -> Window:
    """The rows and columns that hold every missing sample of a (height, width, layers) mask that has some."""
    rows = np.flatnonzero(missing.reshape(len(missing), -1).any(axis=1))
    top, bottom = int(rows[0]), int(rows[-1]) + 1
    columns = np.flatnonzero(any_channel(missing[top:bottom]).any(axis=0))
    return slice(top, bottom), slice(int(columns[0]), int(columns[-1]) + 1)


def pad_window(window: Window, margin: int, shape: tuple[int, ...]) -> Window:
    """A window with a margin on each side, as far as the image reaches."""
    rows, columns = window
    return (
        slice(max(rows.start - margin, 0), min(rows.stop + margin, shape[0])),
        slice(max(columns.start - margin, 0), min(columns.stop + margin, shape[1])),
    )


def block_sums(array: Array, factor: int) -> Array:
    """Sums over squares of side `factor`, in the first two axes; those on the far edges may be smaller.

    About ten times faster than scikit-image, and with no padded copy (benchmarks/own_routines.py).
    """
    dtype = np.float32 if array.dtype in (np.float32, np.bool_) else np.float64
    quickest = np.uint16 if array.dtype in (np.uint8, np.bool_) and factor <= 256 else dtype
    strips = [array[top : top + factor].sum(axis=0, dtype=quickest) for top in range(0, len(array), factor)]
    return np.add.reduceat(np.array(strips, dtype), np.arange(0, array.shape[1], factor), axis=1)


def grow_mask(mask: Mask, radius: int) -> Mask:
    """A mask, whose first two axes are rows and columns, dilated by a disc of `radius` pixels.

    One row of the disc at a time needs no distance map, and for small radii is dozens of times faster than scikit-
    image (benchmarks/own_routines.py).
    """
    result, widened, reach = mask.copy(), mask.copy(), 0
    for offset in range(min(radius, len(mask) - 1), -1, -1):
        while reach < mask.shape[1] and (reach + 1) ** 2 + offset**2 <= radius * (radius + 1):
            reach += 1
            widened[:, reach:] |= mask[:, :-reach]
            widened[:, :-reach] |= mask[:, reach:]
        result[offset:] |= widened[: len(mask) - offset]
        result[: len(mask) - offset] |= widened[offset:]
    return result


def is_shared(mask: Mask) -> bool:
    """Whether all layers of a (height, width, layers) mask agree."""
    return all(np.array_equal(mask[..., 0], mask[..., at]) for at in range(1, mask.shape[2]))


def collapse_layers(mask: Mask) -> Mask:
    """The mask as one layer, if all its layers agree."""
    return mask[..., :1] if is_shared(mask) else mask


def any_in_blocks(mask: Mask, tall: int, wide: int) -> Mask:
    """For each block of rows and columns, whether it holds a marked pixel."""
    rows = np.array([mask[top : top + tall].any(axis=0) for top in range(0, len(mask), tall)])  # reduceat is slow here
    return np.logical_or.reduceat(rows, np.arange(0, mask.shape[1], wide), axis=1)
