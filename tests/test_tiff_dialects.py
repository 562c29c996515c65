"""Old, odd and sloppy TIFFs, built byte by byte and read as libtiff reads them."""

import struct
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from support import load, photo, save
from tiff_support import GREY, MASK, QUICK, WITH_SECRET, smooth, tags


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


START = 1000  # of the strips in a file from `by_hand`
PIXELS = GREY.tobytes()
YCBCR = {258: [8] * 3, 277: [3], 262: [6]}


def by_hand(strips, changes, link=True):
    """in.tif, with every tag a LONG and the strips last. A tag with no values is left out."""
    offsets = START + np.cumsum([0, *map(len, strips[:-1])])
    plain = {256: [64], 257: [48], 258: [8], 259: [1], 262: [1], 273: offsets, 277: [1], 279: [*map(len, strips)]}
    chosen = sorted((code, values) for code, values in (plain | changes).items() if len(values))
    table, rest = struct.pack("<2sHIH", b"II", 42, 8, len(chosen)), bytes(4 * link)
    for code, values in chosen:
        place = 10 + 12 * len(chosen) + len(rest)
        table += struct.pack("<HHII", code, 4, len(values), place if len(values) > 1 else values[0])
        rest += np.array(values, "<u4").tobytes() * (len(values) > 1)
    Path("in.tif").write_bytes((table + rest).ljust(START, b"\0") + b"".join(strips))


def by_libtiff(path, index=0):
    return imagecodecs.tiff_decode(Path(path).read_bytes(), index)


def jpeg_of(pixels):
    Image.fromarray(np.ascontiguousarray(pixels)).save(buffer := BytesIO(), "JPEG", quality=95)
    return buffer.getvalue()


LZW = imagecodecs.lzw_encode
SLOPPY = {
    "a count of zero": ([LZW(PIXELS)], {259: [5], 279: [0]}),
    "a count past the end": ([LZW(PIXELS)], {259: [5], 279: [99999]}),
    "no counts": ([LZW(PIXELS[:1536]), LZW(PIXELS[1536:])], {259: [5], 278: [24], 279: []}),
    "no end code": ([LZW(PIXELS)[:-1]], {259: [5]}),
    "a predictor of zero": ([LZW(PIXELS)], {259: [5], 317: [0]}),
    "a predictor that does not apply": ([imagecodecs.packbits_encode(GREY, axis=-1)], {259: [32773], 317: [2]}),
    "more than it needs": ([imagecodecs.packbits_encode(PIXELS + b"spare")], {259: [32773]}),
    "no palette": ([PIXELS], {262: [3]}),
    "luma alone": ([PIXELS], {262: [6]}),
    "a padded last strip": ([PIXELS[:2560], PIXELS[2560:].ljust(2560, b"\7")], {278: [40]}),
    "no link after the table": ([PIXELS[:1536], PIXELS[1536:]], {278: [24]}, False),
}


@pytest.mark.parametrize("name", SLOPPY)
def test_what_sloppy_writers_leave(run, name):
    by_hand(*SLOPPY[name])
    run(*QUICK)
    content = Path("out.tif").read_bytes()
    with tifffile.TiffFile("out.tif") as file:
        page = file.pages[0]
        spans = [(at, at + size) for at, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
    assert max(end for _, end in spans) <= len(content)
    decode = {1: bytes, 5: imagecodecs.lzw_decode, 32773: imagecodecs.packbits_decode}[page.compression]
    assert b"".join(decode(content[start:end]) for start, end in spans).startswith(smooth(GREY).tobytes())


def old_jpeg(dialect, pixels):
    stream = jpeg_of(pixels)
    scan = stream.index(b"\xff\xda") + 14
    q, h = (
        [START + at + 5 for at in range(scan) if stream[at : at + 2] == each] for each in (b"\xff\xdb", b"\xff\xc4")
    )
    strip = {273: [START + scan], 279: [len(stream) - scan]}
    dialects = {
        "whole": {513: [START], 514: [len(stream)]},
        "header apart": {513: [START], **strip},
        "no samples": {513: [START], **strip, 277: [], 258: []},
        "no strips": {513: [START], 514: [len(stream)], 273: [], 279: []},
        "tables in tags": {
            512: [1],
            519: [q[0], q[1], q[1]],
            520: [h[0], h[2], h[2]],
            521: [h[1], h[3], h[3]],
            **strip,
        },
    }
    by_hand([stream], YCBCR | {256: [pixels.shape[1]], 257: [len(pixels)], 259: [6]} | dialects[dialect])


@pytest.mark.parametrize("dialect", ["whole", "header apart", "no strips", "tables in tags", "no samples"])
def test_old_style_jpeg(run, dialect):
    old_jpeg(dialect, photo())
    assert "became Deflate" in run(*QUICK)["warnings"][-1]
    assert np.array_equal(tifffile.imread("out.tif"), smooth(by_libtiff("in.tif")))


def put_a_page_first():
    content = bytearray(Path("in.tif").read_bytes())
    content += bytes(len(content) % 2)
    entries = {256: 64, 257: 48, 258: 8, 262: 1, 273: len(content), 279: len(PIXELS)}
    content[4:8] = struct.pack("<I", len(content) + len(PIXELS))
    table = b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in entries.items())
    Path("in.tif").write_bytes(content + PIXELS + b"\6\0" + table + b"\x08\0\0\0")


def test_a_thumbnail_in_the_form_of_exifs_needs_no_flag(run):
    old_jpeg("no strips", photo(24, 32))
    put_a_page_first()
    assert "thumbnail" in run(*QUICK)["warnings"][0]
    assert jpeg_of(photo(24, 32))[-100:] not in Path("out.tif").read_bytes()


@pytest.mark.parametrize("dialect", ["whole", "header apart", "no strips"])
def test_an_old_style_jpeg_page_that_is_carried_over_is_no_preview(run, dialect):
    old_jpeg(dialect, photo())
    put_a_page_first()
    run("in.tif", "--mask", "scratch", "-m", "smooth", "-o", "out.tif")  # an experiment leaves other pages alone
    assert np.array_equal(by_libtiff("out.tif", 1), by_libtiff("in.tif", 1))


def test_compressions_that_only_libtiff_reads(run):
    by_hand([bytes(0xC0 | GREY.ravel() >> 4)], {258: [4], 259: [32809]})
    assert "THUNDERSCAN" in run(*QUICK)["warnings"][0]
    assert np.array_equal(tifffile.imread("out.tif")[~MASK], GREY[~MASK] >> 4)


def test_a_fax_with_bad_lines_is_read_as_libtiff_reads_it(run):
    Image.fromarray(GREY).convert("1").save("in.tif", compression="group3")
    content = bytearray(Path("in.tif").read_bytes())
    content[200:202] = content[500:502] = b"\x35\x35"
    Path("in.tif").write_bytes(content)
    run(*QUICK)
    assert np.array_equal(by_libtiff("out.tif")[~MASK], by_libtiff("in.tif")[~MASK])


@pytest.mark.parametrize(("step", "compression"), [(1, 7), (2, 7), (2, 5), (4, 1)])
def test_ycbcr_in_planes(run, step, compression):
    luma, *chroma = np.moveaxis(np.array(Image.fromarray(photo()).convert("YCbCr")), 2, 0)
    planes = [luma, *(each[::step, ::step] for each in chroma)]
    encode = {1: np.ndarray.tobytes, 5: lambda plane: LZW(plane.tobytes()), 7: jpeg_of}[compression]
    strips = [encode(half) for plane in planes for half in np.split(plane, 2)]
    by_hand(strips, YCBCR | {259: [compression], 278: [24], 284: [2], 530: [step, step]})
    run(*QUICK)
    for name in ("in", "out"):
        run(f"{name}.tif", *QUICK[1:-1], f"{name}.png")
    assert np.abs(load("in.png") - photo().astype(int)).mean() < 2 + 2 * step
    assert np.array_equal(load("in.png")[~MASK], load("out.png")[~MASK])
    assert tags("out.tif")[262] == tags("in.tif")[262]


def test_pages_that_share_their_byte_counts(run):
    with tifffile.TiffWriter("in.tif") as writer:
        for page in (WITH_SECRET, WITH_SECRET.view(np.int8)):
            writer.write(page, metadata=None, compression="zlib", rowsperstrip=8)
    content = bytearray(Path("in.tif").read_bytes())
    with tifffile.TiffFile("in.tif") as file:
        first, second = (page.tags[279] for page in file.pages)
    struct.pack_into("<I", content, second.offset + 8, first.valueoffset)
    Path("in.tif").write_bytes(content)
    run(*QUICK)
    assert np.array_equal(tifffile.imread("out.tif", key=0), smooth(WITH_SECRET))
    assert np.array_equal(tifffile.imread("out.tif", key=1), smooth(WITH_SECRET.view(np.int8)))


def test_each_page_may_lose_its_thumbnail(run):
    with tifffile.TiffWriter("in.tif") as writer:
        for at in range(4):
            writer.write(WITH_SECRET, metadata=None, subifds=at % 2 or None)
            writer.write(photo(9, 9), metadata=None, subfiletype=1)
    assert "could not be redrawn" in run(*QUICK)["warnings"][0]
    with tifffile.TiffFile("out.tif") as file:
        assert [(page.shape, page.subifds) for page in file.pages] == [(GREY.shape, None)] * 4


@pytest.mark.parametrize("photometric", [1, 8])
def test_jpeg_of_three_bands_that_are_no_colours(run, photometric):
    stream = imagecodecs.jpeg8_encode(photo(), 95, colorspace="YCbCr", outcolorspace="YCbCr", subsampling="444")
    by_hand([stream], YCBCR | {259: [7], 262: [photometric]})
    run(*QUICK)
    assert np.abs(tifffile.imread("out.tif") - photo().astype(int))[~MASK].mean() < 4


def test_an_absurd_number_of_bands(cli):
    by_hand([LZW(PIXELS)], {259: [5], 277: [2**31]})
    cli("run", *QUICK).fails(1, "damaged")
