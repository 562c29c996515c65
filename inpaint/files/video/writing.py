"""A video's sink. It decodes the source again, patches each frame, and encodes it beside the other streams."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from inpaint.errors import InpaintError, names_where, not_carried_over
from inpaint.files.embedded import Eraser
from inpaint.files.frames import FileFrame, Patch, Sink
from inpaint.files.journal import journalled_file
from inpaint.files.picture import Picture
from inpaint.files.sidecars import write_sidecars
from inpaint.files.video import CONTAINERS, av, matroska, mp4
from inpaint.files.video.companions import Companion, PlainText, Recoded, add_companion
from inpaint.files.video.encoding import Encoding
from inpaint.files.video.frame import VideoFrame
from inpaint.files.video.reading import Reader, open_container
from inpaint.files.video.tags import PictureTags
from inpaint.progress import Progress
from inpaint.threads import Background

# Tags that describe the old encoding.
_STALE = re.compile(r"ALPHA_MODE|DURATION|BPS|NUMBER_OF_|_STATISTICS|ENCODER", re.IGNORECASE)
_BRANDS = ("major_brand", "minor_version", "compatible_brands")
_ENOUGH_BITS = 10  # a lossy coder loses more than rounding to so many does
_FASTEST_IN_MATROSKA = 1000  # frames a second, since it counts in milliseconds
_WHOLE_PIXELS = "In a video, a pixel that lacks any channel is filled whole."
_LOSSY = "The output is lossy, so pixels outside the mask changed slightly too. A .mkv with no --quality is exact."
_CHANGED = "It changed while it was being read. Try again once it is whole."
_BAD_SOUND = "The audio is damaged in places, and is silent there."


class Writer(Sink):
    """The file appears when `resources` closes without a fault."""

    def __init__(
        self,
        resources: ExitStack,
        path: Path,
        reader: Reader,
        like: Picture,
        quality: int | None,
        progress: Progress | None,
    ) -> None:
        self._resources, self._reader, self._path, self._like = resources, reader, path, like
        frames = resources.enter_context(closing(reader.frames(like=like)))
        first = next(frames)
        self._frames, self._tags = chain(iter([first]), frames), PictureTags(reader.stream, first.planes.frame)
        self._container = CONTAINERS.get(path.suffix[1:].lower(), "matroska")
        self._encoding = Encoding(self._container, quality, reader, first, self._tags)
        self._warnings: dict[str, None] = {}
        self._companions: dict[int, Companion] = {}
        self._dropped, self._eraser = list(self._losses(first)), Eraser()
        self._first_pass: Background | None = None
        self._file = resources.enter_context(journalled_file(path, "result"))
        notes = Path(resources.enter_context(TemporaryDirectory(prefix="inpaint-", ignore_cleanup_errors=True)))
        with self._naming_faults():
            self._output = resources.enter_context(_open_output(self._file, self._container))
            self._add_streams()
            if self._encoding.needs_first_pass:
                context = self._video.codec_context
                self._first_pass = Background(lambda: self._encoding.limit_size(context, notes / "x264", progress))
                resources.callback(self._first_pass.cancel)
            else:
                self._output.start_encoding()  # so that a refusal comes before the work

    @property
    def _is_matroska(self) -> bool:
        return self._container in ("matroska", "webm")

    def _losses(self, first: VideoFrame) -> tuple[str, ...]:
        encoding, is_fast = self._encoding, self._reader.rate > _FASTEST_IN_MATROSKA
        bits = av.VideoFormat(encoding.format).components[0].bits
        is_float = re.search(r"f(16|32)", self._reader.stream.codec_context.pix_fmt or "") is not None
        return names_where({
            "floating-point samples, which became 16 bits from 0 to 1": is_float,
            "transparency": first.planes.has_alpha and not (encoding.is_lossless or "yuva" in encoding.format),
            f"the depth of {first.planes.bits} bits": bits < min(first.planes.bits, _ENOUGH_BITS),
            "the order of the fields": first.first_field is not None and not encoding.keeps_fields,
            "frame times finer than a millisecond (.mp4 keeps them)": is_fast and self._is_matroska,
        })  # fmt: skip

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            fix = "Check the free space, or choose another format with -o."
            raise InpaintError(f"Cannot write {self._path}: {error.strerror}. {fix}") from error

    def _add_streams(self) -> None:
        reader, output = self._reader, self._output
        for stream in reader.container.streams:
            if stream is reader.stream:
                self._video = made = output.add_stream(self._encoding.codec, reader.rate, time_base=stream.time_base)
                self._encoding.configure(made.codec_context)
                made.set_display_matrix(reader.matrix)
            elif companion := add_companion(output, stream, self._encoding.is_lossless):
                self._companions[stream.index], made = companion, companion.stream
                self._note_changes(stream, companion)
            else:
                self._note_dropped(stream)
                continue
            made.metadata.update(self._current_tags(stream.metadata))
            made.disposition = stream.disposition.value
        if self._is_matroska and self._file.readable():
            title = next(
                (self._video.metadata.pop(key) for key in [*self._video.metadata] if key.lower() == "title"), ""
            )
            self._video.metadata["title"] = title + matroska.PADDING
        output.metadata.update(self._current_tags(reader.container.metadata))
        chapters = (_move_earlier(each, reader.clock.start) for each in reader.container.chapters())
        output.set_chapters([each | {"metadata": self._current_tags(each["metadata"])} for each in chapters])

    def _current_tags(self, tags: dict[str, str]) -> dict[str, str]:
        """Less those of the old encoding, and less any picture that one holds as text."""
        kept = ((name, text.encode(errors="replace")) for name, text in tags.items() if not _STALE.match(name))
        return {name: self._eraser.in_xmp(text).decode() for name, text in kept}

    def _note_changes(self, stream: Any, companion: Companion) -> None:
        if isinstance(companion, PlainText):
            self._dropped.append("the subtitles' styling")
        elif isinstance(companion, Recoded):
            old, new = (each.codec_context.codec.canonical_name for each in (stream, companion.stream))
            self._warnings[f"The audio was encoded again, as {new}, since this format cannot hold {old}."] = None
            counts = [each.codec_context.layout.nb_channels for each in (stream, companion.stream)]
            self._dropped += [f"the audio's {counts[0]} separate channels"] if counts[1] < counts[0] else []

    def _note_dropped(self, stream: Any) -> None:
        # A timecode's track is made again from the picture's tag, and chapters from their list.
        is_timecode = "timecode" in stream.metadata and "timecode" in self._reader.stream.metadata
        is_chapters = stream.type == "data" and stream.name == "bin_data" and self._reader.container.chapters()
        if stream.disposition & av.stream.Disposition.attached_pic:
            self._dropped.append("the cover picture")
        elif stream.type == "attachment":
            self._dropped.append(f"the attachment {stream.metadata.get('filename', stream.index)}")
        elif not (is_timecode or is_chapters):
            label = stream.metadata.get("handler_name", "").strip() or f"number {stream.index}"
            self._dropped.append(f"the {stream.type} stream {label}")

    def original(self, number: int) -> FileFrame:
        frame = next(self._frames, None)
        if frame is None or frame.number != number:
            raise InpaintError(_CHANGED)
        return frame

    def write(self, frame: FileFrame, patches: Sequence[Patch], everywhere: bool) -> FileFrame:
        assert isinstance(frame, VideoFrame)
        if any(each.changed.shape[2] > 1 for each in patches):
            self._warnings[_WHOLE_PIXELS] = None
        frame = frame.patch(patches, everywhere)
        with self._naming_faults():
            if self._first_pass is not None:
                self._first_pass.wait()
                self._output.start_encoding()
            self._pass_on(frame.packets)
            self._output.mux(self._video.encode(self._encoding.convert(frame.planes.frame)))
        return frame

    def _pass_on(self, packets: list[Any]) -> None:
        for packet in packets:
            if companion := self._companions.get(packet.stream.index):
                try:
                    self._output.mux(companion.take(packet))
                except (av.InvalidDataError, av.PatchWelcomeError):
                    self._warnings[_BAD_SOUND] = None

    def finish(self) -> list[str]:
        if next(self._frames, None) is not None:
            raise InpaintError(_CHANGED)
        with self._naming_faults():
            self._output.mux(self._video.encode(None))
            self._pass_on(self._reader.leftovers)
            for companion in self._companions.values():
                self._output.mux(companion.take(None))
            self._output.close()
            moved = self._add_tags() if self._file.readable() else set()
        dropped = [*self._dropped, *self._tags.not_kept(moved, self._encoding.codec == "libx264")]
        dropped += self._eraser.dropped
        warnings = [*self._reader.warnings(), *not_carried_over(dropped), *self._warnings]
        warnings += write_sidecars(replace(self._like, path=self._reader.path), self._path, turned=False)
        self._resources.close()
        return warnings if self._encoding.is_lossless else [*warnings, _LOSSY]

    def _add_tags(self) -> set[str]:
        """Put into the written file what PyAV could not. Returns the kinds of side data that it then has."""
        tags, file = self._tags, self._file
        if self._is_matroska:
            shape = self._reader.stream.sample_aspect_ratio or Fraction(1)
            return matroska.add_picture_tags(file, tags.in_matroska, shape, tags.display, tags.light_levels)
        file.seek(0)
        with open_container(file) as written:
            kept = {*_BRANDS, "xmp", *map(str.lower, written.metadata)}
            # QuickTime has codes for only some.
            languages = {self._reader.container.streams[at].language for at in self._companions}
            lost = languages - {None, "und", *(each.language for each in written.streams)}
            self._dropped += [f"the language tag {each}" for each in sorted(lost)]
        # Matroska holds the names of tags in capitals.
        wanted = {
            name.lower() if name.isupper() else name: text
            for name, text in self._current_tags(self._reader.container.metadata).items()
        }
        lacking = {name: text for name, text in wanted.items() if name.lower() not in kept}
        display = tags.display_codes() if tags.display else None
        return mp4.add_tags(file, tags.mp4_header(), display, tags.light_levels, lacking, wanted.get("xmp"))


def _move_earlier(chapter: dict[str, Any], seconds: Fraction) -> dict[str, Any]:
    ticks = round(seconds / chapter["time_base"])
    return chapter | {end: max(chapter[end] - ticks, 0) for end in ("start", "end")}


@contextmanager
def _open_output(file: BinaryIO, container: str) -> Iterator[Any]:
    output = av.open(file, "w", container)
    try:
        yield output
    finally:
        with suppress(av.FFmpegError, OSError):
            output.close()
