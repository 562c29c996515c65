"""Google's GPano tags, by which a photograph says that it goes all the way round."""

import math
import re

from inpaint.files.picture import Picture


def _tag(xmp: bytes, name: bytes) -> bytes:
    """The value of an attribute or an element, or nothing."""
    found = re.search(rb":" + name + rb"""\s*(?:=\s*["']|>)\s*(\w{1,20})""", xmp)
    return found[1] if found else b""


def angle_from_zenith(picture: Picture) -> float | None:
    """The radians from straight up to its first row, if it is equirectangular and its left and right edges join."""
    xmp, (height, width) = picture.metadata.xmp or b"", picture.frames[0].shape[:2]
    if _tag(xmp, b"ProjectionType").lower() != b"equirectangular" or picture.orientation != 1:
        return None
    names = b"FullPanoWidth", b"CroppedAreaImageWidth", b"CroppedAreaImageHeight", b"CroppedAreaTop"
    full, wide, tall, top = (int(value) if (value := _tag(xmp, name + b"Pixels")).isdigit() else None for name in names)
    if not (full and wide and tall):
        return 0.0 if abs(width - 2 * height) <= 2 else None
    # An editor may scale a picture and keep its tags, but after a crop they no longer hold.
    if wide != full or abs(width * tall / wide - height) > 2:
        return None
    return 2 * math.pi * ((full / 2 - tall) / 2 if top is None else top) / full
