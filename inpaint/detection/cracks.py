"""Cracks and creases in old prints."""

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.detection.connected_parts import parts_with
from inpaint.detection.network import STEPS, log_odds
from inpaint.detection.scales import enlarge, halvings

_SMALLEST = 500  # pixels: a print is also searched at half its size, and so on, while its shorter side keeps this many
_OUTLINE = -1.0  # in log odds
# A crack has so many pixels above one of these log odds; an eyelid or a collar has fewer.
_EVIDENCE = ((2.0, 15), (1.0, 60))
_RANGE = 4.0  # how far all those odds move, from the least sensitivity to the greatest


def find_cracks(picture: Array, sensitivity: float) -> Mask:
    """In 8-bit RGB."""
    found, eased = np.zeros(picture.shape[:2], bool), _RANGE * (sensitivity - 0.5)
    for scale, reduced in halvings(picture, _SMALLEST):
        # The network's mistakes change when the picture is turned, and its cracks do not.
        turned = np.rot90(log_odds("cracks", np.rot90(reduced))[0], -1)
        odds = log_odds("cracks", reduced)[0] // 2 + turned // 2
        outline = odds > STEPS * (_OUTLINE - eased)
        for least, count in _EVIDENCE:
            found |= enlarge(parts_with(outline, odds > STEPS * (least - eased), count), scale, picture.shape)
    return grow_mask(found, 1)
