"""What nearby frames say of a frame's damage: dust is in one frame only, and a stuck pixel is in all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, pad_window, window_shape
from inpaint.detection.dust import Specks
from inpaint.detection.scales import to_rgb8
from inpaint.frame import Frame
from inpaint.libraries import ndimage, signal

_SEARCH, _RIM = 20, 4  # pixels: how far a speck's place may move between frames, and the ring by which it is found
_FLIGHT, _BALL = 48, 20  # pixels: how far a small thing may fly between frames, and its least size if one frame tells
_LIKE, _BEND = 0.7, 0.1  # the share of its contrast that it keeps, and of its way by which that may bend
_BOLD = 25  # levels of 255; grain has the like of any fainter speck
_BENEFIT = 3.0  # in log odds, for a speck that the next frames plainly lack
_SAME, _ABSENT = 0.25, 0.5  # shares of a speck's contrast: a frame that misses by less has it too, and by more has not
_STEADY = 0.03  # the same, for its ring: one that fits worse moves by itself, as round a leg
_LARGEST = 4000  # pixels in a speck's box; nothing in a picture is so like a long scratch
_CODING_NOISE = 8  # levels of 255, in the mean of nine pixels
_NOISY = 2e-4  # the share of pixels from which outliers of one frame are noise, not glints


def _mean_squares(area: Array, own: Array, part: Mask) -> Array:
    """For each place of a box in an area, the mean squared difference from the box's `own` values over a part of it."""
    squares = signal.fftconvolve(area**2, part[::-1, ::-1] * 1.0, "valid")
    products = signal.fftconvolve(area, (part * own)[::-1, ::-1], "valid")
    return (squares - 2 * products + np.sum(own[part] ** 2)) / part.sum()


def _moves(picture: Array, other: Array, box: Window, speck: Mask, ring: Mask) -> Array:
    """As (count, 2), the steps to where another frame has the like of a box's speck, and this one has not."""
    around, own = pad_window(box, _FLIGHT, picture.shape), picture[box]
    mark = np.where(speck, own - np.median(own[ring]), 0)

    def strengths(frame: Array) -> Array:
        weights = mark / np.sum(mark**2) - ring * (mark.sum() / np.sum(mark**2) / ring.sum())
        return np.asarray(signal.fftconvolve(frame[around], weights[::-1, ::-1], "valid"))

    there, here = strengths(other), strengths(picture)
    is_like = (there > _LIKE) & (there < 1 / _LIKE) & (here < there / 2) & (there == ndimage.maximum_filter(there, 5))
    return np.argwhere(is_like) + [a.start - b.start for a, b in zip(around, box, strict=True)]


def _surroundings(pixels: Array, shape: tuple[int, ...]) -> tuple[Window, Mask, Mask]:
    """The box round a speck's pixels; and in that, the speck and the ring that is clear of it."""
    (top, left), (bottom, right) = pixels.min(axis=1), pixels.max(axis=1) + 1
    box = pad_window((slice(top, bottom), slice(left, right)), _RIM, shape)
    speck = np.zeros(window_shape(box), bool)
    speck[pixels[0] - box[0].start, pixels[1] - box[1].start] = True
    return box, speck, ~ndimage.binary_dilation(speck)


def _follows_a_path(picture: Array, others: Sequence[Array], pixels: Array) -> bool:
    """Whether it comes from one side and goes on to the other, as a ball does. At a shot's end, one side must do."""
    box, speck, ring = _surroundings(pixels, picture.shape)
    if not ring.any() or np.abs(picture[box][speck] - np.median(picture[box][ring])).mean() < _BOLD:
        return False
    steps = [_moves(picture, each, box, speck, ring) for each in others]
    if len(steps) == 1:
        return bool(len(steps[0]) and speck.sum() >= _BALL)
    bends, speeds = (np.linalg.norm(steps[0][:, None] + sign * steps[1], axis=2) for sign in (1, -1))
    return bool((bends <= 1.5 + _BEND * speeds).any())


def _verdict(picture: Array, others: Sequence[Array], pixels: Array) -> float:
    """What to add to the log odds of the speck on these pixels of a (rows, columns) picture."""
    box, speck, ring = _surroundings(pixels, picture.shape)
    if (own := picture[box]).size > _LARGEST or not ring.any():
        return 0.0
    contrast, misses, is_new = np.mean((own[speck] - np.median(own[ring])) ** 2) + 1, [], speck.copy()
    is_steady = True
    for other in others:
        area = other[pad_window(box, _SEARCH, picture.shape)]
        inside, around = _mean_squares(area, own, speck), _mean_squares(area, own, ring)
        # Plain surroundings fit in many places, and the speck may be in any of them.
        fitting = around <= 2 * around.min() + 0.02 * contrast
        if around.min() < _SAME * contrast:
            misses.append(inside[fitting].min() / contrast)
            is_steady &= bool(around.min() < _STEADY * contrast)
            y, x = np.unravel_index(np.argmin(np.where(fitting, inside, np.inf)), inside.shape)
            is_new &= (area[y:, x:][: len(own), : own.shape[1]] - own) ** 2 > _SAME * contrast
    # A ball may touch a glint, so only the part that the other frames lack is looked for on a path.
    new = np.array(np.nonzero(is_new)) + np.array([[box[0].start], [box[1].start]])
    if (misses and min(misses) < _SAME**2) or (new.size and _follows_a_path(picture, others, new)):
        return -np.inf
    return _BENEFIT if is_steady and len(misses) == len(others) and min(misses) > _ABSENT**2 else 0.0


def weigh_by_neighbours(specks: Specks, picture: Array, others: Sequence[Array]) -> Specks:
    """The specks, with the margins that the frames on each side give them. All are 8-bit RGB."""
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
