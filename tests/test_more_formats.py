"""Animations, PNG's chunks, the newer formats, FITS, and formats that are refused."""

import struct
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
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
    monkeypatch.setitem(sys.modules, "astropy.io", None)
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
