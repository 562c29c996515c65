"""A JPEG stream as its segments."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

Segment = tuple[int, bytes]  # the marker's second byte, and the body
APP0, APP14, APP15, COMMENT, SCAN, _END = 0xE0, 0xEE, 0xEF, 0xFE, 0xDA, 0xD9
LARGEST_BODY = 65533
_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
# Within a scan, FF 00 is data and FF D0 to D7 are restarts.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")


@dataclass(frozen=True)
class Stream:
    notes: list[Segment]  # the application segments and comments, in order
    coded: list[tuple[int, int]]  # where the rest lies: tables, the frame and the scans
    frame: Segment
    end: int
    whole: bool  # the stream has an end marker

    @property
    def size(self) -> tuple[int, int]:
        """The picture's width and height."""
        return int.from_bytes(self.frame[1][3:5]), int.from_bytes(self.frame[1][1:3])

    @property
    def sampling(self) -> list[tuple[int, int]]:
        """How densely each component is sampled, down and across."""
        return [(each & 15, each >> 4) for each in self.frame[1][7::3]]

    def parts(self, content: bytes) -> Iterator[tuple[int, bytes, bytes]]:
        """The marker and the body of each segment that is no note, and any coded data after it."""
        for start, end in self.coded:
            after = start + 2 + int.from_bytes(content[start + 2 : start + 4])
            yield content[start + 1], content[start + 4 : after], content[after:end]


def segment_bytes(marker: int, body: bytes) -> bytes:
    """A segment as a stream holds it."""
    return bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body


def parse(content: bytes, start: int = 0) -> Stream:
    """The stream that begins at `start`.

    Raises:
        ValueError: It has no frame or no scan.
    """
    notes, coded, frames, at, scanned, whole = [], [], [], start + 2, False, False
    while not whole and (found := _MARKER.search(content, at)):
        marker, at = content[found.start() + 1], found.end()
        if whole := marker == _END:
            break
        length = max(int.from_bytes(content[at : at + 2]), 2)
        body, at = content[at + 2 : at + length], at + length
        if APP0 <= marker <= APP15 or marker == COMMENT:
            notes.append((marker, body))
            continue
        if marker in _FRAMES and len(body) >= 6:
            frames.append((marker, body))
        if marker == SCAN:
            after, scanned = _MARKER.search(content, at), True
            at = after.start() if after else len(content)
        coded.append((found.start(), at))
    if not (frames and scanned):
        raise ValueError("it ends early")
    return Stream(notes, coded, frames[0], at if whole else len(content), whole)


def with_notes(content: bytes, notes: Iterable[Segment]) -> bytes:
    """A stream with these application segments and comments in place of its own."""
    parts = [segment_bytes(*each) for each in notes]
    return b"".join([b"\xff\xd8", *parts, *(content[start:end] for start, end in parse(content).coded), b"\xff\xd9"])
