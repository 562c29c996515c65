"""The streams that go with the pictures: sound, subtitles and attachments."""

import html
import math
import re
from contextlib import suppress
from fractions import Fraction
from typing import Any, Protocol

from inpaint.files.embedded import Eraser, is_text
from inpaint.files.video import av
from inpaint.files.video.reading import PRIMING
from inpaint.files.video.tags import header_for_copy

_TEXT = {"mov_text", "subrip", "webvtt"}
# FFmpeg would also write Vorbis and uncompressed sound there, which few players take.
_STANDARD_IN_MP4 = {"aac", "mp3", "mp2", "ac3", "eac3", "alac", "opus", "flac", "dts", "truehd", "mpegh_3d_audio"}
_FONT = re.compile(rb"\0\x01\0\0|OTTO|true|ttcf|wOF[F2]")
_LONGEST_CUE = 0xFFFF  # bytes
_USUAL_LAYOUTS = dict(enumerate(("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1"), start=1))
_IN_STEP = 0.03  # seconds by which sound may stray before silence is put in or samples are dropped
_BIT_RATES = (24_000, 96_000)  # for each channel: enough for speech, and for music
_OWN_LEAD_IN = 1024  # samples; more than this is a trim, not a codec's own delay
_SILENCE = {"pcm_u8": b"\x80", "pcm_mulaw": b"\xff", "pcm_alaw": b"\xd5"}  # in other uncompressed sound it is zero
_STYLING = re.compile(rb"</?[a-zA-Z][^<>]*>|\{\\[^}]*\}")
_SECOND_CODING = 1.3  # times the source's bit rate


class Companion(Protocol):
    stream: Any  # in the output

    def take(self, packet: Any | None) -> list[Any]:
        """The output's packets for one of the source's, or with None for the end. Raises if it is damaged."""


def _shorten_lead_in(context: Any, packet_samples: int) -> None:
    """The reader drops what an edit list trims, so a player must not be told to skip that much again."""
    lead_in = getattr(context, "initial_padding", 0)  # older versions of PyAV copy none
    if not packet_samples:  # what the reader keeps is not known, so it all plays
        if lead_in > _OWN_LEAD_IN:
            context.initial_padding = 0
    elif (excess := lead_in - PRIMING * packet_samples) > 0:
        context.initial_padding -= math.ceil(excess / packet_samples) * packet_samples


class Copy(Companion):
    def __init__(self, output: Any, source: Any) -> None:
        self.stream, self._is_sound = output.add_stream_from_template(source, opaque=True), source.type == "audio"
        self._next, self._last = Fraction(0), Fraction(-(1 << 32))
        self._least_step = 0 if output.format.name in ("matroska", "webm") else 1  # MP4 wants each time to be later
        if self._is_sound:
            _shorten_lead_in(self.stream.codec_context, source.codec_context.frame_size)

    def take(self, packet: Any | None) -> list[Any]:
        """Sound whose times are missing, or run back, follows on from the packet before."""
        if packet is None or packet.is_corrupt:
            return []
        unit = packet.time_base
        if self._is_sound:
            time = self._next if packet.pts is None else packet.pts * unit
            length, tick = (packet.duration or 0) * unit, self.stream.time_base
            time = max(time, self._last + self._least_step * tick)
            packet.pts = packet.dts = round(time / tick)
            packet.duration, packet.time_base = round(length / tick), tick
            self._last, self._next = packet.pts * tick, time + length
        elif packet.pts is None or packet.pts * unit < self._last:
            return []
        else:
            packet.dts, self._last = packet.pts, packet.pts * unit
        packet.stream = self.stream
        return [packet]


class GaplessCopy(Copy):
    """Uncompressed sound in QuickTime, which keeps no times for it. So silence is put into any gap."""

    def __init__(self, output: Any, source: Any) -> None:
        super().__init__(output, source)
        context, bits = source.codec_context, re.search(r"\d+", source.codec_context.name)
        self._rate, size = context.sample_rate, int(bits[0]) // 8 if bits else 1
        self._silence = _SILENCE.get(context.name, bytes(size)) * context.layout.nb_channels  # the bytes of one sample
        self._end: int | None = None  # the length of the sound so far, in samples

    def take(self, packet: Any | None) -> list[Any]:
        made = []
        for copy in super().take(packet):
            start = round(copy.pts * copy.time_base * self._rate)
            self._end = start if self._end is None else self._end
            if (gap := start - self._end) > _IN_STEP * self._rate:
                made.append(self._place(av.Packet(self._silence * gap)))
            made.append(self._place(copy))
        return made

    def _place(self, packet: Any) -> Any:
        """The packet, timed to follow on from the last."""
        packet.time_base, packet.stream = Fraction(1, self._rate), self.stream
        packet.pts = packet.dts = self._end
        packet.duration = packet.size // len(self._silence)
        self._end = packet.pts + packet.duration
        return packet


class PlainText(Companion):
    """Subtitles between MP4, Matroska and WebM. MP4 puts a length before the text, and shows one cue at a time."""

    def __init__(self, output: Any, source: Any, codec: str) -> None:
        self.stream, self._unit = output.add_mux_stream(codec, time_base=source.time_base), source.time_base
        self._old_codec, self._codec = source.codec_context.codec.canonical_name, codec
        self._showing: list[tuple[int, bytes]] = []  # the end and text of each cue that is not yet wholly written
        self._written = 0  # the time up to which they are

    def take(self, packet: Any | None) -> list[Any]:
        if packet is None:
            return self._merged_until(math.inf)
        text = self._words(bytes(packet))
        if not text or packet.pts is None:
            return []
        if self._codec != "mov_text":
            return [self._cue(text, packet.pts, packet.duration)]
        made = self._merged_until(packet.pts)
        self._written = max(self._written, packet.pts)
        self._showing.append((packet.pts + (packet.duration or 0), text))
        return made

    def _words(self, cue: bytes) -> bytes:
        """A subtitle's text without styling, and with < and & as the output wants them."""
        cue = cue[2:][: int.from_bytes(cue[:2])] if self._old_codec == "mov_text" else _STYLING.sub(b"", cue)
        text = cue.decode(errors="surrogateescape")
        text = html.unescape(text) if self._old_codec == "webvtt" else text
        text = html.escape(text, quote=False) if self._codec == "webvtt" else text
        return text.encode(errors="surrogateescape")

    def _merged_until(self, time: float) -> list[Any]:
        """Cues that overlap become one for as long as they do."""
        made: list[Any] = []
        while True:
            self._showing = [each for each in self._showing if each[0] > self._written]
            if not self._showing or self._written >= time:
                return made
            end = int(min(time, *(each[0] for each in self._showing)))
            text = b"\n".join(each[1] for each in self._showing)[:_LONGEST_CUE]
            made.append(self._cue(len(text).to_bytes(2) + text, self._written, end - self._written))
            self._written = end

    def _cue(self, text: bytes, start: int, duration: int) -> Any:
        made = av.Packet(text)
        made.pts = made.dts = start
        made.duration, made.time_base, made.stream = duration, self._unit, self.stream
        return made


def _layout_for(codec: str, rate: int, given: Any) -> str:
    """The source's own layout of channels or, if the encoder refuses that, the nearest that it takes."""
    count = given.nb_channels
    for name in (given.name, _USUAL_LAYOUTS.get(count), "stereo"):
        if name is None or "channels" in name:  # their places are not known
            continue
        with suppress(av.FFmpegError, ValueError):
            trial = av.CodecContext.create(codec, "w")
            trial.sample_rate, trial.layout, trial.format = rate, name, trial.codec.audio_formats[0]
            trial.open()
            return str(name)
    return "stereo"


class Recoded(Companion):
    """Sound that the container cannot hold as it is."""

    def __init__(self, output: Any, source: Any, codec: str) -> None:
        given, rates = source.codec_context, av.Codec(codec, "w").audio_rates
        self._rate = min(
            rates or [given.sample_rate], key=lambda each: (each < given.sample_rate, abs(each - given.sample_rate))
        )
        self._layout = _layout_for(codec, self._rate, given.layout)
        count = av.AudioLayout(self._layout).nb_channels
        self.stream = output.add_stream(codec, self._rate, layout=self._layout)
        if codec == "flac":
            self.stream.codec_context.format = "s32" if given.format.name.startswith("s32") else "s16"
        else:
            wanted = _SECOND_CODING * (given.bit_rate or float("inf")) / count
            self.stream.codec_context.bit_rate = count * round(min(max(wanted, _BIT_RATES[0]), _BIT_RATES[1]))
        self.stream.codec_context.time_base = Fraction(1, self._rate)
        self._source, self._resampler = source, av.AudioResampler()
        self._kind: object = None  # the layout of the samples that the resampler takes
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
            self._kind = kind
            self._resampler = av.AudioResampler(self.stream.codec_context.format, self._layout, self._rate)
        frame.pts = None
        return list(self._resampler.resample(frame))

    def _silence(self, samples: int) -> Any:
        frame = av.AudioFrame(self.stream.codec_context.format.name, self._layout, samples)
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
        # A font holds no picture. Whatever else is attached might.
        is_safe = _FONT.match(source.data) or (is_text(source.data) and Eraser().in_binary(source.data) == source.data)
        return Copy(output, source) if container == "matroska" and is_safe else None
    if context is None:
        return None
    if source.type == "subtitle":
        name = context.codec.canonical_name
        wanted = {"matroska": "subrip", "webm": "webvtt"}.get(container, "mov_text")
        if name in _TEXT and name != wanted and (container, name) != ("matroska", "webvtt"):
            return PlainText(output, source, wanted)
        return Copy(output, source) if header_for_copy(source, container) else None
    if source.type != "audio" or not (context.sample_rate and context.layout.nb_channels):
        return None
    is_raw, name = context.name.startswith("pcm"), context.codec.canonical_name
    is_standard = name in _STANDARD_IN_MP4 if container == "mp4" else (container, name) != ("mov", "vorbis")
    if is_standard and header_for_copy(source, container):
        return GaplessCopy(output, source) if container == "mov" and is_raw else Copy(output, source)
    return Recoded(output, source, "flac" if is_lossless else "libopus" if container == "webm" else "aac")
