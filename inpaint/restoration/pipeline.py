"""From frames to restored images: checks, what is hidden from the solver, alpha, and the report."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.restoration.checks import check_known, check_source
from inpaint.restoration.frame import Frame, opaque_value
from inpaint.restoration.geometry import solve_mosaic, solve_wrapped
from inpaint.restoration.image import solve_image
from inpaint.restoration.merging import merged
from inpaint.restoration.settings import Settings
from inpaint.restoration.survey import survey
from inpaint.solvers.problem import Solution
from inpaint.solvers.registry import find_method
from inpaint.solvers.simd.loading import loading_seconds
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


def restore_checked(frames: Sequence[Frame], settings: Settings) -> tuple[list[Array], Result]:
    """Each frame's colours and alpha as (height, width, channels), and one report, whose image is the first.

    The frames must have passed `check_frames`.
    """
    damaged = [index for index, frame in enumerate(frames) if settings.denoise or frame.missing.any()]
    solutions: dict[int, Solution] = {}
    with thread_budget(settings.threads):
        if damaged:
            settings.method.prepare()
        start = time.perf_counter() - loading_seconds()
        frames = [replace(frame, no_data=frame.hidden()) for frame in frames]
        if damaged and settings.method.settle is not None:
            settings = replace(settings, params=settings.method.settle(survey(frames), settings.params))
        unused_source = bool(damaged) and frames[0].source is not None and not settings.needs.texture
        frames = [replace(frame, source=None) for frame in frames] if unused_source else frames
        for turn, index in enumerate(damaged):
            part = settings.for_part(turn, len(damaged))
            solutions[index] = _solve_colours(frames[index], replace(part, trace=None) if index else part)
        seconds = max(time.perf_counter() - loading_seconds() - start, 0.0) if damaged else 0.0
        images = [
            _with_alpha(solutions[index].estimate if index in solutions else frame.colours.copy(), frame, settings.wrap)
            for index, frame in enumerate(frames)
        ]
    untouched = Solution(images[0], 0, True, asdict(settings.params), [EMPTY_MASK])
    report = merged(images[0], list(solutions.values()) or [untouched])
    if damaged and settings.progress is not None:
        settings.progress(1.0)
    if settings.denoise and not settings.method.denoises:
        report.warnings.append(f"{settings.method.name} holds the known pixels fixed, so their noise stays.")
    if unused_source:
        report.warnings.append("The source had no effect: only exemplar, and auto with texture, copy from one.")
    name = settings.method.name
    return images, Result(images[0], name, report.chosen, report.iterations, report.converged, seconds, report.warnings)


def _solve_colours(frame: Frame, settings: Settings) -> Solution:
    if frame.unknown.all(axis=(0, 1)).any():
        raise InpaintError("Everything outside the mask is no-data, so nothing is known. Give a smaller mask.")
    solve = partial(solve_wrapped, solve=solve_image) if settings.wrap else solve_image
    return solve_mosaic(frame, settings, solve) if settings.needs.mosaic else solve(frame, settings)


def _with_alpha(colours: Array, frame: Frame, wrap: str | None) -> Array:
    if frame.alpha is None or frame.alpha_missing is None:
        return colours
    if frame.make_opaque:
        return np.dstack([colours, np.where(frame.alpha_missing, opaque_value(frame.alpha.dtype), frame.alpha)])
    # Alpha is mostly flat areas and soft edges, whichever method suits the colours.
    alpha, smooth = frame.alpha, find_method("smooth")
    if frame.alpha_missing.any():
        alpha = _solve_colours(Frame(alpha, frame.alpha_missing), Settings(smooth, smooth.params(), wrap=wrap)).estimate
    return np.dstack([colours, alpha])
