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

from inpaint.arrays import Array, Mask, damage_box, is_shared, pad_window, whole_window
from inpaint.frame import Frame
from inpaint.progress import Progress, progress_of_part
from inpaint.solvers.clips.copying import Donor, Fill, carry_fill, copy_from_frames
from inpaint.solvers.clips.damage import Damage, context_for
from inpaint.solvers.clips.grouping import Draft, helped_share, search_places, stack_tables
from inpaint.solvers.clips.hole import Hole, Outline
from inpaint.solvers.clips.motion import Motion, Sketch, can_follow
from inpaint.solvers.clips.scratch_memory import fill_inward
from inpaint.solvers.holdout import is_scattered, worst_layer
from inpaint.solvers.problem import NO_IMAGE, Solution, merge_solutions
from inpaint.solvers.registry import Needs
from inpaint.threads import checkpoint, map_threads

RUN = 32  # frames; longer runs repeat less work and cross-fade more slowly, and hold more frames in memory
COPY_REACH = 3  # times the frames that patch groups draw on: a hole takes that long to pass over what it hides
_MOST_CHANNELS = 8  # more help each other better than frames do
_LEAST_HELPED = 0.3  # a frame is restored alone if the others show less than this share of its thin damage
_LEAST_MADE = 0.03  # if less than this share of a frame's wide holes has no fitting copy, it is filled smoothly
_SPACING = 11  # frames at least between two fills that are made of one hole: closer ones would flicker
_SAME_HOLE = 0.25  # the share of a hole that another frame's must cover


@dataclass(frozen=True)
class Fills:
    """The fills that a clip borrows from the code around it, which scales and tiles them."""

    needs: Needs
    wide_alone: Callable[[Frame, Progress | None], Solution]
    thin_alone: Callable[[Frame], Solution]
    # From drafts, their stacked tables and the wanted numbers, to those frames with their thin damage restored.
    together: Callable[[dict[int, Draft], Array, list[int], Progress | None], list[Array]]


@dataclass
class _Work:
    """One frame's state. Its `colours` hold copies wherever `guessed`."""

    damage: Damage
    colours: Array
    guessed: Mask
    holes: list[tuple[Hole, Fill]] = field(default_factory=list)  # the wide ones, each with its copy
    reports: list[Solution] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    is_filled: bool = False

    def blend(self, frame: Frame, hole: Hole, values: Array, share: Array) -> None:
        target, own = self.colours[hole.outline.window], hole.outline.own
        old = target[own]
        target[own] = frame.to_own_type(old + share[:, None] * (values - old))


class Clip:
    """`frames` are by their number in the whole clip. One that is absent acts as a cut."""

    def __init__(self) -> None:
        self.frames: dict[int, Frame] = {}
        self._params: Any = None
        self._fields = 1  # numbers to each of an interlaced video's frames
        self._motions: dict[int, Motion | None] = {}  # from each frame to the next
        self._leaps: dict[int, Motion | None] = {}  # from each field to the next of its parity
        self._work: dict[int, _Work] = {}
        self._damages: dict[int, Damage] = {}

    def forget(self, before: int, next_first: int) -> None:
        """End a run. Only the motion from this frame on, and the fill of the next run's first, are kept."""
        self.frames, self._work = {}, {at: work for at, work in self._work.items() if at == next_first}
        self._motions = {at: motion for at, motion in self._motions.items() if at >= before}
        self._leaps = {at: motion for at, motion in self._leaps.items() if at >= before}
        self._damages = {}

    def _measure_damage(self) -> None:
        last = None
        for number, frame in self.frames.items():
            self._damages[number] = last = last if last is not None and last.is_of(frame) else Damage(frame)

    @staticmethod
    def _can_join(first: Frame, second: Frame) -> bool:
        alike = (first.colours.shape, first.colours.dtype) == (second.colours.shape, second.colours.dtype)
        return alike and first.colours.shape[2] <= _MOST_CHANNELS and can_follow(first) and can_follow(second)

    def _find_motions(self, motions: dict[int, Motion | None], step: int) -> None:
        frames = self.frames
        pairs = [at for at in frames if at not in motions and at + step in frames]
        motions |= dict.fromkeys(pairs)
        pairs = [at for at in pairs if self._can_join(frames[at], frames[at + step])]
        numbers = sorted({*pairs, *(at + step for at in pairs)})
        sketches = dict(zip(numbers, map_threads(lambda at: Sketch.of(frames[at]), numbers), strict=True))
        found = map_threads(lambda at: Motion.between(sketches[at], sketches[at + step]), pairs)
        motions.update(zip(pairs, found, strict=True))

    def _along(self, number: int, points: Array, step: int) -> Iterator[tuple[int, Array]]:
        """The frames on one side as far as the next cut, each with where the points lie in it."""
        motions = self._motions if abs(step) == 1 else self._leaps
        while (motion := motions.get(min(number, number + step))) is not None:
            number, points = number + step, motion.follow(points, step)
            yield number, points

    def _around(self, number: int, points: Array, reach: int) -> Iterator[tuple[int, Array]]:
        """The frames to copy from, nearest first. The other field's lines lie between a field's own, and fit badly."""
        sides = (islice(self._along(number, points, side * self._fields), reach) for side in (-1, 1))
        return merge(*sides, key=lambda each: abs(each[0] - number))

    def _is_alone(self, number: int) -> bool:
        """A gap in only some bands is better filled from the others, unless it is scattered."""
        unknown = self.frames[number].unknown
        if self._motions.get(number - 1) is None and self._motions.get(number) is None:
            return True
        return not is_shared(unknown) and not is_scattered(worst_layer(unknown))

    def _copies(self, near: int, number: int) -> _Work:
        """A frame with what the others' known pixels can give it."""
        frame, damage = self.frames[number], self._damages[number]
        work = _Work(damage, frame.colours.copy(), np.zeros_like(damage.known))
        for outlines, is_wide in ((damage.wide_outlines, True), (damage.stroke_outlines, False)):
            for outline in outlines:
                checkpoint()
                hole, window, own = Hole(frame.colours, outline), outline.window, outline.own
                reach = COPY_REACH * near // self._fields if is_wide else min(near, 2)
                sources = (
                    Donor(self.frames[at].colours, self._damages[at].known, to, abs(at - number) // self._fields)
                    for at, to in self._around(number, outline.points, reach)
                )
                copy = copy_from_frames(hole, sources, is_wide)
                work.colours[window][own] = frame.to_own_type(copy.values)
                work.guessed[window][own] = copy.trust == 1 if is_wide else copy.trust > 0.5
                if is_wide:
                    work.holes.append((hole, copy))
                    if copy.trust.any():
                        work.used.add("motion")
        return work

    def _carried_fills(self, number: int, made: list[int]) -> list[Fill]:
        """For each wide hole, the `carry_fill` from the nearest of the `made` frames on each side."""
        nearest = [at for at in made if at < number][-1:] + [at for at in made if at > number][:1]

        def sources(outline: Outline) -> Iterator[Donor]:
            for other in nearest:
                path = self._along(number, outline.points[:, outline.probes], 1 if other > number else -1)
                places, work = next(places for at, places in path if at == other), self._work[other]
                yield Donor(work.colours, work.damage.known | work.damage.wide, places, abs(other - number))

        holes = self._work[number].holes
        return [carry_fill(hole, sources(hole.outline) if (copy.trust < 1).any() else []) for hole, copy in holes]

    def _needs_own_fill(self, number: int, made: list[int]) -> bool:
        """Whether neither copies nor carried fills suit its holes, and no frame close by has made them."""
        work = self._work[number]
        size = np.count_nonzero(work.damage.wide)
        for other in (self._work[at].damage for at in made if abs(at - number) < _SPACING):
            if other is work.damage or np.count_nonzero(other.wide & work.damage.wide) > _SAME_HOLE * size:
                return False
        if sum(np.count_nonzero(copy.trust < 1) for _, copy in work.holes) <= _LEAST_MADE * size:
            return False
        pairs = zip(work.holes, self._carried_fills(number, made), strict=True)
        unfit = sum(np.count_nonzero((copy.trust < 1) & (carried.trust < 1)) for (_, copy), carried in pairs)
        return bool(unfit > _LEAST_MADE * size)

    def _make_wide(self, number: int, fills: Fills, progress: Progress | None) -> None:
        """Complete a frame's wide holes by itself."""
        frame, work = self.frames[number], self._work[number]
        # Thin damage is left out for now, or a frame would pay for it twice.
        hidden = (frame.missing & work.damage.thin[..., None]) | (frame.unknown & ~frame.missing)
        missing = work.damage.wide & ~work.guessed
        rest = replace(frame, colours=work.colours, missing=missing[..., None], no_data=hidden)
        window = pad_window(damage_box(rest.missing), context_for(missing), missing.shape)
        if frame.source is not None or rest.part(window).blank_layers().any():
            window = whole_window(missing.shape)
        report = fills.wide_alone(rest.part(window), progress)
        work.reports = [replace(report, estimate=NO_IMAGE, chosen={"used": report.chosen["used"]})]
        work.colours[window] = report.estimate
        self._finish_wide(number)

    def _carry_wide(self, made: list[int], has_texture: bool, number: int) -> None:
        """Complete a frame's wide holes from the `made` frames, and smoothly where those do not fit at all."""
        frame, work = self.frames[number], self._work[number]
        for (hole, copy), carried in zip(work.holes, self._carried_fills(number, made), strict=True):
            outline, is_sure = hole.outline, np.maximum(copy.trust, carried.trust) == 1
            work.blend(frame, hole, carried.values, (carried.trust == 1) & (copy.trust < 1))
            if not is_sure.all():
                known = outline.known.copy()
                known[outline.own] = is_sure
                smooth = fill_inward(work.colours[outline.window], known)[outline.own]
                # Without the carried grain, texture would blur and come back at each fill that is made.
                grain = hole.grain_of(carried.values, carried.found) if carried.found.any() and has_texture else 0
                work.blend(frame, hole, smooth + grain, ~is_sure)
                work.blend(frame, hole, carried.values, carried.trust * (copy.trust < 1))
                work.used.add("smooth")
            if carried.trust.any():
                work.used.add("carried")
        self._finish_wide(number)

    def _finish_wide(self, number: int) -> None:
        work = self._work[number]
        for hole, copy in work.holes:
            work.blend(self.frames[number], hole, copy.values, copy.trust)
        work.guessed, work.holes, work.is_filled = work.guessed | work.damage.wide, [], True

    def _shots(self, numbers: Iterable[int]) -> list[list[int]]:
        shots: list[list[int]] = []
        for number in numbers:
            if shots and shots[-1][-1] == number - 1 and self._motions.get(number - 1) is not None:
                shots[-1].append(number)
            else:
                shots.append([number])
        return shots

    def _beside(self, number: int, step: int, count: int) -> list[int]:
        """Up to `count` frames on one side, from the nearest on, as far as the next cut."""
        return [at for at, _ in islice(self._along(number, np.zeros((2, 0), np.float32), step), count)]

    def _fill_all_wide(self, shot: list[int], fills: Fills, progress: Progress | None) -> None:
        """The first frame and the next run's first, or else the last, make their own fills. The others carry those."""
        ends = [shot[0], *(self._beside(shot[-1], 1, 1) or shot[1:][-1:])]
        todo = [at for at in dict.fromkeys([*shot, *ends]) if at not in self._work]
        self._work.update(zip(todo, map_threads(partial(self._copies, fills.needs.neighbours), todo), strict=True))
        for turn, number in enumerate(ends):
            if self._work[number].is_filled:
                continue
            if self._needs_own_fill(number, []):
                self._make_wide(number, fills, progress_of_part(progress, turn, 3))
            else:
                self._carry_wide([], False, number)
        made = [at for at in ends if self._work[at].damage.wide.any() or at == shot[0]]
        for number in (at for at in shot if not self._work[at].is_filled):
            if self._needs_own_fill(number, made):
                self._make_wide(number, fills, None)
                made = sorted([*made, number])
        map_threads(
            partial(self._carry_wide, made, fills.needs.texture), [at for at in shot if not self._work[at].is_filled]
        )

    def _fill_all_thin(self, shot: list[int], fills: Fills, progress: Progress | None) -> None:
        """Fill the thin damage of a shot's frames, or of its fields of one parity."""
        near, damaged = fills.needs.neighbours, [at for at in shot if self._work[at].damage.thin.any()]
        step = self._fields
        before, after = self._beside(shot[0], -step, near), self._beside(shot[-1], step, near)
        context = [*before[::-1], *shot, *after] if damaged else []
        found = map_threads(lambda at: search_places(at, self.frames, partial(self._around, reach=near)), context)
        tables = dict(zip(context, found, strict=True))
        helped = [at for at in damaged if helped_share(self._work[at].damage.thin, tables[at]) > _LEAST_HELPED]
        if helped:
            drafts, wanted = {at // step: self._draft(at, at in shot) for at in context}, [at // step for at in helped]
            restored = fills.together(drafts, stack_tables(tables, step), wanted, progress)
            for at, colours in zip(helped, restored, strict=True):
                self._work[at].colours = colours
                self._work[at].used |= {"nonlocal", "motion"}
        for at in (each for each in damaged if each not in helped):
            work, frame = self._work[at], self.frames[at]
            rest = replace(frame, colours=work.colours, missing=frame.missing & work.damage.thin[..., None])
            work.reports.append(fills.thin_alone(rest))
            work.colours = work.reports[-1].estimate

    def _draft(self, number: int, is_in_run: bool) -> Draft:
        """A frame beside the run is taken as it came, whatever an earlier run has made of it."""
        frame = self.frames[number]
        if is_in_run:
            work = self._work[number]
            return Draft(frame, work.colours, work.guessed, work.damage.thin)
        thin = self._damages[number].thin
        return Draft(frame, frame.colours, np.zeros_like(thin), thin)

    def plan(
        self, frames: dict[int, Frame], run: list[int], damaged: list[int], params: Any, fields: int
    ) -> list[tuple[list[int], bool]]:
        """Cut a run into the shots that have damage, and say of each whether it is a frame to be restored alone."""
        self.frames, self._fields = frames, fields
        self._measure_damage()
        self._find_motions(self._motions, 1)
        if fields > 1:
            self._find_motions(self._leaps, fields)
        # The last run made this one's first frame too, but that stands only if both took it for the same content.
        self._work = {at: work for at, work in self._work.items() if at == run[0] and params == self._params}
        self._params = params
        alone = [at for at in damaged if self._is_alone(at)]
        shots = [shot for shot in self._shots(at for at in run if at not in alone) if not set(damaged).isdisjoint(shot)]
        return sorted([([at], True) for at in alone] + [(shot, False) for shot in shots])

    def fill(self, shot: list[int], fills: Fills, progress: Progress | None) -> dict[int, Solution]:
        """Restore the frames of one shot of the last `plan`."""
        self._fill_all_wide(shot, fills, progress_of_part(progress, 0, 2))
        for parity in range(count := min(self._fields, len(shot))):
            part = progress_of_part(progress, count + parity, 2 * count)
            self._fill_all_thin(shot[parity :: self._fields], fills, part)
        solutions = {}
        for at in shot:
            work = self._work[at]
            chosen = asdict(self._params) | {"used": sorted(work.used), "texture": fills.needs.texture}
            solutions[at] = merge_solutions(work.colours, [*work.reports, Solution(work.colours, 1, True, chosen)])
        return solutions
