"""An image file in memory, whatever its format."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from inpaint.arrays import Array, Mask, Window, opaque_value
from inpaint.errors import InpaintError

Model = Literal["grey", "rgb", "cmyk", "lab", "bands"]  # Lab's a* and b* have zero in the middle of an unsigned range


@dataclass(frozen=True)
class Metadata:
    """The metadata that can move from one format to another."""

    icc: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, with no "Exif" prefix
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    gamma: float | None = None
    colour_tags: tuple[int, int] | None = None  # H.273's codes for the primaries and the transfer curve, unless sRGB
    comment: bytes | None = None
    durations: tuple[float, ...] = ()  # milliseconds for each frame
    plays: int = 0  # 0 is for ever


METRES_PER_INCH = 0.0254
TRAILER = "data after the picture's end"
METADATA_NAMES = {
    "icc": "ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "dpi": "DPI",
    "gamma": "gamma",
    "colour_tags": "HDR or wide-gamut colour tags",
    "comment": "comment",
    "durations": "frame timing",
}


@dataclass(frozen=True)
class Palette:
    colours: Array  # one row for each entry, in the frames' channels and type
    indices: list[Array]  # for each frame; two entries may share a colour


@dataclass(frozen=True)
class Picture:
    """Frames of shape (height, width, channels). Alpha, if there is one, is the last channel."""

    frames: list[Array]
    model: Model
    has_alpha: bool = False
    premultiplied: bool = False  # the colours are stored times their alpha
    no_data: float | None = None  # a value that the file declares to mean nothing
    no_data_pixel: tuple[float, ...] = ()  # a value for each band, which mean nothing only where all of them meet
    valid: list[Mask] | None = None  # a mask band, as (height, width) for each frame: False is no-data
    is_mosaic: bool = False  # the file declares a colour filter array
    is_measured: bool = False  # the file is georeferenced, or laid out by a microscope's software
    gain: float | None = None  # the sensor's electrons to a count, where the file gives it
    read_noise: float | None = None  # in electrons
    series: tuple[int, ...] = ()  # for each frame its channel, where the file says that pages are channels
    others: tuple["Picture", ...] = ()  # the file's pages of another size or type, each a picture in its own right
    page_numbers: tuple[int, ...] = ()  # in a file that has `others`: each frame's place among all its pages
    page_count: int = 0  # all the pages of such a file
    is_infrared: bool = False  # the picture is a film scanner's infrared page
    is_document: bool = False  # the file says that its frames are pages of paper
    path: Path | None = None  # the file that it was read from
    format: str = ""
    lossy: bool = False
    orientation: int = 1  # EXIF's: how the stored pixels are turned for display
    turned: bool = False  # the orientation has been applied, for writing another format
    metadata: Metadata = field(default_factory=Metadata)
    palette: Palette | None = None
    grey_bits: int | None = None  # 2 or 4 where such samples were stretched to 0..255
    colour_key: tuple[int, ...] | None = None  # the transparent colour, where alpha came from one
    native: Any = None  # what only the source format's writer understands
    native_names: tuple[str, ...] = ()  # the metadata in `native`, for warnings
    unread: tuple[str, ...] = ()  # what the file holds that no output gets

    @property
    def dtype(self) -> np.dtype:
        return self.frames[0].dtype

    @property
    def channels(self) -> int:
        return self.frames[0].shape[2]

    @property
    def colour_channels(self) -> int:
        return self.channels - self.has_alpha

    @property
    def opaque(self) -> float:
        """The value of full alpha, and of white."""
        return opaque_value(self.dtype)

    @property
    def content_hint(self) -> str | None:
        """`bayer`, `measurement` or `photo`, or None where the file does not say what it holds."""
        if self.is_mosaic:
            return "bayer"
        if self.is_measured or self.no_data is not None or self.no_data_pixel or self.valid is not None:
            return "measurement"
        if self.lossy or self.model in ("cmyk", "lab") or (self.metadata.exif and self.model == "rgb"):
            return "photo"
        return None

    def frame(self, number: int) -> "Picture":
        """One frame as a picture of its own."""
        palette = self.palette and Palette(self.palette.colours, [self.palette.indices[number]])
        return replace(self, frames=[self.frames[number]], valid=self.valid and [self.valid[number]], palette=palette)

    def part(self, window: Window) -> "Picture":
        """Views of some rows and columns of its first frame."""
        return with_arrays(self, [each[window] for each in arrays_of(self.frame(0))])

    def colours(self) -> list[Array]:
        """Views of the frames without alpha."""
        return [frame[..., : self.colour_channels] for frame in self.frames]

    def native_for(self, format: str) -> Any:
        """`native`, if it is this format's."""
        return self.native if self.format == format else None


def arrays_of(picture: Picture) -> list[Array]:
    """What a frame holds for each pixel: its channels, and any index and mask band."""
    indices = picture.palette.indices if picture.palette else []
    return [picture.frames[0], *indices, *(picture.valid or [])]


def with_arrays(picture: Picture, arrays: list[Array]) -> Picture:
    """The picture with one frame, made of arrays like those of `arrays_of`."""
    palette = picture.palette and Palette(picture.palette.colours, arrays[1:2])
    return replace(picture, frames=arrays[:1], palette=palette, valid=picture.valid and arrays[-1:])


def model_for(channels: int) -> Model:
    """What channels mean where the file does not say."""
    return "grey" if channels == 1 else "rgb" if channels == 3 else "bands"


def check_size(width: int, height: int, frames: int, max_pixels: int) -> None:
    """Readers call this from the header, before they decode."""
    size = f"{width}x{height}" + (f" in {frames} frames" if frames > 1 else "")
    check_total(width * height * frames, size, max_pixels)


def check_total(pixels: int, size: str, max_pixels: int) -> None:
    """Raise if a file has too many pixels. `size` describes them."""
    if pixels > max_pixels:
        limit = f"more than the limit of {max_pixels:,} pixels"
        raise InpaintError(f"It is {size}, {limit}. To allow it, pass --max-pixels {pixels}.")


def from_samples(frames: list[Array]) -> Picture:
    """From frames whose one to four channels are grey or RGB, and perhaps alpha."""
    channels = frames[0].shape[2]
    return Picture(frames, "grey" if channels < 3 else "rgb", has_alpha=channels in (2, 4))


def colour_tags(primaries: int, transfer: int) -> tuple[int, int] | None:
    """H.273's codes, or None where they mean what a file with no tags is taken for."""
    # 2 is unspecified. Stills tagged with BT.709's or BT.601's curve are shown as sRGB.
    return None if primaries in (1, 2) and transfer in (1, 2, 6, 13) else (primaries, transfer)


def change_depth(samples: Array, bits: int, new_bits: int) -> Array:
    """Unsigned samples at another depth, with white staying white. Widening can be undone exactly."""
    dtype = np.uint8 if new_bits <= 8 else np.uint16
    if bits == new_bits:
        return samples.astype(dtype, copy=False)
    table = np.rint(np.arange(1 << bits) * (((1 << new_bits) - 1) / ((1 << bits) - 1))).astype(dtype)
    return table.take(samples, mode="clip")
