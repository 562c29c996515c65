"""Pictures and masks as the page's tiles, so that it holds only what is in view."""

import numpy as np
from PIL import Image

from inpaint.arrays import Array
from inpaint.files.codecs.pillow import encode_image
from inpaint.solvers.spatial.pyramid import sums_of_four

TILE = 512  # pixels
_INK = 255, 45, 117  # as in page.css


class Pyramid:
    """8-bit RGB or RGBA, or a (height, width) mask, at its full size and at each half of that."""

    def __init__(self, pixels: Array, profile: bytes | None = None) -> None:
        self._levels, self._profile = [pixels], profile
        while max(pixels.shape[:2]) > TILE:
            # A mask keeps every mark, however far out the view is.
            is_mask = pixels.dtype == bool
            pixels = sums_of_four(pixels) if is_mask else np.asarray(Image.fromarray(pixels).reduce(2))
            self._levels.append(pixels)

    def tile(self, level: int, column: int, row: int) -> bytes | None:
        """A tile as PNG, or None if there is no such tile."""
        if level >= len(self._levels):
            return None
        part = self._levels[level][row * TILE : (row + 1) * TILE, column * TILE : (column + 1) * TILE]
        if not part.size:
            return None
        if part.dtype == bool:
            part = part[..., None] * np.array([*_INK, 255], np.uint8)
        image = Image.fromarray(np.ascontiguousarray(part))
        return encode_image(image, "PNG", compress_level=1, icc_profile=self._profile)
