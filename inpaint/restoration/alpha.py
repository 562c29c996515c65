"""Alpha is mostly flat areas and outlines, so it has a fill of its own, whichever method suits the colours."""

from collections.abc import Iterable

import numpy as np

from inpaint.arrays import Array, Window, opaque_value, to_type
from inpaint.frame import Frame
from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.outlines import with_outlines
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import SourceFrame


def with_alpha(
    colours: Array, frame: SourceFrame, window: Window, others: Iterable[SourceFrame], settings: Settings
) -> Array:
    """A window's restored colours, with its alpha if it has one."""
    part = frame.read(window)
    alpha, missing = part.alpha, part.alpha_missing
    if alpha is None or missing is None:
        return colours
    if missing.any():
        restored = None if part.make_opaque else _restored_alpha(frame, others, settings)
        opaque = to_type(np.array(opaque_value(alpha.dtype)), alpha.dtype)
        alpha = np.where(missing, opaque if restored is None else restored[window], alpha)
    return np.dstack([colours, alpha])


def _restored_alpha(frame: SourceFrame, others: Iterable[SourceFrame], settings: Settings) -> Array | None:
    """Where a frame's is lost whole, it is that of the nearest frame that has some."""
    alike = (each for each in others if each.layout == frame.layout)
    for whole in (each.whole() for each in sorted(alike, key=lambda each: abs(each.place - frame.place))):
        if whole.alpha is not None and whole.alpha_missing is not None and not whole.alpha_missing.all():
            if not whole.alpha_missing.any():
                return whole.alpha
            smooth = solve_frame(Frame(whole.alpha, whole.alpha_missing), settings.smooth()).estimate
            return with_outlines(smooth[..., 0], whole.alpha_missing[..., 0])[..., None]
    return None
