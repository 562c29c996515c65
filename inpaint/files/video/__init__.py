"""Video files, through PyAV. This module names them without loading it."""

import re
from pathlib import Path

from inpaint.files.formats import format_of_content, head_of

VIDEO = "video"  # in place of a format's name
CONTAINERS = {"mkv": "matroska", "mp4": "mp4", "m4v": "mp4", "mov": "mov", "webm": "webm"}  # that can be written
VIDEO_EXTENSIONS = {
    *CONTAINERS,
    "avi",
    "mpg",
    "mpeg",
    "ts",
    "mts",
    "m2ts",
    "ogv",
    "flv",
    "wmv",
    "3gp",
    "mxf",
    "y4m",
    "dv",
}
_SIGNATURE = re.compile(rb"\x1aE\xdf\xa3|RIFF....AVI |....ftyp(isom|iso[2-6]|mp4[12]|qt  |avc1|M4V )", re.DOTALL)


def is_video(path: Path) -> bool:
    """By its name or its first bytes, unless those are an image's."""
    try:
        head = head_of(path) if path.is_file() else b""
    except OSError:
        return False
    is_named = path.suffix[1:].lower() in VIDEO_EXTENSIONS
    return bool(head) and format_of_content(path, head) is None and (is_named or bool(_SIGNATURE.match(head)))
