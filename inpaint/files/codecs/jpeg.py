"""JPEG. Written again as JPEG, a file keeps its quantisation tables and subsampling."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PIL import JpegImagePlugin

from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.orientation import exif_orientation
from inpaint.files.picture import Picture

_DEFAULT_QUALITY = 95
# Segments that are written afresh from the metadata, or that point at a second picture.
_NOT_COPIED = (b"JFIF", b"JFXX", b"Exif", b"ICC_PROFILE", b"MPF", b"Adobe", b"http://ns.adobe.com/xap/1.0/")


@dataclass(frozen=True)
class _Native:
    tables: Any
    subsampling: int
    progressive: bool
    segments: bytes


def _trailer(path: Path) -> tuple[str, ...]:
    ends_cleanly = path.read_bytes().rstrip(b"\0\xff\r\n").endswith(b"\xff\xd9")
    return () if ends_cleanly else ("data after the picture's end, such as a motion photo's video",)


class Jpeg(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with pillow.opened(path, "JPEG", max_pixels) as image:
            others = [
                (int(name[3:]), body)
                for name, body in image.applist
                if name.startswith("APP") and not body.startswith(_NOT_COPIED)
            ]
            segments = b"".join(bytes([0xFF, 0xE0 + app]) + (len(body) + 2).to_bytes(2) + body for app, body in others)
            progressive = bool(image.info.get("progressive"))
            metadata = pillow.metadata_of(image.info)
            if not image.info.get("jfif_unit") and 282 not in image.getexif():
                metadata = replace(metadata, dpi=None)  # Pillow assumes 72 where the file says nothing
            return replace(
                pillow.still(image),
                lossy=True,
                metadata=metadata,
                orientation=exif_orientation(metadata.exif),
                native=_Native(image.quantization, JpegImagePlugin.get_sampling(image), progressive, segments),
                native_names=tuple({"IPTC" if app == 13 else "JPEG application data": 0 for app, _ in others}),
                unread=("the embedded second picture",) if image.format == "MPO" else _trailer(path),
            )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native: _Native | None = picture.native_for("jpeg")
        metadata, quality = picture.metadata, request.quality
        options: dict[str, Any] = {"quality": quality or _DEFAULT_QUALITY, "subsampling": 0}
        if native is not None:
            options.update(subsampling=native.subsampling, progressive=native.progressive, extra=native.segments)
            if quality is None:
                options.update(quality=None, qtables=native.tables)
        content = pillow.saved(
            pillow.image_of(picture),
            "JPEG",
            icc_profile=metadata.icc,
            exif=metadata.exif and pillow.EXIF_PREFIX + metadata.exif,
            xmp=metadata.xmp,
            dpi=metadata.dpi,
            comment=metadata.comment,
            **options,
        )
        return Encoded(content, lossy=True)

    def lossless_format(self, path: Path) -> str:
        with pillow.opened(path, "JPEG") as image:
            return "tiff" if image.mode == "CMYK" else "png"


CODEC = Jpeg()
