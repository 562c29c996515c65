"""TIFF. Written again as TIFF, a file is a patched copy, so what is not understood is kept too."""

from pathlib import Path

from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs.tiff.creating import create_tiff
from inpaint.files.codecs.tiff.patching import patch_tiff
from inpaint.files.codecs.tiff.raster import open_raster
from inpaint.files.codecs.tiff.reading import read
from inpaint.files.picture import Picture
from inpaint.files.raster import Raster
from inpaint.files.slices import FileSlices


class Tiff(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        return read(path, max_pixels)

    def open_raster(self, content: FileSlices, path: Path, part: str | None, least: int, most: int) -> Raster | None:
        return open_raster(content, path, least, most)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        source = picture.native_for("tiff")
        return create_tiff(picture) if source is None else patch_tiff(source, picture, request)


CODEC = Tiff()
