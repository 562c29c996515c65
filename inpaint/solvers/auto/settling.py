"""Wide holes that held-out pixels settle outright: those in a plain ground, and those in a pattern."""

from dataclasses import dataclass, field, replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, damage_box, pad_window, shift_window, window_shape, within_window
from inpaint.solvers.auto.patterns import pattern_through
from inpaint.solvers.auto.rims import Rim, rims_of
from inpaint.solvers.exemplar.grain import grain_for
from inpaint.solvers.problem import Problem
from inpaint.threads import checkpoint, map_threads

_ROUNDS = 4  # each carries a pattern on into what the last could not reach
_SEARCH, _LEAST_SEARCH, _MOST_SEARCH = 1.25, 64, 300  # how far repeats are looked for: in a hole's sizes, and pixels


@dataclass
class Settled:
    problem: Problem  # in which those holes are filled, and count as known
    rims: list[Rim]  # of the other holes
    used: set[str] = field(default_factory=set)
    origins: Array | None = None  # as a `Solution` has them

    def joined_origins(self, others: Array | None) -> Array | None:
        """The origins of the settled holes, with those of the fill of the other holes."""
        return others if self.origins is None else _followed(self.origins, others)


def _followed(first: Array, later: Array | None) -> Array:
    """Where pixels came from in the end, since a later fill may copy from an earlier one, or from its mirror image."""
    if later is None:
        return first
    mirrored = [first[0, :, ::-1], 2 * first.shape[2] - 1 - first[1, :, ::-1]]
    return np.concatenate([first, np.array(mirrored)], axis=2)[:, later[0], later[1]]


@dataclass(frozen=True)
class _Fill:
    """One hole's fill, over its rim's window."""

    name: str
    hole: Mask
    colours: Array
    offsets: Array | None  # (2, rows, columns), to where its grain came from


def grainy(rim: Rim, fill: Array, rng: np.random.Generator) -> tuple[Array, Array | None]:
    """A smooth fill of a rim's window with the grain that lies round the hole, and the offsets to that."""
    grain = grain_for(np.where(rim.known[..., None], rim.data, fill), rim.known, rim.hole, rim.strongest_grain(), rng)
    if grain is None:
        return fill, None
    # Rounding is no grain. Its origins still count, since a reduced picture has lost most of its own.
    return fill + grain[0] * rim.has_grain(), grain[1]


def _plain_fill(problem: Problem, rim: Rim, textured: bool) -> _Fill | None:
    if (plain := rim.plain_fill()) is None:
        return None
    return _Fill("smooth", rim.hole, *(grainy(rim, plain, problem.rng()) if textured else (plain, None)))


def _pattern_fill(problem: Problem, rim: Rim, textured: bool) -> _Fill | None:
    box = shift_window(damage_box(rim.hole[..., None]), rim.window)
    reach = int(np.clip(_SEARCH * max(window_shape(box)), _LEAST_SEARCH, _MOST_SEARCH))
    window = pad_window(box, reach, problem.known.shape)
    hole, inner = np.zeros(window_shape(window), bool), within_window(rim.window, window)
    hole[inner] = rim.hole
    level = min(rim.level, np.ptp(rim.data[rim.known]) / 16)  # classes may be numbered 0 and 1
    pattern = pattern_through(problem.data[window], ~any_channel(~problem.known[window]), hole, level)
    if pattern is None:
        return None
    colours = pattern.grainy if textured else pattern.plain
    return _Fill("pattern", pattern.hole[inner], colours[inner], pattern.offsets[:, *inner] if textured else None)


def settle(problem: Problem, rims: list[Rim], may_be_plain: bool, textured: bool, rounds: int = _ROUNDS) -> Settled:
    """Fill each hole whose rim a pattern or a smooth fill predicts."""

    def fill_of(rim: Rim) -> _Fill | None:
        checkpoint()
        return _pattern_fill(problem, rim, textured) or (_plain_fill(problem, rim, textured) if may_be_plain else None)

    fills = map_threads(fill_of, rims) if rounds else [None] * len(rims)
    if not any(fills):
        return Settled(problem, rims)
    data, known, origins = problem.data.copy(), problem.known.copy(), np.indices(problem.known.shape[:2], np.int32)
    unreached = np.zeros(known.shape[:2], bool)
    for rim, fill in zip(rims, fills, strict=True):
        if fill is not None:
            np.copyto(data[rim.window], fill.colours, where=fill.hole[..., None])
            known[rim.window] |= fill.hole[..., None]
            unreached[rim.window] |= rim.hole & ~fill.hole
            origins[:, *rim.window] += 0 if fill.offsets is None else fill.offsets * fill.hole
    problem = replace(problem, data=data, known=known)
    further = settle(problem, rims_of(problem, unreached), False, textured, rounds - 1)
    rest = [rim for rim, fill in zip(rims, fills, strict=True) if fill is None] + further.rims
    used = {fill.name for fill in fills if fill}
    return Settled(further.problem, rest, used, _followed(origins, further.origins) if textured else None)
