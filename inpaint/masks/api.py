"""`inpaint.find_damage`."""

from numbers import Real

from numpy.typing import ArrayLike

from inpaint.arrays import Mask, any_channel, with_channels
from inpaint.detection import DEFAULT_SENSITIVITY
from inpaint.errors import UsageError
from inpaint.files.picture import Picture, model_for
from inpaint.files.reading import DEFAULT_MAX_PIXELS
from inpaint.masks.kinds import parse_damage
from inpaint.masks.shades import plainly_marked
from inpaint.masks.spec import MaskOptions
from inpaint.masks.tally import masks_of_picture
from inpaint.restoration.arguments import check_channels_last, read_image, read_no_data
from inpaint.threads import thread_budget


def read_sensitivity(sensitivity: object) -> float:
    """Refuses anything but a number from 0 to 1."""
    if not (isinstance(sensitivity, Real) and 0 <= float(sensitivity) <= 1):
        raise UsageError(f"The sensitivity must be a number from 0 to 1, not {sensitivity!r}.")
    return float(sensitivity)


def find_damage(image: ArrayLike, kind: str, *, sensitivity: float = DEFAULT_SENSITIVITY) -> Mask:
    """Find the damaged pixels of an image.

    Args:
        image: Shape (height, width) or (height, width, channels), without alpha. NaN and masked samples are ignored.
        kind: As for the command's --mask: "dust", "cracks", "captions:X,Y,W,H", "hot-pixels", "cosmic-rays",
            "sensor-spots", "infrared:PATH", or "infrared" where the image's last channel is that pass. With the
            `learned` extra, also "object:X,Y", "object:X,Y,W,H" or "object:NAME".
        sensitivity: From 0 to 1. A higher one finds more, and takes more of the picture for damage.

    Returns:
        Booleans of shape (height, width), to pass to `restore` as `missing`.

    Raises:
        InpaintError: The input is unusable.
    """
    source, options = parse_damage(kind), MaskOptions(sensitivity=read_sensitivity(sensitivity))
    colours, no_data = with_channels(read_image(image)), read_no_data(image)
    check_channels_last(colours)
    valid = None if no_data is None else [~any_channel(no_data)]
    picture = Picture([colours], model_for(colours.shape[2]), valid=valid)
    with thread_budget(None):
        (masks,), _ = masks_of_picture([source], picture, options, DEFAULT_MAX_PIXELS)
    marks = masks.whole()
    return any_channel(marks.mask if marks.shades is None else plainly_marked(marks.shades))
