"""TIFF: any depth, bands and pages. Each page keeps its layout, compression and tags."""

from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import tiff_exif
from inpaint.files.codecs.tiff_exif import Tag
from inpaint.files.orientation import ORIENTATION_TAG
from inpaint.files.picture import Metadata, Model, Palette, Picture, check_size

_DESCRIPTION, _SOFTWARE, _XMP, _ICC, _NO_DATA = 270, 305, 700, 34675, 42113
# Tags that describe how the pixels are stored, or that point elsewhere in the old file.
_STRUCTURE = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 282, 283, 284, 288, 289, 292, 293, 296),
    *(317, 320, 322, 323, 324, 325, 330, 338, 339, 347, 400, *range(512, 522), 529, 530, 531, 532),
    *(32997, 32998, 34665, 34853, 40965, 50674),
}
_PORTABLE = {_DESCRIPTION, _SOFTWARE, _XMP, _ICC, ORIENTATION_TAG, *tiff_exif.CAMERA_TAGS}
_GEO = {33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113}
_KEPT_COMPRESSION = {
    COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE, COMPRESSION.PACKBITS,
    COMPRESSION.LZMA, COMPRESSION.ZSTD,
}  # fmt: skip
_MODELS: dict[tuple[int, int], Model] = {
    (PHOTOMETRIC.MINISBLACK, 1): "grey", (PHOTOMETRIC.MINISWHITE, 1): "grey", (PHOTOMETRIC.RGB, 3): "rgb",
    (PHOTOMETRIC.SEPARATED, 4): "cmyk",
}  # fmt: skip
_EVERY_PAGE = (False,)  # tifffile's "write once" flag
_CLASSIC_LIMIT = 2**32 - 2**28


@dataclass(frozen=True)
class _Native:
    pages: list[dict[str, Any]]  # arguments for TiffWriter.write
    byteorder: Any
    bigtiff: bool


def _check_pages(file: Any, pages: list[Any]) -> None:
    handle, layout = file.filehandle, file.tiff
    handle.seek(file.pages.next_page_offset)
    ends = (start + size for page in pages for start, size in zip(page.dataoffsets, page.databytecounts, strict=True))
    # tifffile stops quietly at a page that lies beyond the end, which would lose frames.
    if any(handle.read(layout.offsetsize)) or max(ends) > handle.size:
        raise ValueError("it ends early")
    if len(pages) == 1 and (file.is_imagej or file.is_shaped) and file.series[0].is_truncated:
        raise InpaintError("It is a stack stored under one page header. Save it as ordinary pages.")
    kinds = {
        (page.shaped[1:4], page.samplesperpixel, page.dtype, page.photometric == PHOTOMETRIC.PALETTE) for page in pages
    }
    if len(kinds) > 1 or pages[0].imagedepth > 1:
        raise InpaintError("Its pages differ in size or type, so one mask cannot fit. Save each page on its own.")
    if pages[0].dtype is None or pages[0].dtype.kind not in "buif":
        raise InpaintError("Its samples are not real numbers. Convert it to integers or floats.")


def _no_data(page: Any) -> float | None:
    try:
        return float(page.tags.valueof(_NO_DATA))
    except (TypeError, ValueError):
        return None


def _photometric(page: Any) -> int:
    """As decoded: the JPEG decoder turns YCbCr into RGB."""
    is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    return PHOTOMETRIC.RGB if page.photometric == PHOTOMETRIC.YCBCR and is_jpeg else page.photometric


def _inverts(photometric: int, frame: Array) -> bool:
    return photometric == PHOTOMETRIC.MINISWHITE and frame.dtype.kind in "bu" and frame.shape[2] == 1


def _pixels(pages: list[Any]) -> Picture:
    first = pages[0]
    shape = first.imagelength, first.imagewidth, first.samplesperpixel
    frames = [np.moveaxis(page.asarray(squeeze=False)[:, 0], 0, -1).reshape(shape) for page in pages]
    if first.photometric == PHOTOMETRIC.PALETTE and shape[2] == 1:
        tables = [_colour_table(page.colormap) for page in pages]
        indices = [frame[..., 0].astype(np.uint8 if frame.dtype == bool else frame.dtype) for frame in frames]
        shared = all(np.array_equal(table, tables[0]) for table in tables)
        palette = Palette(tables[0], indices) if shared else None
        return Picture([table[each] for table, each in zip(tables, indices, strict=True)], "rgb", palette=palette)
    if first.photometric == PHOTOMETRIC.PALETTE:
        frames = [
            np.dstack([_colour_table(page.colormap)[each[..., 0]], each[..., 1:]])
            for page, each in zip(pages, frames, strict=True)
        ]
        return Picture(frames, "rgb" if shape[2] == 2 else "bands", has_alpha=shape[2] == 2)
    grey_bits = first.bitspersample if first.bitspersample in (2, 4) and shape[2] == 1 else None
    if grey_bits:
        frames = [frame * np.uint8(255 // (2**grey_bits - 1)) for frame in frames]
    white = 255 if grey_bits else 2**first.bitspersample - 1
    frames = [
        frame ^ frame.dtype.type(white) if _inverts(page.photometric, frame) else frame
        for page, frame in zip(pages, frames, strict=True)
    ]
    has_alpha = bool(first.extrasamples) and first.extrasamples[-1] != EXTRASAMPLE.UNSPECIFIED
    model = _MODELS.get((_photometric(first), shape[2] - has_alpha), "bands")
    premultiplied = has_alpha and first.extrasamples[-1] == EXTRASAMPLE.ASSOCALPHA
    return Picture(frames, model, has_alpha, premultiplied=premultiplied, grey_bits=grey_bits)


def _colour_table(colormap: Array) -> Array:
    return (colormap >> 8 if colormap.max() > 255 else colormap).T.astype(np.uint8)


def _tags(page: Any) -> list[Tag]:
    """Tags as raw bytes, so that each is written back exactly."""
    return [tag.astuple()[:4] + _EVERY_PAGE for tag in page.tags.values() if tag.code not in _STRUCTURE]


def _is_packed(page: Any) -> bool:
    """Samples that do not fill their bytes. tifffile writes these only without compression."""
    return page.dtype.kind == "u" and page.bitspersample % 8 != 0


def _arguments(page: Any) -> dict[str, Any]:
    kept = page.compression in _KEPT_COMPRESSION
    arguments = {
        "photometric": _photometric(page),
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "compression": page.compression if kept else COMPRESSION.ADOBE_DEFLATE,
        "predictor": page.predictor if kept and page.predictor > 1 and page.compression > 1 else None,
        "tile": (page.tilelength, page.tilewidth) if page.is_tiled else None,
        "colormap": page.colormap if page.photometric == PHOTOMETRIC.PALETTE else None,
        "subfiletype": page.subfiletype or None,
        "extratags": _tags(page),
    }
    if _is_packed(page) and page.photometric != PHOTOMETRIC.PALETTE:
        arguments.update(bitspersample=page.bitspersample, compression=None, predictor=None)
    if 282 in page.tags and 283 in page.tags:
        resolution = page.tags[282].value, page.tags[283].value
        if all(isinstance(each, tuple) and each[1] for each in resolution):
            arguments.update(resolution=resolution, resolutionunit=page.resolutionunit)
    return arguments


def _new_arguments(picture: Picture) -> dict[str, Any]:
    metadata = picture.metadata
    photometric, base = next(
        (key for key, model in _MODELS.items() if model == picture.model), (PHOTOMETRIC.MINISBLACK, 1)
    )
    extras = [EXTRASAMPLE.UNSPECIFIED] * (picture.colour_channels - base) + [EXTRASAMPLE.UNASSALPHA] * picture.has_alpha
    blobs = (_XMP, 1, metadata.xmp), (_ICC, 7, metadata.icc), (_DESCRIPTION, 2, metadata.comment)
    tags = {tag[0]: tag for tag in tiff_exif.text_tags(metadata.exif)}
    tags |= {code: (code, kind, len(value), value, False) for code, kind, value in blobs if value}
    return {
        "photometric": photometric,
        "planarconfig": 1 if picture.channels > 1 else None,
        "extrasamples": extras or None,
        "compression": COMPRESSION.ADOBE_DEFLATE,
        "resolution": metadata.dpi,
        "resolutionunit": 2 if metadata.dpi else None,
        "extratags": list(tags.values()),
    }


def _stored(picture: Picture, index: int, arguments: dict[str, Any]) -> Array:
    """One page's samples. `arguments` is adjusted to describe them."""
    if picture.palette is not None:
        indices, colormap = picture.palette.indices[index], arguments["colormap"]
        arguments["colormap"] = np.pad(colormap, ((0, 0), (0, 256**indices.itemsize - colormap.shape[1])))
        return indices
    frame = picture.frames[index]
    if arguments["photometric"] == PHOTOMETRIC.PALETTE:
        arguments.update(photometric=PHOTOMETRIC.RGB, colormap=None)
    if frame.dtype == bool and picture.channels > 1:
        frame = frame * np.uint8(255)
    bits = arguments.get("bitspersample")
    if bits:
        frame = frame >> (8 - bits) if picture.grey_bits else np.minimum(frame, 2**bits - 1)
    if _inverts(arguments["photometric"], frame):
        frame = 2**bits - 1 - frame if bits else ~frame
    if picture.channels == 1:
        return frame[..., 0]
    return np.moveaxis(frame, 2, 0) if arguments["planarconfig"] == 2 else frame


class Tiff(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        with tifffile.TiffFile(path) as file:
            everything: list[Any] = [page.aspage() for page in file.pages]
            pages = [page for page in everything if not (page.is_reduced or page.is_mask)] or everything[:1]
            first = pages[0]
            check_size(first.imagewidth, first.imagelength, len(pages), max_pixels)
            _check_pages(file, pages)
            picture = _pixels(pages)
            tags = {tag[0]: tag[3] for tag in _tags(first)}
            extras = set(tags) - _PORTABLE
            names = ("GeoTIFF tags",) * bool(extras & _GEO) + ("other TIFF tags",) * bool(extras - _GEO)
            if _is_packed(first) and not (picture.grey_bits or picture.palette):
                names += (f"the white level of {2**first.bitspersample - 1}",)
            metadata = Metadata(
                icc=tags.get(_ICC),
                exif=tiff_exif.read_exif(path, first),
                xmp=tags.get(_XMP),
                dpi=first.get_resolution(2) if 282 in first.tags and first.resolutionunit in (2, 3) else None,
                comment=None if first.is_shaped else first.description.encode() or None,
            )
            return replace(
                picture,
                orientation=int(first.tags.valueof(ORIENTATION_TAG, 1)),
                metadata=replace(metadata, dpi=metadata.dpi if metadata.dpi and min(metadata.dpi) > 0 else None),
                native=_Native([_arguments(page) for page in pages], file.byteorder, file.is_bigtiff),
                native_names=names,
                no_data=_no_data(first),
                unread=("thumbnails, overviews and mask pages",)
                * (len(pages) < len(everything) or bool(first.subifds)),
            )

    def encode(self, picture: Picture, request: Request) -> Encoded:
        readable = tiff_exif.is_readable(picture.metadata.exif)
        if not readable:
            picture = replace(picture, metadata=replace(picture.metadata, exif=None))
        count, exif = len(picture.frames), picture.metadata.exif
        native = picture.native_for("tiff") or _Native([_new_arguments(picture)] * count, "<", bigtiff=False)
        pointers = tiff_exif.placeholders(exif)
        # Only a classic file gets the EXIF directories, so one that has them stays classic if it fits.
        big = picture.frames[0].nbytes * count > _CLASSIC_LIMIT or (native.bigtiff and not pointers)
        buffer = BytesIO()
        with tifffile.TiffWriter(buffer, bigtiff=big, byteorder=native.byteorder) as writer:
            for index, page in enumerate(native.pages):
                arguments = page | {"extratags": page["extratags"] + (pointers if index == 0 and not big else [])}
                samples = np.ascontiguousarray(_stored(picture, index, arguments))
                writer.write(samples, metadata=None, software=False, maxworkers=1, **arguments)
        if not big:
            tiff_exif.append_directories(buffer, exif)
        return Encoded(buffer.getvalue(), dropped=() if readable else ("damaged EXIF",))


CODEC = Tiff()
