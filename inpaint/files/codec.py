"""What every file format provides. A codec works on pixels in their stored layout, before any turn."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from inpaint.arrays import Mask
from inpaint.errors import InpaintError
from inpaint.files.picture import Picture
from inpaint.files.previews import Previews
from inpaint.files.raster import Raster
from inpaint.files.slices import FileSlices


class UnsupportedError(InpaintError):
    """A valid file of a kind that cannot be restored."""

    def __init__(self, variant: str, fix: str) -> None:
        super().__init__(f"{variant} is not supported. {fix}")


@dataclass(frozen=True)
class Request:
    """How a picture is to be written."""

    name: str  # the output's, without its folder
    previews: Previews  # for metadata that only this format holds
    quality: int | None = None  # 1 to 100
    filled: Sequence[Mask] | None = None  # (height, width) for each frame: only these may be approximated


@dataclass(frozen=True)
class Encoded:
    content: bytes | bytearray
    lossy: bool = False  # pixels changed all over the picture
    dropped: Sequence[str] = ()  # what the picture had that could not be written
    warnings: Sequence[str] = ()  # whole sentences, for anything else


class Codec(Protocol):
    @abstractmethod
    def read(self, path: Path, max_pixels: int) -> Picture:
        """Decode a file, after checking its size from the header."""

    @abstractmethod
    def encode(self, picture: Picture, request: Request) -> Encoded:
        """Encode a picture as the bytes of a whole file."""

    def read_part(self, path: Path, max_pixels: int, name: str) -> Picture:
        """The picture of this name, in a file that has several."""
        raise InpaintError(f"Only FITS files have named parts. Drop [{name}].")

    def open_raster(self, content: FileSlices, path: Path, part: str | None, least: int, most: int) -> Raster | None:
        """From the header alone: one frame of at least so many pixels, if `most` at a time are enough to read it."""
        return None

    def cannot_hold(self, picture: Picture) -> str | None:
        """What stops this picture being written, beyond what the table of formats knows."""
        return None

    def lossless_format(self, path: Path) -> str | None:
        """From the header alone: the format to write in place of a lossy file, or None for its own."""
        return None
