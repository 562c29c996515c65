"""AVIF. It is written losslessly, unless the source was a lossy AVIF or a quality is given."""

from dataclasses import replace
from pathlib import Path

import imagecodecs
import imageio.v3 as imageio
import numpy as np

from inpaint.arrays import with_channels, without_lone_channel
from inpaint.errors import InpaintError, names_where
from inpaint.files import exif
from inpaint.files.codec import Codec, Encoded, Request, UnsupportedError
from inpaint.files.codecs import heif_items, pillow
from inpaint.files.orientation import as_shown, make_upright
from inpaint.files.picture import Picture, change_depth, from_samples

_DEFAULT_QUALITY, _LOSSLESS = 90, 100
_SRGB = 1, 13
_HIGH_DEPTH, _TWELVE_BITS, _GREY = 0x40, 0x20, 0x10  # flags in the av1C box


def _is_lossless(properties: dict[bytes, bytes], content: bytes) -> bool:
    """Encoders keep RGB, which is matrix 0, only for lossless pictures."""
    at = content.find(b"colrnclx")
    return at > 0 and content[at + 12 : at + 14] == b"\0\0" and b"av1C" in properties


def _with_plain_brands(content: bytes) -> bytes:
    """Pillow knows few of the brands that may come first. With `tmap`, libavif fails on a gain map that is not used."""
    size = int.from_bytes(content[:4])
    brands = content[8:size].replace(b"tmap", b"avif")
    first = brands[:4] if brands[:4] in (b"avif", b"avis") else b"avis" if b"avis" in brands else b"avif"
    return content[:8] + first + brands[4:] + content[size:]


def _refusal(error: Exception) -> InpaintError:
    cause = str(error).rpartition(": ")[2].rstrip(".")
    return InpaintError(
        f"The AVIF decoder refuses it ({cause}). It is damaged, or uses a feature that libavif lacks."
        " If another program opens it, save it from there as PNG."
    )


class Avif(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = _with_plain_brands(path.read_bytes())
        if b"av1C" not in content:
            raise UnsupportedError("AVIF with a compact header, or with no AV1 picture", "Convert it to PNG.")
        items = heif_items.contents(content)
        try:
            return self._read(content, items, max_pixels)
        except InpaintError:
            raise
        except (SyntaxError, RuntimeError, ValueError) as error:
            if "Exif" not in str(error) and "TIFF" not in str(error):
                raise _refusal(error) from error
        # An item of a type that the decoder does not know is passed over.
        picture = self._read(content.replace(b"\0\0Exif", b"\0\0skip", 1), items, max_pixels)
        return replace(picture, unread=(*picture.unread, "its EXIF, which is damaged"))

    def _read(self, content: bytes, items: heif_items.Contents, max_pixels: int) -> Picture:
        # A grid has no coding of its own; its tiles come first.
        flags = items.properties[b"av1C"][2] if b"av1C" in items.properties else content[content.index(b"av1C") + 6]
        bits = 12 if flags & _TWELVE_BITS else 10 if flags & _HIGH_DEPTH else 8
        with pillow.open_image(content, "AVIF", max_pixels, animated=True) as image:
            metadata, count = pillow.metadata_of(image.info), image.n_frames
        frames, durations = [], []
        exact = bits > 8 or flags & _GREY  # imageio gives 8 bits, and grey as RGB
        with imageio.imopen(content, "r", plugin="pillow") as file:
            for index in range(0 if exact and count == 1 else count):
                frames.append(with_channels(file.read(index=index)))
                if count > 1:
                    durations.append(float(file.metadata(index=index).get("duration", 0)))
        if exact:
            # All at once, because imagecodecs crashes when asked for one frame of a sequence.
            decoded = imagecodecs.avif_decode(content) if count > 1 else [imagecodecs.avif_decode(content)]
            frames = [with_channels(change_depth(each, bits, 16) if bits > 8 else each) for each in decoded]
        picture = replace(
            from_samples(frames),
            lossy=not _is_lossless(items.properties, content),
            metadata=replace(metadata, colour_tags=items.colour_tags, durations=tuple(durations)),
            orientation=exif.orientation(metadata.exif),
            native=bits,
            unread=items.unread + names_where({"the crop": b"clap" in items.properties}),
        )
        return make_upright(as_shown(picture))

    def encode(self, picture: Picture, request: Request) -> Encoded:
        frame, bits = picture.frames[0], picture.native_for("avif") or 8
        # A grey file does not show whether it was lossless.
        lossy = request.quality is not None or (picture.format == "avif" and picture.lossy and picture.model != "grey")
        samples = without_lone_channel(change_depth(frame, 8 * frame.itemsize, bits))
        primaries, transfer = picture.metadata.colour_tags or ((2, 2) if picture.metadata.icc else _SRGB)
        level = min(request.quality or _DEFAULT_QUALITY, _LOSSLESS - 1) if lossy else _LOSSLESS
        content = imagecodecs.avif_encode(
            samples, level, bitspersample=bits, primaries=primaries, transfer=transfer, numthreads=1
        )
        return Encoded(heif_items.with_metadata(bytes(content), picture.metadata), lossy)

    def cannot_hold(self, picture: Picture) -> str | None:
        return "16-bit samples" if picture.dtype == np.uint16 and picture.format != "avif" else None

    def lossless_format(self, path: Path) -> str:
        content = path.read_bytes()
        still = content[8:12] != b"avis"
        return "avif" if still and _is_lossless(heif_items.contents(content).properties, content) else "png"


CODEC = Avif()
