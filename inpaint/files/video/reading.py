"""Decoding a video's frames one by one, with the packets of its other streams."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.errors import InpaintError
from inpaint.files.formats import head_of
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Model, Picture, check_size
from inpaint.files.video.planes import FULL_RANGE, Planes, planar_format
from inpaint.libraries import Library

av = Library("av", "It is a video, which needs the `video` extra (pip install av).")
_SHORTFALL = 0.25  # seconds, plus two frames, by which a whole file may end before its stated length
# EXIF's orientations, by the signs of the display matrix's four turning terms.
_ORIENTATIONS = {
    (1, 0, 0, 1): 1, (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5, (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8,
}  # fmt: skip


def _cut_off(path: Path, detail: object) -> InpaintError:
    return InpaintError(f"Cannot read {path}: the video is cut off or damaged ({detail}). Copy it again.")


def _stated_size(head: bytes) -> int:
    """Of a Matroska or AVI file, in bytes; 0 where it was written as a stream, or is neither."""
    if head.startswith(b"RIFF") and head[4:8] != b"\xff" * 4:
        return int.from_bytes(head[4:8], "little") + 8
    at = head.find(b"\x18\x53\x80\x67\x01") if head.startswith(b"\x1aE\xdf\xa3") else -1  # a segment's long size
    size = head[at + 5 : at + 12]
    return at + 12 + int.from_bytes(size) if at > 0 and size != b"\xff" * 7 else 0


@dataclass(frozen=True)
class VideoFrame(FileFrame):
    """Its `picture` holds the planes as they are coded, with chroma repeated to the full size."""

    planes: Planes
    packets: list[Any]  # of the other streams, which came before it

    @property
    def white_level(self) -> int:
        return 2**self.planes.bits - 1

    @property
    def black(self) -> Array:
        name, is_full = self.planes.frame.format.name, self.planes.frame.color_range == FULL_RANGE
        levels = (0 if is_full or "yuvj" in name else 16, 128, 128, 0) if name.startswith("yuv") else (0, 0, 0, 0)
        return np.array(levels[: self.picture.channels]) * 2.0 ** (self.planes.bits - 8)

    def as_viewed(self) -> Picture:
        """The frame converted from its planes to grey or RGB."""
        return replace(self.picture, frames=[self.planes.as_viewed()])

    def affected_by(self, missing: Mask) -> Mask:
        """A chroma sample that a missing pixel shares is tinted by it, so a solver sees none of its pixels."""
        return self.planes.whole_samples(missing)


class Reader:
    def __init__(self, container: Any, path: Path, max_pixels: int) -> None:
        self.container, self._path, self._max_pixels = container, path, max_pixels
        covers = av.stream.Disposition.attached_pic
        self.stream: Any = next((each for each in container.streams.video if not each.disposition & covers), None)
        if self.stream is None or self.stream.codec_context is None:
            raise InpaintError(f"Cannot read {path}: it holds no video that can be decoded. Give a file that does.")
        self.matrix: list[int] | None = None  # how a viewer turns the frames
        self.leftovers: list[Any] = []  # the packets after the last frame
        self.rate = self.stream.average_rate or self.stream.guessed_rate or 25

    @property
    def likely_count(self) -> int:
        """The number of frames that the header suggests."""
        return max(self.stream.frames or round((self.container.duration or 0) / 1e6 * self.rate), 1)

    def _decode(self) -> Iterator[Any]:
        packets, end, size = 0, 0.0, self.stream.codec_context
        check_size(size.width, size.height, 1, self._max_pixels)
        if _stated_size(head_of(self._path)) > self._path.stat().st_size:
            raise _cut_off(self._path, "it is shorter than its header says")
        # Only libvpx decodes the transparency of VP8 and VP9.
        has_alpha = "1" in (text for name, text in self.stream.metadata.items() if name.lower() == "alpha_mode")
        name = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(size.name) if has_alpha else None
        decoder = av.CodecContext.create(name, "r") if name else self.stream
        for packet in self.container.demux():
            if packet.is_corrupt:
                raise _cut_off(self._path, "a packet is incomplete")
            if packet.pts is not None and packet.time_base:
                end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
            if packet.stream is self.stream:
                packets += packet.size > 0
                yield from decoder.decode(packet)
            elif packet.size and not (packet.is_discard and (packet.pts or 0) < -2 * (packet.duration or 0)):
                # What an edit list trims would play in another container. The last of it primes the decoder.
                self.leftovers.append(packet)
        stated = (self.container.duration or 0) / 1e6
        # AVI counts the frames that it repeats, and an edit list hides some, so the count alone proves nothing.
        if not packets or end < stated - _SHORTFALL - 2 / self.rate:
            raise _cut_off(self._path, f"it ends after {end:.1f} of {stated:.1f} seconds")
        if self.container.format.name == "avi" and end < (self.stream.frames - 2) / self.rate - _SHORTFALL:
            raise _cut_off(self._path, f"it has {packets} of {self.stream.frames} frames")

    def frames(self) -> Generator[VideoFrame, None, None]:
        """In the order in which they are shown."""
        first = None
        try:
            for number, frame in enumerate(self._decode()):
                if frame.is_corrupt:
                    raise _cut_off(self._path, "a frame could not be decoded whole")
                if first is None:
                    first, turn = (frame.width, frame.height, frame.format.name), frame.side_data.get("DISPLAYMATRIX")
                    self.matrix = None if turn is None else np.frombuffer(bytes(turn), np.int32).tolist()
                elif first != (frame.width, frame.height, frame.format.name):
                    fix = "Cut it at that point, and restore each part."
                    raise InpaintError(f"Its frames change in size or format. {fix}")
                terms = np.sign(np.array(self.matrix or [1, 0, 0, 0, 1])[[0, 1, 3, 4]]).tolist()
                planes = Planes(frame.reformat(format=planar_format(frame.format)), _ORIENTATIONS.get(tuple(terms), 1))
                image, packets, self.leftovers = planes.image(), self.leftovers, []
                model: Model = "grey" if image.shape[2] == 1 else "rgb"
                picture = Picture([image], model, planes.has_alpha, format="png", lossy=True)
                yield VideoFrame(number, number, picture, planes, packets)
        except av.FFmpegError as error:
            raise _cut_off(self._path, error.strerror) from error


@contextmanager
def open_reader(path: Path, max_pixels: int) -> Iterator[Reader]:
    """Open a video for reading. `max_pixels` limits the size of one frame."""
    # Before version 19, PyAV refuses a tag that is not UTF-8 unless it is told otherwise.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    try:
        # A playlist in disguise must not reach other files or the network.
        with path.open("rb") as file, av.open(file, options={"protocol_whitelist": "none"}, **lenient) as container:
            yield Reader(container, path, max_pixels)
    except (av.FFmpegError, EOFError) as error:
        raise _cut_off(path, getattr(error, "strerror", error)) from error
