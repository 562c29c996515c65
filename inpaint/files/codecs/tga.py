"""TGA, through imageio."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import imageio.v3 as imageio
import numpy as np

from inpaint.arrays import with_channels
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import pillow
from inpaint.files.indexed import indexed_picture
from inpaint.files.picture import Metadata, Picture, check_size, from_samples

_INDEXED, _TRUE_COLOUR, _RUN_LENGTHS = 1, 2, 8
_FOOTER, _FOOTER_SIZE = b"TRUEVISION-XFILE.\0", 26
_TOP_FIRST, _LONGEST_COMMENT = 0x20, 255


@dataclass(frozen=True)
class _Native:
    run_lengths: bool
    top_first: bool


class Tga(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        length, kind, entry_bits, left, top, width, height, depth, flags = struct.unpack_from("<BxB4xBHHHHBB", content)
        check_size(width, height, 1, max_pixels)
        indexed, has_alpha = kind % 8 == _INDEXED, flags % 16 > 0
        if (
            depth == 15
            or (indexed and (depth != 8 or entry_bits != 24))
            or (depth == 16 and kind % 8 == _TRUE_COLOUR and has_alpha)
        ):
            raise UnsupportedError("TGA with 15 bits, one bit of alpha, or an unusual palette", "Convert it to PNG.")
        if indexed:
            # imageio would give the colours, and lose the indices.
            with pillow.opened(content, "TGA") as image:
                picture = indexed_picture(np.asarray(image), np.array(image.getpalette(), np.uint8).reshape(-1, 3))
        else:
            mode = "RGB" if depth == 16 and kind % 8 == _TRUE_COLOUR else "L" if depth == 1 else None
            picture = from_samples(
                [with_channels(imageio.imread(content, plugin="pillow", extension=".tga", mode=mode))]
            )
        unread = {
            "its extension area, with any thumbnail": content.endswith(_FOOTER) and any(content[-_FOOTER_SIZE:][:8]),
            "its place on the screen": left or top,
            f"its depth of {depth} bits": depth == 1 or (depth == 16 and kind % 8 == _TRUE_COLOUR),
        }
        return replace(
            picture,
            metadata=Metadata(comment=content[18 : 18 + length] or None),
            native=_Native(kind >= _RUN_LENGTHS, bool(flags & _TOP_FIRST)),
            unread=tuple(name for name, applies in unread.items() if applies),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native, comment = picture.native_for("tga") or _Native(False, False), picture.metadata.comment or b""
        options: dict[str, Any] = {
            "rle": native.run_lengths,
            "orientation": 1 if native.top_first else -1,
            "id_section": comment[:_LONGEST_COMMENT],
        }
        if picture.palette is not None:
            content = pillow.saved(
                pillow.indexed_image(picture.palette.indices[0], picture.palette.colours), "TGA", **options
            )
        else:
            frame = np.ascontiguousarray(picture.frames[0][..., 0] if picture.channels == 1 else picture.frames[0])
            content = imageio.imwrite("<bytes>", frame, plugin="pillow", extension=".tga", **options) or b""
        return Encoded(content, dropped=["the end of the comment"] * (len(comment) > _LONGEST_COMMENT))


CODEC = Tga()
