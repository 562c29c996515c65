"""Video files, through PyAV. This module names them without loading it."""

import re
from pathlib import Path

from inpaint.files.formats import format_of_content, head_of
from inpaint.libraries import Library

av = Library("av", "It is a video, which needs the `video` extra (pip install av).")

VIDEO = "video"  # in place of a format's name
# FFmpeg's names, by the extensions that can be written.
CONTAINERS = {"mkv": "matroska", "mp4": "mp4", "m4v": "mp4", "mov": "mov", "webm": "webm"}
VIDEO_EXTENSIONS = {
    *CONTAINERS, "3g2", "3gp", "asf", "avi", "dif", "divx", "dv", "f4v", "flv", "h264", "h265", "hevc", "ivf", "m1v",
    "m2t", "m2ts", "m2v", "mod", "mpeg", "mpg", "mts", "mxf", "nut", "ogm", "ogv", "qt", "rm", "rmvb", "tod", "ts",
    "vob", "wmv", "wtv", "y4m",
}  # fmt: skip
# Matroska, AVI, MP4 and its kin, MPEG program streams, ASF and Flash.
_SIGNATURE = re.compile(
    rb"\x1aE\xdf\xa3|RIFF....AVI |....ftyp(isom|iso[2-6]|mp4[12]|qt  |avc1|M4V |3g[p2].|XAVC|MSNV)"
    rb"|\0\0\x01\xba|0&\xb2u\x8ef\xcf\x11|FLV\x01",
    re.DOTALL,
)


def is_video(path: Path) -> bool:
    """Whether a file is a video, by its name or its first bytes, unless those are an image's."""
    try:
        head = head_of(path) if path.is_file() else b""
    except OSError:
        return False
    is_named = path.suffix[1:].lower() in VIDEO_EXTENSIONS
    return bool(head) and format_of_content(path, head) is None and (is_named or bool(_SIGNATURE.match(head)))
