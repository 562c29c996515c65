"""--mask object: what is at a point, in a box or of a name, followed through a clip."""

from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from inpaint.arrays import Array, Mask, window_shape
from inpaint.detection.following import Follower
from inpaint.detection.objects import Look
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.masks.found import is_same_scene, rgb8_of
from inpaint.masks.nearby import Nearby
from inpaint.masks.packed import Packed
from inpaint.masks.rectangle import parse_numbers, window_of
from inpaint.masks.spec import Marks, MaskSource, Subject
from inpaint.models.detector import NAMES
from inpaint.models.hub import DETECTOR, SEGMENTER, Weights
from inpaint.models.segmenter import encode_frame

_SAME_COLOURS = 0.87  # a shot goes on if its frames share so much of their histograms
_USUAL_WORDS = {
    **dict.fromkeys(("people", "man", "men", "woman", "women", "child", "human", "tourist", "pedestrian"), "person"),
    "bike": "bicycle", "plane": "airplane", "vehicle": "car", "ship": "boat", "sofa": "couch", "bag": "handbag",
}  # fmt: skip


def parse_object(text: str) -> tuple[float, ...]:
    """A name's number in `NAMES`, or a point's or a box's numbers as `parse_numbers` gives them."""
    values, name = parse_numbers(text), "-".join(text.replace("_", " ").split())
    if len(values) == 4 or (len(values) == 8 and min(values[4::2]) > 0):
        return values
    if name and name in NAMES:
        return (NAMES.index(name),)
    if "," in name or not any(map(str.isalpha, name)):
        raise ValueError("is not one point, box or name. Give each a --mask object:X,Y or X,Y,W,H or NAME.")
    known = list(filter(None, NAMES))
    near = [*filter(None, [_USUAL_WORDS.get(name)]), *(each for each in known if name in each.split("-"))]
    near = list(dict.fromkeys([*near, *get_close_matches(name, known, cutoff=0)]))[:3]
    raise ValueError(f"names nothing that is known. The nearest are {', '.join(near)}. Or point at it: object:X,Y.")


def weights_for(source: MaskSource) -> tuple[Weights, ...]:
    """The models that a mask needs. Only a name needs the detector."""
    return (DETECTOR, SEGMENTER) if len(source.values) == 1 else (SEGMENTER,)


class NearFootage:
    """A `Footage` of the frames round one. What is worked out is shared by all the masks."""

    def __init__(self, nearby: Nearby) -> None:
        self._nearby = nearby

    def picture(self, place: int) -> Array:
        return self._nearby.once(place, "rgb8", lambda: rgb8_of(self._nearby.frames[place].as_viewed()))

    def look(self, place: int) -> Look:
        return self._nearby.once(place, Look, partial(Look, self.picture(place)))

    def features(self, place: int) -> Any:
        return self._nearby.once(place, encode_frame, partial(encode_frame, self.picture(place)))

    def goes_on(self, place: int) -> bool:
        if not {place, place + 1} <= self._nearby.frames.keys():
            return False
        return self._nearby.once(place, "goes on", partial(are_of_one_shot, *map(self.picture, (place, place + 1))))


def are_of_one_shot(first: Array, second: Array) -> bool:
    """Whether no cut lies between two frames in 8-bit RGB. Fast action defeats the motion, but keeps its colours."""
    if first.shape != second.shape:
        return False
    counts = [np.reshape(Image.fromarray(each[::2, ::2]).histogram(), (-1, 8)).sum(axis=1) for each in (first, second)]
    if np.minimum(*counts).sum() > _SAME_COLOURS * counts[0].sum():
        return True
    nothing = np.zeros((*first.shape[:2], 1), bool)
    return is_same_scene(Frame(first, nothing), Frame(second, nothing))


def _wanted(source: MaskSource, shape: tuple[int, int]) -> Array | str:
    if len(source.values) == 1:
        return NAMES[int(source.values[0])]
    is_point = len(source.values) == 4
    rows, columns = window = window_of((*source.values, 1, 0, 1, 0)[:8], shape)
    if not all(window_shape(window)):
        size = f"{shape[1]}x{shape[0]}"
        raise InpaintError(f"The object's place lies outside the image, which is {size}. X counts across, and Y down.")
    box = np.array([columns.start, rows.start, columns.stop, rows.stop], float)
    return box[:2] + 0.5 if is_point else box


def find_objects(source: MaskSource, subject: Subject) -> Marks:
    """Frames must come in order the first time. After that, their masks are remembered."""
    memory, place, footage = subject.memory, subject.nearby.place, NearFootage(subject.nearby)

    def keep(at: int, mask: Mask) -> None:
        memory[source, at] = Packed(Marks(mask[..., None]))

    if (source, place) not in memory:
        if is_first := (source, place - 1) not in memory:
            memory[source] = Follower(_wanted(source, subject.shape), subject.options.sensitivity, keep)
        if not is_first and footage.goes_on(place - 1):
            memory[source].go_on(footage, place)
        else:
            memory[source].begin(footage, place, is_first)
            if not is_first and len(source.values) > 1 and memory[source, place - 1].unpack().mask.any():
                cut = f"The object was followed as far as the cut before frame {place + 1}, and no further."
                memory[source, place] = Packed(Marks(np.zeros((*subject.shape, 1), bool), (cut,)))
    marks: Marks = memory[source, place].unpack()
    return marks
