"""The memory layout that the patch kernels read."""

import numpy as np

from inpaint.arrays import Array, Mask

LANES, WIDEST = 8, 16  # values in a register: for rows of patches, and at most for matrices
OVERRUN = 2 * WIDEST  # how far a kernel may read past the end of a row


def aligned_zeros(count: int) -> Array:
    """float32 zeros that start on a cache line."""
    block = np.zeros(count + 16, np.float32)
    return block[-block.ctypes.data % 64 // 4 :][:count]


class Layout:
    """An image as flat planes with spare columns. A patch is named by its top-left pixel's index."""

    def __init__(self, shape: tuple[int, ...], patch: int) -> None:
        self.height, self.width, self.patch = shape[0], shape[1], patch
        # An odd number of cache lines, so that the rows of a patch do not evict each other.
        self.pitch = (self.width + OVERRUN + 15) // 16 * 16 | 16
        self.area = self.height * self.pitch
        self.inside = (np.arange(LANES) < patch).astype(np.float32)

    def plane(self, values: Array) -> Array:
        """(height, width) values as one flat plane."""
        return np.pad(values, ((0, 0), (0, self.pitch - self.width))).ravel()

    def planes(self, image: Array) -> Array:
        """A (height, width, channels) image as float32 (channels, area)."""
        result = np.zeros((image.shape[2], self.height, self.pitch), np.float32)
        result[..., : self.width] = np.moveaxis(image, 2, 0)
        return result.reshape(len(result), self.area)

    def image(self, planes: Array) -> Array:
        """A (height, width, channels) view of flat planes."""
        return np.moveaxis(planes.reshape(-1, self.height, self.pitch)[..., : self.width], 0, 2)

    def offsets(self, planes: int) -> Array:
        """The steps from a patch's corner to each of its rows, plane after plane."""
        return (np.arange(planes, dtype=np.int64)[:, None] * self.area + np.arange(self.patch) * self.pitch).ravel()

    def touching(self, pixels: Mask) -> Mask:
        """A plane that is True at the corners of the whole patches that hold any of these pixels."""
        rows, columns = self.height - self.patch + 1, self.width - self.patch + 1
        tall = np.logical_or.reduce([pixels[at : at + rows] for at in range(self.patch)])
        result = np.zeros((self.height, self.pitch), bool)
        for at in range(self.patch):
            result[:rows, :columns] |= tall[:, at : at + columns]
        return result.ravel()

    def clear_of(self, pixels: Mask) -> Mask:
        """A plane that is True at the corners of the whole patches that hold none of these pixels."""
        return self.touching(np.ones_like(pixels)) & ~self.touching(pixels)
