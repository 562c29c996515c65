"""From frames to restored images: checks, what is hidden from the solver, alpha, and the report."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.restoration.checks import check_known, check_source
from inpaint.restoration.clips.clip import RUN, Clip, reach_of
from inpaint.restoration.frame import Frame, opaque_value
from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.merging import merged
from inpaint.restoration.settings import Settings
from inpaint.restoration.survey import survey
from inpaint.solvers.problem import Solution
from inpaint.solvers.registry import DEFAULT_METHOD
from inpaint.solvers.simd.loading import NoNumbaError, loading_seconds
from inpaint.threads import thread_budget

EMPTY_MASK = "The mask is empty, so the image was copied unchanged."


@dataclass(frozen=True)
class Result:
    """A restored image and how it was made. `params` includes the values chosen automatically."""

    image: Array
    method: str
    params: dict[str, Any]
    iterations: int
    converged: bool
    seconds: float
    warnings: list[str]


def check_frames(frames: Sequence[Frame]) -> None:
    """Raise for the first frame that cannot be restored, naming it if there are several."""
    for number, frame in enumerate(frames, start=1):
        try:
            check_known(frame.colours, frame.missing, frame.no_data)
            if frame.source is not None:
                check_source(frame.source[..., 0] & ~frame.unknown.all(axis=2))
            if frame.alpha is not None and frame.alpha_missing is not None:
                check_known(frame.alpha, frame.alpha_missing)
        except InpaintError as error:
            raise (error.within(f"Frame {number}") if len(frames) > 1 else error) from None


def window_of(start: int, reach: int) -> range:
    """The frames on which the run from `start` on depends."""
    return range(max(start - reach, 0), start + RUN + reach + (reach > 0))


class Restorer:
    """Restores a clip run by run, and holds only the frames that the next run needs."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._clip = settings, Clip()
        self.reach = reach_of(settings)

    def lacking(self, start: int, count: int) -> list[int]:
        """The frames, of a clip of `count`, that must still be added for the run from `start` on."""
        return [at for at in window_of(start, self.reach) if at < count and at not in self._clip.frames]

    def add(self, number: int, frame: Frame) -> None:
        """Give it a frame that has passed `check_frames`, by its number in the whole clip."""
        self._clip.frames[number] = replace(frame, no_data=frame.hidden())

    def run(self, start: int, progress: Callable[[float], None] | None = None) -> dict[int, Result]:
        """The `RUN` frames from `start` on, once those in its `window_of` have been added.

        Each image is (height, width, channels), with its alpha.
        """
        frames, settings, notes = self._clip.frames, replace(self._settings, progress=progress), []
        own = {at: frames[at] for at in range(start, start + RUN) if at in frames}
        solutions: dict[int, Solution] = {}
        with thread_budget(settings.threads):
            if is_damaged := settings.denoise or any(frame.missing.any() for frame in own.values()):
                try:
                    settings.method.prepare()
                except NoNumbaError as error:
                    if settings.method.name != DEFAULT_METHOD:
                        raise
                    smooth = settings.smooth()
                    settings = replace(settings, method=smooth.method, params=smooth.params)
                    notes.append(
                        f"smooth ran in place of {DEFAULT_METHOD}, so the fill has no texture or edges. {error}"
                    )
            began = time.perf_counter() - loading_seconds()
            if is_damaged:
                settings = settled(settings, list(own.values()))
                if next(iter(own.values())).source is not None and not settings.needs.texture:
                    frames.update({at: replace(frame, source=None) for at, frame in frames.items()})
                    notes.append("The source had no effect: only exemplar, and auto with texture, copy from one.")
                solutions = self._clip.restored(start, settings)
            seconds = max(time.perf_counter() - loading_seconds() - began, 0.0) / max(len(solutions), 1)
            if settings.denoise and not settings.method.denoises:
                notes.append(f"{settings.method.name} holds the known pixels fixed, so their noise stays.")
            results = {}
            for at, frame in own.items():
                each = solutions.get(at) or Solution(
                    frame.colours.copy(), 0, True, asdict(settings.params), [EMPTY_MASK]
                )
                report = (
                    each.chosen,
                    each.iterations,
                    each.converged,
                    seconds * (at in solutions),
                    each.warnings + notes,
                )
                results[at] = Result(_with_alpha(each.estimate, frame, settings), settings.method.name, *report)
        self._clip.forget(start + RUN - self.reach)
        return results


def settled(settings: Settings, frames: Sequence[Frame]) -> Settings:
    """With the parameters that the method chooses from a look at the frames, whose no-data is already `hidden`."""
    settle = settings.method.settle
    return settings if settle is None else replace(settings, params=settle(survey(frames), settings.params))


def summary(results: Sequence[Result]) -> Result:
    """One report for several frames, with the first one's image."""
    worked = [each for each in results if EMPTY_MASK not in each.warnings] or results[:1]
    parts = [Solution(each.image, each.iterations, each.converged, each.params, each.warnings) for each in worked]
    whole, seconds = merged(results[0].image, parts), sum(each.seconds for each in results)
    return Result(
        whole.estimate, results[0].method, whole.chosen, whole.iterations, whole.converged, seconds, whole.warnings
    )


def restore_checked(
    frames: Sequence[Frame], settings: Settings, series: Sequence[int] = ()
) -> tuple[list[Array], Result]:
    """Each frame's colours and alpha as (height, width, channels), and one report, whose image is the first.

    The frames must have passed `check_frames`. Those with different numbers in `series` never help each other.
    """
    results: dict[int, Result] = {}
    for label in dict.fromkeys(series or [0]):
        members = [at for at in range(len(frames)) if not series or series[at] == label]
        restorer = Restorer(replace(settings, trace=None) if results else settings)
        for start in range(0, len(members), RUN):
            for at in restorer.lacking(start, len(members)):
                restorer.add(at, frames[members[at]])
            part = settings.for_part(len(results), len(frames), len(members[start : start + RUN]))
            results |= {members[at]: result for at, result in restorer.run(start, part.progress).items()}
    report = summary([results[at] for at in range(len(frames))])
    if EMPTY_MASK not in report.warnings and settings.progress is not None:
        settings.progress(1.0)
    return [results[at].image for at in range(len(frames))], report


def _with_alpha(colours: Array, frame: Frame, settings: Settings) -> Array:
    if frame.alpha is None or frame.alpha_missing is None:
        return colours
    if frame.make_opaque:
        return np.dstack([colours, np.where(frame.alpha_missing, opaque_value(frame.alpha.dtype), frame.alpha)])
    # Alpha is mostly flat areas and soft edges, whichever method suits the colours.
    alpha = frame.alpha
    if frame.alpha_missing.any():
        alpha = solve_frame(Frame(alpha, frame.alpha_missing), settings.smooth()).estimate
    return np.dstack([colours, alpha])
