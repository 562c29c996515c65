"""AVIF, HEIC, JPEG XL and JPEG 2000."""

import subprocess
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms
from support import holes, load, photo, save

from benchmarks import readers
from inpaint.files.codecs import jxl_header

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("--mask", "mask.png", "-m", "smooth")
ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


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


def test_a_deep_avif_sequence(run):
    frames = np.array([photo(), photo()[::-1]], np.uint16) * 4
    Path("in.avif").write_bytes(imagecodecs.avif_encode(frames, 100, bitspersample=10, speed=10))
    run("in.avif", *QUICK, "-o", "out.tif")
    assert np.array_equal((tifffile.imread("out.tif") >> 6)[:, ~MASK, :3], frames[:, ~MASK])


def test_jpeg_2000_keeps_its_samples_beside_a_profile(run):
    swapped = ICC.replace(b"rXYZ", b"....").replace(b"gXYZ", b"rXYZ").replace(b"....", b"gXYZ")
    run(save("in.png", photo(), icc_profile=swapped), *QUICK, "-o", "in.jp2")
    assert np.array_equal(load(run("in.jp2", *QUICK)["output"])[~MASK], photo()[~MASK])


@pytest.mark.programs
@pytest.mark.parametrize("layout", ["yuv420p", "pal8"])
def test_jpeg_2000_with_subsampling_or_a_palette(run, layout):
    readers.call("ffmpeg", "-i", save("in.png", photo()), "-pix_fmt", layout, "-c:v", "jpeg2000", "in.jp2")
    warnings = run("in.jp2", *QUICK, "-o", "out.jp2")["warnings"]
    assert warnings == ["Not carried over: its YCbCr coding. Keep the input if you need that."] * (layout != "pal8")
    with Image.open("in.jp2") as before, Image.open("out.jp2") as after:
        assert after.mode == before.mode
        assert np.abs(np.array(before, int) - np.array(after))[~MASK].max() <= 2 * (layout != "pal8")


def test_jpeg_xl_that_holds_a_jpeg_is_lossy(run):
    Path("in.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(save("in.jpg", photo()).read_bytes()))
    assert run("in.jxl", *QUICK)["output"] == "in_restored.png"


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


def test_a_lossy_jpeg_xl_with_its_own_gamma_keeps_its_brightness(run):
    # With alpha the header is written out. Newer encoders drop an alpha that is wholly opaque.
    stream = bytes(imagecodecs.jpegxl_encode(np.dstack([photo(), GREY * 0 + 254]), level=98, usecontainer=False))
    header, number = jxl_header.parse(stream), int.from_bytes(stream[:64], "little")
    start, end = header.colour_bits
    # Not the default, no profile, RGB, D65, sRGB's primaries, a gamma of 1.2, and a perceptual intent.
    own = (1 << 4 | 1 << 6 | 1 << 8 | round(1e7 / 1.2) << 9) << start
    rest = (number >> end & (1 << header.end - end) - 1) << start + 35
    head = (number & (1 << start) - 1 | own | rest).to_bytes((start + 35 + header.end - end + 7) // 8, "little")
    Path("in.jxl").write_bytes(head + stream[(header.end + 7) // 8 :])
    assert imagecodecs.jpegxl_decode(Path("in.jxl").read_bytes())[..., :3].mean() < photo().mean() - 20
    assert "became sRGB" in run("in.jxl", *QUICK, "-o", "out.png")["warnings"][0]
    assert np.abs(load("out.png")[..., :3] - 1.0 * photo())[~MASK].mean() < 3


def an_avif():
    exif = Image.Exif()
    exif[271] = "Maker"
    return save("in.avif", photo(), quality=95, exif=exif).read_bytes()


def test_an_avif_opens_whichever_brand_comes_first_and_with_damaged_exif(run):
    content = an_avif()
    Path("in.avif").write_bytes(
        (content[:8] + b"miaf" + content[12:]).replace(b"MM\0*", b"????").replace(b"II*\0", b"????")
    )
    assert "EXIF, which is damaged" in run("in.avif", *QUICK, "-o", "out.png")["warnings"][0]
    assert np.abs(load("out.png") - 1.0 * photo())[~MASK].mean() < 5


@pytest.mark.parametrize(("box", "words"), [(b"ispe", "BMFF parsing failed"), (b"av1C", "no AV1 picture")])
def test_a_refused_avif_gets_the_true_cause(cli, box, words):
    Path("in.avif").write_bytes(an_avif().replace(box, b"zzzz"))
    cli("run", "in.avif", *QUICK).fails(1, "in.avif", words)


def test_messages_name_what_the_file_is(cli):
    Path("in.vrt").write_text('<VRTDataset rasterXSize="64" rasterYSize="48"></VRTDataset>')
    cli("run", "in.vrt", *QUICK).fails(1, "virtual raster", "gdal_translate")
    Path("in.gif").write_bytes(b"GIF89a" + bytes(40))
    assert "BytesIO" not in cli("run", "in.gif", *QUICK).err
    cli("run", save("in.png", photo()), *QUICK, "-o", "out.avi").fails(2, "read but not written", "mkv")


def test_a_plain_stack_draws_no_warning(run):
    tifffile.imwrite("in.tif", np.array([GREY] * 6, np.float32), photometric="minisblack")
    assert run("in.tif", *QUICK)["warnings"] == []


def test_deep_heic_has_a_true_white_and_keeps_its_levels(run):
    pixels = np.full((48, 64, 4), 65535, np.uint16)
    pillow_heif.from_bytes("RGBA;16", (64, 48), pixels.tobytes()).save("in.heic", quality=-1, chroma=444)
    job = "--mask", "rect:9,9,4,4", "-m", "smooth"
    assert np.array_equal(imagecodecs.imread(run("in.heic", *job)["output"]), pixels)
    assert imagecodecs.imread(run(run("in.heic", *job, "-o", "out.heic")["output"], *job)["output"]).min() > 65400


def test_heic_is_not_turned_by_an_orientation_that_only_xmp_gives(run):
    save("in.jpg", photo(), xmp=b'<x tiff:Orientation="6"/>')
    run("in.jpg", "--mask", "rect:9,9,4,4", "-m", "smooth", "-o", "out.heic")
    assert pillow_heif.open_heif("out.heic").size == (64, 48)


def test_jpeg_xl_keeps_its_peak_brightness(run):
    stream = bytes(imagecodecs.jpegxl_encode(photo(), lossless=True, usecontainer=False))
    Path("in.jxl").write_bytes(jxl_header.set_peak(jxl_header.set_colour_space(stream, False, 9, 16), 4000))
    job = "in.jxl", "--mask", "rect:9,9,4,4", "-m", "smooth"
    content = Path(run(*job)["output"]).read_bytes()
    assert jxl_header.parse(content).peak_nits == 4000
    assert np.array_equal(imagecodecs.jpegxl_decode(content)[20:], photo()[20:])
    assert "4000 nits" in run(*job, "-o", "out.png")["warnings"][0]
