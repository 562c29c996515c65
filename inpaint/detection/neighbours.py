"""What nearby frames say of a frame's damage: dust is in one frame only, and a stuck pixel is in all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, pad_window
from inpaint.detection.dust import Specks
from inpaint.detection.scales import to_rgb8
from inpaint.frame import Frame
from inpaint.libraries import ndimage, signal

_SEARCH, _RIM = 20, 4  # pixels: how far a speck's place may move between frames, and the ring by which it is found
_BENEFIT = 3.0  # in log odds, for a speck that the next frames plainly lack
_SAME, _ABSENT = 0.25, 0.5  # shares of a speck's contrast: a frame that misses by less has it too, and by more has not
_LARGEST = 4000  # pixels in a speck's box; nothing in a picture is so like a long scratch
_CODING_NOISE = 8  # levels of 255, in the mean of nine pixels
_NOISY = 2e-4  # the share of pixels from which outliers of one frame are noise, not glints


def _mean_squares(area: Array, own: Array, part: Mask) -> Array:
    """For each place of a box in an area, the mean squared difference from the box's `own` values over a part of it."""
    squares = signal.fftconvolve(area**2, part[::-1, ::-1] * 1.0, "valid")
    products = signal.fftconvolve(area, (part * own)[::-1, ::-1], "valid")
    return (squares - 2 * products + np.sum(own[part] ** 2)) / part.sum()


def _verdict(picture: Array, others: Sequence[Array], pixels: Array) -> float:
    """What to add to the log odds of the speck on these pixels of a (rows, columns) picture."""
    (top, left), (bottom, right) = pixels.min(axis=1), pixels.max(axis=1) + 1
    box = pad_window((slice(top, bottom), slice(left, right)), _RIM, picture.shape)
    own, speck = picture[box], np.zeros(picture[box].shape, bool)
    speck[pixels[0] - box[0].start, pixels[1] - box[1].start] = True
    ring = ~ndimage.binary_dilation(speck)
    if own.size > _LARGEST or not ring.any():
        return 0.0
    contrast, misses = np.mean((own[speck] - np.median(own[ring])) ** 2) + 1, []
    for other in others:
        area = other[pad_window(box, _SEARCH, picture.shape)]
        inside, around = _mean_squares(area, own, speck), _mean_squares(area, own, ring)
        # Plain surroundings fit in many places, and the speck may be in any of them.
        fitting = around <= 2 * around.min() + 0.02 * contrast
        if around.min() < _SAME * contrast:
            misses.append(inside[fitting].min() / contrast)
    if misses and min(misses) < _SAME**2:
        return -np.inf
    return _BENEFIT if len(misses) == len(others) and min(misses) > _ABSENT**2 else 0.0


def weigh_by_neighbours(specks: Specks, picture: Array, others: Sequence[Array]) -> Specks:
    """With the margins that the frames on each side give them. All are 8-bit RGB."""
    grey, *beside = (each[:: specks.scale, :: specks.scale].mean(axis=2) for each in (picture, *others))
    verdicts, order = np.zeros(len(specks.margins)), np.argsort(specks.owners, kind="stable")
    starts = np.searchsorted(specks.owners[order], np.arange(len(verdicts) + 1))
    for index in np.flatnonzero((specks.margins > -_BENEFIT - 1) | (specks.peaks > 0)):
        verdicts[index] = _verdict(grey, beside, specks.pixels[:, order[starts[index] : starts[index + 1]]])
    # A speck that both sides lack needs no others to vouch for it.
    margins = np.maximum(specks.margins + verdicts, np.where((verdicts > 0) & (len(others) > 1), specks.peaks, -np.inf))
    return replace(specks, margins=margins, odds=specks.odds + verdicts[specks.owners] / 2)


def is_repeat(first: Frame, second: Frame) -> bool:
    """Whether two frames are one picture shown twice, with its dust, and differ only as a coder leaves them."""
    usable = ~any_channel(first.unknown)
    one, other = (to_rgb8(each.colours, usable, first.colours)[..., 1] for each in (first, second))
    return bool(np.abs(ndimage.uniform_filter(one.astype(np.float32) - other, 3)).max() < _CODING_NOISE)


def confirm_stuck(sure: Mask, likely: Mask, colours: Array, others: Sequence[Array], step: int) -> Mask:
    """The `sure` and `likely` bad samples of a frame that the other frames bear out."""
    y, x, channel = np.nonzero(sure | likely)
    rows = np.clip(y + step * np.array([[-1], [-1], [1], [1]]), 0, colours.shape[0] - 1)
    columns = np.clip(x + step * np.array([[-1], [1], [-1], [1]]), 0, colours.shape[1] - 1)
    own, *beside = (each[y, x, channel].astype(np.float64) for each in (colours, *others))
    around, *others_around = (np.median(each[rows, columns, channel], axis=0) for each in (colours, *others))
    size, changes = np.abs(own - around), np.array(others_around) - around
    stays = np.abs(np.array(beside) - own) <= 0.1 * size
    persists = (stays | (np.abs(beside - own - changes) <= 0.5 * size)).mean(axis=0) > 0.5
    # A still scene's own fine detail persists too, so a doubtful sample must stay while the scene changes round it.
    holds = stays.all(axis=0) & (np.abs(changes).max(axis=0) > 0.25 * size)
    found = np.zeros_like(sure)
    found[y, x, channel] = np.where(sure[y, x, channel], persists, holds)
    passing = np.count_nonzero(any_channel(sure & ~found))
    return found | sure if passing > max(_NOISY * sure[..., 0].size, 8) else found
