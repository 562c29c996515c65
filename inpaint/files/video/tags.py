"""What a video says of its pictures beyond their pixels: HDR levels, 360° and stereo layout, crops, chroma siting.

PyAV cannot set these on a stream that it encodes, but it keeps them on one that it copies. So a header is written
for a copy of the source, and its tags are moved into the finished file.
"""

import io
import struct
from typing import Any

from inpaint.errors import names_where
from inpaint.files.video import av, matroska

_SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}  # by Matroska's codes, across and down
# An MP4 has no track in its header unless it is in fragments, and no 360° tags unless it may go beyond the standard.
_WHOLE_HEADER = {"movflags": "empty_moov", "strict": "unofficial"}


def header_for_copy(stream: Any, container: str, options: dict[str, str] | None = None) -> bytes | None:
    """A file that has a copy of this stream and no packets, or None if that container refuses the stream."""
    file = io.BytesIO()
    try:
        with av.open(file, "w", container, container_options=options or {}) as output:
            output.add_stream_from_template(stream, opaque=True)
            output.start_encoding()
    except (ValueError, av.FFmpegError):
        return None
    return file.getvalue()


class PictureTags:
    def __init__(self, stream: Any, first_frame: Any) -> None:
        # Older versions of PyAV list the side data themselves, and newer ones their types.
        names = [getattr(each, "type", each).name for each in first_frame.side_data]
        self._names, self._stream = set(names), stream
        self.in_matroska = matroska.picture_elements(header_for_copy(stream, "matroska") or b"")
        self.display: list[float] | None = None  # x and y of red, green, blue and white; least and most cd/m²
        self.light_levels: tuple[int, int] | None = None  # the brightest pixel and the brightest frame, in cd/m²
        if "MASTERING_DISPLAY_METADATA" in names:
            numbers = struct.unpack_from("20i", bytes(first_frame.side_data["MASTERING_DISPLAY_METADATA"]))
            self.display = [top / (bottom or 1) for top, bottom in zip(numbers[::2], numbers[1::2], strict=True)]
        if "CONTENT_LIGHT_LEVEL" in names:
            self.light_levels = struct.unpack_from("2I", bytes(first_frame.side_data["CONTENT_LIGHT_LEVEL"]))

    def mp4_header(self) -> bytes:
        """For a copy of the source. QuickTime takes some codecs that MP4 does not."""
        return (
            header_for_copy(self._stream, "mp4", _WHOLE_HEADER)
            or header_for_copy(self._stream, "mov", _WHOLE_HEADER)
            or b""
        )

    def display_codes(self) -> list[int]:
        """As H.264 and MP4 store them: green, blue, red and white, and then the most and least light."""
        assert self.display is not None
        points = [*self.display[2:6], *self.display[:2], *self.display[6:8]]
        return [round(each * 50_000) for each in points] + [round(each * 10_000) for each in self.display[:7:-1]]

    def x264_settings(self) -> list[str]:
        """The settings that put the HDR levels into the stream itself, where a television looks for them."""
        settings = []
        if self.display:
            settings.append("mastering-display=G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*self.display_codes()))
        if self.light_levels:
            settings.append("cll={},{}".format(*self.light_levels))
        return settings

    def siting_option(self, format: str) -> dict[str, str]:
        """The option that tells an encoder of this pixel format where chroma lies."""
        siting = _SITINGS.get(matroska.chroma_siting(self.in_matroska))
        return {"chroma_sample_location": siting} if siting and format.startswith("yuv") else {}

    def not_kept(self, moved: set[str], is_h264: bool) -> tuple[str, ...]:
        """The names of what the output lacks, given the kinds of side data that were `moved` into its header."""
        lost = self._names - moved - ({"A53_CC", "STEREO3D"} if is_h264 else set())
        return names_where({
            "the 360° projection": "SPHERICAL" in lost,
            "the stereo layout": "STEREO3D" in lost,
            "the captions that are embedded in the picture stream (H.264 keeps them)": "A53_CC" in lost,
            "Dolby Vision": any(name.startswith("DOVI") for name in lost),
            "HDR10+ or HDR Vivid": any(name.startswith("DYNAMIC_HDR") for name in lost),
            "the HDR viewing environment": "AMBIENT_VIEWING_ENVIRONMENT" in lost,
            "the ICC profile": "ICC_PROFILE" in lost,
        })  # fmt: skip
