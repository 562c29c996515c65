"""Leaving part of a mask alone: what touches the border, and what is far from anything known."""

import math
from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, Window, pad_window, row_strips, within_window
from inpaint.errors import names_where
from inpaint.libraries import csgraph, ndimage, sparse
from inpaint.masks.spec import MaskOptions

Read = Callable[[Window], Mask]
_BORDER = 1  # the number of the part that stands for everything beyond the border; 0 is for known pixels


def pad_round_edges(mask: Mask, margin: int, wrap: str | None) -> tuple[Mask, tuple[slice, slice]]:
    """A mask continued round its joined edges by `margin` pixels, and the window of the original in it."""
    down, across = (min(margin, mask.shape[axis]) if name in (wrap or "") else 0 for axis, name in enumerate("yx"))
    if not (down or across):
        return mask, (slice(None), slice(None))
    widths = [(down, down), (across, across)] + [(0, 0)] * (mask.ndim - 2)
    return np.pad(mask, widths, mode="wrap"), (slice(down, down + len(mask)), slice(across, across + mask.shape[1]))


class Limits:
    """What `inner_holes` and `max_distance` exclude. `unknown` reads what is missing or no-data."""

    def __init__(self, unknown: Read, blocks: list[Window], shape: tuple[int, int], options: MaskOptions) -> None:
        self._unknown, self._shape, self._options = unknown, shape, options
        self._outer = _OuterHoles(unknown, blocks, shape, options.wrap) if options.inner_holes else None
        flags = {"--inner-holes": options.inner_holes, "--max-distance": options.max_distance is not None}
        self.warning = f"missing pixels were left as they are, because of {' and '.join(names_where(flags))}."

    def excluded(self, block: Window) -> Mask:
        """(height, width, layers), for one of its blocks."""
        result = np.zeros((1, 1, 1), bool) if self._outer is None else self._outer.within(block)
        if (distance := self._options.max_distance) is not None:
            around = pad_window(block, math.ceil(min(distance, sum(self._shape))) + 1, self._shape)
            layers = np.moveaxis(self._unknown(around), 2, 0)
            far = np.dstack([_further_than(each, distance, self._options.wrap) for each in layers])
            result = result | far[within_window(block, around)]
        return result


class _OuterHoles:
    """Each block's holes are numbered, and those that meet across the edges of blocks are joined."""

    def __init__(self, read: Read, blocks: list[Window], shape: tuple[int, int], wrap: str | None) -> None:
        """`blocks` are all those of a grid that have holes, and with `wrap` just one. Each layer has its own holes."""
        by_corner = {(each[0].start, each[1].start): each for each in blocks}
        self._read, self._firsts = read, dict[tuple[int, int], int]()
        self._layers = max((read(each).shape[2] for each in by_corner.values()), default=1)
        pairs, count = [np.full((2, 1), _BORDER)], _BORDER
        waiting: dict[tuple[int, int, int], Array] = {}  # far edges, by their axis and the corner of the next block
        for corner in sorted(by_corner):
            self._firsts[corner] = count
            numbers, count = self._number(block := by_corner[corner])
            for axis in (0, 1):
                near, far = numbers.take(0, axis), numbers.take(-1, axis)
                if "yx"[axis] in (wrap or ""):
                    pairs.append(_meeting(near, far))
                    continue
                before = np.full_like(near, _BORDER) if corner[axis] == 0 else waiting.pop((axis, *corner), 0 * near)
                pairs.append(_meeting(before, near))
                if block[axis].stop == shape[axis]:
                    pairs.append(_meeting(far, np.full_like(far, _BORDER)))
                else:
                    waiting[axis, block[0].stop if axis == 0 else corner[0], block[1].stop if axis else corner[1]] = far
        links = np.hstack(pairs)
        graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), (count + 1,) * 2)
        groups = csgraph.connected_components(graph, directed=False)[1]
        self._is_outer = groups == groups[_BORDER]

    def _number(self, block: Window) -> tuple[Array, int]:
        """Each sample's hole, and the highest number so far."""
        mask, across = self._read(block), np.zeros((3, 3, 3), bool)
        across[1, :, 1] = across[:, 1, 1] = True
        numbers, count = ndimage.label(np.broadcast_to(mask, (*mask.shape[:2], self._layers)), across)
        first = self._firsts[block[0].start, block[1].start]
        return np.where(numbers > 0, numbers + first, 0), first + count

    def within(self, block: Window) -> Mask:
        """(height, width, layers): the samples of a block whose holes reach the border."""
        return np.asarray(self._is_outer[self._number(block)[0]])


def _meeting(first: Array, second: Array) -> Array:
    """(2, count): the pairs of holes that face each other on two edges."""
    both = (first > 0) & (second > 0)
    return np.unique(np.array([first[both], second[both]]), axis=1)


def _further_than(unknown: Mask, distance: float, wrap: str | None) -> Mask:
    """The pixels that are so far from any known one. It goes by strips, since distances take much memory."""
    margin = math.ceil(min(distance, sum(unknown.shape))) + 1
    wider, inside = pad_round_edges(unknown, margin, wrap)
    result = np.ones_like(wider)
    for rows in row_strips(wider, max(1 << 21, 2 * margin * wider.shape[1])):
        around, _ = pad_window((rows, slice(0, 0)), margin, wider.shape)
        if not wider[around].all():
            distances = ndimage.distance_transform_edt(wider[around])
            result[rows] = distances[rows.start - around.start : rows.stop - around.start] > distance
    return result[inside]
