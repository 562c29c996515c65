"""The frames round one that is searched for damage."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from inpaint.files.frames import FileFrame

Value = TypeVar("Value")


@dataclass(frozen=True)
class Nearby:
    place: int = 0
    frames: Mapping[int, FileFrame] = field(default_factory=dict)  # by place, with that one
    notes: dict[tuple[int, Any], Any] = field(default_factory=dict)  # by place and name; later frames see them too

    def once(self, place: int, name: Any, work_out: Callable[[], Value]) -> Value:
        """Something about the frame at a place, which is worked out only the first time."""
        if (place, name) not in self.notes:
            self.notes[place, name] = work_out()
        return self.notes[place, name]


def with_nearby(frames: Iterable[FileFrame], reach: int) -> Iterator[tuple[FileFrame, Nearby]]:
    """Each frame, with those that lie within `reach` places of it."""
    rest, behind = iter(frames), deque[FileFrame](maxlen=reach)
    ahead, notes = deque(islice(rest, reach + 1)), dict[tuple[int, Any], Any]()
    while ahead:
        frame = ahead.popleft()
        near = {each.place: each for each in (*behind, frame, *ahead) if abs(each.place - frame.place) <= reach}
        notes = {key: note for key, note in notes.items() if key[0] >= frame.place - max(reach, 1)}
        yield frame, Nearby(frame.place, near, notes)
        behind.append(frame)
        ahead.extend(islice(rest, 1))
