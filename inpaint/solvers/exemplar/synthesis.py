"""Patch synthesis at one scale: match each patch of a hole to a whole one, and let the matches vote."""

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.exemplar.scales import Scale
from inpaint.solvers.simd.loading import Kernels
from inpaint.solvers.simd.planes import LANES, Layout
from inpaint.threads import checkpoint, map_threads

KERNELS = Kernels("inpaint.solvers.exemplar.kernels")
# A match costs this share more for each further copy of its source, and for each neighbour that copies from elsewhere.
_REUSE, _BREAK = 0.3, 0.1
_PARTS = 2  # fixed, so that the result is the same on any number of threads
_FEWEST_TO_SPLIT = 4000  # patches; a split stops good matches spreading across it


class Level:
    """The state of synthesis. The picture's mirror image lies to its right, as a second source."""

    def __init__(self, scale: Scale, patch: int) -> None:
        count, height, width = scale.features.shape
        self.layout = layout = Layout((height, 2 * width), patch)
        # A last plane of ones collects the votes' weights.
        planes = np.zeros((count + 1, height, layout.pitch), np.float32)
        planes[:-1, :, :width], planes[-1] = scale.features, 1
        planes[:-1, :, width : 2 * width] = scale.features[..., ::-1]
        planes[1 : scale.lines, :, width:] *= -1  # the part of a line's normal that points across
        self._planes, self._width = planes.reshape(count + 1, -1), width
        self._prices = np.array([*scale.prices, _REUSE, _BREAK], np.float32)
        offsets = [at * layout.area + row * layout.pitch for at, rows in enumerate(scale.rows) for row in rows]
        self._offsets = np.array(offsets)
        plain = Layout((height, width), patch)
        touching = plain.touching(scale.holes).reshape(height, -1)[:, :width]
        clear = plain.clear_of(scale.barred).reshape(height, -1)[:, :width]
        usable, last = np.zeros((height, layout.pitch), bool), width - patch
        usable[:, :width], usable[:, width : width + last + 1] = clear, clear[:, last::-1]
        self._usable, self._fold = usable.ravel(), 2 * width - patch
        self._pixels = np.ravel_multi_index(np.nonzero(scale.holes), usable.shape)
        self._targets = np.ravel_multi_index(np.nonzero(touching), usable.shape)
        self._painted = self._planes[scale.guides :]
        self._start = self._painted[:-1].take(self._pixels, axis=1)
        self._parts = _PARTS if len(self._targets) > _FEWEST_TO_SPLIT else 1
        self._sums = np.zeros(self._painted.shape, np.float32)
        self._sources = np.full(layout.area, -1, np.int64)
        self._costs = np.zeros(len(self._targets), np.float32)

    def start_at_random(self, rng: np.random.Generator) -> None:
        self._sources[self._targets] = rng.choice(np.flatnonzero(self._usable), len(self._targets))

    def start_from(self, coarse: "Level", rng: np.random.Generator) -> None:
        """Double the coarser level's offsets, wherever they lead to a whole patch."""
        self.start_at_random(rng)
        layout, small, half = self.layout, coarse.layout, self.layout.patch // 2
        y, x = np.divmod(self._targets, layout.pitch)
        small_y = np.clip((y + half) // 2 - half, 0, small.height - small.patch)
        small_x = np.clip((x + half) // 2 - half, 0, coarse._width - small.patch)
        source = coarse._sources[small_y * small.pitch + small_x]
        from_y, from_x = np.divmod(source, small.pitch)
        rounding = (2 * small.width - layout.width) * (from_x >= coarse._width)
        to_y = np.clip(y + 2 * (from_y - small_y), 0, layout.height - layout.patch)
        to_x = np.clip(x + 2 * (from_x - small_x) - rounding, 0, self._fold)
        moved = to_y * layout.pitch + to_x
        fits = (source >= 0) & self._usable[moved]
        self._sources[self._targets[fits]] = moved[fits]
        self._costs[~fits] = 1  # a patch placed at random has little say

    def search(self, reach: int, rng: np.random.Generator) -> None:
        """Improve every match by one sweep forward and one back."""
        image = self._planes.ravel(), self._offsets, self.layout.inside, self._usable, self.layout.pitch, self._fold
        targets, costs = np.array_split(self._targets, self._parts), np.array_split(self._costs, self._parts)
        seeds = rng.integers(2**62, size=self._parts).tolist()
        rows, columns = np.divmod(self._sources[self._targets], self.layout.pitch)
        lots = rows // 4 * (self.layout.pitch // 4) + np.minimum(columns, self._fold - columns) // 4
        uses = np.bincount(lots, minlength=self.layout.area // 4)

        def sweep(part: int) -> None:
            matches = targets[part], self._sources, costs[part], uses.copy()
            for way in (1, -1):
                KERNELS.search(*image, self._prices, *matches, way, reach, seeds[part] + way)

        checkpoint()
        map_threads(sweep, range(self._parts))

    def colours_and_slopes(self, count: int, focus: float, y: Array, x: Array) -> Array:
        """The votes on the first `count` painted planes, and on their steps down and across: (3, count, pixels)."""
        colours, pixels = self._painted[:count], y * self.layout.pitch + x
        slopes = (np.roll(colours, -step, axis=1) - colours for step in (self.layout.pitch, 1))
        planes = np.concatenate([colours, *slopes, self._painted[-1:]])
        return self._votes(planes, np.zeros_like(planes), focus, pixels).reshape(3, count, -1)

    def _votes(self, planes: Array, sums: Array, focus: float, pixels: Array) -> Array:
        """As (planes, pixels), how the matches paint these pixels, all of which they reach. The last plane is ones.

        With a high `focus`, a pixel listens only to the patches centred near it, which keeps grain.
        """
        layout, count = self.layout, len(planes)
        typical = float(np.percentile(self._costs, 75)) + 1e-12
        weights = np.exp(-np.minimum(self._costs / (2 * typical), 12)).astype(np.float32)
        bell = np.exp(-focus * (np.arange(LANES) - layout.patch // 2) ** 2)
        taper = (layout.inside * np.maximum(bell, 1e-6)).astype(np.float32)
        sums[:, pixels] = 0  # other pixels are never read

        def add(numbers: Array) -> None:
            matches = self._targets, self._sources, weights
            for at in numbers:
                KERNELS.vote(planes[at], layout.offsets(1), taper, *matches, taper, sums[at])

        map_threads(add, np.array_split(np.arange(count), self._parts))
        sums = sums.take(pixels, axis=1)
        return sums[:-1] / sums[-1]

    def repaint(self, focus: float, pull: float) -> float:
        """Put the votes into the holes, with a share `pull` of the first guess; returns the root mean square change."""
        painted = self._votes(self._painted, self._sums, focus, self._pixels)
        painted += np.float32(pull) * (self._start - painted)
        change = painted - self._painted[:-1].take(self._pixels, axis=1)
        self._painted[:-1, self._pixels] = painted
        return float(np.sqrt(np.mean(change**2)))

    def origins(self, y: Array, x: Array) -> Array:
        """The row and column that the patch centred on each of these pixels of a hole copies to it.

        Columns past the picture's are those of its mirror image.
        """
        layout, half = self.layout, self.layout.patch // 2
        top, left = np.clip(y - half, 0, layout.height - layout.patch), np.clip(x - half, 0, self._width - layout.patch)
        source = self._sources[top * layout.pitch + left] + (y - top) * layout.pitch + x - left
        return np.array(np.divmod(source, layout.pitch))
