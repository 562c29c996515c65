"""Between Pillow's images and pictures, for the formats that Pillow decodes."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from inpaint.arrays import Array, row_strips, with_channels, without_lone_channel
from inpaint.files import exif
from inpaint.files.picture import Metadata, Model, Picture, check_size

Image.MAX_IMAGE_PIXELS = None  # --max-pixels is the one limit

_MODELS: dict[str, Model] = {"1": "grey", "L": "grey", "LA": "grey", "RGB": "rgb", "RGBA": "rgb", "CMYK": "cmyk"}


def _read_header(content: bytes, format: str) -> Any:
    try:
        return Image.open(BytesIO(content), formats=[format])
    except UnidentifiedImageError:  # which hides the cause that the format's own reader gives
        Image.OPEN[format][0](BytesIO(content), "")
        raise ValueError("its header is not valid") from None


@contextmanager
def open_image(content: bytes, format: str, max_pixels: int | None = None, animated: bool = False) -> Iterator[Any]:
    """The file in one of Pillow's formats, with its size checked and nothing decoded."""
    with _read_header(content, format) as image:
        if max_pixels is not None:
            check_size(image.width, image.height, getattr(image, "n_frames", 1) if animated else 1, max_pixels)
        yield image


def pixels_of(image: Image.Image) -> Array:
    """An image's samples as (height, width, channels)."""
    if image.mode == "1":  # Pillow stores a set bit as 255, which is not a valid NumPy boolean
        return pixels_of(image.convert("L")) > 0
    corner = with_channels(np.asarray(image.crop((0, 0, 1, 1))))
    pixels = np.empty((image.height, image.width, corner.shape[2]), corner.dtype)
    for rows in row_strips(pixels, 1 << 16):  # all at once, Pillow would make two more copies
        pixels[rows] = with_channels(np.asarray(image.crop((0, rows.start, image.width, rows.stop))))
    return pixels


def still(image: Image.Image) -> Picture:
    """Decode the current frame as a picture, without metadata."""
    image.load()
    return Picture([pixels_of(image)], _MODELS[image.mode], has_alpha=image.mode.endswith("A"))


def animation(image: Any) -> tuple[Picture, tuple[float, ...]]:
    """Every frame as a viewer composes it, and the frames' durations."""
    declares_alpha = image.mode.endswith("A")
    frames, durations = [], []
    for index in range(image.n_frames):
        image.seek(index)
        frames.append(pixels_of(image.convert("RGBA")))
        durations.append(float(image.info.get("duration", 0)))
    has_alpha = declares_alpha or any(frame[..., -1].min() < 255 for frame in frames)
    frames = frames if has_alpha else [frame[..., :-1] for frame in frames]
    return Picture(frames, "rgb", has_alpha), tuple(durations)


def metadata_of(info: dict[Any, Any]) -> Metadata:
    """The metadata in a Pillow image's `info`."""
    dpi = info.get("dpi")
    xmp = info.get("xmp")
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=(info.get("exif") or b"").removeprefix(exif.PREFIX) or None,
        xmp=xmp.encode() if isinstance(xmp, str) else xmp or None,
        dpi=(float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 0 else None,
        comment=info.get("comment") if isinstance(info.get("comment"), bytes) else None,
    )


def image_of(picture: Picture, index: int = 0) -> Image.Image:
    """One frame, which must have 8 bits or one."""
    frame = without_lone_channel(picture.frames[index])
    if picture.model == "cmyk":
        return Image.frombytes("CMYK", frame.shape[1::-1], frame.tobytes())
    return Image.fromarray(frame)


def indexed_image(indices: Array, colours: Array) -> Image.Image:
    """From (height, width) indices and (entries, 3 or 4) 8-bit colours."""
    image = Image.fromarray(np.ascontiguousarray(indices, np.uint8))
    image.putpalette(colours[:, :3].tobytes())
    return image


def encode_image(image: Image.Image, format: str, **options: Any) -> bytes:
    """The bytes of a file. Options that are None are left out."""
    buffer = BytesIO()
    image.save(buffer, format, **{name: value for name, value in options.items() if value is not None})
    return buffer.getvalue()
