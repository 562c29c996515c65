"""Telling the user that a mask is too tight."""

import numpy as np

from inpaint.arrays import any_channel, box_round, overlap, pad_window, window_shape
from inpaint.jobs.job import Job
from inpaint.restoration.fringe import fringe_width
from inpaint.restoration.results import Result
from inpaint.restoration.source_frame import SourceFrame

FRINGE = (
    "The pixels along the mask's rim differ from those further out, as an object's fringe or a JPEG halo does."
    " They lie outside the mask, so they stay. Try --grow {}."
)
_REACH, _SIDE = 6, 768  # pixels: a JPEG halo fades within its block; and the side of the crop that is looked at


def rim_warnings(job: Job, frame: SourceFrame, result: Result) -> list[str]:
    """For a mask drawn on a photograph, a warning if it leaves a fringe."""
    is_drawn = any(each.kind in ("file", "color", "alpha") for each in job.masks)
    is_photograph = result.params.get("content") == "photo" or result.method == "exemplar"
    if not (is_drawn and is_photograph and frame.boxes):
        return []
    window = pad_window(box_round(frame.boxes), 2 * _REACH + 1, frame.shape)
    if max(window_shape(window)) > _SIDE:
        row, columns = frame.boxes[0][0].start, frame.boxes[0][1]
        column = columns.start + int(np.argmax(any_channel(frame.read_missing((slice(row, row + 1), columns)))))
        window = overlap(window, pad_window(np.s_[row : row + _SIDE // 2, column:column], _SIDE // 2, frame.shape))
    part = frame.read(window)
    width = fringe_width(part.colours, any_channel(part.unknown), any_channel(part.missing), _REACH)
    return [FRINGE.format(width)] if width else []
