"""Telling the pages of a document from the frames of a clip. What one page says is no guide to another."""

from collections.abc import Sequence

import numpy as np

from inpaint.arrays import any_channel
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.source_frame import SourceFrame
from inpaint.solvers.holdout import is_scattered

_SIDE, _STROKE = 600, 15  # pixels: a page is looked at in about this size, where ink is narrower than that
_BARE, _INK = 0.9, 0.7  # brightness beside the paper round it
_EVEN, _MOSTLY = 0.65, 0.85  # under a lamp, the paper is at least so bright beside its brightest, in so much of a page
_INKED, _SOME = 0.3, 0.0005  # shares of all that is not bare, and of the page. A photograph's detail is mostly faint.


def _paper_and_ink(frame: Frame) -> tuple[bool, bool]:
    """Whether its ground is light and even, and whether thin dark marks lie on that."""
    step = max(max(frame.colours.shape[:2]) // _SIDE, 1)
    part = frame.transform(lambda each: each[::step, ::step])
    if not (known := ~any_channel(part.unknown)).any():
        return False, False
    light = np.where(known[..., None], part.colours, 0).mean(axis=2, dtype=np.float32)
    ground = ndimage.grey_closing(ndimage.uniform_filter(light, 2), _STROKE)[known]
    is_even = np.mean(ground > _EVEN * np.quantile(ground, 0.99)) >= _MOSTLY
    marked, inked = (np.mean(light[known] < share * ground) for share in (_BARE, _INK))
    return bool(is_even), bool(is_even and marked < 0.5 and inked >= max(_INKED * marked, _SOME))


def are_pages(frames: Sequence[SourceFrame]) -> bool:
    """By what their file says or, where it says nothing, by their look."""
    some = [frames[at].whole() for at in {0, len(frames) // 2, len(frames) - 1}]
    if some[0].is_page is not None:
        return some[0].is_page
    # Scattered loss hides nothing that could be read, and gains most from other frames.
    if some[0].hint in ("measurement", "bayer") or all(is_scattered(any_channel(each.missing)) for each in some):
        return False
    papers, inks = zip(*map(_paper_and_ink, some), strict=True)
    return 2 * sum(papers) >= len(some) and any(inks)
