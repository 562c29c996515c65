"""Following objects through a clip, as far as its next cut."""

from collections.abc import Callable
from itertools import takewhile
from typing import Any, Protocol

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.detection.objects import Look, box_overlap, corners_of, mask_of, named_boxes, whole_object, with_margin
from inpaint.models.segmenter import CLIP_GRID, Track

STRIDE = 8  # frames from one search by name to the next
_SAME_BOX = 0.5  # the overlap from which a box is that of a thing which is followed already
_WITHIN = 0.8  # a track that lies so far within a new find was only a part of it


class Footage(Protocol):
    """The frames near one place."""

    def picture(self, place: int) -> Array:
        """The frame at a place, in 8-bit RGB."""

    def look(self, place: int) -> Look: ...

    def features(self, place: int) -> Any:
        """What `encode_frame` gives for the frame at a place."""

    def goes_on(self, place: int) -> bool:
        """Whether there is a next frame, with no cut before it."""


def clip_cell(shape: tuple[int, ...]) -> float:
    """The side of the cells on which a frame of this shape is followed."""
    return max(shape[:2]) / CLIP_GRID


class Follower:
    """What a prompt shows in its first frame or, for a name, all such things that come into view."""

    def __init__(self, wanted: Array | str, sensitivity: float, keep: Callable[[int, Mask], None]) -> None:
        """`keep` is given each place's mask, with its margin."""
        self._wanted, self._sensitivity, self._keep = wanted, sensitivity, keep
        self._tracks: list[Track] = []

    def _named(self, footage: Footage, place: int, known: list[Mask]) -> list[Mask]:
        assert isinstance(self._wanted, str)
        picture = footage.picture(place)
        followed = [corners_of(each, picture.shape) for each in known if each.any()]
        boxes = named_boxes(picture, self._wanted, self._sensitivity)
        new = (box for box in boxes if all(box_overlap(box, each) < _SAME_BOX for each in followed))
        return [mask for box in new if (mask := footage.look(place).outline(box)).any()]

    def begin(self, footage: Footage, place: int, is_first: bool) -> None:
        """Find the objects in a shot's first frame. A point or a box means something only in the very first."""
        shape, cell, masks = footage.picture(place).shape, footage.look(place).cell, []
        if isinstance(self._wanted, str):
            masks = self._named(footage, place, [])
        elif is_first:
            mask, cell = whole_object(footage.look(place), self._wanted)
            masks = [mask] if mask.any() else []
        self._tracks = [Track(footage.features(place), each) for each in masks if footage.goes_on(place)]
        united = np.zeros(shape[:2], bool)
        for mask in masks:
            united |= with_margin(mask, clip_cell(shape) if self._tracks else cell)
        self._keep(place, united)

    def go_on(self, footage: Footage, place: int) -> None:
        """Follow them from this frame, which is of the same shot, up to the next search by name."""
        ahead = range(place + 1, place + STRIDE) if isinstance(self._wanted, str) else ()
        places, shape = [place, *takewhile(lambda at: footage.goes_on(at - 1), ahead)], footage.picture(place).shape
        found = {at: [each.follow(footage.features(at)) for each in self._tracks] for at in places}
        masks = {at: [mask_of(each, shape) for each in every] for at, every in found.items()}
        if isinstance(self._wanted, str):
            self._take_in_newcomers(footage, masks)
        for at, every in masks.items():
            self._keep(at, with_margin(np.any([np.zeros(shape[:2], bool), *every], axis=0), clip_cell(shape)))

    def _take_in_newcomers(self, footage: Footage, masks: dict[int, list[Mask]]) -> None:
        """Search the last of these places, and follow what is new back through the others."""
        *earlier, last = masks
        new = self._named(footage, last, masks[last])

        def stays(track: Track, mask: Mask) -> bool:
            is_part = any(np.count_nonzero(mask & each) > _WITHIN * np.count_nonzero(mask) for each in new)
            return not is_part and track.unseen < 2 * STRIDE

        self._tracks = [track for track, mask in zip(self._tracks, masks[last], strict=True) if stays(track, mask)]
        for mask in new:
            forward, back = (Track(footage.features(last), mask) for _ in range(2))
            self._tracks.append(forward)
            masks[last].append(mask)
            for at in reversed(earlier):
                masks[at].append(mask_of(back.follow(footage.features(at)), mask.shape))
