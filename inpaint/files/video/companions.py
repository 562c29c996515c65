"""The streams that go with the pictures: sound, subtitles and attachments."""

from fractions import Fraction
from typing import Any, Protocol

from inpaint.files.video import av
from inpaint.files.video.tags import header_for_copy

_TEXT = {"mov_text", "subrip", "srt", "webvtt"}
_IN_STEP = 0.03  # seconds by which sound may stray before silence is put in or samples are dropped
_BIT_RATES = (24_000, 96_000)  # for each channel: enough for speech, and for music
_SECOND_CODING = 1.3  # times the source's bit rate


class Companion(Protocol):
    stream: Any  # of the output

    def take(self, packet: Any | None) -> list[Any]:
        """The output's packets for one of the source's, or with None for the end. Raises if it is damaged."""


class Copy(Companion):
    def __init__(self, output: Any, source: Any) -> None:
        self.stream, self._is_sound = output.add_stream_from_template(source, opaque=True), source.type == "audio"
        self._next, self._last = Fraction(0), Fraction(-(1 << 32))

    def take(self, packet: Any | None) -> list[Any]:
        """Sound whose times are missing, or run back, follows on from the packet before."""
        if packet is None or packet.is_corrupt:
            return []
        unit = packet.time_base
        if self._is_sound:
            time = self._next if packet.pts is None else packet.pts * unit
            # A later time must still be later in the output's units.
            packet.pts = packet.dts = round(max(time, self._last + 2 * max(unit, self.stream.time_base)) / unit)
            self._last, self._next = packet.pts * unit, (packet.pts + (packet.duration or 0)) * unit
        elif packet.pts is None or packet.pts * unit < self._last:
            return []
        else:
            packet.dts, self._last = packet.pts, packet.pts * unit
        packet.stream = self.stream
        return [packet]


class PlainText(Companion):
    """Subtitles between MP4 and Matroska, which differ only in a length that goes before the text."""

    def __init__(self, output: Any, source: Any, codec: str) -> None:
        self.stream, self._has_length = output.add_mux_stream(codec, time_base=source.time_base), codec == "mov_text"

    def take(self, packet: Any | None) -> list[Any]:
        if packet is None:
            return []
        text = bytes(packet)
        text = len(text).to_bytes(2) + text if self._has_length else text[2:][: int.from_bytes(text[:2])]
        if not text:
            return []
        made = av.Packet(text)
        made.pts = made.dts = packet.pts
        made.duration, made.time_base, made.stream = packet.duration, packet.time_base, self.stream
        return [made]


class Recoded(Companion):
    """Sound that the container cannot hold as it is."""

    def __init__(self, output: Any, source: Any, codec: str) -> None:
        given, rates = source.codec_context, av.Codec(codec, "w").audio_rates
        self._rate = min(
            rates or [given.sample_rate], key=lambda each: (each < given.sample_rate, abs(each - given.sample_rate))
        )
        count = given.layout.nb_channels
        self._layout = av.AudioLayout(f"{count}c").name  # the usual one for so many
        self.stream = output.add_stream(codec, self._rate, layout=self._layout)
        if codec == "flac":
            self.stream.format = "s32" if given.format.name.startswith("s32") else "s16"
        else:
            wanted = _SECOND_CODING * (given.bit_rate or float("inf")) / count
            self.stream.bit_rate = count * round(min(max(wanted, _BIT_RATES[0]), _BIT_RATES[1]))
        self.stream.codec_context.time_base = Fraction(1, self._rate)
        self._source, self._resampler = source, av.AudioResampler()
        self._kind: object = None  # of the samples that the resampler takes
        self._next: int | None = None  # in samples

    def take(self, packet: Any | None) -> list[Any]:
        made = []
        for frame in self._source.decode(packet):
            time = None if frame.pts is None else round(frame.pts * self._source.time_base * self._rate)
            self._next = time or 0 if self._next is None else self._next
            late = 0 if time is None else time - self._next
            if late > _IN_STEP * self._rate:
                made += self._encode([self._silence(late)])
            if late >= -_IN_STEP * self._rate:
                made += self._encode(self._resample(frame))
        if packet is None and self._next is not None:
            made += self._encode(self._resampler.resample(None)) + self.stream.encode(None)
        return made

    def _resample(self, frame: Any) -> list[Any]:
        """A broadcast may change its channels between programmes."""
        kind = frame.format.name, frame.layout.name, frame.sample_rate
        if kind != self._kind:
            self._kind, self._resampler = kind, av.AudioResampler(self.stream.format, self._layout, self._rate)
        frame.pts = None
        return list(self._resampler.resample(frame))

    def _silence(self, samples: int) -> Any:
        frame = av.AudioFrame(self.stream.format.name, self._layout, samples)
        frame.sample_rate = self._rate
        for plane in frame.planes:
            plane.update(bytes(plane.buffer_size))
        return frame

    def _encode(self, frames: list[Any]) -> list[Any]:
        made = []
        for frame in frames:
            frame.pts, frame.time_base, self._next = self._next, Fraction(1, self._rate), self._next + frame.samples
            made += self.stream.encode(frame)
        return made


def add_companion(output: Any, source: Any, is_lossless: bool) -> Companion | None:
    """A stream in the output for one of the source's, or None where the container has no place for it."""
    container, context = output.format.name, source.codec_context
    if source.type == "attachment":
        return Copy(output, source) if container == "matroska" else None
    if context is None:
        return None
    if source.type == "subtitle":
        wanted = {"matroska": "subrip", "webm": "webvtt"}.get(container, "mov_text")
        if context.name in _TEXT and (context.name == "mov_text") != (wanted == "mov_text"):
            return PlainText(output, source, wanted)
        return Copy(output, source) if header_for_copy(source, container) else None
    if source.type != "audio" or not (context.sample_rate and context.layout.nb_channels):
        return None
    # Few players take uncompressed sound in an MP4.
    if header_for_copy(source, container) and not (container == "mp4" and context.name.startswith("pcm")):
        return Copy(output, source)
    return Recoded(output, source, "flac" if is_lossless else "libopus" if container == "webm" else "aac")
