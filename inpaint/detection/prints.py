"""Where a print lies in its scan, and where its faces are."""

from importlib.resources import files

import numpy as np

from inpaint.arrays import Array, Mask, Window, block_sums, damage_box, pad_window, whole_window, window_shape

_SIDE = 300  # pixels, about, at which a margin is looked for
_PLAIN = 20  # levels of 255, within which a margin's row or column stays
_LEAST_PRINT, _RIM = 0.1, 0.01  # shares of the scan's side, and of the print's
_SMALLEST_FACE, _EARS = 30, 0.4  # pixels; and the share of its width that a face's box lacks on each side


def print_window(picture: Array) -> Window:
    """A scan less any plain margin, such as the scanner's lid. A thin rim of that stays, to show that it is one."""
    step = min(picture.shape[:2]) // _SIDE + 1
    means = block_sums(picture[..., 1], step) / block_sums(np.broadcast_to(True, picture.shape[:2]), step)
    rows, columns = (np.ptp(means, axis=axis) > _PLAIN for axis in (1, 0))
    if min(rows.mean(), columns.mean()) < _LEAST_PRINT:
        return whole_window(picture.shape)
    down, across = (slice(step * at.start, step * at.stop) for at in damage_box(np.outer(rows, columns)[..., None]))
    return pad_window((down, across), round(_RIM * min(window_shape((down, across)))), picture.shape)


def face_pixels(picture: Array) -> Mask:
    """The faces that look forward in a small picture in 8-bit RGB, with their ears."""
    from skimage.feature import Cascade

    # scikit-image's own function for this file may download it.
    finder = Cascade(str(files("skimage.data") / "lbpcascade_frontalface_opencv.xml"))
    found, shape = np.zeros(picture.shape[:2], bool), picture.shape[:2]
    for face in finder.detect_multi_scale(picture, 1.2, 1, (_SMALLEST_FACE,) * 2, (min(shape),) * 2):
        top, left, side = face["r"], face["c"], face["width"]
        found[pad_window(np.s_[top : top + side, left : left + side], round(_EARS * side), shape)] = True
    return found
