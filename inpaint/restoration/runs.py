"""Restoring a run of frames: each by itself in its region, with its neighbours, or as a date of a series."""

import time
from dataclasses import replace
from functools import partial

from inpaint.arrays import Window, any_channel, whole_window
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.progress import Progress
from inpaint.restoration.alpha import with_alpha
from inpaint.restoration.bars import without_bars
from inpaint.restoration.dates import Series, dates_around
from inpaint.restoration.dropouts import Dropout, find_dropouts, without_dropouts
from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.large_frames import LargeFrame
from inpaint.restoration.lost import frames_that_show, made_up_warnings, nearest_like, solve_lost
from inpaint.restoration.paper import are_pages
from inpaint.restoration.regions import has_many_regions, is_round, region_window
from inpaint.restoration.results import result_of
from inpaint.restoration.settings import Settings, Workers
from inpaint.restoration.source_frame import Region, Reread, Restored, SourceFrame
from inpaint.restoration.stacks import refine_drafts
from inpaint.restoration.survey import choose_params
from inpaint.solvers.clips.clip import COPY_REACH, RUN, Clip, Fills
from inpaint.solvers.problem import NO_IMAGE, Solution
from inpaint.solvers.registry import DEFAULT_METHOD
from inpaint.solvers.simd.loading import NoNumbaError, loading_seconds

_NO_NEIGHBOURS = (
    "Nothing in it is known. The default method makes such a frame from one within 12 frames that shows something,"
    " unless it is a page of a document, it denoises, or it has neighbours=0. With a mask that moves, that one must"
    " lie within any --from and --to."
)
_DROPOUT = (
    "the mask misses something that it marks before and after. That stays, and was copied to no other frame."
    " If it should go, mend the mask."
)
Solved = tuple[list[Region], Solution]
Outcomes = dict[int, Restored | InpaintError]  # by place, for each damaged frame


def run_start(place: int) -> int:
    """The first place of the run that holds this one."""
    return place // RUN * RUN


def places_needed(start: int, settings: Settings) -> range:
    """The frames on which the run from `start` on depends, whatever they show."""
    reach = COPY_REACH * settings.needs.neighbours
    # A run also makes the next one's first frame, in order to fade towards it.
    return range(max(start - reach, 0), start + RUN + (reach + 1 if reach else 0))


def places_reread(start: int, settings: Settings) -> range:
    """The frames on which that run depends if they turn out to be a time series."""
    near = places_needed(start, settings)
    dates = dates_around(start) if settings.needs.neighbours else near
    return range(min(near.start, dates.start), max(near.stop, dates.stop))


class RunRestorer:
    """Restores the runs of one clip. What it keeps from one to the next saves work, and changes no pixel."""

    def __init__(self, settings: Settings, reread: Reread | None, workers: Workers | None = None) -> None:
        """The `workers` get the regions of a large frame."""
        self._settings, self._can_reread, self._workers = settings, reread is not None, workers
        self._clip, self._series = Clip(), Series(reread)
        self._frames: dict[int, SourceFrame] = {}
        self._dropouts: list[Dropout] = []  # found in the last run

    def restore(self, frames: list[SourceFrame], start: int, progress: Progress | None) -> Outcomes:
        """The run from `start` on, given the frames at its `places_needed`."""
        settings, self._frames = replace(self._settings, progress=progress), {each.place: each for each in frames}
        run = [frame for frame in frames if run_start(frame.place) == start]
        damaged = [frame.place for frame in run if settings.denoise or frame.boxes]
        outcomes = self._restore_damaged(run, damaged, settings) if damaged else {}
        self._frames = {}
        self._clip.forget(places_needed(start + RUN, settings).start, start + RUN)
        return outcomes

    def _restore_damaged(self, run: list[SourceFrame], damaged: list[int], settings: Settings) -> Outcomes:
        settings, notes = _load_method(settings)
        began = time.perf_counter() - loading_seconds()
        held = list(self._frames.values())
        is_helped = bool(settings.needs.neighbours) and not settings.denoise and len(held) > 1
        is_helped = is_helped and (settings.needs.series or not are_pages(held))
        showing = frames_that_show(held)
        shown = [each for each in showing if run_start(each.place) == run_start(run[0].place)]
        settings = choose_params(settings, shown or showing or run, held if is_helped and self._can_reread else [])
        corner = run[0].read(whole_window((1, 1)))
        settings = replace(settings, is_luma_chroma=corner.is_luma_chroma)
        if corner.source is not None and not settings.needs.texture:
            notes.append("The source had no effect: only exemplar, and auto with texture, copy from one.")
        if settings.denoise and not settings.method.denoises:
            notes.append(f"{settings.method.name} holds the known pixels fixed, so their noise stays. Use auto.")
        is_series = is_helped and settings.needs.series
        solved: dict[int, Solved | InpaintError] = {}
        solved |= {} if is_series else self._solve_shots(shown, damaged, showing if is_helped else [], settings)
        notes += self._dropout_warnings(run_start(run[0].place), run[0].fields)
        for frame in (self._frames[place] for place in damaged if place not in solved):
            try:
                solved[frame.place] = self._solve_from_others(frame, showing, is_helped, settings)
            except InpaintError as error:
                solved[frame.place] = error
        seconds = max(time.perf_counter() - loading_seconds() - began, 0.0) / len(solved)
        return {place: self._outcome(place, each, notes, seconds, settings) for place, each in solved.items()}

    def _one_region(self, frame: SourceFrame, window: Window, solution: Solution, settings: Settings) -> Solved:
        pixels = with_alpha(solution.estimate, frame, window, self._frames.values(), settings)
        return [Region(window, pixels)], solution

    def _outcome(
        self, place: int, solved: Solved | InpaintError, notes: list[str], seconds: float, settings: Settings
    ) -> Restored | InpaintError:
        if isinstance(solved, InpaintError):
            return solved
        regions, solution = solved
        warnings = solution.warnings + notes + made_up_warnings(self._frames[place])
        report = replace(solution, estimate=NO_IMAGE, warnings=warnings)
        return Restored(regions, result_of(report, settings.method.name, seconds))

    def _solve_shots(
        self, run: list[SourceFrame], damaged: list[int], helpers: list[SourceFrame], settings: Settings
    ) -> dict[int, Solved]:
        """The damaged frames of a run, each by itself or with those of its shot."""
        places, solved = [frame.place for frame in run], {}
        damaged = [place for place in damaged if place in places]
        shots = [([place], True) for place in damaged]
        if helpers and damaged and settings.needs.may_resample and not is_round(helpers[0], settings):
            frames = {each.place: _without_unused_source(each.whole(), settings) for each in helpers}
            frames = self._hide_dropouts(frames, run[0], settings)
            frames = {at: without_bars(each) for at, each in frames.items()} if settings.needs.keeps_bars else frames
            shots = self._clip.plan(frames, places, damaged, settings.params, helpers[0].fields)
        for shot, is_alone in shots:
            part = settings.for_part(shot[0] - places[0], places[-1] + 1 - places[0], len(shot))
            if is_alone:
                solved[shot[0]] = self._solve_alone(self._frames[shot[0]], part)
                continue
            for place, solution in self._clip.fill(shot, _fills_for(replace(part, trace=None)), part.progress).items():
                if place in damaged:
                    (window,) = (frame := self._frames[place]).boxes
                    solution = replace(solution, estimate=solution.estimate[window])
                    solved[place] = self._one_region(frame, window, solution, settings)
        return solved

    def _hide_dropouts(self, frames: dict[int, Frame], first: SourceFrame, settings: Settings) -> dict[int, Frame]:
        alike = (place for place in frames if self._frames[place].layout == first.layout)
        masks = {place: any_channel(frames[place].missing) for place in alike}
        dropouts = list(find_dropouts(masks, places_needed(run_start(first.place), settings), first.fields))
        if dropouts or self._dropouts:  # another run sees other frames, and so perhaps other dropouts
            self._clip = Clip()
        self._dropouts = dropouts
        return without_dropouts(frames, dropouts)

    def _dropout_warnings(self, start: int, fields: int) -> list[str]:
        places = {each.place for each in self._dropouts if each.is_sure and run_start(each.place) == start}
        return [f"Frame {number + 1}: {_DROPOUT}" for number in sorted({place // fields for place in places})]

    def _solve_from_others(
        self, frame: SourceFrame, showing: list[SourceFrame], is_helped: bool, settings: Settings
    ) -> Solved | InpaintError:
        """A date of a series, or a frame that shows too little. Failing the others, it is tried by itself."""
        whole = whole_window(frame.shape)
        if is_helped and settings.needs.series:
            solution = self._series.solution(frame, list(self._frames.values()), settings)
            return self._one_region(frame, whole, solution, settings)
        if is_helped and frame.blank.any() == frame.blank.all() and (sides := nearest_like(frame, showing)):
            return self._one_region(frame, whole, solve_lost(frame, sides, settings), settings)
        if frame.blank.all() and (showing or frame.place):
            return InpaintError(_NO_NEIGHBOURS)
        return self._solve_alone(frame, settings)

    def _solve_alone(self, frame: SourceFrame, settings: Settings) -> Solved:
        settings = settings if frame.place == frame.lane == 0 else replace(settings, trace=None)
        if has_many_regions(frame, settings):
            return LargeFrame(frame, settings, self._workers).restore()
        window = region_window(frame, settings)
        part = _without_unused_source(frame.read(window), settings)
        solution = Solution(part.colours, 0, converged=True)
        if settings.denoise or part.missing.any():  # otherwise only its alpha is missing
            solution = solve_frame(part, settings if window == whole_window(frame.shape) else settings.within(window))
        return self._one_region(frame, window, solution, settings)


def _load_method(settings: Settings) -> tuple[Settings, list[str]]:
    """Load what the method needs. Without Numba the default gives way to `smooth`, with a warning."""
    try:
        settings.method.prepare()
    except NoNumbaError as error:
        if settings.method.name != DEFAULT_METHOD:
            raise
        smooth = settings.smooth()
        note = f"smooth ran in place of {DEFAULT_METHOD}, so the fill has no texture or edges. {error}"
        return replace(settings, method=smooth.method, params=smooth.params), [note]
    return settings, []


def _without_unused_source(frame: Frame, settings: Settings) -> Frame:
    return frame if settings.needs.texture else replace(frame, source=None)


def _fills_for(settings: Settings) -> Fills:
    # In a photograph, a fill that is made up is carried and cross-faded, which hides what more effort would add.
    is_usual = (settings.params.effort, settings.params.content) == ("normal", "photo")
    brisk = replace(settings.params, effort="fast") if is_usual else settings.params
    return Fills(
        settings.needs,
        lambda frame, progress: solve_frame(frame, replace(settings, params=brisk, progress=progress)),
        lambda frame: solve_frame(frame, replace(settings, progress=None)),
        partial(refine_drafts, settings),
    )
