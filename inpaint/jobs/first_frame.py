"""What is made of a file's first restored frame alone: its preview, its estimate and a check of its mask's rim."""

from dataclasses import dataclass, field

import numpy as np

from inpaint.arrays import Array
from inpaint.files.frames import FileFrame
from inpaint.frame import Frame
from inpaint.jobs.records import Record
from inpaint.metrics import decibels, peak_of
from inpaint.restoration.estimate import estimate_mse
from inpaint.restoration.results import Result
from inpaint.restoration.settings import Settings

_MADE_FROM_OTHERS = "--estimate tries one frame alone, so it has no figure for one made from the others."
_TOO_FEW = "Too few known pixels could be hidden for --estimate. Compare with --reference instead."


@dataclass
class FirstFrame:
    restored: FileFrame
    panels: dict[str, Array] = field(default_factory=dict)
    estimate: Record = field(default_factory=dict)


def estimate_psnr(
    observed: Frame, restored: FileFrame, result: Result | None, settings: Settings
) -> tuple[float | None, list[str]]:
    """The likely PSNR of the filled pixels, and warnings. `result` is given where other frames may have helped."""
    if result is not None and {"series", "between"} & {*result.params.get("used", [])}:
        return None, [_MADE_FROM_OTHERS]
    colours, hidden = restored.picture.frames[0][..., : observed.colours.shape[2]], observed.hidden_samples()
    if (mse := estimate_mse(observed, colours, settings)) is None:
        return None, [_TOO_FEW] if observed.missing.any() else []
    meant = colours if hidden is None else colours[~np.broadcast_to(hidden, colours.shape)]
    return decibels((restored.white_level or peak_of([meant])) ** 2, mse), []
