"""Masks of damage that is found in the picture, with the help of the frames on each side."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from inpaint.arrays import any_channel
from inpaint.detection.api import DAMAGES, damage_in
from inpaint.files.display import as_rgb, display_range
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.frame import Frame
from inpaint.masks.from_pixels import blank_samples
from inpaint.masks.spec import Marks, MaskSource, Subject
from inpaint.solvers.clips.motion import Motion, Sketch, can_follow

# Pixels. Detection only needs to know where the cuts are, which thumbnails show at an eighth of the cost of the motion.
_THUMBNAIL = 96


def _frame_of(picture: Picture, needs_rgb: bool = False) -> Frame:
    colours = picture.colours()[0]
    if needs_rgb and picture.model in ("cmyk", "lab"):
        colours = as_rgb(colours, picture.model, display_range(picture))
    return Frame(colours, any_channel(blank_samples(picture))[..., None], hint=picture.content_hint)


def find_marks(source: MaskSource, subject: Subject) -> Marks:
    """Whole pixels, or with `per_channel` the bad samples alone."""
    frame, *others = (_frame_of(each, source.kind == "dust") for each in (subject.picture, *subject.beside))
    mask = damage_in(frame, source.kind, subject.options.sensitivity, others)
    return Marks(mask if subject.options.per_channel else any_channel(mask)[..., None])


def _is_same_scene(first: FileFrame, second: FileFrame) -> bool:
    if second.place != first.place + 1 or np.shape(first.picture.frames[0]) != np.shape(second.picture.frames[0]):
        return False
    frames = [_frame_of(each.picture) for each in (first, second)]
    if not all(map(can_follow, frames)):
        return False
    return Motion.between(*(Sketch.of(each, _THUMBNAIL) for each in frames)) is not None


def with_neighbours(
    frames: Iterable[FileFrame], sources: Sequence[MaskSource]
) -> Iterator[tuple[FileFrame, list[FileFrame]]]:
    """Each frame, with those next to it that show the same scene if any of the masks looks at them."""
    is_needed, rest = any(each.kind in DAMAGES for each in sources), iter(frames)
    current, before = next(rest, None), list[FileFrame]()
    while current is not None:
        following = next(rest, None)
        if is_needed and following is not None and _is_same_scene(current, following):
            yield current, [*before, following]
            before = [current]
        else:
            yield current, before
            before = []
        current = following
