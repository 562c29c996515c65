"""Patch synthesis at one scale: match each patch of a hole to a whole one, and let the matches vote."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.solvers.simd.planes import LANES, Layout
from inpaint.solvers.smooth.spline import load_libraries
from inpaint.threads import checkpoint, map_threads

_PARTS = 2  # fixed, so that the result is the same on any number of threads
_FEWEST_TO_SPLIT = 20_000  # patches; a split stops good matches spreading across it


def load_kernels() -> None:
    """Compile or load the kernels, so that this is not counted as restoration."""
    from inpaint.solvers.exemplar import kernels

    load_libraries()
    kernels.search.load()
    kernels.vote.load()


class Level:
    """`features` holds colours, then texture measures. Sources are patches with no missing pixel."""

    def __init__(self, features: Array, holes: Mask, patch: int) -> None:
        self.layout = layout = Layout(holes.shape, patch)
        # A last plane of ones collects the votes' weights.
        self._planes = layout.planes(np.dstack([features, np.ones(holes.shape, np.float32)]))
        self._pixels = np.flatnonzero(layout.plane(holes))
        self._targets = np.flatnonzero(layout.touching(holes))
        self.usable = layout.clear_of(holes)
        self._sources = np.full(layout.area, -1, np.int64)
        self._costs = np.zeros(len(self._targets), np.float32)

    @property
    def features(self) -> Array:
        return self.layout.image(self._planes[:-1])

    def start_at_random(self, rng: np.random.Generator) -> None:
        self._sources[self._targets] = rng.choice(np.flatnonzero(self.usable), len(self._targets))

    def start_from(self, coarse: "Level", rng: np.random.Generator) -> None:
        """Double the coarser level's offsets, wherever they lead to a whole patch."""
        self.start_at_random(rng)
        layout, small, half = self.layout, coarse.layout, self.layout.patch // 2
        y, x = np.divmod(self._targets, layout.pitch)
        small_y = np.clip((y + half) // 2 - half, 0, small.height - small.patch)
        small_x = np.clip((x + half) // 2 - half, 0, small.width - small.patch)
        source = coarse._sources[small_y * small.pitch + small_x]
        to_y = np.clip(y + 2 * (source // small.pitch - small_y), 0, layout.height - layout.patch)
        to_x = np.clip(x + 2 * (source % small.pitch - small_x), 0, layout.width - layout.patch)
        moved = to_y * layout.pitch + to_x
        fits = (source >= 0) & self.usable[moved]
        self._sources[self._targets[fits]] = moved[fits]

    def search(self, reach: int, rng: np.random.Generator) -> None:
        from inpaint.solvers.exemplar.kernels import search

        layout, count = self.layout, _PARTS if len(self._targets) > _FEWEST_TO_SPLIT else 1
        shared = self._planes.ravel(), layout.offsets(len(self._planes) - 1), layout.inside, self.usable, layout.pitch
        for direction in (1, -1):
            checkpoint()
            parts = zip(np.array_split(self._targets, count), np.array_split(self._costs, count), strict=True)
            calls = [
                (targets, self._sources, costs, direction, reach, int(rng.integers(2**62))) for targets, costs in parts
            ]
            map_threads(lambda call: search(*shared, *call), calls)

    def votes(self, focus: float) -> Array:
        """The planes as the matches paint them, with NaN where none reaches.

        With a high `focus`, a pixel listens only to the patches centred near it, which keeps grain.
        """
        from inpaint.solvers.exemplar.kernels import vote

        layout, count = self.layout, len(self._planes)
        typical = float(np.percentile(self._costs, 75)) + 1e-12
        weights = np.exp(-np.minimum(self._costs / (2 * typical), 12)).astype(np.float32)
        bell = np.exp(-focus * (np.arange(LANES) - layout.patch // 2) ** 2)
        taper = (layout.inside * np.maximum(bell, 1e-6)).astype(np.float32)
        sums = np.zeros_like(self._planes)
        rows = np.tile(taper[: layout.patch], count)
        vote(
            self._planes.ravel(),
            layout.offsets(count),
            taper,
            self._targets,
            self._sources,
            weights,
            rows,
            sums.ravel(),
        )
        sums[:-1] /= np.where(sums[-1] > 0, sums[-1], np.float32("nan"))
        return sums[:-1]

    def repaint(self, focus: float) -> float:
        """Put the votes into the holes; returns the root mean square change."""
        painted = self.votes(focus).take(self._pixels, axis=1)
        change = painted - self._planes[:-1].take(self._pixels, axis=1)
        self._planes[:-1, self._pixels] = painted
        return float(np.sqrt(np.mean(change**2)))
