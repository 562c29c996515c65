"""PBM, PGM and PPM. Pillow would rescale the samples, and cut 16-bit colour to 8 bits."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inpaint.arrays import type_range
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.picture import Metadata, Picture, check_size, model_for

_FIELD = re.compile(rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)")
_COMMENT = re.compile(rb"#([^\r\n]*)")


@dataclass(frozen=True)
class _Native:
    maximum: int
    plain: bool


class Pnm(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with path.open("rb") as file:
            head = file.read(1 << 16)
        kind, at, fields = head[1] - ord("0"), 2, []
        for _ in range(2 if kind in (1, 4) else 3):
            if not (match := _FIELD.match(head, at)):
                raise ValueError("its header is incomplete")
            at = match.end()
            fields.append(int(match[1]))
        width, height, maximum = (*fields, 1)[:3]
        if not 0 < maximum < 1 << 16:
            raise ValueError(f"its white level is {maximum}")
        check_size(width, height, 1, max_pixels)
        body, channels = path.read_bytes()[at + 1 :], 3 if kind in (3, 6) else 1
        count, stored = width * height * channels, np.dtype(">u2" if maximum > 255 else "u1")
        if kind == 1:
            samples = np.frombuffer(b"".join(_COMMENT.sub(b"", body).split()), np.uint8, count) == ord("0")
        elif kind == 4:
            packed = np.frombuffer(body, np.uint8, height * -(-width // 8)).reshape(height, -1)
            samples = np.unpackbits(packed, axis=1)[:, :width] == 0
        elif kind < 4:
            samples = np.array(_COMMENT.sub(b"", body).split()[:count], stored.newbyteorder("="))
        else:
            samples = np.frombuffer(body, stored, count).astype(stored.newbyteorder("="))
        rest = body[height * -(-width // 8) if kind == 4 else count * stored.itemsize :] if kind > 3 else b""
        return Picture(
            [samples.reshape(height, width, channels)],
            model_for(channels),
            metadata=Metadata(comment=b"\n".join(_COMMENT.findall(head[:at])) or None),
            unread=("the images after the first",) if rest.strip() else (),
            native=_Native(maximum, plain=kind < 4),
            native_names=() if kind in (1, 4) or maximum in (255, 65535) else (f"the white level of {maximum}",),
        )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame = picture.frames[0]
        native = picture.native_for("pnm") or _Native(int(type_range(frame.dtype)[1]), plain=False)
        bilevel = frame.dtype == bool and picture.channels == 1
        kind = (1 if bilevel else 2 if picture.channels == 1 else 3) + (0 if native.plain else 3)
        comments = b"".join(b"#" + line + b"\n" for line in (picture.metadata.comment or b"").splitlines())
        header = b"P%d\n%s%d %d\n" % (kind, comments, frame.shape[1], frame.shape[0])
        header += b"" if bilevel else b"%d\n" % native.maximum
        rows = (~frame if bilevel else np.minimum(frame, native.maximum)).reshape(len(frame), -1)
        if native.plain:
            return Encoded(header + b"".join(b"%d\n" % sample for sample in rows.flat))
        stored = np.packbits(rows, axis=1) if bilevel else rows.astype(">u2" if native.maximum > 255 else "u1")
        return Encoded(header + stored.tobytes())


CODEC = Pnm()
