"""A clip, restored run by run.

A run's pixels depend only on the frames near it, so runs may be done in any order, on any machine.
What no frame saw is made in the first frame of each run, and cross-faded along the motion to the next run's.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from heapq import merge
from itertools import islice
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask, is_shared
from inpaint.frame import Frame
from inpaint.solvers.clips.copying import RIM, Hole, Source, carry_fill, copy_from_frames
from inpaint.solvers.clips.grouping import Draft, helped_share, search_places, stack_tables
from inpaint.solvers.clips.motion import Motion, Sketch, can_follow
from inpaint.solvers.holdout import is_scattered, worst_layer
from inpaint.solvers.problem import Progress, Solution, merge_solutions, progress_of_part
from inpaint.solvers.registry import Needs
from inpaint.solvers.spatial.holes import TIPS, Holes, clusters
from inpaint.threads import checkpoint, map_threads

RUN = 32  # frames; longer runs repeat less work and cross-fade more slowly, and hold more frames in memory
COPY_REACH = 3  # times the frames that patch groups draw on: a hole takes that long to pass over what it hides
_MOST_CHANNELS = 8  # more help each other better than frames do
_LEAST_HELPED = 0.3  # of a frame's thin damage; where other frames show less of it, the frame is restored alone
_LEAST_MADE = 0.03  # of a frame's wide holes; if less is left without a fitting copy, that is filled smoothly


@dataclass(frozen=True)
class Fills:
    """The fills that a clip borrows from the code around it, which scales and tiles them."""

    needs: Needs
    by_itself: Callable[[Frame, Progress | None], Solution]
    smoothly: Callable[[Frame], Array]
    # From drafts, their stacked tables and the wanted numbers, to those frames with their thin damage restored.
    together: Callable[[dict[int, Draft], Array, list[int], Progress | None], list[Array]]


@dataclass
class _Work:
    """One frame's state. Its `colours` hold copies wherever `guessed`."""

    wide: Mask
    thin: Mask
    colours: Array
    guessed: Mask
    holes: list[tuple[Hole, Array, Array]] = field(default_factory=list)  # the wide ones, with a copy and its trust
    reports: list[Solution] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    is_filled: bool = False
    is_made: bool = False  # some of its fill is its own, and is carried to other frames

    def blend(self, frame: Frame, hole: Hole, values: Array, share: Array) -> None:
        target = self.colours[hole.window]
        target[hole.own] = frame.to_own_type(target[hole.own] + share[:, None] * (values - target[hole.own]))


class Clip:
    """`frames` are by their number in the whole clip. One that is absent acts as a cut."""

    def __init__(self) -> None:
        self.frames: dict[int, Frame] = {}
        self._params: Any = None
        self._motions: dict[int, Motion | None] = {}  # from each frame to the next
        self._work: dict[int, _Work] = {}
        self._known_pixels: dict[int, Mask] = {}

    def forget(self, before: int, next_first: int) -> None:
        """End a run. Only the motion from this frame on, and the fill of the next run's first, are kept."""
        self.frames, self._work = {}, {at: work for at, work in self._work.items() if at == next_first}
        self._motions = {at: motion for at, motion in self._motions.items() if at >= before}
        self._known_pixels = {}

    def _known(self, number: int) -> Mask:
        if number not in self._known_pixels:
            self._known_pixels[number] = ~any_channel(self.frames[number].unknown)
        return self._known_pixels[number]

    @staticmethod
    def _can_join(first: Frame, second: Frame) -> bool:
        alike = (first.colours.shape, first.colours.dtype) == (second.colours.shape, second.colours.dtype)
        return alike and first.colours.shape[2] <= _MOST_CHANNELS and can_follow(first) and can_follow(second)

    def _find_motions(self) -> None:
        frames = self.frames
        pairs = [at for at in frames if at not in self._motions and at + 1 in frames]
        self._motions |= dict.fromkeys(pairs)
        pairs = [at for at in pairs if self._can_join(frames[at], frames[at + 1])]
        numbers = sorted({*pairs, *(at + 1 for at in pairs)})
        sketches = dict(zip(numbers, map_threads(lambda at: Sketch.of(frames[at]), numbers), strict=True))
        found = map_threads(lambda at: Motion.between(sketches[at], sketches[at + 1]), pairs)
        self._motions.update(zip(pairs, found, strict=True))

    def _along(self, number: int, points: Array, direction: int) -> Iterator[tuple[int, Array]]:
        """The frames on one side as far as the next cut, each with where the points lie in it."""
        while (motion := self._motions.get(min(number, number + direction))) is not None:
            number, points = number + direction, motion.follow(points, direction)
            yield number, points

    def _around(self, number: int, points: Array, reach: int) -> Iterator[tuple[int, Array]]:
        sides = (islice(self._along(number, points, direction), reach) for direction in (-1, 1))
        return merge(*sides, key=lambda each: abs(each[0] - number))

    def _is_alone(self, number: int) -> bool:
        """A gap in only some bands is better filled from the others, unless it is scattered."""
        unknown = self.frames[number].unknown
        if self._motions.get(number - 1) is None and self._motions.get(number) is None:
            return True
        return not is_shared(unknown) and not is_scattered(worst_layer(unknown))

    def _copies(self, near: int, number: int) -> _Work:
        """A frame with what the others' known pixels can give it."""
        frame = self.frames[number]
        wanted, unknown = any_channel(frame.missing), ~any_channel(~frame.unknown)
        wide = Holes.of(~frame.unknown).wide & wanted
        wide = grow_mask(wide, TIPS) & wanted & unknown if wide.any() else wide
        work = _Work(wide, wanted & ~wide, frame.colours.copy(), np.zeros_like(wide))
        strokes = work.thin & unknown & (not is_scattered(work.thin))
        for region, reach in ((wide, COPY_REACH * near), (strokes, min(near, 2))):
            for window, own in clusters(region, RIM):
                checkpoint()
                hole = Hole(frame, window, own)
                others = self._around(number, hole.points, reach if hole.has_rim else 0)
                sources = (Source(self.frames[at].colours, self._known(at), to, abs(at - number)) for at, to in others)
                values, trust = copy_from_frames(hole, sources, region is wide)
                work.colours[window][own] = frame.to_own_type(values)
                work.guessed[window][own] = trust == 1 if region is wide else trust > 0.5
                if region is wide:
                    work.holes.append((hole, values, trust))
                    if trust.any():
                        work.used.add("motion")
        return work

    def _made_sources(self, number: int, hole: Hole, made: list[int]) -> Iterator[Source]:
        for other in made if hole.has_rim else []:
            path = self._along(number, hole.points, 1 if other > number else -1)
            places = next(places for at, places in path if at == other)
            seen = self._known(other) | self._work[other].wide
            yield Source(self._work[other].colours, seen, places, abs(other - number))

    def _fill_wide(self, number: int, made: list[int], fills: Fills, progress: Progress | None) -> None:
        """Complete a frame's wide holes: from the frames in which a fill was `made` or, failing that, by itself."""
        frame, work = self.frames[number], self._work[number]
        if work.is_filled:
            return
        unfit, layers = np.zeros_like(work.wide), []
        for hole, values, trust in work.holes:
            kept, suits = carry_fill(hole, self._made_sources(number, hole, made if (trust < 1).any() else []))
            unfit[hole.window][hole.own] = (trust < 1) & (suits < 1)
            layers += [(hole, kept, suits), (hole, values, trust)]
            if suits.any():
                work.used.add("carried")
        work.is_made = bool(unfit.sum() > _LEAST_MADE * work.wide.sum())
        if not work.is_made:
            for hole, values, share in layers:
                work.blend(frame, hole, values, share == 1)
        if unfit.any():
            # Thin damage is left out for now, or a frame would pay for it twice.
            hidden = (frame.missing & work.thin[..., None]) | (frame.unknown & ~frame.missing)
            missing = work.wide & ~work.guessed if work.is_made else unfit
            rest = replace(frame, colours=work.colours, missing=missing[..., None], no_data=hidden)
            if work.is_made:
                work.reports.append(fills.by_itself(rest, progress))
                work.colours = work.reports[-1].estimate
            else:
                work.colours = fills.smoothly(rest)
                work.used.add("smooth")
        for layer in layers:
            work.blend(frame, *layer)
        work.guessed, work.holes, work.is_filled = work.guessed | work.wide, [], True

    def _shots(self, numbers: Iterable[int]) -> list[list[int]]:
        shots: list[list[int]] = []
        for number in numbers:
            if shots and shots[-1][-1] == number - 1 and self._motions.get(number - 1) is not None:
                shots[-1].append(number)
            else:
                shots.append([number])
        return shots

    def _beside(self, number: int, direction: int, count: int) -> list[int]:
        """Up to `count` frames on one side, from the nearest on, as far as the next cut."""
        return [at for at, _ in islice(self._along(number, np.zeros((2, 0), np.float32), direction), count)]

    def _fill_all_wide(self, shot: list[int], fills: Fills, progress: Progress | None) -> None:
        """The first frame and the next run's first, or else the last, make their own fills. The others carry those."""
        end = self._beside(shot[-1], 1, 1) or shot[1:][-1:]
        todo = [at for at in dict.fromkeys([*shot, *end]) if at not in self._work]
        self._work.update(zip(todo, map_threads(partial(self._copies, fills.needs.neighbours), todo), strict=True))
        earlier, later = shot[0], [at for at in end if self._work[at].wide.any()]
        for turn, number in enumerate([*later, *shot]):
            is_end, part = number in (shot[0], *later), progress_of_part(progress, turn, len(shot) + 1)
            self._fill_wide(number, [] if is_end else [earlier, *later], fills, part)
            earlier = number if self._work[number].is_made and not is_end else earlier

    def _fill_all_thin(self, shot: list[int], fills: Fills, progress: Progress | None) -> None:
        near, damaged = fills.needs.neighbours, [at for at in shot if self._work[at].thin.any()]
        context = [*self._beside(shot[0], -1, near)[::-1], *shot, *self._beside(shot[-1], 1, near)] if damaged else []
        found = map_threads(lambda at: search_places(at, self.frames, partial(self._around, reach=near)), context)
        tables = dict(zip(context, found, strict=True))
        helped = [at for at in damaged if helped_share(self._work[at].thin, tables[at]) > _LEAST_HELPED]
        if helped:
            drafts = {at: self._draft(at, at in shot) for at in context}
            for at, colours in zip(helped, fills.together(drafts, stack_tables(tables), helped, progress), strict=True):
                self._work[at].colours = colours
                self._work[at].used |= {"nonlocal", "motion"}
        for at in (each for each in damaged if each not in helped):
            work, frame = self._work[at], self.frames[at]
            rest = replace(frame, colours=work.colours, missing=frame.missing & work.thin[..., None])
            work.reports.append(fills.by_itself(rest, None))
            work.colours = work.reports[-1].estimate

    def _draft(self, number: int, is_in_run: bool) -> Draft:
        """A frame beside the run is taken as it came, whatever an earlier run has made of it."""
        frame = self.frames[number]
        if is_in_run:
            work = self._work[number]
            return Draft(frame, work.colours, work.guessed, work.thin)
        wanted = any_channel(frame.missing)
        return Draft(frame, frame.colours, np.zeros_like(wanted), wanted & ~Holes.of(~frame.unknown).wide)

    def plan(
        self, frames: dict[int, Frame], run: list[int], damaged: list[int], params: Any
    ) -> list[tuple[list[int], bool]]:
        """Cut a run into the shots that have damage, and say of each whether it is a frame to be restored alone."""
        self.frames = frames
        self._find_motions()
        # The last run made this one's first frame too, but that stands only if both took it for the same content.
        self._work = {at: work for at, work in self._work.items() if at == run[0] and params == self._params}
        self._params = params
        alone = [at for at in damaged if self._is_alone(at)]
        shots = [shot for shot in self._shots(at for at in run if at not in alone) if not set(damaged).isdisjoint(shot)]
        return sorted([([at], True) for at in alone] + [(shot, False) for shot in shots])

    def fill(self, shot: list[int], fills: Fills, progress: Progress | None) -> dict[int, Solution]:
        """Restore the frames of one shot of the last `plan`."""
        self._fill_all_wide(shot, fills, progress_of_part(progress, 0, 2))
        self._fill_all_thin(shot, fills, progress_of_part(progress, 1, 2))
        solutions = {}
        for at in shot:
            work = self._work[at]
            chosen = asdict(self._params) | {"used": sorted(work.used), "texture": fills.needs.texture}
            solutions[at] = merge_solutions(work.colours, [*work.reports, Solution(work.colours, 1, True, chosen)])
        return solutions
