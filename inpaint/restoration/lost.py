"""A frame that is lost whole or nearly so, made from the nearest frames that are not."""

from collections.abc import Collection, Iterable
from dataclasses import asdict, replace

import numpy as np

from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import SourceFrame
from inpaint.solvers.clips.between import frame_between
from inpaint.solvers.problem import Solution

# A frame is lost if less than the first share of it is known, while more than the second of another is.
# Motion cannot be measured on so little.
_LOST, _SHOWN = 0.05, 0.3


def frames_that_show(frames: Collection[SourceFrame]) -> list[SourceFrame]:
    """The frames that are not lost, and lack no whole layer."""
    least = _LOST if any(each.known_share > _SHOWN for each in frames) else 0
    return [each for each in frames if each.known_share >= least and not each.blank.any()]


def made_up_warnings(frame: SourceFrame) -> list[str]:
    """For the layers that are to be filled though nothing of them is known."""
    if not frame.blank.any():
        return []
    layers = np.flatnonzero(frame.blank & frame.missing.any(axis=(0, 1)))
    names = (
        [f"Frame {frame.place // frame.fields + 1}"] if frame.blank.all() else [f"Band {each + 1}" for each in layers]
    )
    return [
        f"{name}: nothing was known, so the fill is wholly from the others. Check the mask if that was not meant."
        for name in names
    ]


def nearest_like(frame: SourceFrame, others: Iterable[SourceFrame]) -> list[SourceFrame]:
    """On each side that has one, the nearest frame of the same size and type."""
    alike = [each for each in others if each.layout == frame.layout]
    before, after = ([each for each in alike if side * (each.place - frame.place) > 0] for side in (-1, 1))
    return before[-1:] + after[:1]


def solve_lost(frame: SourceFrame, sides: list[SourceFrame], settings: Settings) -> Solution:
    """The whole of a frame, from one or two others, which are first repaired by themselves."""
    own, needs, images = frame.whole(), settings.needs, []
    for side in (each.whole() for each in sides):
        side = replace(side, missing=side.unknown, no_data=None, source=None)
        quiet = replace(settings, progress=None, trace=None)
        images.append(solve_frame(side, quiet).estimate if side.missing.any() else side.colours)
    distances = [abs(each.place - frame.place) for each in sides]
    if len(sides) == 1 or not needs.may_resample:
        made = images[int(np.argmin(distances))]
    else:
        made = frame_between(images[0], images[1], distances[0] / sum(distances))
    chosen = asdict(settings.params) | {"used": ["between"], "texture": needs.texture}
    return Solution(np.where(own.missing, own.to_own_type(made), own.colours), 1, True, chosen)
