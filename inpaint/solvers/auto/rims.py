"""What the known pixels round each hole say of it. Each is held out in turn, and predicted from those on either side.

A rim that they predict is plain, one that they miss only at edges is drawn, and any other has texture.

A plain rim's hole is filled smoothly. A drawn one's gets the wide-hole prediction with no texture, if it is narrow.
Any fill must continue its rim: it may stray from the smooth fill only as far as the rim gives cause for. Otherwise it
is painted again from pixels like the rim's, or left smooth. A marked source, and denoising, turn all this off.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, grow_mask, pad_window
from inpaint.libraries import ndimage
from inpaint.solvers.holdout import Trial
from inpaint.solvers.problem import Problem, norm
from inpaint.solvers.smooth.spline import STIFFNESS, smooth_fill

# In pixels. The narrow band fits between lettering and its bubble, and the wide one shows texture.
_NARROW, _WIDE, _CELL = 2, 8, 12
_REACHES = (2, 4, 8)  # from a held-out pixel to those that predict it; the longest shows slow curves
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
_FEWEST = 24  # pixels in a band or a cell; fewer say nothing
_FINEST, _COARSEST = 0.001, 0.1  # bounds on a level, in the solver's units: floats have none, and line art has two
# In levels. Rounding alone misses by 0.35, and the calmest sky in the Kodak pictures by over 1.
_PLAIN_USUAL, _PLAIN_WORST, _GRAIN = 0.6, 4, 0.6
_CALM, _EVEN = 0.3, 0.2  # in texture, even this calm a share of a cell is missed by this much of its usual miss
_SAME = 1.5  # levels, within which a colour is the ground's
_RINGING = 0.1  # a share of the usual miss all round: JPEG leaves so much beside a hard edge
_TEXTURED_SHARE = 0.15  # a share of the cells; comics have fewer, and photographs mostly over half
_GRAINY_SHARE = 0.75  # a share of the cells, where the ground is even: ringing reaches fewer, and grain reaches all
# Times the rim's worst miss, or its spread. Good fills of photographs stay nearer than this to the smooth one.
_STRAY = 4
_UNLIKE_SHARE = 0.03  # a share of a hole; a thin line may run that far from the rim that shows it
_MARKED = 3  # levels from the ground; blurred ringing stays nearer
_SPREADING = 3  # a line across a long hole takes up this many times the share of the hole that it does of the rim
_BLUR = 2  # pixels; grain does not count as straying
_STEPS = 80  # steps of conjugate gradients; with fewer, what lies beyond the rim still shows in the fill
_STIFF, _STIFF_WIN = 1000.0, 0.75  # a stiff fill follows curves, but magnifies rounding


@dataclass(frozen=True)
class _Seen:
    """A rim's colours, as each pixel of its window sees them."""

    slope: Array
    mean: Array  # about the slope, as the spread is
    spread: Array
    marked_share: float


@dataclass(frozen=True)
class Rim:
    window: Window
    data: Array  # within the window, as `hole` and `band` are
    hole: Mask
    band: Mask
    usual_miss: float  # in levels, as the worst is
    worst_miss: float
    level: float  # the step between the picture's values, in the solver's units
    has_texture: bool

    @property
    def is_plain(self) -> bool:
        return self.usual_miss <= _PLAIN_USUAL and self.worst_miss <= _PLAIN_WORST

    def smooth(self, problem: Problem) -> Array:
        """The window's smooth fill: stiff, if that predicts a held-out ring clearly better."""
        part = replace(problem, data=problem.data[self.window], known=problem.known[self.window], void=None)
        ring = grow_mask(self.hole, _WIDE // 2)[..., None] & part.known
        fills = (
            lambda each: smooth_fill(each.data, each.known, STIFFNESS, _STEPS),
            lambda each: smooth_fill(each.data, each.known, _STIFF, _STEPS),
        )
        slack, stiff = (norm(Trial.of(part, ring).errors_of(fill)) for fill in fills)
        return fills[self.is_plain and stiff < _STIFF_WIN * slack](part)

    def is_continued_by(self, estimate: Array) -> bool:
        """Whether a fill holds nothing that its rim gives no sign of."""
        seen, hole = self._seen, self.hole[..., None]
        fill = (estimate[self.window] - seen.slope) * hole
        strays = self._levels(_blur(fill - seen.mean * hole)[self.hole])
        slack = self.usual_miss if self.has_texture else 0  # a rim that runs along mortar says little of the brick
        is_unlike = strays > _STRAY * (seen.spread[self.hole] / self.level + slack + 1)
        if strays.max() > _STRAY * (self.worst_miss + 1) or is_unlike.mean() > _UNLIKE_SHARE:
            return False
        if self.has_texture:
            return True
        # Where the rim is mostly a bare ground, so is the hole.
        marked_share = np.mean(self._levels(_blur(fill)[self.hole]) > _MARKED)
        return bool(marked_share <= _SPREADING * seen.marked_share + _UNLIKE_SHARE)

    @cached_property
    def _seen(self) -> _Seen:
        slope, band = _slope(self.data, self.band), self.band[..., None].astype(np.float32)
        colours = _blur((self.data - slope) * band) / np.maximum(_blur(band), 1e-6)
        # The moments vary slowly, so every second row and column will do.
        moments = np.dstack([colours, np.sum(colours**2, axis=2)])[::2, ::2]
        moments = smooth_fill(moments, band[::2, ::2] > 0, stiffness=0, steps=12)
        moments = moments.repeat(2, axis=0).repeat(2, axis=1)[: band.shape[0], : band.shape[1]]
        mean = moments[..., :-1]
        spread = np.sqrt(np.maximum(moments[..., -1] - np.sum(mean**2, axis=2), 0) / mean.shape[2])
        return _Seen(slope, mean, spread, float(np.mean(self._levels(colours[self.band]) > _MARKED)))

    def _levels(self, differences: Array) -> Array:
        """The size of each of some (pixels, channels) differences."""
        return np.sqrt(np.mean(differences**2, axis=1)) / self.level

    def like_pixels(self, problem: Problem) -> Mask:
        """Over the whole problem, where colours lie within the rim's."""
        colours, margin = self.data[self.band], (2 * self.usual_miss + 1) * self.level
        return ~any_channel(
            (problem.data < colours.min(axis=0) - margin) | (problem.data > colours.max(axis=0) + margin)
        )


def _blur(image: Array) -> Array:
    return ndimage.gaussian_filter(image, (_BLUR, _BLUR, 0))


def _slope(data: Array, band: Mask) -> Array:
    """The plane that fits a band's colours, over all of a window. What stands out from it has less say."""
    terms = np.dstack([np.ones(band.shape), *np.indices(band.shape)])
    rows, colours = terms[band], data[band]
    fitted = np.median(colours, axis=0)
    for _ in range(4):
        misses = np.linalg.norm(colours - fitted, axis=1, keepdims=True)
        weights = 1 / (misses + np.median(misses) + 1e-6)
        plane = np.linalg.lstsq(rows * weights, colours * weights, rcond=None)[0]
        fitted = rows @ plane
    return (terms @ plane).astype(np.float32)


def _level(problem: Problem) -> float:
    values = np.unique(problem.data[::2, ::2, 0][problem.known[::2, ::2, 0]])
    return float(np.clip(np.diff(values).min(initial=_COARSEST), _FINEST, _COARSEST))


def _misses(data: Array, band: Mask, reaches: tuple[int, ...]) -> tuple[Array, Array]:
    """The flat places in a band that have a pair of its pixels on either side, and by how much those miss them."""
    (y, x), edged = np.nonzero(band), np.pad(band, max(reaches))
    squares, counts = np.zeros(len(y)), np.zeros(len(y))
    for down, across in (reach * np.array(way) for reach in reaches for way in _DIRECTIONS):
        rows, columns = y + max(reaches), x + max(reaches)
        at = np.flatnonzero(edged[rows + down, columns + across] & edged[rows - down, columns - across])
        guess = (data[y[at] + down, x[at] + across] + data[y[at] - down, x[at] - across]) / 2
        squares[at] += np.mean((guess - data[y[at], x[at]]) ** 2, axis=1)
        counts[at] += 1
    return np.flatnonzero(band)[counts > 0], np.sqrt(squares[counts > 0] / counts[counts > 0])


def _has_texture(data: Array, band: Mask, level: float) -> bool:
    places, misses = _misses(data, band, (1,))
    y, x = np.divmod(places, band.shape[1])
    cells = y // _CELL * band.shape[1] + x // _CELL
    order = np.lexsort((misses, cells))
    _, starts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    if not (counts >= _FEWEST).any():
        return True
    calm = misses[order][starts + (_CALM * counts).astype(int)]
    usual = np.sqrt(np.add.reduceat(misses[order] ** 2, starts) / counts)
    # Lettering and its ringing are as busy as texture, but leave their ground showing.
    rest = (data - _slope(data, band)) * band[..., None]
    is_ground = ~any_channel(np.abs(rest) > _SAME * level)[y, x]
    if is_ground.mean() > 0.5:
        calm[np.add.reduceat(is_ground[order], starts) > _CALM * counts] = 0
    faint = max(_GRAIN * level, _RINGING * np.sqrt(np.mean(misses**2)))
    share = np.mean((calm > np.maximum(faint, _EVEN * usual))[counts >= _FEWEST])
    # On an even ground, what is only here and there is ringing, since grain would be all round.
    is_even = np.median(np.abs(_blur(rest))[band]) <= _SAME * level
    return bool(share > (_GRAINY_SHARE if is_even else _TEXTURED_SHARE))


def rims_of(problem: Problem, holes: Mask) -> list[Rim]:
    """One for each of the (rows, columns) holes that has enough known pixels round it."""
    if not holes.any():
        return []
    (labels, _), known, level, rims = ndimage.label(holes), ~any_channel(~problem.known), _level(problem), []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        window = pad_window(box, _WIDE, holes.shape)
        hole, data = labels[window] == label, problem.data[window]
        narrow, wide = (grow_mask(hole, width) & known[window] for width in (_NARROW, _WIDE))
        misses = _misses(data, narrow, _REACHES)[1] / level
        if len(misses) >= _FEWEST:
            usual, worst = float(np.sqrt(np.mean(misses**2))), float(misses.max())
            rims.append(Rim(window, data, hole, narrow, usual, worst, level, _has_texture(data, wide, level)))
    return rims


def with_smooth_holes(problem: Problem, rims: list[Rim]) -> Problem:
    """The problem in which these holes are filled smoothly, and count as known."""
    data, known = problem.data.copy(), problem.known.copy()
    for rim in rims:
        np.copyto(data[rim.window], rim.smooth(problem), where=rim.hole[..., None])
        known[rim.window] |= rim.hole[..., None]
    return replace(problem, data=data, known=known)
