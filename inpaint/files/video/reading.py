"""Decoding a video's frames one by one, with the packets of its other streams."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from inpaint.arrays import whole_window
from inpaint.errors import InpaintError
from inpaint.files.formats import head_of
from inpaint.files.picture import Picture, check_size, from_samples
from inpaint.files.video import av
from inpaint.files.video.frame import VideoFrame
from inpaint.files.video.planes import Planes, is_top_first, planar_format, reformat
from inpaint.files.video.timing import Clock, FrameTimes
from inpaint.threads import checkpoint

_SHORTFALL = 0.25  # seconds, plus two frames, by which a whole file may end before its stated length
_STATE_THEIR_LENGTH = ("mov", "matroska")  # the length of others is a guess
PRIMING = 2  # packets of sound before the start, which a decoder needs
_FEWEST_ROWS = 8  # rows, in a frame whose fields are worth telling apart
_OPTIONS = {
    "protocol_whitelist": "none",  # a playlist in disguise must not reach other files or the network
    "probesize": "30M",  # a disc's or a broadcast's streams have no header, and some begin late
    "analyzeduration": "30M",
    "export_xmp": "1",
}
# EXIF's orientations, by the signs of the display matrix's four turning terms.
_ORIENTATIONS = {
    (1, 0, 0, 1): 1, (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5, (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8,
}  # fmt: skip
_FIRST_FIELDS = {2: 0, 3: 1, 4: 0, 5: 1}  # by FFmpeg's code for a stream's field order


def _cut_off(path: Path, detail: object) -> InpaintError:
    return InpaintError(f"Cannot read {path}: the video is cut off or damaged ({detail}). Copy it again.")


def _stated_size(head: bytes) -> int:
    """The bytes that a Matroska or AVI file says it has; 0 where it was written as a stream, or is neither."""
    if head.startswith(b"RIFF") and head[4:8] != b"\xff" * 4:
        return int.from_bytes(head[4:8], "little") + 8
    at = head.find(b"\x18\x53\x80\x67\x01") if head.startswith(b"\x1aE\xdf\xa3") else -1  # a segment's long size
    size = head[at + 5 : at + 12]
    return at + 12 + int.from_bytes(size) if at > 0 and size != b"\xff" * 7 else 0


def _first_field(frame: Any, stream: Any) -> int | None:
    """0 for the top one and 1 for the bottom; None if the video is not interlaced."""
    if frame.height < _FEWEST_ROWS:
        return None
    if not frame.interlaced_frame:
        return _FIRST_FIELDS.get(stream.codec_context.field_order)
    return 0 if is_top_first(frame) else 1


class Reader:
    """A reader goes through the video once."""

    def __init__(self, container: Any, path: Path, max_pixels: int) -> None:
        self.container, self.path, self.max_pixels = container, path, max_pixels
        covers = av.stream.Disposition.attached_pic
        videos = [each for each in container.streams.video if each.codec_context and not each.disposition & covers]
        if not videos:
            raise InpaintError(f"Cannot read {path}: it holds no video that can be decoded. Give a file that does.")
        # A broadcast may list programmes of which nothing was recorded.
        self.stream: Any = next((each for each in videos if each.codec_context.width), videos[0])
        # Either may be only the rate of the clock, as DV's average is.
        self.rate = min(filter(None, (self.stream.average_rate, self.stream.guessed_rate)), default=Fraction(25))
        if container.format.name == "mpegts" and self.rate * self.stream.time_base >= 1:
            self.rate = Fraction(25)
        self.clock = Clock(container)
        step = max(round(1 / self.rate / self.stream.time_base), 1)
        self._times = FrameTimes(step, has_shown_times=container.format.name != "avi")
        self.matrix: list[int] | None = None  # how a viewer turns the frames
        self.leftovers: list[Any] = []  # the packets after the last frame
        self.coded_bytes = 0  # in the pictures so far
        self._faults, self._scaled, self._combed = 0, 0, 0

    @property
    def likely_count(self) -> int:
        """The number of frames that the header suggests."""
        return max(self.stream.frames or round((self.container.duration or 0) / 1e6 * self.rate), 1)

    @property
    def likely_bit_rate(self) -> float:
        """The pictures' bits a second, as the header and the file's size suggest."""
        sound = sum(each.codec_context.bit_rate or 0 for each in self.container.streams.audio if each.codec_context)
        whole = 8 * self.path.stat().st_size * float(self.rate) / self.likely_count
        return max(whole - sound, whole / 4)  # a header may overstate the sound

    def warnings(self) -> list[str]:
        """About the frames so far."""
        warnings = []
        if self._faults:
            warnings.append(
                "The video is damaged in places. Frames there are as a player shows them, and some may be lost."
            )
        if self._scaled:
            warnings.append(f"{self._scaled:,} frames differ from the first in size or format, and were made like it.")
        if self._combed:
            cause = f"{self._combed:,} frames are interlaced, but the first is not, so all were taken for progressive."
            warnings.append(f"{cause} Cut the video where that changes, and restore each part.")
        return warnings

    def _stated_seconds(self) -> float:
        """The length of its pictures and sound. A file's own also counts chapters and subtitles, which may run on."""
        streams = [each for each in self.container.streams if each.type in ("video", "audio")]
        whole = (self.container.duration or 0) / 1e6
        return min(max(float(each.duration * each.time_base) if each.duration else whole for each in streams), whole)

    def _packets(self) -> Iterator[Any]:
        """The packets of every stream. Raises if a file that states its length falls short of that."""
        if _stated_size(head_of(self.path)) > self.path.stat().st_size:
            raise _cut_off(self.path, "it is shorter than its header says")
        states_length, end, count = self.container.format.name.startswith(_STATE_THEIR_LENGTH), 0.0, 0
        for packet in self.container.demux():
            checkpoint()
            if packet.is_corrupt and states_length:
                raise _cut_off(self.path, "a packet is incomplete")
            self._faults += packet.is_corrupt
            if packet.pts is not None and packet.time_base:
                end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
            count += packet.stream is self.stream and packet.size > 0
            self.clock.correct(packet)
            yield packet
        stated = self._stated_seconds() if states_length else 0
        # An edit list hides some frames, so their count proves nothing.
        if not count or end < stated - _SHORTFALL - 2 / self.rate:
            raise _cut_off(self.path, f"it ends after {end:.1f} of {stated:.1f} seconds")

    def times_from(self, start: int) -> list[float]:
        """Each frame's seconds since the one with this time stamp, from the packets alone."""
        is_shown = self.container.format.name != "avi"
        packets = (each for each in self._packets() if each.stream is self.stream and each.size and not each.is_discard)
        stamps = [each.pts if is_shown and each.pts is not None else each.dts for each in packets]
        if None in stamps:  # a bare stream
            return [float(number / self.rate) for number in range(len(stamps))]
        return [float((each - start) * self.stream.time_base) for each in sorted({start, *stamps}) if each >= start]

    def _decode(self) -> Iterator[Any]:
        context = self.stream.codec_context
        check_size(context.width, context.height, 1, self.max_pixels)
        # Only libvpx decodes the transparency of VP8 and VP9.
        has_alpha = "1" in (text for name, text in self.stream.metadata.items() if name.lower() == "alpha_mode")
        name = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(context.name) if has_alpha else None
        decoder = av.CodecContext.create(name, "r") if name else self.stream
        for packet in self._packets():
            if packet.stream is self.stream:
                self.coded_bytes += packet.size
                if self._times.first_decoded is None:
                    self._times.first_decoded = packet.dts
                try:
                    frames = decoder.decode(packet)
                except av.FFmpegError:
                    self._faults, frames = self._faults + 1, []
                for frame in frames:
                    self._faults += frame.is_corrupt
                    frame.pts, frame.time_base = self._times.time_of(frame), self.stream.time_base
                    yield frame
            elif packet.size and not (packet.is_discard and (packet.pts or 0) < -PRIMING * (packet.duration or 0)):
                # What an edit list trims would play in another container. The last of it primes the decoder.
                self.leftovers.append(packet)

    def _convert_to(self, frame: Any, size: tuple[int, int], format: str) -> Any:
        """The frame in this size and planar format. A broadcast may change both between programmes."""
        if ((frame.width, frame.height), frame.format.name) == (size, format):
            return frame
        fits = planar_format(frame) == format or (frame.format.has_palette and format == "gbrap")
        self._scaled += (frame.width, frame.height) != size or not fits
        check_size(frame.width, frame.height, 1, self.max_pixels)
        if frame.format.is_rgb and frame.format.components[0].bits < 8:  # directly, white would come out as 248
            frame = reformat(frame, format="rgb24")
        return reformat(frame, width=size[0], height=size[1], format=format)

    def _decode_from(self, seconds: Fraction) -> Iterator[Any]:
        """Decode from a key frame near this time on the new clock."""
        self.container.seek(round((seconds + self.clock.start) / self.stream.time_base), stream=self.stream)
        self.clock, self.leftovers = Clock(self.container), []
        self._times.restart()
        return self._decode()

    def frames(self, skip: float = 0, like: Picture | None = None) -> Generator[VideoFrame, None, None]:
        """The frames in the order in which they are shown. After a `skip` of some seconds, numbers count from there.

        `like` is the first frame as viewed, if another reader has that already.
        """
        try:
            decoded = self._decode()
            if (first := next(decoded, None)) is None:
                raise _cut_off(self.path, "no frame could be decoded")
            size, format, start = (first.width, first.height), planar_format(first), first.pts
            turn = first.side_data.get("DISPLAYMATRIX")
            self.matrix = None if turn is None else np.frombuffer(bytes(turn), np.int32).tolist()
            terms = np.sign(np.array(self.matrix or [1, 0, 0, 0, 1])[[0, 1, 3, 4]]).tolist()
            orientation, field = _ORIENTATIONS.get(tuple(terms), 1), _first_field(first, self.stream)
            planes = Planes(self._convert_to(first, size, format), orientation, field is not None)
            like = like or replace(from_samples([planes.as_viewed()]), format="png", lossy=True)
            window = whole_window(like.frames[0].shape)
            decoded = (
                self._decode_from(start * first.time_base + Fraction(skip)) if skip else chain(iter([first]), decoded)
            )
            del first  # a large frame is worth freeing
            for number, frame in enumerate(decoded):
                planes = Planes(self._convert_to(frame, size, format), orientation, field is not None)
                self._combed += field is None and frame.interlaced_frame and frame.height >= _FEWEST_ROWS
                time, packets, self.leftovers = float((frame.pts - start) * frame.time_base), self.leftovers, []
                yield VideoFrame(number, number, like, planes, window, time, field, packets)
        except av.FFmpegError as error:
            raise _cut_off(self.path, error.strerror) from error


def open_container(file: BinaryIO) -> Any:
    """PyAV's reader for an open file."""
    # Before version 19, PyAV refuses a tag that is not UTF-8 unless it is told otherwise.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    return av.open(file, "r", options=_OPTIONS, **lenient)


@contextmanager
def open_reader(path: Path, max_pixels: int) -> Iterator[Reader]:
    """Open a video for reading. `max_pixels` limits the size of one frame."""
    try:
        with path.open("rb") as file, open_container(file) as container:
            yield Reader(container, path, max_pixels)
    except (av.FFmpegError, EOFError) as error:
        raise _cut_off(path, getattr(error, "strerror", error)) from error


def frame_times(path: Path, max_pixels: int) -> list[float]:
    """When each frame is shown, in seconds from the first. Only that one is decoded."""
    with open_reader(path, max_pixels) as reader:
        start = next(reader.frames()).planes.frame.pts
    with open_reader(path, max_pixels) as reader:
        return reader.times_from(start)
