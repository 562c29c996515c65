"""Choosing the encoder for a video's pictures, and how many bits it gets."""

import re
from fractions import Fraction
from pathlib import Path
from typing import Any

from inpaint.files.video import av
from inpaint.files.video.frame import VideoFrame
from inpaint.files.video.planes import FULL_RANGE, LIMITED_RANGE, reformat
from inpaint.files.video.reading import Reader, open_reader
from inpaint.files.video.tags import PictureTags
from inpaint.progress import Progress

_DEFAULT_QUALITY = 80
# Times the source's bits. With as many, a second coding loses much; with more, the file passes 1.5 times the size.
_ALLOWANCE = 1.35
# A share of the default quality's bits, which is about 9 dB below it. A source may be far better packed.
_LEAST_SHARE = 1 / 8
_COLOUR_TAGS = ("color_primaries", "color_trc", "colorspace", "color_range")
_RGB, _BT709, _UNSPECIFIED = 0, 1, 2  # FFmpeg's codes for the colour matrix
_FIELD_ORDERS = {None: 1, 0: 2, 1: 3}  # FFmpeg's codes, by the first field
# FFV1 takes 8-bit RGB packed. The others are widened, since players older than 2023 cannot decode them.
_FOR_FFV1 = {"gbrp": "bgr0", "gbrap": "bgra", "gray14le": "gray16le", "gbrap14le": "gbrap16le"}
_FOR_FFV1 |= {f"yuva{layout}p12le": f"yuva{layout}p16le" for layout in ("422", "444")}


class Encoding:
    """FFV1 in Matroska unless there is a `quality`; otherwise H.264, or VP9 in WebM."""

    def __init__(
        self, container: str, quality: int | None, reader: Reader, first: VideoFrame, tags: PictureTags
    ) -> None:
        self._reader, self._tags, frame = reader, tags, first.planes.frame
        self._size, self._first_field = (frame.width, frame.height), first.first_field
        self._like = first.like
        self.is_lossless = container == "matroska" and quality is None
        self.codec = "ffv1" if self.is_lossless else "libvpx-vp9" if container == "webm" else "libx264"
        self.needs_first_pass = self.codec == "libx264" and quality is None
        self._keeps_size = quality is None
        self._rate_factor = round(40 - 0.3 * (quality or _DEFAULT_QUALITY))  # 40 is poor; 10 shows no loss
        self._colours = {tag: int(getattr(frame, tag)) for tag in _COLOUR_TAGS}
        if "yuvj" in frame.format.name:
            self._colours["color_range"] = FULL_RANGE
        if not frame.format.is_rgb and self._colours["colorspace"] == _RGB:
            self._colours["colorspace"] = _UNSPECIFIED
        self.format = self._choose_format(frame)
        if frame.format.is_rgb and self.format.startswith("yuv"):
            self._colours |= {"colorspace": _BT709, "color_range": LIMITED_RANGE}

    def _choose_format(self, frame: Any) -> str:
        name = frame.format.name.replace("yuvj", "yuv")
        if self.is_lossless:
            return _FOR_FFV1.get(name, name)
        offered = [each.name for each in av.Codec(self.codec, "w").video_formats]
        depth = "10le" if name.startswith("yuv") and re.search(r"\dle$", name) else ""  # HDR would show bands in 8
        # H.264's 4:2:0 needs whole chroma samples, in each field.
        if self.codec == "libx264" and (frame.width % 2 or frame.height % (2 if self._first_field is None else 4)):
            return f"yuv444p{depth}"
        if len(frame.format.components) == 4 and "yuva420p" in offered:  # VP9 takes alpha with no other layout
            return "yuva420p"
        return next(each for each in (name, f"yuv420p{depth}", "yuv420p") if each in offered and each.startswith("yuv"))

    @property
    def keeps_fields(self) -> bool:
        """H.264 cannot hold fields of unequal height."""
        return self.codec != "libx264" or self._size[1] % 2 == 0

    def configure(self, context: Any) -> None:
        """Set up an encoder that is not yet open."""
        source, options = self._reader.stream, self._tags.siting_option(self.format)
        (context.width, context.height), context.pix_fmt = self._size, self.format
        context.time_base, context.framerate = source.time_base, self._reader.rate
        for tag, value in self._colours.items():
            setattr(context, tag, value)
        if source.sample_aspect_ratio:
            context.sample_aspect_ratio = source.sample_aspect_ratio
        context.field_order = _FIELD_ORDERS[self._first_field if self.keeps_fields else None]
        context.bit_rate = 0
        context.flags |= av.codec.context.Flags.frame_duration  # the last frame may be held for long
        if self.is_lossless:
            options |= {"level": "3", "g": "1"}
        elif self.codec == "libx264":
            context.thread_type = "FRAME"  # slices would cost both bits and time
            settings = self._tags.x264_settings()
            if self._first_field is not None and self.keeps_fields:
                context.flags |= av.codec.context.Flags.interlaced_dct | av.codec.context.Flags.interlaced_me
                settings.append("bff=1" if self._first_field else "tff=1")
            options |= {"crf": str(self._rate_factor), "x264-params": ":".join(settings)}
        else:
            # With a bit rate too, libvpx takes that as a ceiling.
            context.bit_rate = round(self._reader.likely_bit_rate) if self._keeps_size else 0
            options |= {"crf": str(self._rate_factor), "row-mt": "1"}
        context.options = options

    def convert(self, frame: Any) -> Any:
        """A frame in the output's pixel format."""
        if frame.format.is_rgb and self.format.startswith("yuv"):
            frame = reformat(frame, format=self.format, dst_colorspace="ITU709", dst_color_range="MPEG")
        elif frame.format.name != self.format:
            is_full = self._colours["color_range"] == FULL_RANGE
            ranges = {"src_color_range": "JPEG", "dst_color_range": "JPEG"} if is_full else {}
            frame = reformat(frame, format=self.format, **ranges)
        frame.pict_type = 0  # the encoder chooses its own key frames
        return frame

    def limit_size(self, context: Any, notes: Path, progress: Progress | None) -> None:
        """Where the default quality would outgrow the source, give a configured encoder about the source's bits.

        A quick first pass finds that out, and writes `notes` by which the bits are shared among the scenes.
        """
        trial, size, seconds = av.CodecContext.create(self.codec, "w"), 0, Fraction(0)
        self.configure(trial)
        trial.flags |= av.codec.context.Flags.pass1
        trial.options["stats"] = str(notes)
        with open_reader(self._reader.path, self._reader.max_pixels) as reader:
            for frame in reader.frames(like=self._like):
                size += sum(each.size for each in trial.encode(self.convert(frame.planes.frame)))
                seconds = Fraction(frame.seconds) + (
                    frame.planes.frame.duration * reader.stream.time_base or 1 / reader.rate
                )
                if progress is not None:
                    progress(min(frame.number / reader.likely_count, 1))
            size += sum(each.size for each in trial.encode(None))
            allowed = max(_ALLOWANCE * reader.coded_bytes, _LEAST_SHARE * size)
        del trial  # x264 gives its notes their name as it closes
        if allowed < size:
            context.flags |= av.codec.context.Flags.pass2
            context.bit_rate = max(round(8 * allowed / seconds), 1000)
            context.options = {name: text for name, text in context.options.items() if name != "crf"}
            context.options["stats"] = str(notes)
