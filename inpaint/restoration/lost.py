"""A frame that is lost whole, made from the nearest frames that are not."""

from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np

from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.regions import SourceFrame
from inpaint.restoration.settings import Settings
from inpaint.solvers.clips.between import frame_between
from inpaint.solvers.problem import Solution


def nearest_like(frame: SourceFrame, others: Iterable[SourceFrame]) -> list[SourceFrame]:
    """On each side that has one, the nearest frame of the same size and type that shows something."""
    alike = [each for each in others if each.layout == frame.layout and not each.blank.any()]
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
    if len(sides) == 1 or not needs.may_mix_frames:
        made = images[int(np.argmin(distances))]
    else:
        made = frame_between(images[0], images[1], distances[0] / sum(distances))
    chosen = asdict(settings.params) | {"used": ["between"], "texture": needs.texture}
    return Solution(np.where(own.missing, own.to_own_type(made), own.colours), 1, True, chosen)
