"""Which holes of a large mask reach its border, found without holding all of it."""

from collections.abc import Callable, Iterable

import numpy as np

from inpaint.arrays import Array, Mask, Window
from inpaint.libraries import ndimage, sparse

_BORDER = 1  # the number of the part that stands for everything beyond the border; 0 is for known pixels


class OuterHoles:
    """Each block's holes are numbered, and those that meet across the edges of blocks are joined."""

    def __init__(self, read: Callable[[Window], Mask], blocks: Iterable[Window], shape: tuple[int, int]) -> None:
        """`blocks` are all those of a grid that have holes. Each layer of the mask has holes of its own."""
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
                before = np.full_like(near, _BORDER) if corner[axis] == 0 else waiting.pop((axis, *corner), 0 * near)
                pairs.append(_meeting(before, near))
                if block[axis].stop == shape[axis]:
                    pairs.append(_meeting(far, np.full_like(far, _BORDER)))
                else:
                    waiting[axis, block[0].stop if axis == 0 else corner[0], block[1].stop if axis else corner[1]] = far
        from scipy.sparse.csgraph import connected_components

        links = np.hstack(pairs)
        groups = connected_components(
            sparse.coo_array((np.ones(links.shape[1]), tuple(links)), (count + 1,) * 2), False
        )[1]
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
