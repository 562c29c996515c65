"""What the known pixels round each wide hole say of it. They are held out, and predicted from those beyond or beside.

A rim that a smooth fill predicts, but for its grain, is plain. One that is missed only here and there, at edges, is
drawn. Any other has texture.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, block_sums, grow_mask, pad_window
from inpaint.libraries import ndimage
from inpaint.solvers.linear import robust_plane
from inpaint.solvers.problem import Problem
from inpaint.solvers.smooth.spline import STIFFNESS, smooth_fill
from inpaint.solvers.spatial.means import local_mean
from inpaint.solvers.spatial.pyramid import double_image

# In pixels. The narrow ring fits between lettering and its bubble, and the wide one shows texture and slow curves.
_NARROW, _WIDE, _MARGIN, _CELL, _GRAIN = 3, 8, 32, 12, 7
_FEWEST = 24  # pixels in a ring or a cell; fewer say nothing
# In levels: what a plain rim may be missed by, once its grain is blurred away; and at its worst.
_PLAIN_MISS, _PLAIN_WORST = 1.3, 4
_TAIL = 8  # times the mean miss that grain or ringing gives, which its worst may reach
_ROUNDING, _FAINT = 0.3, 0.6  # levels: the misses of a gradient, and of one after JPEG
_LEAST_GRAIN, _MOST_GRAIN = 0.45, 3
# In texture, even the calmest pixels of a cell are missed by this share of its usual miss, in this share of the cells.
_CALM, _EVEN, _TEXTURED_SHARE = 0.15, 0.25, 0.2
_MARKED, _HALO = 3, 0.05  # a mark differs from the ground by so many levels, and by this share of the boldest
_SPREADING, _STRAY_SHARE = 3, 0.03  # a line takes up so many times more of a long hole than of its rim
_STIFF, _STEPS = 1000.0, 80  # with fewer steps, what lies beyond the rim still shows in the fill
Fill = Callable[[Array, Mask], Array]


def _broad_fill(data: Array, known: Mask) -> Array:
    """A bowl, as a vignette is, and a stiff fill of the rest. Both fit 8×8 means, which have no grain to magnify."""
    is_full, means = block_sums(known, 8) == 64, block_sums(data, 8) / 64
    if not (where := is_full[..., 0]).any():
        return np.zeros_like(data)
    y, x = np.indices(where.shape) / max(where.shape)
    terms = np.dstack([np.ones_like(y), y, x, y * y, y * x, x * x])
    bowl = (terms @ robust_plane(terms[where], means[where])).astype(np.float32)
    fill = bowl + smooth_fill((means - bowl) * is_full, is_full, _STIFF, _STEPS)
    for factor in (4, 2, 1):
        fill = double_image(fill, tuple(-(-side // factor) for side in data.shape[:2]))
    return fill


_SLACK_FILL, _STIFF_FILL = (partial(smooth_fill, stiffness=each, steps=_STEPS) for each in (STIFFNESS, _STIFF))


@dataclass(frozen=True)
class Rim:
    window: Window
    data: Array  # within the window, as `known` and `hole` are
    known: Mask
    hole: Mask
    level: float  # the problem's

    def ring(self, width: int = _NARROW) -> Mask:
        """The known pixels within this many of the hole."""
        return grow_mask(self.hole, width) & self.known

    def _miss(self, fill: Array, width: int, allowed: float = _PLAIN_MISS) -> float:
        """What a fill misses a ring by, over what it may if the rim is plain."""
        ring, misses = self.ring(width), (fill - self.data) / self.level
        broad = local_mean(misses, ring, _GRAIN)[ring]
        grain = min(float(_sizes(misses[ring] - broad).mean()), _MOST_GRAIN)
        usual = np.sqrt(np.mean(broad**2)) / (allowed + grain / 3)
        return float(max(usual, _sizes(misses[ring]).max() / (_PLAIN_WORST + _TAIL * grain)))

    def _held_out_miss(self, fill: Fill, width: int) -> float:
        rest = (self.known & ~self.ring(width))[..., None]
        return self._miss(fill(self.data * rest, rest), width, _PLAIN_MISS if width == _WIDE else _ROUNDING)

    @cached_property
    def ground(self) -> Array:
        """Over the window, the plane that fits most of the rim."""
        ring, terms = self.ring(), np.dstack([np.ones(self.hole.shape), *np.indices(self.hole.shape) / 100])
        return (terms @ robust_plane(terms[ring], self.data[ring])).astype(np.float32)

    def plain_fill(self) -> Array | None:
        """Over the window, the smooth fill that predicts the rim, if any does."""
        along = self.misses(_NARROW, 4)[1]  # a cheap gate, which most of a photograph's rims fail
        if len(along) and (np.median(along) > 2 * _MOST_GRAIN or along.max() > 2 * _TAIL * _MOST_GRAIN):
            return None
        # A level rim may ring a summit, so the wide ring has the first say.
        broad, ground = self._held_out_miss(_broad_fill, _WIDE), self._miss(self.ground, _WIDE)
        if broad <= min(1, 0.9 * ground):
            return _broad_fill(self.data, self.known[..., None])
        if min(ground, self._miss(self.ground, _NARROW, _FAINT * 1.5)) <= 1:
            return self.ground
        if self._held_out_miss(partial(smooth_fill, steps=8), _NARROW) > 2:  # a few steps settle the ring
            return None
        slack, stiff = (self._held_out_miss(each, _NARROW) for each in (_SLACK_FILL, _STIFF_FILL))
        fill = _STIFF_FILL if stiff < 0.75 * slack else _SLACK_FILL  # a stiff fill magnifies rounding
        return fill(self.data, self.known[..., None]) if min(slack, stiff) <= 1 else None

    def slack_fill(self) -> Array:
        """Over the window, a fill that stays within the rim's colours."""
        return _SLACK_FILL(self.data, self.known[..., None])

    def misses(self, width: int, reach: int) -> tuple[Array, Array]:
        """The flat places in a ring that have its pixels `reach` away on either side, and what those miss them by."""
        ring = self.ring(width)
        (y, x), edged = np.nonzero(ring), np.pad(ring, reach)
        squares, counts = np.zeros((2, len(y)))
        for down, across in reach * np.array([(0, 1), (1, 0), (1, 1), (1, -1)]):
            rows, columns = y + reach, x + reach
            at = np.flatnonzero(edged[rows + down, columns + across] & edged[rows - down, columns - across])
            guess = (self.data[y[at] + down, x[at] + across] + self.data[y[at] - down, x[at] - across]) / 2
            squares[at] += _sizes(guess - self.data[y[at], x[at]]) ** 2
            counts[at] += 1
        return np.flatnonzero(ring)[counts > 0], np.sqrt(squares[counts > 0] / counts[counts > 0]) / self.level

    @cached_property
    def _grain(self) -> float:
        return float(np.median(self.misses(_NARROW, 1)[1]))

    def has_grain(self) -> bool:
        """Whether its pixels are missed by more than rounding gives."""
        return self._grain > _LEAST_GRAIN

    def strongest_grain(self) -> float:
        """The deviation that its grain has at most, in the solver's units."""
        return (self._grain + _FAINT) * self.level

    @cached_property
    def has_texture(self) -> bool:
        """Whether even its calm pixels are missed. A drawing's edges leave a flat ground between them."""
        places, misses = self.misses(_WIDE, 1)
        y, x = np.divmod(places, self.hole.shape[1])
        cells = y // _CELL * self.hole.shape[1] + x // _CELL
        ordered = misses[np.lexsort((misses, cells))]
        _, starts, counts = np.unique(np.sort(cells), return_index=True, return_counts=True)
        is_busy_all_round = np.quantile(misses, 2 * _CALM) > max(_FAINT, _EVEN / 2.5 * np.sqrt(np.mean(misses**2)))
        if is_busy_all_round or not (counts >= _FEWEST).any():
            return True
        calm = ordered[starts + (_CALM * counts).astype(int)]
        usual = np.sqrt(np.add.reduceat(ordered**2, starts) / counts)
        return bool(np.mean((calm > np.maximum(_LEAST_GRAIN, _EVEN * usual))[counts >= _FEWEST]) > _TEXTURED_SHARE)

    def is_continued_by(self, estimate: Array) -> bool:
        """Where the rim is mostly a bare ground, whether the hole is too."""
        marks = estimate[self.window] - self.ground
        ring, hole = (_sizes(local_mean(marks, each, _GRAIN)[each]) for each in (self.ring(), self.hole))
        least = max(_MARKED * self.level, _HALO * ring.max())
        return bool(np.mean(hole > least) <= _SPREADING * np.mean(ring > least) + _STRAY_SHARE)


def _sizes(differences: Array) -> Array:
    """The size of each of some (pixels, channels) differences."""
    return np.sqrt(np.mean(differences**2, axis=1))


def rims_of(problem: Problem, holes: Mask) -> list[Rim]:
    """One for each of the (rows, columns) holes that has enough known pixels round it."""
    if not holes.any():
        return []
    (labels, _), known, rims = ndimage.label(holes), ~any_channel(~problem.known), []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        window = pad_window(box, _MARGIN, holes.shape)
        rims.append(Rim(window, problem.data[window], known[window], labels[window] == label, problem.level))
    return [rim for rim in rims if len(rim.misses(_NARROW, 2)[0]) >= _FEWEST]
