"""The file formats: how each is recognised, and what it can hold."""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from inpaint.errors import UsageError, suggestion
from inpaint.files.codec import Codec
from inpaint.files.picture import Picture

_NUMBERS = ("bool", "uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64")
_ANY_TYPE = (*_NUMBERS, "float16", "float32", "float64")
_ANY_MODEL = ("grey", "rgb", "cmyk", "bands")


@dataclass(frozen=True)
class Format:
    """What a format can hold. Its codec is in the module of its name in `codecs`."""

    name: str
    extensions: tuple[str, ...]
    signature: bytes
    types: tuple[str, ...] = ("bool", "uint8")
    models: tuple[str, ...] = ("grey", "rgb")
    alpha: bool = True
    frames: bool = False
    metadata: tuple[str, ...] = ()
    longest_side: int = 2**31 - 1
    bilevel: bool = False  # stores booleans as they are; elsewhere they become 0 and 255
    names_channels: bool = True  # records which channel is alpha, and whether four are CMYK

    @property
    def codec(self) -> Codec:
        return import_module(f"inpaint.files.codecs.{self.name}").CODEC

    def cannot_hold(self, picture: Picture) -> str | None:
        """What the picture has that this format cannot store, or None."""
        if picture.dtype.name not in self.types:
            return f"{picture.dtype.name} samples"
        if picture.model not in self.models:
            return "CMYK" if picture.model == "cmyk" else f"{picture.channels} bands"
        if picture.has_alpha and not self.alpha:
            return "transparency"
        if len(picture.frames) > 1 and not self.frames:
            return f"{len(picture.frames)} frames"
        if max(picture.frames[0].shape[:2]) > self.longest_side:
            return f"a side longer than {self.longest_side} pixels"
        return self.codec.cannot_hold(picture)


_UP_TO_16 = ("bool", "uint8", "uint16")
_PROFILES = ("icc", "exif", "xmp")
FORMATS = {
    each.name: each
    for each in (
        Format("png", ("png", "apng"), rb"\x89PNG\r\n\x1a\n", _UP_TO_16, frames=True, bilevel=True,
               metadata=(*_PROFILES, "dpi", "gamma", "comment", "durations")),
        Format("jpeg", ("jpg", "jpeg", "jpe", "jfif", "mpo"), rb"\xff\xd8\xff", models=("grey", "rgb", "cmyk"),
               alpha=False, metadata=(*_PROFILES, "dpi", "comment"), longest_side=65500),
        Format("tiff", ("tif", "tiff"), rb"II[*+]\0|MM\0[*+]", _ANY_TYPE, _ANY_MODEL, frames=True, bilevel=True,
               metadata=(*_PROFILES, "dpi", "comment")),
        Format("webp", ("webp",), rb"RIFF....WEBP", frames=True, metadata=(*_PROFILES, "durations"),
               longest_side=16383),
        Format("bmp", ("bmp", "dib"), rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", metadata=("dpi",),
               bilevel=True),
        Format("gif", ("gif",), rb"GIF8[79]a", frames=True, metadata=("comment", "durations"), longest_side=65535),
        Format("pnm", ("pnm", "ppm", "pgm", "pbm"), rb"P[1-6]\s+[#\d]", _UP_TO_16, alpha=False, metadata=("comment",),
               bilevel=True),
        Format("npy", ("npy",), rb"\x93NUMPY", _ANY_TYPE, _ANY_MODEL, bilevel=True, names_channels=False),
        Format("heif", ("heic", "heif", "hif"), rb"....ftyp(hei[cxms]|hev[cxms]|mif1|msf1)", _UP_TO_16,
               metadata=_PROFILES),
    )
}  # fmt: skip
_BY_EXTENSION = {extension: each for each in FORMATS.values() for extension in (*each.extensions, each.name)}


def format_of_content(path: Path) -> Format | None:
    """The format that a file's first bytes belong to."""
    with path.open("rb") as file:
        head = file.read(32)
    return next((each for each in FORMATS.values() if re.match(each.signature, head, re.DOTALL)), None)


def format_of_name(path: Path) -> Format | None:
    """The format that a name's extension stands for."""
    return _BY_EXTENSION.get(path.suffix[1:].lower())


def find_format(extension: str) -> Format:
    """The format of an extension that the user typed."""
    word = extension.lower().lstrip(".")
    if word not in _BY_EXTENSION:
        choices = ", ".join(each.extensions[0] for each in FORMATS.values())
        raise UsageError(f"Unknown format '{extension}'.{suggestion(word, _BY_EXTENSION)} Use one of: {choices}.")
    return _BY_EXTENSION[word]
