"""Files as other programs read them: GDAL, ImageMagick, ffmpeg, libtiff's tools and exiftool."""

import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

MAGICK = next(filter(shutil.which, ("magick", "convert-im6", "convert")), "magick")
PROGRAMS = (MAGICK, "gdal_translate", "gdalinfo", "gdaladdo", "ffmpeg", "tiffcp", "tiffdump", "exiftool")
Frames = list[np.ndarray]
_ENVI_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
# What differs between two files that hold the same: names, sizes, places, and how the pixels are coded.
_OF_THE_BYTES = re.compile(
    r"SourceFile|ExifTool:|System:|Composite:|.*(Offsets?|ByteCounts|Start|ImageLength|MediaData\w*|MinorVersion"
    r"|CompatibleBrands|GIFVersion|EncodingProcess|ThumbnailImage|PhotoshopThumbnail|TransparentColor)$"
    r"|JFIF:|Flags|RIFF:(WebP_Flags|Alpha\w*)|File:FileType"
)


def absent_programs() -> list[str]:
    return [each for each in PROGRAMS if shutil.which(each) is None]


def call(*command: object) -> subprocess.CompletedProcess:
    return subprocess.run([str(each) for each in command], capture_output=True, stdin=subprocess.DEVNULL, timeout=120)


def _pam_frames(data: bytes) -> Frames:
    frames, at = [], 0
    header = re.compile(rb"P7\nWIDTH (\d+)\nHEIGHT (\d+)\nDEPTH (\d+)\nMAXVAL (\d+)\n.*?ENDHDR\n", re.DOTALL)
    while found := header.match(data, at):
        width, height, depth, top = map(int, found.groups())
        frame = np.frombuffer(data, ">u2" if top > 255 else "u1", width * height * depth, found.end())
        frames.append(frame.reshape(height, width, depth) * np.uint16(65535 // top))
        at = found.end() + frame.nbytes
    return frames


def _visible(frames: Frames) -> Frames:
    """RGBA, with nothing under transparent pixels."""
    return [frame * (frame[..., 3:] > 0) for frame in frames]


def by_imagemagick(path: Path) -> Frames:
    """Upright 16-bit frames with alpha last."""
    animated = ["-background", "none", "-coalesce"] if path.suffix.lower() in (".gif", ".webp") else []
    options = *animated, "-auto-orient", "-colorspace", "sRGB", "-type", "TrueColorAlpha", "-depth", 16
    return _visible(_pam_frames(call(MAGICK, "-define", "tiff:ignore-layers=true", path, *options, "pam:-").stdout))


def by_ffmpeg(path: Path) -> Frames:
    """Composed RGBA frames, scaled to 16 bits."""
    deep = path.read_bytes()[24:25] == b"\x10" and path.suffix.lower() == ".png"
    options = "-vsync", "passthrough", "-pix_fmt", "rgba64be" if deep else "rgba", "-c:v", "pam", "-f", "image2pipe"
    done = call("ffmpeg", "-v", "error", "-i", path, *options, "-")
    return [] if done.stderr else _visible(_pam_frames(done.stdout))


def by_gdal(path: Path | str, *options: object) -> Frames:
    """The first picture's samples, as stored."""
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder, "out.raw")
        if call("gdal_translate", "-q", "-of", "ENVI", "-co", "INTERLEAVE=BIP", *options, path, raw).returncode:
            return []
        fields = dict(re.findall(r"(?m)^(\w[\w ]*?) *= (\d+)$", raw.with_suffix(".hdr").read_text(errors="replace")))
        shape = [int(fields[name]) for name in ("lines", "samples", "bands")]
        return [np.fromfile(raw, _ENVI_TYPES[int(fields["data type"])]).reshape(shape)]


def gdal_facts(path: Path) -> dict:
    """Where the raster lies, what its bands are, and GDAL's complaints."""
    done = call("gdalinfo", "-json", path)
    info = json.loads(re.sub(rb"\b(nan|inf)\b(?!\")", rb'"\1"', done.stdout).decode(errors="replace") or "{}")
    facts = {name: info.get(name) for name in ("size", "geoTransform", "coordinateSystem", "gcps")}
    for band in info.get("bands", []):
        kept = {name: str(band.get(name)) for name in ("type", "noDataValue", "colorInterpretation", "colorTable")}
        facts[f"band {band['band']}"] = kept | {
            "mask": band.get("mask", {}).get("flags"),
            "overviews": len(band.get("overviews", [])),
        }
    return facts | {"complaints": len(done.stderr.splitlines())}


def tiff_tags(path: Path) -> dict:
    """Each tag's type, count and first values, as libtiff reads them."""
    tags, page = {}, 0
    for line in call("tiffdump", path).stdout.decode(errors="replace").splitlines():
        page += line.startswith("Directory ")
        if found := re.match(r"(\w+) \((\w+)\) (\w+) \(\d+\) (\d+)<(.*)", line):
            moves = found[1].endswith(("Offsets", "ByteCounts", "SubIFD", "GDALMetadata"))
            tags[f"page {page} {found[1]}"] = (
                found[3],
                found[1] == "GDALMetadata" or found[4],
                None if moves else found[5],
            )
    return tags


def exif_tags(path: Path) -> dict:
    """Everything that exiftool finds, by group and name."""
    (tags,) = json.loads(call("exiftool", "-j", "-G1", "-a", "-u", "-n", path).stdout or "[{}]")
    return {name: value for name, value in tags.items() if not _OF_THE_BYTES.match(name)}


def pixel_readers(path: Path) -> dict[str, Callable[[Path], Frames]]:
    """The programs that are trusted with a file of this name."""
    suffix = path.suffix.lower()
    readers: dict[str, Callable[[Path], Frames]] = {"ImageMagick": by_imagemagick}
    if suffix in (".tif", ".tiff", ".jp2", ".j2k", ".fits"):
        readers["GDAL"] = by_gdal
    if suffix in (".tif", ".tiff"):
        tags = {name: value[2] for name, value in tiff_tags(path).items()}
        plain_ycbcr = tags.get("page 1 Photometric") == "6>" and tags.get("page 1 Compression") != "7>"
        # ImageMagick 6 scrambles 24-bit integers and subsampled YCbCr, which GDAL reads.
        if str(tags.get("page 1 BitsPerSample"))[:2] == "24" or (
            plain_ycbcr and tags.get("page 1 YCbCrSubsampling") != "1 1>"
        ):
            del readers["ImageMagick"]
    if suffix in (".png", ".gif", ".bmp", ".tga", ".jxl"):
        readers["ffmpeg"] = by_ffmpeg
    return readers
