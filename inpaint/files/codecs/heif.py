"""HEIC, through the optional pillow-heif."""

from io import BytesIO
from pathlib import Path
from types import ModuleType

import numpy as np

from inpaint.arrays import with_channels
from inpaint.errors import InpaintError
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import pillow
from inpaint.files.orientation import exif_orientation, made_upright
from inpaint.files.picture import Picture, check_size

_DEFAULT_QUALITY = 95
_EXTRA = "the `heif` extra (pip install pillow-heif)"


def _library() -> ModuleType:
    try:
        import pillow_heif
    except ImportError as error:
        raise InpaintError(f"This is HEIC, which needs {_EXTRA}.") from error
    return pillow_heif


class Heif(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        file = _library().open_heif(path, convert_hdr_to_8bit=False)
        check_size(file.size[0], file.size[1], 1, max_pixels)
        frame = with_channels(np.array(file))
        metadata = pillow.metadata_of(file.info)
        others = len(file) > 1 or file.info.get("depth_images") or file.info.get("aux")
        picture = Picture(
            [frame],
            "grey" if frame.shape[2] < 3 else "rgb",
            has_alpha=frame.shape[2] in (2, 4),
            lossy=True,
            metadata=metadata,
            orientation=exif_orientation(metadata.exif),
            native=file.info.get("nclx_profile"),
            unread=("the embedded extra pictures",) if others else (),
        )
        # The decoder has turned the pixels already, and EXIF only repeats that turn.
        return made_upright(picture)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame, metadata = picture.frames[0], picture.metadata
        mode = ("L", "LA", "RGB", "RGBA")[picture.channels - 1] + (";16" if frame.dtype == np.uint16 else "")
        file = _library().from_bytes("I;16" if mode == "L;16" else mode, frame.shape[1::-1], frame.tobytes())
        extras = {
            "icc_profile": metadata.icc,
            "exif": metadata.exif and pillow.EXIF_PREFIX + metadata.exif,
            "xmp": metadata.xmp,
            "nclx_profile": picture.native_for("heif"),
        }
        file.info.update({name: value for name, value in extras.items() if value})
        buffer = BytesIO()
        file.save(buffer, quality=request.quality or _DEFAULT_QUALITY)
        return Encoded(buffer.getvalue(), lossy=True)

    def cannot_hold(self, picture: Picture) -> str | None:
        try:
            _library()
        except InpaintError:
            return f"anything without {_EXTRA}"
        return "16-bit samples" if picture.dtype == np.uint16 and picture.format != "heif" else None

    def lossless_format(self, path: Path) -> str:
        return "png"


CODEC = Heif()
