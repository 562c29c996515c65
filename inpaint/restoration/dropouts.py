"""Where a moving mask lets go of what it hides, so that other frames must not copy from there.

A matte may miss a frame, start late or end early. Only the masks are looked at, never what lies under them.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from inpaint.arrays import Mask, Window, grow_mask, pad_window
from inpaint.frame import Frame
from inpaint.libraries import ndimage, signal
from inpaint.solvers.holdout import is_scattered

_FEWEST = 48  # pixels; fewer show nothing that can be recognised
_JOIN = 4  # pixels across which the letters of a name are one thing
_SUDDEN = 0.08  # a hole is suspect if it loses this share more in one step than two of its usual steps would
_LONGEST_GAP = 8  # frames after which a hole that comes back is taken for a new one
_SLACK = 2  # frames by which a matte may be late or early
_LASTING = 4  # frames. Dirt lasts three at most, since film is shown with each picture up to three times.


@dataclass(frozen=True)
class Dropout:
    place: int
    window: Window
    pixels: Mask  # within the window
    is_sure: bool  # the mask comes back afterwards


@dataclass(frozen=True)
class _Loss:
    """The part of a hole that the next frame suddenly does not mark."""

    window: Window
    pixels: Mask
    speed: int  # pixels a frame, about, at which the hole was moving

    def reach(self, steps: int) -> Mask:
        """Where what it hid may be, so many frames away."""
        return grow_mask(self.pixels, self.speed * steps + 1)

    def is_covered(self, mask: Mask, steps: int, beside: Mask) -> bool:
        """Whether a mask marks much of the same shape within reach, beyond what the mask `beside` the loss does."""
        near, half = self.reach(steps), np.count_nonzero(self.pixels) / 2
        marked = mask[self.window] & near
        if np.count_nonzero(marked) - np.count_nonzero(beside[self.window] & near) <= half:
            return False
        # Scratches that are new in each frame may add up to as much by chance.
        return bool(signal.correlate(np.float32(marked), np.float32(self.pixels), method="fft").max() > half)


def _sudden_losses(before: Mask, now: Mask, after: Mask) -> Iterator[_Loss]:
    if np.count_nonzero(now & before & ~after) < _FEWEST or is_scattered(now):
        return
    labels, count = ndimage.label(grow_mask(now, _JOIN))
    areas, *kept = (np.bincount(labels[each], minlength=count + 1) for each in (now, now & before, now & after))
    (usual, share), boxes = kept / np.maximum(areas, 1), ndimage.find_objects(labels)
    for label in np.flatnonzero((areas - kept[1] >= _FEWEST) & (share < usual**2 - _SUDDEN)):
        box = boxes[label - 1]
        speed = round((1 - usual[label]) * max(side.stop - side.start - 2 * _JOIN for side in box))
        window = pad_window(box, speed * _LONGEST_GAP, now.shape)
        yield _Loss(window, (labels[window] == label) & now[window] & ~after[window], speed)


def _gap(loss: _Loss, masks: Mapping[int, Mask], place: int, side: int, held: range, fields: int) -> tuple[int, bool]:
    """For how many frames on one side of a place a loss is not to be trusted, and whether the mask then comes back."""

    def covers(steps: int) -> bool:
        return loss.is_covered(masks[place + side * steps], abs(steps), masks[place + side])

    for steps in range(2, _LONGEST_GAP * fields + 2):
        if (at := place + side * steps) >= 0 and at not in held:  # the mask may come back where this run cannot see
            return steps - 1, False
        if at not in masks:
            break
        if covers(steps):
            return steps - 1, True
    has_lasted = all(place - side * steps in masks and covers(-steps) for steps in range(1, _LASTING * fields))
    return _SLACK * fields * has_lasted, False


def _step_before(masks: Mapping[int, Mask], place: int, side: int, fields: int) -> Mask:
    """The mask one step of its motion earlier. It stands still for both fields, and for a picture that is repeated."""
    now, earlier = masks[place], (masks.get(place - side * steps) for steps in range(1, _LASTING * fields))
    moved = next((each for each in earlier if each is None or not np.array_equal(each, now)), None)
    return moved if moved is not None and (moved & now).any() else masks[place - side]


def find_dropouts(masks: Mapping[int, Mask], held: range, fields: int) -> Iterator[Dropout]:
    """From the (height, width) masks of like frames, by their places. Any that exist among the `held` are given."""
    for place, side in product(masks, (-1, 1)):
        if place - 1 in masks and place + 1 in masks:
            for loss in _sudden_losses(_step_before(masks, place, side, fields), masks[place], masks[place + side]):
                length, is_sure = _gap(loss, masks, place, side, held, fields)
                steps = (each for each in range(1, length + 1) if place + side * each in masks)
                yield from (Dropout(place + side * each, loss.window, loss.reach(each), is_sure) for each in steps)


def without_dropouts(frames: Mapping[int, Frame], dropouts: Iterable[Dropout]) -> dict[int, Frame]:
    """The frames, with these pixels as no-data, which stays as it is and feeds no fill."""
    result = dict(frames)
    for each in dropouts:
        frame = result[each.place]
        hidden = frame.unknown.copy()
        hidden[each.window] |= each.pixels[..., None]
        result[each.place] = replace(frame, no_data=hidden & ~frame.missing)
    return result
