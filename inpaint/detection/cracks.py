"""Cracks, creases, flakes and pinholes in old prints, as far as they show lighter paper.

A print is searched at the same few sizes however finely it was scanned. One that has no plain crack is left alone.
"""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask, resized, window_shape
from inpaint.detection.flakes import find_flakes
from inpaint.detection.network import STEPS, log_odds
from inpaint.detection.prints import face_pixels, print_window
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import label_parts, parts_with
from inpaint.solvers.spatial.means import local_mean

# Pixels of the shorter side: for wide cracks, for the verdict, and for hairlines if the scan has as many.
_COARSEST, _SIDES, _FINEST = 190, (300, 600), 1200
_LONGEST = 4  # times that side, for a panorama
_FAINT, _OUTLINE, _SURE = -1.2, -0.5, 1.0  # in log odds
_RANGE = 4.0  # how far those move, from the least sensitivity to the greatest
_SHORTEST, _SLENDER, _PINHOLE = 15, 4, 14  # a line's least length, and that over its width; a pinhole's most pixels
_CRACKED = 0.65  # the lines' lengths, in the picture's shorter sides, times their log odds
_NEAR = 30  # pixels round a line, within which its like counts against it
_WARY = 2.2  # log odds that the coarsest search loses, since an ear is as thin there as a crack
_BARE, _DIM = 0.88, 4  # a share of the paper's level; and pixels from that, within which a crack may be dimmer
_LIGHTER = 7  # levels of 255, by which bare paper stands out


def _stretched(mask: Mask, shape: tuple[int, ...]) -> Mask:
    return resized(mask * np.uint8(255), shape) > 100


@dataclass(frozen=True)
class _Search:
    """What the network finds in the picture at one size."""

    picture: Array
    odds: Array
    lines: Mask
    evidence: float

    @classmethod
    def of(cls, picture: Array, side: int, eased: float) -> "_Search":
        scale = side / max(min(picture.shape[:2]), max(picture.shape[:2]) / _LONGEST)
        shape = tuple(max(round(scale * each), 1) for each in picture.shape[:2])
        own = resized(picture, shape, "LANCZOS")
        # The network's mistakes change when the picture is turned, and its cracks do not.
        turned = np.rot90(log_odds("cracks", np.rot90(own))[0], -1)
        odds = (log_odds("cracks", own)[0].astype(np.float32) + turned) / (2 * STEPS) + eased
        labels, _ = label_parts(odds > _OUTLINE)
        lengths = np.array([0, *(np.hypot(*window_shape(box)) for box in ndimage.find_objects(labels))])
        areas = np.maximum(np.bincount(labels.ravel()), 1)
        means = np.bincount(labels.ravel(), odds.ravel()) / areas
        is_line = (lengths > _SHORTEST) & (lengths**2 > _SLENDER * areas) & (means > 0)
        return cls(own, odds, is_line[labels], float(np.sum((lengths * means)[is_line])) / side)

    def marks(self, lines: Mask, paper: float, faces: Mask) -> Mask:
        """What may be damage and meets one of these lines; and what surely is, at the print's edge or as a pinhole."""
        outline, sure, border = self.odds > _OUTLINE, self.odds > _SURE, np.ones(self.odds.shape, bool)
        border[2:-2, 2:-2] = False
        spots, likely, faces = parts_with(outline, sure), self.odds > _FAINT, _stretched(faces, outline.shape)
        spots = parts_with(spots, border) | (spots & ~parts_with(spots, spots, _PINHOLE) & ~faces)
        # Only a hairline may be dimmer than bare paper, and none in a face. An ear looks much like a dim, wide crack.
        may_be_dim = ~faces & (min(outline.shape) > _SIDES[0])
        likely &= may_be_dim | grow_mask(likely & (self.picture.mean(axis=2) > _BARE * paper), _DIM)
        return parts_with(likely, _stretched(lines, outline.shape) & outline) | spots


def _doubt(grey: Array, lines: Mask, paper: float) -> float:
    """How much more evidence these lines need than the plainest cracks do, as a factor.

    Surf, leaves and rigging lie among many other things that are as thin and as light. And paths and meadows are dimmer
    than the picture's lightest parts, which bare paper is not.
    """
    ridges = grey - ndimage.grey_opening(grey, 7)
    near = ndimage.maximum_filter(lines, 2 * _NEAR + 1) & ~ndimage.maximum_filter(lines, 7)
    rivals = np.count_nonzero(ridges[near] > 0.8 * np.median(ridges[lines])) / np.count_nonzero(lines)
    return float((1 + 2 * rivals**2) * max(np.quantile(grey, 0.99) / max(paper, 1), 1) ** 3)


def _evidence(searches: list[_Search], side: int) -> float:
    """The sum of both searches' evidence, for a picture with this shorter side."""
    coarse, fine = (each.evidence for each in searches)
    # Enlarging makes a wire's pixels look ragged, so the coarse search must then bear the fine one out.
    return coarse + (fine if side >= _SIDES[-1] else min(fine, 2 * coarse))


def _lines_of(searches: list[_Search]) -> Mask:
    """The lines of all these searches, at the size of the last."""
    return np.any([_stretched(each.lines, searches[-1].lines.shape) for each in searches], axis=0)


def _lighter_part(picture: Array, marked: Mask) -> Mask:
    """A mask is no wider than its crack, and does not run on along a dark line that it meets."""
    step = 1 + (min(marked.shape) > _SIDES[-1])
    grey, around = picture.mean(axis=2, dtype=np.float32), grow_mask(marked, step)
    near, far = (local_mean(grey, ~around, side * step) for side in (7, 41))
    return grow_mask(around & (grey > np.where(near > 1, near, far) + _LIGHTER), step)


def _damage_in(picture: Array, sensitivity: float) -> Mask:
    eased = _RANGE * (sensitivity - 0.5)
    searches = [_Search.of(picture, side, eased) for side in _SIDES]
    if not (lines := _lines_of(searches)).any():
        return np.zeros(picture.shape[:2], bool)
    grey = searches[-1].picture.mean(axis=2, dtype=np.float32)
    paper = float(np.quantile(grey[lines], 0.9))
    caution = (2 - 2 * sensitivity) ** 3  # 1 by default, and none at the highest sensitivity
    if _evidence(searches, min(picture.shape[:2])) < caution * _CRACKED * _doubt(grey, lines, paper):
        return np.zeros(picture.shape[:2], bool)
    flakes, faces = find_flakes(grey, lines, paper), face_pixels(searches[-1].picture)
    flakes = grow_mask(flakes & ~parts_with(flakes, faces), 2)  # teeth and eyes end in a step too
    searches += [_Search.of(picture, _FINEST, eased)] if min(picture.shape[:2]) >= _FINEST else []
    finest, lines = searches[-1].picture, _lines_of(searches)
    searches.append(_Search.of(picture, _COARSEST, eased - _WARY))
    marks = [flakes, *(each.marks(lines, paper, faces) for each in searches)]
    marked = np.any([_stretched(each, finest.shape) for each in marks], axis=0)
    return _stretched(_lighter_part(finest, marked), picture.shape)


def find_cracks(picture: Array, sensitivity: float) -> Mask:
    """The damaged pixels of a print in 8-bit RGB."""
    found, window = np.zeros(picture.shape[:2], bool), print_window(picture)
    found[window] = _damage_in(picture[window], sensitivity)
    return found
