"""The file formats: how each is recognised, and what it can hold."""

import gzip
import os
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from inpaint.errors import UsageError, suggestion
from inpaint.files.codec import Codec
from inpaint.files.foreign import HEAD_BYTES
from inpaint.files.picture import Picture

GZIP = b"\x1f\x8b"
_COMPRESSED_FITS = re.compile(r"(.*)(\.(?:fits?|fts))\.[gf]z", re.IGNORECASE)
_NUMBERS = ("bool", "uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64")
_ANY_TYPE = (*_NUMBERS, "float16", "float32", "float64")
_ANY_MODEL = ("grey", "rgb", "cmyk", "lab", "bands")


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
    is_array: bool = False  # holds numbers in rows, with no word on alpha or colour
    needs_extension: bool = False
    title: str = ""

    def __str__(self) -> str:
        return self.title or self.name.upper()

    @property
    def codec(self) -> Codec:
        return import_module(f"inpaint.files.codecs.{self.name}").CODEC

    def cannot_hold(self, picture: Picture) -> str | None:
        """What the picture has that this format cannot store, or None."""
        if picture.format == self.name and len(picture.frames) == 1:
            return self.codec.cannot_hold(picture)
        if picture.dtype.name not in self.types:
            return f"{picture.dtype.name} samples"
        if picture.model not in self.models:
            return {"cmyk": "CMYK", "lab": "Lab"}.get(picture.model, f"{picture.channels} bands")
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
               metadata=(*_PROFILES, "dpi", "gamma", "colour_tags", "comment", "durations")),
        Format("jpeg", ("jpg", "jpeg", "jpe", "jfif", "mpo"), rb"\xff\xd8\xff(?!\xf7)", models=("grey", "rgb", "cmyk"),
               alpha=False, metadata=(*_PROFILES, "dpi", "comment"), longest_side=65500),
        Format("tiff", ("tif", "tiff", "btf"), rb"II[*+]\0|MM\0[*+]", _ANY_TYPE, _ANY_MODEL, frames=True, bilevel=True,
               metadata=(*_PROFILES, "dpi", "comment")),
        Format("webp", ("webp",), rb"RIFF....WEBP", frames=True, metadata=(*_PROFILES, "durations"),
               longest_side=16383),
        Format("bmp", ("bmp", "dib"), rb"BM.{12}[\x0c\x10-\x40\x6c\x7c]\0\0\0", metadata=("dpi",), bilevel=True),
        Format("gif", ("gif",), rb"GIF8[79]a", frames=True, metadata=("comment", "durations"), longest_side=65535),
        Format("pnm", ("pnm", "ppm", "pgm", "pbm"), rb"P[1-6]\s+[#\d]", _UP_TO_16, alpha=False, metadata=("comment",),
               bilevel=True),
        Format("npy", ("npy",), rb"\x93NUMPY", _ANY_TYPE, _ANY_MODEL, bilevel=True, is_array=True),
        Format("avif", ("avif",), rb"....ftyp(avi[fs]|(?!he[iv])(....){2,12}avi[fs])", _UP_TO_16,
               metadata=(*_PROFILES, "colour_tags"), longest_side=16384),
        Format("heif", ("heic", "heif", "hif"), rb"....ftyp(hei[cxms]|hev[cxms]|mif1|msf1)", _UP_TO_16,
               metadata=(*_PROFILES, "colour_tags")),
        Format("jxl", ("jxl",), rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n", (*_UP_TO_16, "float16", "float32"),
               metadata=("exif", "xmp", "colour_tags"), title="JPEG XL"),
        Format("jpeg2000", ("jp2", "j2k", "j2c", "jpc", "jpf", "jpx"), rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  \r\n\x87\n",
               _NUMBERS[:7], ("grey", "rgb", "cmyk", "bands"), metadata=(*_PROFILES, "dpi"), title="JPEG 2000"),
        Format("fits", ("fits", "fit", "fts"), rb"SIMPLE  =", (*_NUMBERS, "float32", "float64"), _ANY_MODEL,
               frames=True, is_array=True),
        # TGA has no signature, so this is only a plausible header, which counts beside the extension.
        Format("tga", ("tga",), rb".[\0\1][\1\2\3\x09\x0a\x0b].{13}[\x01\x08\x0f\x10\x18\x20]", metadata=("comment",),
               longest_side=65535, needs_extension=True),
    )
}  # fmt: skip
_BY_EXTENSION = {extension: each for each in FORMATS.values() for extension in (*each.extensions, each.name)}


def head_of(path: Path) -> bytes:
    """As much of a file as any signature needs. Of gzipped FITS, it is the start of what is inside."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if head.startswith(GZIP):
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as unpacked:
            if (inside := unpacked.read(HEAD_BYTES)).startswith(FORMATS["fits"].signature):
                return inside
    return head


def format_of_content(path: Path, head: bytes) -> Format | None:
    """The format that a file's first bytes belong to."""
    possible = (each for each in FORMATS.values() if not each.needs_extension or format_of_name(path) is each)
    return next((each for each in possible if re.match(each.signature, head, re.DOTALL)), None)


def format_of_name(path: Path) -> Format | None:
    """The format that a name's extension stands for."""
    return FORMATS["fits"] if _COMPRESSED_FITS.fullmatch(path.name) else _BY_EXTENSION.get(path.suffix[1:].lower())


def find_format(extension: str) -> Format:
    """The format of an extension that the user typed."""
    word = extension.lower().lstrip(".")
    if word not in _BY_EXTENSION:
        choices = ", ".join(each.extensions[0] for each in FORMATS.values())
        raise UsageError(f"Unknown format '{extension}'.{suggestion(word, _BY_EXTENSION)} Use one of: {choices}.")
    return _BY_EXTENSION[word]


def split_name(path: Path) -> tuple[str, str]:
    """The stem, and what belongs with the extension: `.ome` in OME-TIFF, `.fits` before `.gz` or `.fz`, or nothing."""
    if named := _COMPRESSED_FITS.fullmatch(path.name):
        return named[1], named[2]
    is_ome = path.stem.lower().endswith(".ome") and format_of_name(path) is FORMATS["tiff"]
    return (path.stem[:-4], path.stem[-4:]) if is_ome else (path.stem, "")


def split_part(path: Path) -> tuple[Path, str | None]:
    """A file and the extension in `frame.fits[2]` or `frame.fits[SCI,2]`. A file that has the whole name wins."""
    named = re.fullmatch(r"(.+)\[([^\[\]/\\]+)\]", str(path))
    if named and not os.path.lexists(path) and os.path.lexists(named[1]):
        return Path(named[1]), named[2]
    return path, None


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A key by which frame2 comes before frame10: the name's words with its numbers between them, and the name."""
    words = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(word) if at % 2 else word for at, word in enumerate(words)], path.name
