"""Straight edges that run into a hole and out again: horizons, kerbs, fences and roof lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, Window, grow_mask, pad_window
from inpaint.libraries import ndimage

# Lengths are in pixels.
_AROUND = 56  # how far from a hole its edges are looked for
_WITNESS = 28  # the stretch beside the hole over which an edge must hold
_ANGLES, _SPREAD = 360, 7  # steps in a turn, and how many a gradient may be off
_FAINTEST = 0.004  # a gradient of one level in 255, as a hazy horizon has
_ALIGNED, _SUPPORT = 0.92, 0.7  # a gradient's cosine with the normal, and the share of a witness that must have it
_LONE_WITNESS, _LONE_SUPPORT = 45, 0.9  # an edge that does not come out again must be surer
# A lone edge may be an outline, so it goes only so far, unless it is as level as a horizon.
_LONE_REACH, _LEVEL = 24, 0.15
_MOST_VOTERS, _PEAKS, _MOST_LINES = 12_000, 16, 6  # more cost time, and found no more on photographs
_SHORTEST = 10  # patches bridge a shorter crossing by themselves
_BAND = 7.0  # how far to either side a line has a say


@dataclass(frozen=True)
class Line:
    normal: Array  # (down, across), towards the brighter side
    offset: float
    crossing: tuple[int, int]  # where it enters and leaves the hole, as lengths along it
    extent: tuple[int, int]  # where the edge itself ends
    contrast: float

    def at(self, along: Array, across: Array | float = 0.0) -> Array:
        """The rows and columns of the points that lie so far along the line and across it."""
        (down, right), away = self.normal, self.offset + across
        return np.array([down * away + right * along, right * away - down * along])

    def coordinates(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Each pixel's length along the line, and its distance across it."""
        y, x = np.ogrid[: shape[0], : shape[1]]
        down, right = self.normal
        return (right * y - down * x).astype(np.float32), (down * y + right * x - self.offset).astype(np.float32)


def _peaks(gradient: Array, seen: Mask, hole: Mask) -> Iterator[tuple[Array, float]]:
    """Hough's transform over the lines that meet the hole. A pixel votes only for those along its own edge."""
    strength, inside = np.hypot(*gradient), np.argwhere(hole)
    centre = inside.mean(axis=0)
    reach = int(np.hypot(*(inside - centre).T).max()) + 1
    y, x = np.nonzero(seen & (strength > _FAINTEST))
    y, x = (each[:: len(y) // _MOST_VOTERS + 1] for each in (y, x))
    own = np.rint(np.arctan2(*gradient[:, y, x]) * _ANGLES / (2 * np.pi)).astype(int)
    voter = np.arange(len(y)).repeat(2 * _SPREAD + 1)
    angle = (own[:, None] + np.arange(-_SPREAD, _SPREAD + 1)).ravel() % _ANGLES
    turn = np.arange(_ANGLES) * 2 * np.pi / _ANGLES
    down, right = np.sin(turn), np.cos(turn)
    offset = np.rint(down[angle] * (y - centre[0])[voter] + right[angle] * (x - centre[1])[voter]).astype(int)
    meets = np.abs(offset) < reach
    cells, voter = (angle * 2 * reach + offset + reach)[meets], voter[meets]
    weights = np.sqrt(strength[y, x])[voter].astype(np.float64)
    votes = np.bincount(cells, weights, 1)
    for _ in range(_PEAKS):
        cell = int(np.argmax(votes))
        if votes[cell] < 1e-6:
            return
        normal = np.array([down[cell // (2 * reach)], right[cell // (2 * reach)]])
        yield normal, float(cell % (2 * reach) - reach + normal @ centre)
        # An edge's voters are spent, or the next peak would be the same edge at a slight angle.
        spent = np.zeros(len(y), bool)
        spent[voter[(cells >= cell - 2) & (cells <= cell + 2)]] = True
        gone = np.flatnonzero(spent[voter])
        np.subtract.at(votes, cells[gone], weights[gone])
        weights[gone] = 0


def _confirm_line(normal: Array, offset: float, gradient: Array, seen: Mask, hole: Mask) -> Line | None:
    """The line, if its edge holds on both sides of the hole, or on one where the other is outside the picture."""
    reach = int(np.hypot(*seen.shape))
    along = np.arange(-reach, reach)
    y, x = np.rint(Line(normal, offset, (0, 0), (0, 0), 0).at(along)).astype(int)
    inside = (y >= 0) & (y < seen.shape[0]) & (x >= 0) & (x < seen.shape[1])
    along, y, x = along[inside], y[inside], x[inside]
    crossing, steps = np.flatnonzero(hole[y, x]), normal @ gradient[:, y, x]
    if len(crossing) < _SHORTEST:
        return None
    holds = steps > np.maximum(_ALIGNED * np.hypot(*gradient[:, y, x]), _FAINTEST)
    visible, ends, contrasts, lost = np.flatnonzero(seen[y, x]), [], [], None
    before, after = visible[visible < crossing[0]][::-1], visible[visible > crossing[-1]]
    for end, side in ((crossing[0], before), (crossing[-1], after)):
        if len(side) < _WITNESS // 3:
            ends.append(int(along[end]))
            continue
        if holds[side[:_WITNESS]].mean() < _SUPPORT:
            lost = len(ends)
            ends.append(int(along[end]))
            continue
        sure = len(side) >= _LONE_WITNESS and holds[side[:_LONE_WITNESS]].mean() >= _LONE_SUPPORT
        ends.append(int(along[side[np.argmax(np.cumsum(holds[side] - 0.5))]]))
        contrasts.append(float(np.median(steps[side[:_WITNESS]])))
    if not contrasts or (len(contrasts) < 2 and not sure):
        return None
    if len(contrasts) < 2 and (lost is not None or abs(normal[1]) > _LEVEL):
        reach = min(len(crossing) // 2, _LONE_REACH)
        is_first_held = bool(along[crossing[0]] != ends[0])
        ends[is_first_held] = int(along[crossing[reach if is_first_held else -1 - reach]])
    return Line(normal, offset, (along[crossing[0]], along[crossing[-1]]), (ends[0], ends[1]), min(contrasts))


def crossing_lines(luminance: Array, known: Mask, holes: Mask) -> list[tuple[Window, Line]]:
    """The lines through each hole, in the coordinates of a window round it."""
    labels, _ = ndimage.label(holes)
    found = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        window = pad_window(box, _AROUND, holes.shape)
        if min(luminance[window].shape) < _SHORTEST:
            continue
        hole = labels[window] == label
        blur = np.clip(np.sqrt(hole.sum()) / 50, 1.2, 2.5)  # across a large hole, only bold edges matter
        gradient = np.array(np.gradient(ndimage.gaussian_filter(luminance[window], blur)))
        # Thin damage has been filled well enough to show an edge.
        seen = ~grow_mask(holes[window], 2) & (known[window] | grow_mask(known[window], 3))
        lines = (_confirm_line(*peak, gradient, seen, hole) for peak in _peaks(gradient, seen, hole))
        found += [(window, line) for line in lines if line][:_MOST_LINES]
    return found


def _band(line: Line, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    along, across = line.coordinates(shape)
    beyond = np.maximum(np.maximum(line.extent[0] - along, along - line.extent[1]), 0)
    return along, across, np.exp(-(across**2 + beyond**2) / (2 * _BAND**2))


def draw_through_holes(image: Array, holes: Mask, lines: list[tuple[Window, Line]]) -> Array:
    """The image with each line's cross-section drawn through its hole, from one side's to the other's."""
    result, offsets = image.copy("K"), np.arange(-3 * _BAND, 3 * _BAND + 1)
    for window, line in reversed(lines):  # the strongest is drawn last
        (first, last), sections = line.crossing, []
        for end, outward in ((first, -1), (last, 1)):
            places = line.at(end + outward * np.arange(1, _WITNESS)[:, None], offsets)
            weights = ndimage.map_coordinates((~holes[window]).astype(np.float32), places, order=0)[..., None]
            weights *= line.extent[0] <= end <= line.extent[1]
            bands = np.moveaxis(image[window], 2, 0)
            values = np.dstack([ndimage.map_coordinates(band, places, order=1) for band in bands])
            sections.append(((values * weights).sum(axis=0), weights.sum(axis=0)))
        along, across, say = _band(line, holes[window].shape)
        near = holes[window] & (say > 0.02)
        share = np.clip((along[near] - first) / (last - first), 0.01, 0.99)[:, None]
        place = np.clip(across[near] - offsets[0], 0, len(offsets) - 1.001)
        index, rest = place.astype(int), (place % 1)[:, None]
        sums = counts = 0
        for part, (totals, weights) in zip((1 - share, share), sections, strict=True):
            sums = sums + part * ((1 - rest) * totals[index] + rest * totals[index + 1])
            counts = counts + part * ((1 - rest) * weights[index] + rest * weights[index + 1])
        old = result[window][near]
        result[window][near] = old + say[near][:, None] * (sums - counts * old) / np.maximum(counts, 0.1)
    return result


def guides(shape: tuple[int, ...], lines: list[tuple[Window, Line]]) -> Array:
    """Planes that say how a pixel lies to the lines, so that what is on a line is copied from along it."""
    planes = np.zeros((*shape, 2 if lines else 0), np.float32)
    for window, line in lines:
        _, across, say = _band(line, planes[window].shape)
        planes[window] += (np.tanh(across / 3) * say)[..., None] * line.normal
    return planes
