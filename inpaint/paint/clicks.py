"""Objects that were clicked on. Each click is outlined in its own frame, and followed from there both ways.

A click has its `frame`, its `prompt`, the `window` in which it is looked at, a `reading`, and whether it `removes`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.detection.following import clip_cell
from inpaint.detection.objects import Look, mask_of, with_margin
from inpaint.files.frames import FileFrame
from inpaint.masks.found import rgb8_of
from inpaint.masks.objects import are_of_one_shot
from inpaint.masks.packed import Packed
from inpaint.models.segmenter import Track, encode_frame
from inpaint.paint.steps import Step
from inpaint.paint.store import key_of
from inpaint.progress import Progress

_BATCH = 16  # frames that are read at a time
_SMALLEST_WINDOW = 512  # pixels


def window_for(view: Sequence[float], shape: tuple[int, ...]) -> list[int]:
    """Left, top, right and bottom round the part of a picture that is in view. A little panning gives the same."""
    wanted, whole = max(1.5 * (view[2] - view[0]), 1.5 * (view[3] - view[1]), _SMALLEST_WINDOW), max(shape[:2])
    side = whole >> max(math.floor(math.log2(whole / wanted)), 0)
    starts = [round(((view[at] + view[at + 2]) / 2 - side / 2) / (side / 4)) * side // 4 for at in (0, 1)]
    left, top = (min(max(start, 0), max(limit - side, 0)) for start, limit in zip(starts, shape[1::-1], strict=True))
    return [left, top, min(left + side, shape[1]), min(top + side, shape[0])]


class Clicks:
    def __init__(self, read: Callable[[range], Iterable[FileFrame]], count: int) -> None:
        self._read, self._count = read, count
        self._batch, self._features = lru_cache(2)(self._read_batch), lru_cache(2 * _BATCH)(self._encode)
        self._look, self._readings = lru_cache(3)(self._new_look), lru_cache(16)(self._new_readings)
        self._followed: dict[tuple[str, int], Packed[Mask]] = {}  # by a click's key and a frame
        self._tracks: dict[tuple[str, int], Track | None] = {}  # by a click's key and a direction; None after a cut

    def _read_batch(self, batch: int) -> dict[int, FileFrame]:
        return {each.number: each for each in self._read(range(batch * _BATCH, (batch + 1) * _BATCH))}

    def _picture(self, number: int) -> Array:
        return rgb8_of(self._batch(number // _BATCH)[number].as_viewed())

    def _encode(self, number: int) -> Any:
        return encode_frame(self._picture(number))

    def _new_look(self, number: int, left: int, top: int, right: int, bottom: int) -> Look:
        return Look(self._picture(number), np.s_[top:bottom, left:right])

    def look(self, click: Step) -> Look:
        """The encoded picture for a click, of which only the frame and window count."""
        return self._look(click["frame"], *click["window"])

    def _new_readings(self, look: Look, *prompt: float) -> tuple[list[Array], int]:
        return look.readings(np.array(prompt))

    def readings(self, click: Step) -> tuple[list[Array], int]:
        return self._readings(self.look(click), *click["prompt"])

    def _mask(self, click: Step, number: int, progress: Progress) -> Mask:
        key, start = key_of(click), click["frame"]
        if (key, start) not in self._followed:
            self._followed[key, start] = Packed(self.look(click).placed(self.readings(click)[0][click["reading"]]))
        own, way = self._followed[key, start].unpack(), 1 if number > start else -1
        for at in (each for each in range(start + way, number + way, way) if (key, each) not in self._followed):
            if (key, way) not in self._tracks:
                self._tracks[key, way] = Track(self._features(start), own)
            if (track := self._tracks[key, way]) is None or not are_of_one_shot(*map(self._picture, (at - way, at))):
                self._tracks[key, way] = None
                return np.zeros_like(own)
            self._followed[key, at] = Packed(mask_of(track.follow(self._features(at)), own.shape))
            progress((at - start) / (number - start))
        return self._followed[key, number].unpack()

    def selection(self, clicks: Sequence[Step], number: int, progress: Progress) -> Mask:
        """What they add and take away in a frame, in their order. Only then does it get its margin."""
        mask = np.zeros((1, 1), bool)
        for click in clicks:
            own = self._mask(click, number, progress)
            mask = mask & ~own if click["removes"] else mask | own
        cell = clip_cell(mask.shape) if self._count > 1 else max(self.look(each).cell for each in clicks)
        return with_margin(mask, cell)
