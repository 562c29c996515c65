"""Encoding restored frames, beside copies of the source's other streams."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Mask
from inpaint.errors import InpaintError, names_where, not_carried_over
from inpaint.files.atomic import atomic_file
from inpaint.files.frames import FileFrame, Patch, Sink, patch_copy
from inpaint.files.video import CONTAINERS
from inpaint.files.video.planes import FULL_RANGE, LIMITED_RANGE
from inpaint.files.video.reading import Reader, VideoFrame, av

_DEFAULT_QUALITY = 80
_COLOUR_TAGS = ("color_primaries", "color_trc", "colorspace", "color_range")
_BT709 = 1
# Tags that describe the old encoding.
_STALE = re.compile(r"ALPHA_MODE|DURATION|BPS|NUMBER_OF_|_STATISTICS|ENCODER", re.IGNORECASE)
_PACKED = {"gbrp": "bgr0", "gbrap": "bgra"}  # how FFV1 takes 8-bit RGB
_WHOLE_PIXELS = "--per-channel had no effect: in a video, a pixel that lacks any channel is filled whole."
_TEXT = {"mov_text", "subrip", "srt", "webvtt"}


class Writer(Sink):
    """A video's sink: FFV1 in Matroska unless there is a `quality`; otherwise H.264, or VP9 in WebM.

    The file appears when `resources` closes without a fault.
    """

    def __init__(
        self, resources: ExitStack, path: Path, reader: Reader, first: VideoFrame, quality: int | None
    ) -> None:
        self._resources, self._reader, self._path, self._count = resources, reader, path, 0
        self._output = output = resources.enter_context(_open_container(path))
        self._lossless = output.format.name == "matroska" and quality is None
        self._copies: dict[int, Any] = {}
        self._retyped: dict[int, str] = {}
        dropped = []
        for stream in reader.container.streams:
            if stream is reader.stream:
                self._video = made = self._video_stream(first.planes.frame, quality or _DEFAULT_QUALITY)
            elif (made := self._copy_of(stream)) is None:
                # A timecode's track is made again from the picture's tag.
                is_kept = "timecode" in stream.metadata and "timecode" in reader.stream.metadata
                label = stream.metadata.get("handler_name", "").strip() or f"number {stream.index}"
                dropped += [] if is_kept else [f"the {stream.type} stream {label}"]
                continue
            made.metadata.update(_current_tags(stream))
            made.disposition = stream.disposition.value
        output.metadata.update(_current_tags(reader.container))
        output.set_chapters(reader.container.chapters())
        # Older versions of PyAV list the side data themselves, and newer ones their types.
        extras = [getattr(each, "type", each).name for each in first.planes.frame.side_data]
        is_hdr = any(re.search("MASTERING|LIGHT_LEVEL|DOVI|HDR", name) for name in extras)
        aspect, keeps_alpha = reader.stream.sample_aspect_ratio or 1, "yuva" in self._video.codec_context.pix_fmt
        dropped += names_where({
            "the subtitles' styling": self._retyped,
            "HDR mastering metadata": is_hdr,
            f"the pixels' shape of {aspect}, which PyAV can write only to .mp4 and .mov":
                aspect != 1 and output.format.name in ("matroska", "webm"),
            "transparency": first.planes.has_alpha and not (self._lossless or keeps_alpha),
        })  # fmt: skip
        self._warnings = dict.fromkeys(not_carried_over(dropped))
        if not self._lossless:
            self._warnings["This video is lossy, so pixels outside the mask changed slightly too. A .mkv is exact."] = (
                None
            )
        output.start_encoding()  # so that a refusal comes before the work

    def _video_stream(self, frame: Any, quality: int) -> Any:
        reader = self._reader
        codec = "ffv1" if self._lossless else "libvpx-vp9" if self._output.format.name == "webm" else "libx264"
        # Rate factors from 40 down to 10, where no loss is to be seen.
        options = {"level": "3", "g": "1"} if self._lossless else {"crf": str(round(40 - 0.3 * quality)), "b": "0"}
        name = frame.format.name.replace("yuvj", "yuv")
        offered = [each.name for each in av.Codec(codec, "w").video_formats]
        self._tags = {tag: int(getattr(frame, tag)) for tag in _COLOUR_TAGS}
        self._tags["color_range"] = FULL_RANGE if "yuvj" in frame.format.name else self._tags["color_range"]
        is_odd = codec == "libx264" and (frame.width % 2 or frame.height % 2)  # which its 4:2:0 cannot hold
        if self._lossless:
            name = _PACKED.get(name, name)
        elif name not in offered or not name.startswith("yuv") or is_odd:
            self._tags |= {"colorspace": _BT709, "color_range": LIMITED_RANGE} if frame.format.is_rgb else {}
            name = "yuv444p" if is_odd else "yuv420p"
        stream = self._output.add_stream(
            codec, reader.rate, options, width=frame.width, height=frame.height, pix_fmt=name
        )
        stream.time_base = stream.codec_context.time_base = reader.stream.time_base
        for tag, value in self._tags.items():
            setattr(stream.codec_context, tag, value)
        if aspect := reader.stream.sample_aspect_ratio:
            stream.codec_context.sample_aspect_ratio = aspect
        stream.codec_context.field_order = reader.stream.codec_context.field_order
        stream.set_display_matrix(reader.matrix)
        return stream

    def _copy_of(self, stream: Any) -> Any:
        """A stream for the same packets, or None where the container has no place for them."""
        container, codec = self._output.format.name, stream.codec_context.name if stream.codec_context else None
        wanted = {"matroska": "subrip", "webm": "webvtt"}.get(container, "mov_text")
        if stream.type == "subtitle" and codec in _TEXT and (codec == "mov_text") != (wanted == "mov_text"):
            # These differ only in a length that goes before the text.
            made, self._retyped[stream.index] = self._output.add_mux_stream(wanted, time_base=stream.time_base), wanted
        elif stream.type in ("audio", "subtitle") or (stream.type == "attachment" and container == "matroska"):
            try:
                made = self._output.add_stream_from_template(stream, opaque=True)
            except ValueError as error:
                if stream.type == "audio":
                    raise InpaintError(f"Cannot write {self._path}: it cannot hold {codec} audio. Use .mkv.") from error
                return None
        else:
            return None
        self._copies[stream.index] = made
        return made

    def _copy_packets(self, packets: list[Any]) -> None:
        """Pass on packets of the other streams."""
        for packet in (each for each in packets if each.stream.index in self._copies):
            index = packet.stream.index
            if index in self._retyped:
                text, old = bytes(packet), packet
                is_prefixed = self._retyped[index] == "mov_text"
                text = len(text).to_bytes(2) + text if is_prefixed else text[2:][: int.from_bytes(text[:2])]
                if not text:
                    continue
                packet = av.Packet(text)
                packet.pts = packet.dts = old.pts
                packet.duration, packet.time_base = old.duration, old.time_base
            packet.stream = self._copies[index]
            self._output.mux(packet)

    def write(self, frame: FileFrame, patches: Sequence[Patch], missing: Mask, everywhere: bool) -> FileFrame:
        assert isinstance(frame, VideoFrame)
        if missing.shape[2] > 1:
            self._warnings[_WHOLE_PIXELS] = None
        if patches:
            image = patch_copy(frame.picture.frames[0], patches)
            frame.planes.put(image, np.ones_like(missing) if everywhere else missing)
            frame = replace(frame, picture=replace(frame.picture, frames=[image]))
        self._copy_packets(frame.packets)
        self._encode(frame.planes.frame)
        return frame

    def _encode(self, frame: Any) -> None:
        """Encode a frame in the output's pixel format, with the time that it had in the source."""
        name, source = self._video.codec_context.pix_fmt, self._reader.stream
        if frame.format.is_rgb and name.startswith("yuv"):
            frame = frame.reformat(format=name, dst_colorspace="ITU709", dst_color_range="MPEG")
        elif frame.format.name != name:
            is_full = self._tags["color_range"] == FULL_RANGE
            full = {"src_color_range": "JPEG", "dst_color_range": "JPEG"} if is_full else {}
            frame = frame.reformat(format=name, **full)
        if frame.pts is None:
            frame.pts = round(self._count / self._reader.rate / source.time_base)
        frame.time_base, frame.pict_type, self._count = source.time_base, 0, self._count + 1
        self._output.mux(self._video.encode(frame))

    def finish(self) -> list[str]:
        self._output.mux(self._video.encode(None))
        self._copy_packets(self._reader.leftovers)
        self._resources.close()
        return list(self._warnings)


def _current_tags(owner: Any) -> dict[str, str]:
    return {name: text for name, text in owner.metadata.items() if not _STALE.match(name)}


@contextmanager
def _open_container(path: Path) -> Iterator[Any]:
    with atomic_file(path) as file:
        output = av.open(file, "w", CONTAINERS.get(path.suffix[1:].lower(), "matroska"))
        try:
            yield output
            output.close()
        except av.FFmpegError as error:
            raise InpaintError(f"Cannot write {path}: {error.strerror}. Check the free space, or use .mkv.") from error
        finally:
            with suppress(av.FFmpegError, OSError):
                output.close()
