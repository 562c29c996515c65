"""Outlining whole objects in a picture: at a point, in a box, or by name. Places are x, y in its pixels."""

from functools import cached_property

import numpy as np

from inpaint.arrays import Array, Mask, Window, damage_box, pad_window, resized, whole_window, window_shape
from inpaint.libraries import ndimage
from inpaint.models.detector import NAMES, detect
from inpaint.models.segmenter import GRID, Encoded
from inpaint.solvers.spatial.connected_parts import label_parts

_CHANCES = 0.98, 0.8, 0.3  # that a thing must have, at a sensitivity of 0, 0.5 and 1
# What a person holds would be left hanging in the air.
_HELD = "backpack", "handbag", "suitcase", "cell-phone", "tennis-racket", "baseball-bat", "baseball-glove"
_PLAUSIBLE, _SAME = 0.25, 0.8  # the share of the best score that a reading needs, and the overlap of two that agree
_GROUND = 0.35  # a share of the picture; a larger reading is what the object stands in
_CLOSER, _LEAST_CROP = 3, 320  # a small object is looked at in a crop so many times its size, and so many pixels
_STRAY = 0.02  # an island with less than this share of an object is noise
_MARGIN = 1.0, 0.015, 2  # cells of the model's grid, a share of the object's side, and pixels, added together


def named_boxes(picture: Array, name: str, sensitivity: float) -> list[Array]:
    """The left, top, right and bottom of each thing of that name, in 8-bit RGB."""
    (chances, boxes), least = detect(picture), np.interp(sensitivity, (0, 0.5, 1), _CHANCES)
    own = boxes[chances[:, NAMES.index(name)] > least]
    held = boxes[chances[:, list(map(NAMES.index, _HELD))].sum(axis=1) > least] if name == "person" else boxes[:0]
    return [*own, *(box for box in held if ((box[:2] <= own[:, 2:]) & (box[2:] >= own[:, :2])).all(axis=1).any())]


def _cleaned(logits: Array) -> Array:
    """The logits without stray islands, and without pinholes, which would show the object through its fill."""
    for sign in (1, -1):
        labels, _ = label_parts(sign * logits > 0)
        is_small = np.bincount(labels.ravel()) < _STRAY * np.count_nonzero(logits > 0)
        logits = np.where((labels > 0) & is_small[labels], -sign, logits)
    return logits


def _overlap(first: Mask, second: Mask) -> float:
    """What two masks share, as a part of what either has."""
    return int(np.sum(first & second)) / max(int(np.sum(first | second)), 1)


def box_overlap(first: Array, second: Array) -> float:
    """What two boxes share, as a part of the box round both."""
    least, most = np.minimum(first, second), np.maximum(first, second)
    return float(np.prod(np.maximum(least[2:] - most[:2], 0)) / np.prod(most[2:] - least[:2]))


def corners_of(mask: Mask, shape: tuple[int, ...]) -> Array:
    """A mask's left, top, right and bottom, if it is stretched over a picture of this shape."""
    rows, columns = damage_box(mask[..., None])
    scale = np.divide(shape[1::-1], mask.shape[::-1])
    return np.array([columns.start, rows.start, columns.stop, rows.stop]) * np.tile(scale, 2)


def _readings(encoded: Encoded, prompt: Array, shape: tuple[int, ...]) -> tuple[list[Array], int]:
    """A point often scores best as a part. So a larger reading is tried: does the box round it give it again?"""
    logits, scores = encoded.readings(prompt)
    order = np.argsort(np.sum(logits > 0, axis=(1, 2)))
    masks, scores = [_cleaned(logits[at]) for at in order], scores[order]
    if len(prompt) == 4:
        fits = [box_overlap(corners_of(each > 0, shape), prompt) if each.max() > 0 else 0 for each in masks]
        return masks, int(np.argmax(scores * fits))
    for at in range(len(masks) - 1, int(np.argmax(scores)), -1):
        if scores[at] > _PLAUSIBLE * scores.max() and 0 < np.mean(own := masks[at] > 0) < _GROUND:
            boxed, best = _readings(encoded, corners_of(own, shape), shape)
            if _overlap(own, boxed[best] > 0) > _SAME:
                return masks, at
    return masks, int(np.argmax(scores))


def mask_of(logits: Array, shape: tuple[int, ...]) -> Mask:
    """The mask, at the size of the picture that the logits are stretched over."""
    return resized(logits, shape) > 0


def with_margin(mask: Mask, cell: float) -> Mask:
    """The mask, widened to take in a soft edge, and the error of a grid whose cells have this side."""
    if not mask.any():
        return mask
    margin = round(np.dot(_MARGIN, (cell, np.sqrt(np.count_nonzero(mask)), 1)))
    wider, window = np.zeros_like(mask), pad_window(damage_box(mask[..., None]), margin, mask.shape)
    wider[window] = ndimage.distance_transform_edt(~mask[window]) <= margin
    return wider


class Look:
    """A window of a picture in 8-bit RGB, which is encoded once for any number of prompts."""

    def __init__(self, picture: Array, window: Window | None = None) -> None:
        self._picture, self.window = picture, window or whole_window(picture.shape)
        self.cell = max(window_shape(self.window)) / GRID

    @cached_property
    def encoded(self) -> Encoded:
        return Encoded(self._picture[self.window])

    def readings(self, prompt: Array) -> tuple[list[Array], int]:
        """Logits for what a point or a box may mean, from the smallest to the largest; and which is the object."""
        corner = np.resize([self.window[1].start, self.window[0].start], len(prompt))
        return _readings(self.encoded, prompt - corner, window_shape(self.window))

    def placed(self, logits: Array) -> Mask:
        """A reading as a mask of the whole picture, with no margin."""
        mask = np.zeros(self._picture.shape[:2], bool)
        mask[self.window] = mask_of(logits, window_shape(self.window))
        return mask

    def outline(self, prompt: Array) -> Mask:
        readings, whole = self.readings(prompt)
        return self.placed(readings[whole])

    def closer(self, box: Window) -> "Look":
        """A look at what lies in a box, if that is small enough to gain by it. Otherwise this one."""
        side = max(_CLOSER * max(window_shape(box)), _LEAST_CROP)
        if 2 * side > max(window_shape(self.window)):
            return self
        y, x = ((each.start + each.stop) // 2 for each in box)
        return Look(self._picture, pad_window(np.s_[y:y, x:x], side // 2, self._picture.shape))


def whole_object(look: Look, prompt: Array) -> tuple[Mask, float]:
    """What is at a point or in a box, and the side of the cells on which it was outlined."""
    if len(prompt) == 4:
        left, top, right, bottom = np.rint(prompt).astype(int).tolist()
        look = look.closer(np.s_[top:bottom, left:right])
        return look.outline(prompt), look.cell
    mask = look.outline(prompt)
    x, y = prompt.astype(int).tolist()
    if (closer := look.closer(damage_box(mask[..., None]) if mask.any() else np.s_[y:y, x:x])) is look:
        return mask, look.cell
    return closer.outline(prompt), closer.cell
