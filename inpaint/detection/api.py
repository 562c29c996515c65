"""`inpaint.find_damage`."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from inpaint.arrays import Mask, any_channel, with_channels
from inpaint.detection import DEFAULT_SENSITIVITY, dust
from inpaint.detection.hot_pixels import find_hot_pixels
from inpaint.detection.neighbours import confirm_stuck, weigh_by_neighbours
from inpaint.errors import UsageError, suggestion
from inpaint.frame import Frame
from inpaint.restoration.arguments import check_channels_last, read_image, read_no_data
from inpaint.restoration.regions import SourceFrame
from inpaint.restoration.survey import survey
from inpaint.solvers.auto.content import detect
from inpaint.threads import thread_budget

DAMAGES = ("dust", "hot-pixels")
NEAR = 1  # frames on each side that have a say


def damage_in(frame: Frame, kind: str, sensitivity: float, others: Sequence[Frame] = ()) -> Mask:
    """A (height, width, 1 or channels) mask. What is unknown is never damage. `others` show the same scene."""
    usable, colours = ~any_channel(frame.unknown), frame.colours
    if kind == "dust":
        picture, *beside = (dust.to_rgb8(each.colours, usable, like=colours) for each in (frame, *others))
        found = list(dust.candidates(picture, sensitivity))
        if beside:
            found = [weigh_by_neighbours(each, picture, beside) for each in found]
        return (dust.mask_of(found, usable.shape) & usable)[..., None]
    is_mosaic = colours.shape[2] == 1 and detect(survey([SourceFrame.of(0, frame, None)])) == "bayer"
    sure = find_hot_pixels(colours, usable, sensitivity, is_mosaic)
    if not others:
        return sure
    likely = find_hot_pixels(colours, usable, sensitivity + 0.5, is_mosaic)
    return confirm_stuck(sure, likely, colours, [each.colours for each in others], 1 + is_mosaic)


def find_damage(image: ArrayLike, kind: str, *, sensitivity: float = DEFAULT_SENSITIVITY) -> Mask:
    """Find the damaged pixels of an image.

    Args:
        image: Shape (height, width) or (height, width, channels), without alpha. NaN and masked samples are ignored.
        kind: "dust" for specks, hairs and fine scratches; "hot-pixels" for stuck pixels, rows and columns.
        sensitivity: From 0 to 1. A higher one finds more, and takes more of the picture for damage.

    Returns:
        Booleans of shape (height, width), to pass to `restore` as `missing`.

    Raises:
        InpaintError: The input is unusable.
    """
    if kind not in DAMAGES:
        raise UsageError(f"Unknown kind {kind!r}.{suggestion(str(kind), DAMAGES)} Use one of: {', '.join(DAMAGES)}.")
    if not (isinstance(sensitivity, Real) and 0 <= float(sensitivity) <= 1):
        raise UsageError(f"The sensitivity must be a number from 0 to 1, not {sensitivity!r}.")
    colours = with_channels(read_image(image))
    check_channels_last(colours)
    unknown = np.zeros((*colours.shape[:2], 1), bool) if colours.dtype.kind != "f" else ~np.isfinite(colours)
    if (no_data := read_no_data(image)) is not None:
        unknown = unknown | no_data
    with thread_budget(None):
        return any_channel(damage_in(Frame(colours, unknown), kind, float(sensitivity)))
