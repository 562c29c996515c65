"""Small image files that other programs write, across depths, byte orders, compressions and layouts."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

from PIL import Image

from benchmarks.common import SAMPLES
from benchmarks.readers import MAGICK, call

_GEO = "-a_srs EPSG:32611 -a_ullr 440720 3751320 442550 3749910"
_ANIMATION = "-loop 1 -i SOURCE -vf rotate=t*4:c=none,format={} -frames:v 3"


def _tiffs() -> Iterator[tuple[str, str]]:
    types = ("Byte", "UInt16", "Int16", "UInt32", "Float32", "Float64")
    codings = ("NONE 1", "LZW 2", "DEFLATE 1", "DEFLATE 3", "ZSTD 2", "PACKBITS 1", "LZMA 1", "LERC 1")
    layouts = (
        "",
        "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=32",
        "-co INTERLEAVE=BAND -co BLOCKYSIZE=7",
        "-co BIGTIFF=YES -b 2",
    )
    # Layouts and byte orders take turns, so that every type and coding meets each without the full product.
    for turn, (type, coding) in enumerate(product(types, codings)):
        (compression, predictor), order = coding.split(), ("LITTLE", "BIG")[(turn // 3) % 2]
        if predictor == "3" or compression == "LERC":
            order = "LITTLE"  # libtiff writes these wrongly in the other
        if predictor != "3" or type.startswith("F"):
            options = f"-ot {type} -co COMPRESS={compression} -co PREDICTOR={predictor} -co ENDIANNESS={order}"
            scale = "" if type == "Byte" else "-scale 0 255 -900 20000"
            yield (
                f"gdal-{type}-{compression}{predictor}.tif",
                f"gdal_translate {options} {scale} {layouts[(turn + turn // 8) % 4]} {_GEO} SOURCE OUT",
            )
    for bits, order in product((1, 2, 4, 6, 10, 12, 14, 24), ("LITTLE", "BIG")):
        type = "Byte" if bits < 8 else "UInt16" if bits < 16 else "UInt32"
        options = f"-ot {type} -scale 0 255 0 {2**bits - 1} -co NBITS={bits} -co ENDIANNESS={order} -co COMPRESS=LZW"
        yield f"gdal-{bits}bits-{order}.tif", f"gdal_translate {options} {'-b 1' if order == 'BIG' else ''} SOURCE OUT"
    for name, options in {
        "half": "-ot Float32 -co NBITS=16",
        "signed": "-co PIXELTYPE=SIGNEDBYTE -scale 0 255 0 100",
        "jpeg": "-co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR",
        "webp": "-co COMPRESS=WEBP -co WEBP_LOSSLESS=YES",
        "mask": "-mask 1 --config GDAL_TIFF_INTERNAL_MASK YES",
        "msk": "-mask 1 --config GDAL_TIFF_INTERNAL_MASK NO",
        "world": "-co PROFILE=BASELINE -co TFW=YES",
        "statistics": "-stats -ot Float32",
        "cloud": "-of COG -outsize 300 280 -co BLOCKSIZE=128",
        "bands": "-b 1 -b 2 -b 3 -b 1 -b 2 -b 3 -ot UInt16",
    }.items():
        yield f"gdal-{name}.tif", f"gdal_translate {options} {_GEO} SOURCE OUT"
    for name, options in {
        "lab": "-colorspace Lab",
        "lab16": "-colorspace Lab -depth 16",
        "cmyk": "-colorspace CMYK -compress zip",
        "ycbcr": "-colorspace YCbCr -compress lzw",
        "palette": "-colors 13 -type Palette",
        "rgba": "-alpha copy",
        "premultiplied": "-alpha copy -define tiff:alpha=associated",
        "turned": "-orient right-top",
        "white": "-colorspace gray -define quantum:polarity=min-is-white",
        "fax4": "-monochrome -compress group4",
        "fax3": "-monochrome -compress fax",
        "reversed": "-define tiff:fill-order=lsb -compress lzw",
        "float": "-define quantum:format=floating-point -depth 32 -compress zip -define tiff:predictor=3",
        "pages": "( +clone -flop ) -compress lzw",
        "sizes": "( +clone -resize 50% )",
        "big-endian": "-depth 16 -define tiff:endian=msb",
    }.items():
        yield f"magick-{name}.tif", f"{MAGICK} SOURCE {options} OUT"
    for name, options in {"fax2d": "-c g3:2d:fill -r 9", "fax-tiles": "-c g4 -t -w 32 -l 16 -f lsb2msb"}.items():
        yield f"tiffcp-{name}.tif", f"tiffcp {options} FOLDER/magick-fax4.tif OUT"
    yield "tiffcp-planes.tif", "tiffcp -B -p separate -c lzw:2 -t -w 16 -l 16 FOLDER/magick-rgba.tif OUT"
    for layout in ("yuv420p", "yuv422p", "yuv410p", "ya16le"):
        yield f"ffmpeg-{layout}.tif", f"ffmpeg -i SOURCE -vf crop=60:44 -pix_fmt {layout} -compression_algo lzw OUT"


def _others() -> Iterator[tuple[str, str]]:
    for name, options in {
        "interlaced.png": "-interlace PNG -depth 16 -define png:bit-depth=16",
        "palette.png": "-colors 9",
        "420.jpg": "-sampling-factor 2x2",
        "progressive.jpg": "-interlace JPEG",
        "cmyk.jpg": "-colorspace CMYK",
        "grey.jpg": "-colorspace gray",
        "still.gif": "-interlace GIF",
        "optimised.gif": "( +clone -fill red -draw rectangle{}2,2,9,9 ) -layers optimize",
        "cleared.gif": "-dispose background ( +clone -crop 30x30+20+5 ) ( +clone -negate )",
        "lossy.webp": "",
        "lossless.webp": "-alpha copy -define webp:lossless=true",
        "565.bmp": "-define bmp:subtype=RGB565",
        "1555.bmp": "-alpha set -define bmp:subtype=ARGB1555",
        "rle.bmp": "-colors 200 -compress rle",
        "16.bmp": "-colors 16",
        "rgb.tga": "-orient bottom-left",
        "rle.tga": "-alpha copy -compress rle",
        "palette.tga": "-colors 50 -type Palette",
        "deep.ppm": "-depth 12",
        "plain.pgm": "-compress none",
        "grey.fits": "-colorspace gray -depth 16",
        "rgb.fits": "",
        "rgb.jp2": "",
        "deep.j2k": "-depth 16",
        "lossy.jp2": "-quality 40",
        "lossy.avif": "",
        "lossy.heic": "",
    }.items():
        yield f"magick-{name}", f"{MAGICK} SOURCE {options} OUT"
    for layout in ("rgba", "rgb24", "rgba64be", "ya8"):
        yield f"ffmpeg-{layout}.png", f"ffmpeg {_ANIMATION.format(layout)} -f apng OUT"
    yield "ffmpeg-moving.gif", f"ffmpeg {_ANIMATION.format('rgb8')} OUT"
    for layout in ("rgb24", "rgb48le", "gray"):
        yield f"ffmpeg-{layout}.jxl", f"ffmpeg -i SOURCE -pix_fmt {layout} -distance 0 OUT"
    yield (
        "gdal-signed.jp2",
        f"gdal_translate -ot Int16 -scale 0 255 -900 900 -b 1 -co REVERSIBLE=YES -co QUALITY=100 {_GEO} SOURCE OUT",
    )
    yield "gdal-placed.png", f"gdal_translate -co WORLDFILE=YES {_GEO} SOURCE OUT"


RECIPES = dict([*_tiffs(), *_others()])


def make(name: str, folder: Path) -> Path | None:
    """Write one of `RECIPES`. None means that this build of the program cannot."""
    source, path = folder / ".source.png", folder / name
    if not source.exists():
        with Image.open(SAMPLES / "coffee.png") as image:
            Image.frombytes("RGB", (61, 47), image.resize((61, 47)).tobytes()).save(source)
    words = []
    for word in RECIPES[name].split():
        if word.startswith("FOLDER/") and not (folder / word[7:]).exists():
            make(word[7:], folder)
        words.append({"SOURCE": source, "OUT": path}.get(word, word.replace("FOLDER", str(folder)).replace("{}", " ")))
    return path if call(*words).returncode == 0 and path.is_file() else None
