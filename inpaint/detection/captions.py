"""Lettering that was burnt into a picture, with its outline and its shadow.

The surest letters give the ink's colour, which finds the rest of the line. The mask grows over a coder's ringing. In a
clip, a letter's mask only grows while the letter stays, so that it does not flicker.
"""

from functools import reduce

import numpy as np

from inpaint.arrays import Array, Mask, Window, grow_mask, pad_window, within_window
from inpaint.detection.network import STEPS, log_odds
from inpaint.detection.scales import enlarge, halvings
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import label_parts, parts_with
from inpaint.solvers.spatial.means import local_mean

_CONTEXT = 16  # pixels round the rectangle that the network sees too
_SMALLEST = 48  # pixels: a rectangle is also searched at half its size, and so on, while it stays so tall
_UNLIKELY, _OUTLINE, _LIKELY, _SURE, _CERTAIN = -3.0, 0.0, 1.5, 2.5, 4.0  # in log odds
_RANGE = 4.0  # how far those odds move, from the least sensitivity to the greatest
_FEWEST = 80  # certain pixels; a fence or a window seldom has so many
_SHORTEST_WORD = 4  # separate letters; what only looks like lettering comes in fewer pieces
_WORD_GAP = 24  # pixels: a doubtful letter counts if it is so near to a sure one
_INK_SPREADS = (2, 8, 20, 36)  # levels of 255: how far pixels of one ink may differ, from lossless files to poor JPEG
_NEAR_INK, _OTHER_INK = 30, 100  # levels of 255: a thin stroke comes so near to its ink, and an outline is further off
_RINGING, _WIDEST_RINGING = 1.3, 3  # times as rough as the picture, and pixels
_GLOW, _GREY_INK = 1.5, 20  # levels of 255: a tint that shows, and the least hue of an ink that can leave one
_NARROWEST_GLOW = 5  # pixels; a JPEG tints less round any ink, and filling that does more harm than good
_WIDEST_GLOW, _GLOW_GAP = 12, 5  # pixels; and how much further out the ground is looked at
_CUT = 20  # pixels of lettering just outside the rectangle, from which it cuts through a line
_STANDS_OUT = 4.0  # times the roughness round it, from which a pixel beside a letter is a part of that
_STRAY = 0.004  # the share of the picture beside the letters that may have the ink's colour
# This share of the letters' edge energy may change as the picture moves behind them and is coded afresh.
_SAME_LETTERS = 0.1
_DRIFT = 5  # pixels: the side of the square within which an edge of the picture may move and still be the same
_NEW_EDGE = 40  # levels by which an edge must be stronger than that one, to be new
_FEWEST_NEW = 6  # pixels of new edges, from which there may be a new letter
_FAINTEST = 0.02  # a frame that shows less than this share of a letter's edges has no fading caption


def _widest_gap(picture: Array, colours: Array) -> Array:
    """For each pixel, the most by which a channel differs. NumPy is slow to reduce along a short axis."""
    return reduce(np.maximum, np.moveaxis(np.abs(picture - colours), 2, 0))


def _distances_to_inks(picture: Array, sure: Mask) -> list[Array]:
    """How far each pixel is from the most common colour of the sure ones, and from the most common unlike that."""
    distances: list[Array] = []
    rest = sure
    while len(distances) < 2 and np.count_nonzero(rest) > 0.1 * np.count_nonzero(sure):
        colours = picture[rest]
        cells = colours // 16 @ (256, 16, 1)
        ink = np.median(colours[cells == np.bincount(cells).argmax()], axis=0)
        distances.append(_widest_gap(picture, ink))
        rest = rest & (distances[-1] > _OTHER_INK)
    return distances


def _inked_pixels(distances: Array, odds: Array, letters: Mask, line: Mask) -> Mask:
    """The pixels of a line of text that have an ink's colour, if the picture itself hardly has that colour."""
    bare, inked = line & ~grow_mask(letters, 1), np.zeros_like(letters)
    for spread in _INK_SPREADS:
        alike = distances <= spread
        # Letters that the network missed have the colour too, but it has at least some doubt about them.
        if np.count_nonzero(alike & bare & (odds < _UNLIKELY)) > _STRAY * np.count_nonzero(bare):
            break
        inked = parts_with(alike & line, odds > _UNLIKELY, share=0.5)
    return inked


def _roughness(picture: Array, letters: Mask) -> Array:
    """How far each pixel is from the mean of those near it that are not letters."""
    return _widest_gap(picture, local_mean(picture, ~letters, 5))


def _with_strays(picture: Array, letters: Mask) -> Mask:
    """The letters, with the soft edges that the network left out, where the picture is calm enough to show them."""
    roughness = _roughness(picture, letters)
    usual = local_mean(roughness, ~letters, 11)
    return letters | (grow_mask(letters, 1) & (roughness > _STANDS_OUT * usual + 2))


def _with_ringing(picture: Array, letters: Mask) -> Mask:
    """The letters, grown while the pixels just outside are rougher than those further off, as a coder leaves them."""
    for _ in range(_WIDEST_RINGING):
        roughness, wider = _roughness(picture, letters), grow_mask(letters, 1)
        near, far = roughness[wider & ~letters], roughness[grow_mask(letters, 7) & ~grow_mask(letters, 4)]
        if not (near.size and far.size and near.mean() > _RINGING * far.mean() + 0.2):
            break
        letters = wider
    return letters


def _with_glow(picture: Array, letters: Mask) -> Mask:
    """The letters, grown while most pixels just outside lean towards the ink's colour, as round a date stamp."""
    distances = ndimage.distance_transform_edt(~letters)
    ink, width = np.median(picture[letters], axis=0), 0
    while width < _WIDEST_GLOW:
        ring, far = (distances > width) & (distances <= width + 1), distances > width + _GLOW_GAP
        ground = local_mean(picture, far, 4 * _GLOW_GAP + 1)[ring]
        tints = picture[ring] - ground
        if not (is_seen := ground.any(axis=1)).any():
            break
        # The picture's own detail is mostly in brightness, so only hue counts.
        towards = (ink - ground) - (ink - ground).mean(axis=1, keepdims=True)
        leaning = np.sum(tints * towards, axis=1) / (np.linalg.norm(towards, axis=1) + _GREY_INK)
        if np.median(leaning[is_seen]) < _GLOW:
            break
        width += 1
    return distances <= 1.2 * width * (width >= _NARROWEST_GLOW)  # between two letters their glows add up


def _lettering(picture: Array, odds: Array) -> Mask:
    outline, sure = odds > _OUTLINE, odds > _SURE
    letters = parts_with(outline, sure, 6, 0.1)
    if np.count_nonzero(letters & sure) < _FEWEST / 2:
        return np.zeros_like(sure)
    inks = _distances_to_inks(picture, letters & sure)
    # A short or thin caption is less certain, but nothing else has its colour, or it has several letters.
    inked = [each <= _INK_SPREADS[1] for each in inks]
    stands_alone = any(each.sum() >= _FEWEST / 2 and outline[each].mean() > 0.9 for each in inked)
    is_word = label_parts(letters)[1] >= _SHORTEST_WORD
    if np.count_nonzero(letters & (odds > _CERTAIN)) < _FEWEST and not (stands_alone or is_word):
        return np.zeros_like(sure)
    # A line of text runs across, so it is followed far to the sides and only a little up and down.
    letters = parts_with(outline, (odds > _LIKELY) & ndimage.maximum_filter(letters, (13, 4 * _WORD_GAP + 1)))
    line = ndimage.maximum_filter(letters, (9, 8 * _WORD_GAP + 1))
    # Far from the ink, a doubtful pixel is more likely the picture's own detail.
    letters &= (odds > _LIKELY) | ndimage.maximum_filter(letters & (np.min(inks, axis=0) < _NEAR_INK), 3)
    missed = np.logical_or.reduce([_inked_pixels(each, odds, letters, line) for each in inks]) & ~letters
    letters |= missed | (ndimage.maximum_filter(missed, 3) & (odds > _UNLIKELY))
    ink = letters & (inks[0] <= _INK_SPREADS[-1])
    letters = _with_ringing(picture, _with_strays(picture, letters))
    return letters | _with_glow(picture, ink) if ink.any() else letters


def find_captions(picture: Array, window: Window, sensitivity: float, before: Mask | None) -> tuple[Mask, bool]:
    """The lettering in a window of 8-bit RGB, and whether it goes on outside. `before` is the last frame's."""
    around = pad_window(window, _CONTEXT, picture.shape)
    inside = within_window(window, around)
    part, found, is_cut = picture[around], np.zeros(picture[window].shape[:2], bool), False
    for scale, reduced in halvings(part, _SMALLEST):
        odds = log_odds("captions", reduced)[0] / STEPS + _RANGE * (sensitivity - 0.5)
        everywhere = enlarge(_lettering(reduced, odds), scale, part.shape)
        letters, beyond = everywhere[inside], everywhere & enlarge(odds > _SURE, scale, part.shape)
        beyond[pad_window(inside, scale - 1, part.shape)] = False
        is_cut |= bool(letters.any() and np.count_nonzero(beyond) >= _CUT * scale**2)
        # Large letters show whole only in a reduced picture, and small ones are outlined best in the full one.
        found |= (letters & ~parts_with(letters, found, share=0.5)) | ~grow_mask(~letters, scale)
    if scale > 1 and found.any():  # what a reduced picture showed has rough edges
        found = _with_strays(picture[window], found)
    # While a letter stays, its outline only grows, so that it does not flicker.
    return found if before is None else found | parts_with(before, grow_mask(found, 1), share=0.8), is_cut


def edges_of(picture: Array) -> Array:
    """By how much each pixel of 8-bit RGB stands out from its four neighbours, as (channels, rows, columns)."""
    planes = np.pad(np.moveaxis(picture, 2, 0).astype(np.int16, order="C"), ((0, 0), (1, 1), (1, 1)), "edge")
    return (
        4 * planes[:, 1:-1, 1:-1]
        - planes[:, :-2, 1:-1]
        - planes[:, 2:, 1:-1]
        - planes[:, 1:-1, :-2]
        - planes[:, 1:-1, 2:]
    )


def is_same_caption(edges: Array, earlier: Array, letters: Mask) -> bool:
    """Whether a frame has the `letters` that were found in an earlier one, and nothing new that could be more.

    Both are given by their `edges_of`. This takes a fiftieth of a search's time.
    """
    own, old = (each[:, letters].astype(np.float32) for each in (edges, earlier))
    if np.sum((own - old) ** 2) > _SAME_LETTERS * np.sum(old**2):
        return False
    excused = ndimage.maximum_filter(np.abs(earlier).max(axis=0) * ~letters, _DRIFT)
    return bool(np.count_nonzero((np.abs(edges).max(axis=0) > excused + _NEW_EDGE) & ~letters) < _FEWEST_NEW)


def shows_faintly(edges: Array, full: Array, letters: Mask) -> bool:
    """Whether a frame has a trace of the `letters` that were found in another, as when they fade in or out.

    Both are given by their `edges_of`. What the other adds is the letters alone, without the picture behind them.
    """
    own, theirs = edges[:, letters], full[:, letters]
    if theirs.size < 4 * _FEWEST:
        return False
    added = theirs - own
    # Where the picture moves, this frame's own edges are in the difference too, but not in the other frame.
    strength = np.minimum(np.abs(added), np.abs(theirs))
    strong = strength > np.quantile(strength, 0.75)
    return bool(strong.any() and np.median(own[strong] / added[strong]) > _FAINTEST)
