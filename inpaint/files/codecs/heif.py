"""HEIC, through the optional pillow-heif."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np

from inpaint.arrays import with_channels
from inpaint.errors import names_where
from inpaint.files import exif
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import heif_items, pillow
from inpaint.files.orientation import make_upright
from inpaint.files.picture import Picture, change_depth, check_size, from_samples
from inpaint.libraries import Library

_DEFAULT_QUALITY = 95
_EXTRA = "the `heif` extra (pip install pillow-heif)"
pillow_heif = Library("pillow_heif", f"This is HEIC, which needs {_EXTRA}.")


class Heif(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        check_size(file.size[0], file.size[1], 1, max_pixels)
        frame, bits = with_channels(np.array(file)), file.info.get("bit_depth", 8)
        items = heif_items.contents(path.read_bytes())
        metadata = replace(pillow.metadata_of(file.info), colour_tags=items.colour_tags)
        picture = replace(
            from_samples([change_depth(frame, bits, 8 * frame.itemsize)]),
            premultiplied=file.premultiplied_alpha,
            lossy=True,
            metadata=metadata,
            orientation=exif.orientation(metadata.exif),
            native=bits,
            unread=items.unread + names_where({"the pictures after the first": len(file) > 1}),
        )
        # The decoder has turned the pixels already, and EXIF only repeats that turn.
        return make_upright(picture)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame, metadata = picture.frames[0], picture.metadata
        bits = 12 if (picture.native_for("heif") or 0) > 10 else 10
        if frame.dtype == np.uint16:  # the library would cut off the low bits, where they must be rounded
            frame = change_depth(frame, 16, bits) << 16 - bits
        mode = ("L", "LA", "RGB", "RGBA")[picture.channels - 1] + (";16" if frame.dtype == np.uint16 else "")
        file = pillow_heif.from_bytes("I;16" if mode == "L;16" else mode, frame.shape[1::-1], frame.tobytes())
        file[0].premultiplied_alpha = picture.premultiplied
        pillow_heif.options.SAVE_HDR_TO_12_BIT = bits == 12
        block = metadata.exif and exif.PREFIX + metadata.exif
        extras = {"icc_profile": metadata.icc, "exif": block, "xmp": metadata.xmp}
        file.info.update({name: value for name, value in extras.items() if value})
        tags = dict(zip(("color_primaries", "transfer_characteristics"), metadata.colour_tags or (), strict=False))
        file.save(buffer := BytesIO(), quality=request.quality or _DEFAULT_QUALITY, **tags)
        return Encoded(buffer.getvalue(), lossy=True)

    def cannot_hold(self, picture: Picture) -> str | None:
        if not pillow_heif.is_installed():
            return f"anything without {_EXTRA}"
        return "16-bit samples" if picture.dtype == np.uint16 and picture.format != "heif" else None

    def lossless_format(self, path: Path) -> str:
        return "png"


CODEC = Heif()
