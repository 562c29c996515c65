"""Restoring a run of frames: each by itself in its region, or together with its neighbours."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Window, damage_box, opaque_value, to_type, whole_window
from inpaint.frame import Frame
from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.regions import Region, SourceFrame, region_window
from inpaint.restoration.results import result_of
from inpaint.restoration.settings import Settings
from inpaint.restoration.stacks import refine_drafts
from inpaint.restoration.survey import choose_params
from inpaint.solvers.clips.clip import COPY_REACH, RUN, Clip, Fills
from inpaint.solvers.problem import Progress, Solution
from inpaint.solvers.registry import DEFAULT_METHOD
from inpaint.solvers.simd.loading import NoNumbaError, loading_seconds
from inpaint.threads import thread_budget


def run_start(place: int) -> int:
    """The first place of the run that holds this one."""
    return place // RUN * RUN


def places_needed(start: int, settings: Settings) -> range:
    """The frames on which the run from `start` on depends, whatever they show."""
    reach = COPY_REACH * settings.needs.neighbours
    # A run also makes the next one's first frame, in order to fade towards it.
    return range(max(start - reach, 0), start + RUN + (reach + 1 if reach else 0))


class RunRestorer:
    """Takes frames in order, and lets go of each once no later run needs it."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._clip = settings, Clip()
        self._frames: dict[int, SourceFrame] = {}

    def add(self, frame: SourceFrame) -> None:
        """Hold a frame until the runs that need it are done."""
        self._frames[frame.place] = frame

    def restore(self, start: int, progress: Progress | None) -> dict[int, list[Region]]:
        """The regions of each damaged frame of a run, once its `places_needed` have been added."""
        settings = replace(self._settings, progress=progress)
        run = [frame for place, frame in self._frames.items() if run_start(place) == start]
        damaged = [frame.place for frame in run if settings.denoise or frame.missing.any()]
        regions = {}
        if damaged:
            with thread_budget(settings.threads):
                regions = self._restore_damaged(run, damaged, settings)
        first_kept = places_needed(start + RUN, settings).start
        self._frames = {place: frame for place, frame in self._frames.items() if place >= first_kept}
        self._clip.forget(first_kept)
        return regions

    def _restore_damaged(
        self, run: list[SourceFrame], damaged: list[int], settings: Settings
    ) -> dict[int, list[Region]]:
        settings, notes = _load_method(settings)
        began = time.perf_counter() - loading_seconds()
        settings = choose_params(settings, run)
        if run[0].read((slice(0, 1), slice(0, 1))).source is not None and not settings.needs.texture:
            notes.append("The source had no effect: only exemplar, and auto with texture, copy from one.")
        if settings.denoise and not settings.method.denoises:
            notes.append(f"{settings.method.name} holds the known pixels fixed, so their noise stays.")
        solved: dict[int, tuple[Window, Solution]] = {}
        first, span = run[0].place, run[-1].place + 1 - run[0].place
        for shot, is_alone in self._shots([frame.place for frame in run], damaged, settings):
            part = settings.for_part(shot[0] - first, span, len(shot))
            if is_alone:
                solved[shot[0]] = _solve_alone(self._frames[shot[0]], part)
                continue
            for place, solution in self._clip.fill(shot, _fills_for(replace(part, trace=None)), part.progress).items():
                if place in damaged:
                    window = damage_box(self._frames[place].missing)
                    solved[place] = window, replace(solution, estimate=solution.estimate[window])
        seconds = max(time.perf_counter() - loading_seconds() - began, 0.0) / len(solved)
        regions = {}
        for place, (window, solution) in solved.items():
            image = _with_alpha(solution.estimate, self._frames[place], window, settings)
            solution = replace(solution, estimate=image, warnings=solution.warnings + notes)
            regions[place] = [Region(window, result_of(solution, settings.method.name, seconds))]
        return regions

    def _shots(self, places: list[int], damaged: list[int], settings: Settings) -> list[tuple[list[int], bool]]:
        """The groups of frames that are restored together, and whether each is one frame by itself."""
        if not settings.needs.neighbours or settings.denoise or settings.wrap or len(self._frames) == 1:
            return [([place], True) for place in damaged]
        frames = {at: _read(each, whole_window(each.missing.shape), settings) for at, each in self._frames.items()}
        return self._clip.plan(frames, places, damaged, settings.params)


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


def _read(frame: SourceFrame, window: Window, settings: Settings) -> Frame:
    """A window, less its source of texture if the method copies none."""
    part = frame.read(window)
    return part if settings.needs.texture else replace(part, source=None)


def _solve_alone(frame: SourceFrame, settings: Settings) -> tuple[Window, Solution]:
    window = region_window(frame, settings)
    part = _read(frame, window, settings)
    if not (settings.denoise or part.missing.any()):  # only its alpha is missing
        return window, Solution(part.colours, 0, converged=True)
    settings = settings if frame.place == 0 else replace(settings, trace=None)
    settings = settings if window == whole_window(frame.missing.shape) else settings.within(window)
    return window, solve_frame(part, settings)


def _fills_for(settings: Settings) -> Fills:
    return Fills(
        settings.needs,
        lambda frame, progress: solve_frame(frame, replace(settings, progress=progress)),
        lambda frame: solve_frame(frame, settings.smooth()).estimate,
        partial(refine_drafts, settings),
    )


def _with_alpha(colours: Array, frame: SourceFrame, window: Window, settings: Settings) -> Array:
    part = frame.read(window)
    alpha, missing = part.alpha, part.alpha_missing
    if alpha is None or missing is None:
        return colours
    if part.make_opaque:
        alpha = np.where(missing, to_type(np.array(opaque_value(alpha.dtype)), alpha.dtype), alpha)
    elif missing.any():
        # Alpha is mostly flat areas and soft edges, whichever method suits the colours.
        whole = frame.read(whole_window(frame.missing.shape))
        assert whole.alpha is not None and whole.alpha_missing is not None
        alpha = solve_frame(Frame(whole.alpha, whole.alpha_missing), settings.smooth()).estimate[window]
    return np.dstack([colours, alpha])
