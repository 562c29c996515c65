"""Animations, PNG's chunks, the newer formats, FITS, and formats that are refused."""

import gzip
import struct
import subprocess
import sys
import zlib
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from astropy.io import fits
from PIL import GifImagePlugin, Image, ImageCms
from support import damaged, holes, load, photo, save

import inpaint
from benchmarks import readers

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("--mask", "mask.png", "-m", "smooth")
ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


def with_chunks(path, *chunks, after=b""):
    content = Path(path).read_bytes()
    added = b"".join(struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks)
    Path(path).write_bytes(content[:33] + added + content[33:] + after)


def frames_of(path):
    with Image.open(path) as image:
        return [image.seek(index) or np.array(image.convert("RGBA")) for index in range(image.n_frames)]


def test_a_half_transparent_frame_over_an_opaque_one_is_opaque(run):
    back, front = Image.fromarray(photo()).convert("RGBA"), Image.new("RGBA", (64, 48), (200, 0, 100, 128))
    back.save("in.png", save_all=True, append_images=[front], blend=1)
    second = frames_of(run("in.png", *QUICK)["output"])[1]
    assert (second[..., 3] == 255).all()
    assert np.abs(second[..., :3] - (photo() * 127.0 + np.array([200, 0, 100]) * 128) / 255)[~MASK].max() <= 0.5


def test_chunks_that_are_unsafe_to_copy_are_dropped_and_named(run):
    with_chunks(save("in.png", photo()), b"prVWold", b"prVtmine", b"caBXsigned", after=b"cropped away")
    (warning,) = run("in.png", *QUICK)["warnings"]
    content = Path("in_restored.png").read_bytes()
    assert all(words in warning for words in ("prVW", "credentials", "after the picture"))
    assert b"prVtmine" in content and not any(each in content for each in (b"prVW", b"caBX", b"cropped"))
    assert "the prVt chunk" in run("in.png", *QUICK, "--format", "tif")["warnings"][0]


def test_a_gif_frame_grows_to_fill_what_lies_outside_it(run):
    first, second = Image.fromarray(damaged(photo() // 32 * 32, MASK)).quantize(), Image.new("P", (42, 48), 0)
    second.putpalette([0, 0, 250])
    header = b"GIF89a" + struct.pack("<HHBBB", 64, 48, 0x70, 0, 0)
    extension = b"!\xff\x0bICCRGBG1012\x03icc\0"
    parts = [
        part for each in (first, second) for part in GifImagePlugin.getdata(each, include_color_table=True, disposal=1)
    ]
    Path("in.gif").write_bytes(b"".join([header, extension, *parts, b";"]))
    assert run("in.gif", *QUICK)["warnings"] == [] and extension in Path("in_restored.gif").read_bytes()
    for before, after in zip(frames_of("in.gif"), frames_of("in_restored.gif"), strict=True):
        assert np.array_equal(after[..., :3], inpaint.restore(before[..., :3], MASK, "smooth").image)
    with Image.open(run("in.gif", *QUICK, "--format", "png")["output"]) as image:
        assert image.info["icc_profile"] == b"icc"


def test_hdr_colour_tags_follow_the_picture(run):
    pillow_heif.from_bytes("RGB", (64, 48), photo().tobytes()).save(
        "in.heic", color_primaries=9, transfer_characteristics=16
    )
    name = "in.heic"
    for step, extension in enumerate(("avif", "jxl", "heic", "png")):
        name = run(name, *QUICK, "-o", f"{step}.{extension}")["output"]
    assert b"cICP\x09\x10\0\1" in Path(name).read_bytes()
    assert "colour tags" in run(name, *QUICK, "--format", "tif")["warnings"][0]


@pytest.mark.parametrize("extension", ["avif", "jxl", "jp2", "tga"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_round_trip_is_exact(run, extension, channels):
    pixels = np.dstack([photo(), GREY // 2 + 100])[..., -channels if channels % 2 == 0 else 0 :][
        ..., :channels
    ].squeeze()
    expected = load(run(save("in.png", pixels), *QUICK)["output"])
    name = "in.png"
    for output in (f"a.{extension}", f"b.{extension}", "c.png"):
        assert run(name, *QUICK, "-o", name := output)["warnings"] == []
    assert np.array_equal(load("c.png"), expected)


@pytest.mark.programs
@pytest.mark.parametrize("extension", ["avif", "jxl", "jp2"])
def test_the_newer_formats_keep_their_metadata(run, extension):
    exif = Image.Exif()
    exif[271] = "Maker"
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    xmp += b'<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" dc:format="cup"/></rdf:RDF></x:xmpmeta>'
    save("in.webp", photo(), lossless=True, exif=exif, xmp=xmp, icc_profile=ICC)
    warnings = run("in.webp", *QUICK, "-o", f"a.{extension}")["warnings"]
    found = readers.exif_tags(Path(run(f"a.{extension}", *QUICK, "-o", f"b.{extension}")["output"]))
    assert (found["IFD0:Make"], found["XMP-dc:Format"]) == ("Maker", "cup")
    assert ("ICC_Profile:ProfileDescription" in found, bool(warnings)) == (extension != "jxl", extension == "jxl")


@pytest.mark.parametrize("extension", ["avif", "jxl", "jp2"])
def test_a_quality_compresses_and_lossy_input_becomes_png(run, extension):
    save("in.png", photo())
    assert "lossy" in run("in.png", *QUICK, "-o", f"a.{extension}", "--quality", 80)["warnings"][0]
    assert run(f"a.{extension}", *QUICK)["output"] == "a_restored.png"
    assert 0 < np.abs(load("a_restored.png") - 1.0 * photo())[~MASK].mean() < 8


@pytest.mark.parametrize(("extension", "codec"), [("avif", "avif"), ("jxl", "jpegxl"), ("jp2", "jpeg2k")])
def test_twelve_bits_stay_twelve(run, extension, codec):
    samples, decode = photo() * np.uint16(16) + 7, getattr(imagecodecs, f"{codec}_decode")
    Path(f"in.{extension}").write_bytes(getattr(imagecodecs, f"{codec}_encode")(samples, bitspersample=12))
    result = decode(Path(run(f"in.{extension}", *QUICK)["output"]).read_bytes())
    assert np.array_equal(result[~MASK], samples[~MASK]) and np.abs(result - 1.0 * samples)[MASK].mean() < 400


@pytest.mark.programs
def test_deep_jpeg_xl_is_not_labelled_linear(run):
    Path("in.png").write_bytes(imagecodecs.png_encode(photo() * np.uint16(257)))
    run("in.png", *QUICK, "-o", "out.jxl")
    assert b"iec61966-2-1" in readers.call("ffmpeg", "-i", "out.jxl").stderr


@pytest.mark.parametrize("orientation", [3, 6, 5])
def test_a_turned_avif_lines_up_with_its_mask(run, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    save("in.avif", photo(), exif=exif, quality=100)
    upright = {3: photo()[::-1, ::-1], 6: np.rot90(photo(), -1), 5: photo().swapaxes(0, 1)}[orientation]
    save("mask.png", holes(upright.shape))
    with Image.open(run("in.avif", *QUICK)["output"]) as image:
        assert image.getexif()[274] == 1 and np.abs(np.array(image) - 1.0 * upright).mean() < 6


def write_fits(data, **cards):
    science = fits.ImageHDU(data, name="SCI", do_not_scale_image_data=True)
    science.header.update(cards, EXPTIME=(30.0, "seconds"))
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1, 2])])
    fits.HDUList([fits.PrimaryHDU(), science, fits.ImageHDU(MASK * np.uint8(4), name="DQ"), table]).writeto(
        "in.fits", checksum=True
    )


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "u2", "i4"])
@pytest.mark.parametrize("mask", ["mask.npy", "mask.fits"])
def test_fits_changes_only_its_samples_and_what_describes_them(run, dtype, mask):
    data = damaged(GREY.astype(dtype) + 5, MASK, 9000)
    write_fits(data, DATAMAX=9000)
    np.save("mask.npy", MASK)
    fits.writeto("mask.fits", MASK.astype(np.uint8))
    assert run("in.fits", "--mask", mask, "-m", "smooth")["warnings"] == []
    with fits.open("in.fits") as before, fits.open("in_restored.fits") as after:
        assert [each.verify_checksum() + each.verify_datasum() for each in after] == [2] * 4
        assert (
            np.array_equal(after[1].data[~MASK], data[~MASK])
            and after[1].header["DATAMAX"] == after[1].data.max() < 300
        )
        assert fits.FITSDiff(before, after, ignore_hdus=["SCI"]).identical
        assert fits.HeaderDiff(before[1].header, after[1].header, ignore_keywords=["CHECKSUM", "DATA*"]).identical


def test_scaled_fits_keeps_its_scaling_and_fills_its_blanks(run):
    stored = damaged(GREY.astype("i2"), MASK, -1)
    write_fits(stored, BSCALE=0.25, BZERO=100, BLANK=-1)
    run("in.fits", "--mask", "nan", "-m", "smooth")
    raw, header = fits.getdata("in_restored.fits", header=True, do_not_scale_image_data=True)
    assert (header["BSCALE"], header["BITPIX"]) == (0.25, 16) and np.array_equal(raw[~MASK], stored[~MASK])
    assert np.abs(raw - 1.0 * inpaint.restore(GREY, MASK, "smooth").image).max() < 4


def test_a_picture_mask_meets_fits_as_viewers_show_it_and_says_so(run):
    fits.writeto("in.fits", GREY)
    assert "row 0 at the bottom" in run("in.fits", *QUICK)["warnings"][0]
    assert np.array_equal(fits.getdata("in_restored.fits")[::-1][~MASK], GREY[::-1][~MASK])
    np.save("none.npy", MASK & False)
    run("in.fits", "--mask", "none.npy", "-o", "out.npy")
    run("out.npy", "--mask", "none.npy", "-o", "back.fits")
    assert np.array_equal(np.load("out.npy"), GREY) and np.array_equal(fits.getdata("back.fits"), GREY)


def test_fits_names_the_extra(cli, monkeypatch):
    fits.writeto("in.fits", GREY)
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    cli("run", "in.fits", *QUICK).fails(1, "in.fits", "`fits` extra")


@pytest.mark.parametrize(
    ("content", "name"),
    [(b"8BPS\0\1", "PSD"), (bytes(128) + b"DICM", "DICOM"), (b"v/1\1", "OpenEXR"), (b"FUJIFILMCCD-RAW", "camera raw")],
)
def test_other_known_formats_are_refused_by_name(cli, content, name):
    save("in/a.png", photo())
    Path("in/b").write_bytes(content + bytes(99))
    cli("run", "in/b", *QUICK).fails(1, "in/b", name, "not supported", "TIFF")
    outcome = cli("run", "in", *QUICK, "-o", "out")
    assert outcome.status == 0 and "passed over in/b" in outcome.err


def test_a_twelve_bit_jpeg_is_not_called_damaged(cli):
    Path("in.jpg").write_bytes(imagecodecs.jpeg8_encode(GREY * np.uint16(16), bitspersample=12))
    cli("run", "in.jpg", *QUICK).fails(1, "12-bit JPEG is not supported")


def test_a_deep_avif_sequence(run):
    frames = np.array([photo(), photo()[::-1]], np.uint16) * 4
    Path("in.avif").write_bytes(imagecodecs.avif_encode(frames, 100, bitspersample=10, speed=10))
    run("in.avif", *QUICK, "-o", "out.tif")
    assert np.array_equal((tifffile.imread("out.tif") >> 6)[:, ~MASK, :3], frames[:, ~MASK])


def test_a_png_that_lacks_only_its_end_chunk(run):
    Path("in.png").write_bytes(save("in.png", GREY).read_bytes()[:-12])
    assert np.array_equal(load(run("in.png", *QUICK)["output"])[~MASK], GREY[~MASK])


def test_jpeg_2000_keeps_its_samples_beside_a_profile(run):
    swapped = ICC.replace(b"rXYZ", b"....").replace(b"gXYZ", b"rXYZ").replace(b"....", b"gXYZ")
    run(save("in.png", photo(), icc_profile=swapped), *QUICK, "-o", "in.jp2")
    assert np.array_equal(load(run("in.jp2", *QUICK)["output"])[~MASK], photo()[~MASK])


@pytest.mark.programs
@pytest.mark.parametrize("layout", ["yuv420p", "pal8"])
def test_jpeg_2000_with_subsampling_or_a_palette(run, layout):
    readers.call("ffmpeg", "-i", save("in.png", photo()), "-pix_fmt", layout, "-c:v", "jpeg2000", "in.jp2")
    warnings = run("in.jp2", *QUICK, "-o", "out.jp2")["warnings"]
    assert warnings == ["Not carried over: its YCbCr coding."] * (layout != "pal8")
    with Image.open("in.jp2") as before, Image.open("out.jp2") as after:
        assert after.mode == before.mode
        assert np.abs(np.array(before, int) - np.array(after))[~MASK].max() <= 2 * (layout != "pal8")


@pytest.mark.parametrize("flags", [0, 0x11, 0x20, 0x31])
@pytest.mark.parametrize("kind", ["words", "runs", "palette"])
def test_tga_with_16_bit_colours(run, kind, flags):
    fives = (photo() >> 3).astype("<u2") if kind != "palette" else (GREY >> 3).astype("<u2")[..., None].repeat(3, 2)
    stored = fives[:: 1 if flags & 0x20 else -1, :: -1 if flags & 0x10 else 1]
    pixels, table = (stored @ np.array([1024, 32, 1], "<u2") | 0x8000).astype("<u2").tobytes(), b""
    if kind == "runs":  # packets that cross rows
        pixels = b"".join(b"\x5f" + pixels[at : at + 192] for at in range(0, len(pixels), 192))
    if kind == "palette":
        pixels, table = (stored[..., 0] + 7).astype("u1").tobytes(), (np.arange(32) * 1057).astype("<u2").tobytes()
    fields = (1, 1, 7, 32, 16) if table else (0, 10 if kind == "runs" else 2, 0, 0, 0)
    head = struct.pack("<xBBHHB4xHHBB", *fields, 64, 48, 8 if table else 16, flags) + table
    extension = struct.pack("<H493s", 495, b"An author")
    footer = struct.pack("<II", len(head + pixels), 0) + b"TRUEVISION-XFILE.\0"
    Path("in.tga").write_bytes(head + pixels + extension + footer)
    assert run("in.tga", *QUICK, "-o", "out.tga")["warnings"] == []
    content = Path("out.tga").read_bytes()
    assert content.startswith(head) and content[int.from_bytes(content[-26:-22], "little") : -26] == extension
    run("out.tga", *QUICK, "-o", "out.png")
    assert np.array_equal(load("out.png")[~MASK] >> 3, fives[~MASK])


def bmp_of(header, table, pixels):
    start = 14 + len(header) + len(table)
    Path("in.bmp").write_bytes(struct.pack("<2sI4xI", b"BM", start + len(pixels), start) + header + table + pixels)


SIXTEEN = bytes(np.arange(16, dtype=np.uint8).repeat(4) * 17)


def test_bmp_runs_of_odd_length_and_jumps(run):
    row = b"\0\5\x12\x34\x50\0" + b"\0\2\3\0" + b"\x38\x9a" + b"\0\0"
    bmp_of(struct.pack("<IiiHHI20x", 40, 64, 48, 1, 4, 2), SIXTEEN, row * 47 + b"\0\1")
    expected = np.array([[0] * 64] + [[1, 2, 3, 4, 5, 0, 0, 0] + [9, 10] * 28] * 47) * 17
    with Image.open(run("in.bmp", *QUICK)["output"]) as image:
        assert np.array_equal(np.array(image.convert("L"))[~MASK], expected[~MASK])


def test_bmp_with_a_short_os2_header(run):
    levels = GREY >> 4
    bmp_of(struct.pack("<IiiHH", 16, 64, 48, 1, 4), SIXTEEN, (levels[::-1, ::2] << 4 | levels[::-1, 1::2]).tobytes())
    run("in.bmp", *QUICK, "-o", "out.bmp")
    assert run("out.bmp", *QUICK, "-o", "out.png")["warnings"] == []
    assert np.array_equal(load("out.png")[~MASK, 0], levels[~MASK] * 17)


def test_alpha_that_a_bmp_does_not_declare_is_filled_too(run):
    pixels = np.dstack([photo(), damaged(np.full_like(GREY, 200), MASK)])
    bmp_of(struct.pack("<IiiHH24x", 40, 64, -48, 1, 32), b"", pixels.tobytes())
    assert set(Path(run("in.bmp", *QUICK)["output"]).read_bytes()[57::4]) == {200}


def test_a_fits_card_that_cannot_be_parsed_keeps_its_bytes(run):
    fits.PrimaryHDU(GREY, fits.Header({"DATAMAX": 12345})).writeto("in.fits")
    Path("in.fits").write_bytes(Path("in.fits").read_bytes().replace(b"12345", b"1,3x5"))
    assert Path(run("in.fits", *QUICK)["output"]).read_bytes()[:2880] == Path("in.fits").read_bytes()[:2880]


def test_jpeg_xl_that_holds_a_jpeg_is_lossy(run):
    Path("in.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(save("in.jpg", photo()).read_bytes()))
    assert run("in.jxl", *QUICK)["output"] == "in_restored.png"


def test_a_gif_header_between_frames_stays(run):
    content = save("in.gif", GREY // 128 * 255).read_bytes()
    Path("in.gif").write_bytes(content[:-1] + content)
    assert run("in.gif", *QUICK)["warnings"] == []
    assert Path("in_restored.gif").read_bytes().count(b"GIF8") == 2


def test_a_gif_frame_does_not_grow_wider_than_the_canvas(run):
    frames = (Image.fromarray(GREY // 32 * 32), (0, 0)), (Image.new("L", (64, 48), 9), (30, 20))
    parts = [part for each in frames for part in GifImagePlugin.getdata(*each, include_color_table=True, disposal=1)]
    Path("in.gif").write_bytes(b"".join([b"GIF89a", struct.pack("<HHBBB", 64, 48, 0x70, 0, 0), *parts, b";"]))
    with Image.open(run("in.gif", *QUICK)["output"]) as image:
        image.seek(1)
        left, _, right, _ = image.dispose_extent
    assert right - left <= 64


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_a_file_that_is_replaced_keeps_its_permissions(run):
    save("out.png", photo(9, 9)).chmod(0o600)
    run(save("in.png", photo()), "--mask", "rect:4,4,3,3", "-m", "smooth", "-o", "out.png")
    assert Path("out.png").stat().st_mode & 0o777 == 0o600


def test_a_picture_that_is_turned_upright_swaps_its_resolutions(run):
    exif = Image.Exif()
    exif[274] = 6
    save("in.jpg", photo(), exif=exif, dpi=(100, 200))
    with Image.open(run("in.jpg", "--mask", "rect:4,4,3,3", "-m", "smooth")["output"]) as image:
        assert image.size == (48, 64) and image.info["dpi"] == pytest.approx((200, 100), abs=0.1)


def test_a_fill_never_takes_a_palette_s_no_data_entry(run):
    table = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))
    indices = np.tile(np.arange(90, 112, dtype=np.uint8), (16, 1))
    tifffile.imwrite("in.tif", indices, colormap=table, extratags=[(42113, "s", 0, "100")])
    filled = tifffile.imread(run("in.tif", "--mask", "nodata", "-m", "smooth")["output"])
    assert set(filled[:, 10]) <= {99, 101}


def test_a_fill_never_becomes_a_fits_file_s_blank(run):
    unit = fits.PrimaryHDU(np.tile(np.arange(-10, 11, dtype=np.int16), (16, 1)))
    unit.header["BLANK"] = 0
    unit.writeto("in.fits")
    output = run("in.fits", "--mask", "nodata", "-m", "smooth")["output"]
    assert set(fits.getdata(output, do_not_scale_image_data=True)[:, 10]) <= {-1, 1}


def test_a_gif_pixel_that_was_filled_in_one_frame_shows_its_own_colour_in_the_next(run):
    first = np.full((24, 32, 3), 200, np.uint8)
    first[4:8, 4:8] = 0
    second = first.copy()
    second[20, 28] = 90  # so the second frame is stored as only this pixel
    save("in.gif", first, save_all=True, append_images=[Image.fromarray(second)])
    pages = np.array([first[..., 0] == 0, np.zeros((24, 32), bool)])
    tifffile.imwrite("mask.tif", pages * np.uint8(255))
    with Image.open(run("in.gif", "--mask", "mask.tif", "-m", "smooth")["output"]) as image:
        assert np.array(image.convert("RGB"))[5, 5, 0] == 200
        image.seek(1)
        assert np.array_equal(image.convert("RGB"), second)


def by_gdal(path):
    subprocess.run(["gdal_translate", "-q", path, "gdal.tif"], check=True)
    return tifffile.imread("gdal.tif")[::-1]


def test_gzipped_fits_stays_so(run):
    fits.writeto("plain.fits", GREY, fits.Header({"OBJECT": "field 7"}))
    Path("in.fits.gz").write_bytes(gzip.compress(Path("plain.fits").read_bytes()))
    plain, packed = (
        run(name, "--mask", "rect:4,4,9,9", "-m", "smooth")["output"] for name in ("plain.fits", "in.fits.gz")
    )
    assert packed == "in_restored.fits.gz" and gzip.decompress(Path(packed).read_bytes()) == Path(plain).read_bytes()
    run("in.fits.gz", "--mask", "rect:4,4,9,9", "-m", "smooth", "--format", "fits", "-o", "out/")
    assert Path("out/in.fits").read_bytes() == Path(plain).read_bytes()


@pytest.mark.programs
@pytest.mark.parametrize(
    ("dtype", "kind"), [("i2", "RICE_1"), ("u2", "RICE_1"), ("i4", "HCOMPRESS_1"), ("f4", "RICE_1")]
)
def test_tile_compressed_fits_stays_so_with_its_cards_and_known_pixels(run, dtype, kind):
    values = (GREY * 100.0 + np.random.default_rng(0).normal(50, 9, GREY.shape)).astype(dtype)
    unit = fits.CompImageHDU(values, name="SCI", compression_type=kind)
    unit.header["EXPTIME"] = 30.0, "seconds"
    after = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5])])
    fits.HDUList([fits.PrimaryHDU(), unit, after]).writeto("in.fits.fz", checksum=True)
    record = run("in.fits.fz", "--mask", "rect:4,4,9,9", "-m", "smooth", "-o", "out.fits.fz")
    changed = by_gdal("in.fits.fz") != by_gdal("out.fits.fz")
    assert changed[-13:-4, 4:13].sum() == changed.sum() > 60 and len(record["warnings"]) == (dtype == "f4")
    with fits.open("out.fits.fz", disable_image_compression=True) as units:
        header = units[1].header
        assert header["ZIMAGE"] and (header["EXTNAME"], header.comments["EXPTIME"]) == ("SCI", "seconds")
        assert units[1].verify_checksum() and units[2].data["flux"][0] == 1.5


@pytest.mark.parametrize("part", ["2", "SCI,2", "sci, 2"])
def test_a_fits_extension_is_chosen_as_astronomers_write_it(cli, run, part):
    units = [fits.ImageHDU(GREY, name="SCI", ver=version) for version in (1, 2)]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto("in.fits")
    job = "--mask", "rect:4,4,9,9", "-m", "smooth"
    record = run(f"in.fits[{part}]", *job)
    assert (record["output"], record["warnings"]) == ("in_restored.fits", [])
    assert [np.array_equal(fits.getdata(record["output"], at), GREY) for at in (1, 2)] == [True, False]
    assert "[2]" in run("in.fits", *job)["warnings"][0]
    cli("run", "in.fits[SCI,3]", *job).fails(1, "no image named SCI,3", "[2] SCI")
    cli("run", f"in.fits[{part}]", *job, "-o", "in.fits").fails(2, "overwrite")
    save(f"in.fits[{part}]", photo(), format="PNG")
    assert run(f"in.fits[{part}]", *job)["channels"] == 3


@pytest.mark.programs
def test_a_lossy_jpeg_xl_with_a_profile_keeps_its_brightness(run):
    # A curve that JPEG XL has no name for, so that the profile itself is stored.
    curve = (np.linspace(0, 1, 64) ** 1.3 * 0.3 + np.linspace(0, 1, 64) ** 3 * 0.7).astype(np.float32)
    primaries = {"whitepoint": (0.3127, 0.329, 1), "primaries": (0.6, 0.34, 1, 0.3, 0.58, 1, 0.16, 0.08, 1)}
    profile = imagecodecs.cms_profile("rgb", transferfunction=curve, **primaries)
    source = Image.open(save("in.png", photo(), icc_profile=profile))
    subprocess.run(["ffmpeg", "-v", "error", "-i", "in.png", "-distance", "0.3", "in.jxl"], check=True)
    expected = ImageCms.profileToProfile(
        source, ImageCms.ImageCmsProfile(BytesIO(profile)), ImageCms.createProfile("sRGB")
    )
    record = run("in.jxl", "--mask", "rect:4,4,2,2", "-m", "smooth")
    assert np.abs(load(record["output"]) - np.asarray(expected, float)).mean() < 4 and "sRGB" in record["warnings"][0]


def test_a_fits_reference_is_read_in_the_input_s_extension(cli, run):
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(255 - GREY), fits.ImageHDU(GREY)]).writeto("in.fits")
    fits.writeto("alone.fits", GREY)
    job = "in.fits[2]", "--mask", "rect:4,4,9,9", "-m", "smooth", "--reference"
    scores = [run(*job, name)["metrics"]["psnr"] for name in ("in.fits", "in.fits[2]", "alone.fits[0]")]
    scores += [cli("score", "in_restored.fits[2]", "alone.fits", "--json").records[0]["psnr"]]
    assert len(set(scores)) == 1 and scores[0] > 30
