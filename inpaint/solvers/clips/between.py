"""A frame that is lost whole, made from the frames on each side."""

import numpy as np

from inpaint.arrays import Array
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.solvers.clips.motion import Motion, Sketch, can_follow

_WINDOW = 9  # pixels over which the two frames are compared
# Moved frames must disagree by less than the second share of what unmoved ones do, and count alone below the first.
_AGREEMENT = (0.4, 0.8)


def _sample(image: Array, places: Array) -> Array:
    bands = np.moveaxis(image, 2, 0)
    return np.dstack([ndimage.map_coordinates(band, places, order=3, mode="nearest") for band in bands])


def _disagreement(first: Array, second: Array) -> Array:
    return ndimage.uniform_filter(np.mean((first - second) ** 2, axis=2), _WINDOW)


def frame_between(before: Array, after: Array, share: float) -> Array:
    """As floats, the picture at this `share` of the way. It follows the motion wherever that explains the change."""
    frames = [Frame(each, np.zeros((*each.shape[:2], 1), bool)) for each in (before, after)]
    before, after = before.astype(np.float64), after.astype(np.float64)
    faded = (1 - share) * before + share * after
    motion = Motion.between(*map(Sketch.of, frames)) if all(map(can_follow, frames)) else None
    if motion is None:
        return faded
    places = np.indices(before.shape[:2], np.float32)
    way = motion.follow(places, 1) - places
    # What passes through a place started further back.
    way = motion.follow(places - share * way, 1) - (places - share * way)
    ends = places - share * way, places + (1 - share) * way
    first, second = _sample(before, ends[0]), _sample(after, ends[1])
    limits = np.array(before.shape[:2])[:, None, None] - 1
    is_entering, is_leaving = (((each < 0) | (each > limits)).any(axis=0) for each in ends)
    # At the border, only one of the frames may show a place.
    shares = np.where(is_entering == is_leaving, share, is_entering)[..., None]
    ratio = _disagreement(first, second) / np.maximum(_disagreement(before, after), 1e-300)
    trust = np.where(is_entering | is_leaving, 1, np.interp(ratio, _AGREEMENT, (1, 0)))[..., None]
    moved = faded + trust * (first + shares * (second - first) - faded)
    return np.clip(moved, min(before.min(), after.min()), max(before.max(), after.max()))
