"""Orientation, profiles and tags."""

import sys
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps, JpegImagePlugin
from PIL.PngImagePlugin import PngInfo
from support import holes, load, photo, save

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
MASK = holes(photo().shape)
QUICK = ("--mask", "mask.png", "-m", "smooth")


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


def exif(orientation=1):
    tags = Image.Exif()
    tags.update({274: orientation, 271: "Maker"})
    tags[0x8769], tags[0x8825] = {36867: "2001:02:03 04:05:06"}, {1: "N"}
    return tags


def shown(path):
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image))


@pytest.mark.parametrize("orientation", range(9))
@pytest.mark.parametrize(("source", "target"), [("jpg", "png"), ("png", "png"), ("webp", "webp"), ("png", "bmp")])
def test_orientation(run, orientation, source, target):
    save(f"in.{source}", photo(), exif=exif(orientation), lossless=True)
    before = shown(f"in.{source}")
    missing = holes(before.shape)
    save("mask.png", missing)
    after = shown(run(f"in.{source}", *QUICK, "--format", target)["output"])
    assert np.array_equal(after[~missing], before[~missing])
    assert (after != before).any(axis=2)[missing].mean() > 0.9


@pytest.mark.parametrize("target", ["tif", "png"])
def test_tiff_orientation(run, target):
    tifffile.imwrite("in.tif", photo(), extratags=[(274, "H", 1, 6)])
    upright = np.rot90(photo(), -1)
    missing = holes(upright.shape)
    save("mask.png", missing)
    output = run("in.tif", *QUICK, "--format", target)["output"]
    after = np.rot90(tifffile.imread(output), -1) if target == "tif" else shown(output)
    assert np.array_equal(after[~missing], upright[~missing])


@pytest.mark.parametrize("source", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("target", ["jpg", "png", "webp", "tif"])
def test_profiles_and_tags_survive(run, source, target):
    save(f"in.{source}", photo(), icc_profile=ICC, exif=exif().tobytes(), dpi=(300, 150), lossless=True)
    record = run(f"in.{source}", *QUICK, "--format", target)
    with Image.open(record["output"]) as image:
        tags = image.getexif()
        assert image.info["icc_profile"] == ICC
        assert (tags[271], tags.get_ifd(0x8769)[36867], tags.get_ifd(0x8825)[1]) == (
            "Maker",
            "2001:02:03 04:05:06",
            "N",
        )
        if "webp" not in (source, target):
            assert image.info["dpi"] == pytest.approx((300, 150), abs=0.02)
    assert any("DPI" in each for each in record["warnings"]) == (target == "webp" != source)


def test_a_warning_names_what_is_lost(run):
    info = PngInfo()
    info.add_text("Author", "someone")
    info.add(b"gAMA", (45455).to_bytes(4))
    save("in.png", photo(), icc_profile=ICC, pnginfo=info)
    assert run("in.png", *QUICK)["warnings"] == []
    (warning,) = run("in.png", *QUICK, "--format", "bmp")["warnings"]
    assert warning.startswith("BMP cannot keep: ICC profile, gamma, text. ") and "--format same" in warning


def test_jpeg_keeps_its_tables_and_subsampling(run):
    save("IN.JPG", photo(), quality=63, subsampling=1, progressive=True, comment="note")
    assert run("IN.JPG", *QUICK)["output"] == "IN_restored.png"
    assert np.array_equal(load("IN_restored.png")[~MASK], load("IN.JPG")[~MASK])
    assert "lossy" in run("IN.JPG", *QUICK, "--format", "same")["warnings"][0]
    with Image.open("IN.JPG") as before, Image.open("IN_restored.JPG") as after:
        assert (after.quantization, JpegImagePlugin.get_sampling(after)) == (before.quantization, 1)
        assert after.info["progressive"] and after.info["comment"] == b"note"


def test_cmyk_jpeg_becomes_cmyk_tiff(run):
    Image.fromarray(photo()).convert("CMYK").save("in.jpg")
    assert run("in.jpg", *QUICK)["output"] == "in_restored.tif"
    with Image.open("in_restored.tif") as after:
        assert after.mode == "CMYK" and np.array_equal(np.asarray(after)[~MASK], load("in.jpg")[~MASK])


def test_mpo_is_one_image(run):
    Image.fromarray(photo()).save("in.jpg", "MPO", save_all=True, append_images=[Image.new("RGB", (8, 8))])
    record = run("in.jpg", *QUICK)
    with Image.open(record["output"]) as after:
        assert after.n_frames == 1 and "second picture" in record["warnings"][0]


def test_lossy_webp_becomes_png(run):
    save("in.webp", photo(), quality=70)
    assert run("in.webp", *QUICK)["output"] == "in_restored.png"


def test_content_decides_the_format(run):
    Image.fromarray(photo()).save("really_png.jpg", "PNG")
    Image.fromarray(photo()).save("bare", "TIFF")
    assert run("really_png.jpg", *QUICK)["output"] == "really_png_restored.png"
    assert run("bare", *QUICK)["output"] == "bare_restored.tif"


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("layout", [{"tile": (16, 16), "compression": "lzw", "predictor": True}, {"bigtiff": True}])
def test_geotiff_keeps_every_tag(run, layout, byteorder):
    heights = np.where(MASK, -9999, photo()[..., 0] * 7.0 - 400).astype(np.float32)
    geo = [
        (33550, "d", 3, (30.0, 30.0, 0.0)),
        (33922, "d", 6, (0, 0, 0, 440720.5, 3751320.25, 0)),
        (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32611)),
        (34737, "s", 0, "WGS 84 / UTM zone 11N|"),
        (42113, "s", 0, "-9999"),
    ]
    tifffile.imwrite("in.tif", heights, extratags=geo, byteorder=byteorder, resolution=(72.5, 80), **layout)
    run("in.tif", "--mask", "value:-9999")

    def tags(path):
        with tifffile.TiffFile(path) as file:
            return {tag.code: tag.value for tag in file.pages[0].tags if tag.code not in (273, 279, 324, 325)}

    assert tags("in_restored.tif") == tags("in.tif")
    assert tifffile.imread("in_restored.tif").min() >= -400
    assert "GeoTIFF" in run("in.tif", "--mask", "value:-9999", "--format", "npy")["warnings"][-1]


@pytest.mark.parametrize("mode", ["1", "L"])
def test_white_is_zero_tiff(run, mode):
    page = np.array(Image.fromarray(photo()).convert(mode))
    tifffile.imwrite("in.tif", ~page, photometric="miniswhite")
    for target in ("tif", "png"):
        assert np.array_equal(load(run("in.tif", *QUICK, "--format", target)["output"])[~MASK], page[~MASK])


@pytest.mark.parametrize(("mode", "compression"), [("1", "group4"), ("RGB", "jpeg"), ("RGB", "packbits")])
def test_other_tiff_compressions_come_out_exact(run, mode, compression):
    Image.fromarray(photo()).convert(mode).save("in.tif", compression=compression)
    assert np.array_equal(load(run("in.tif", *QUICK)["output"])[~MASK], load("in.tif")[~MASK])


@pytest.mark.parametrize("orientation", [1, 6])
def test_heic(run, orientation):
    source = pillow_heif.from_bytes("RGB", (64, 48), photo().tobytes())
    source.save("in.heic", exif=exif(orientation).tobytes(), icc_profile=ICC)
    before = np.array(pillow_heif.open_heif("in.heic").to_pillow())
    missing = holes(before.shape)
    save("mask.png", missing)
    assert np.array_equal(shown(run("in.heic", *QUICK)["output"])[~missing], before[~missing])
    again = pillow_heif.open_heif(run("in.heic", *QUICK, "--format", "same")["output"])
    assert np.abs(np.asarray(again).astype(int) - before).mean() < 5


def test_heic_names_the_extra(cli, monkeypatch):
    Path("in.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(40))
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    cli("run", "in.heic", *QUICK).fails(1, "in.heic", "`heif` extra")


@pytest.mark.parametrize(("bits", "dtype"), [(4, "u1"), (12, "u2")])
@pytest.mark.parametrize("photometric", ["rgb", "minisblack", "miniswhite"])
def test_packed_tiff_keeps_its_depth(run, bits, dtype, photometric):
    samples = (photo().astype(int) << bits >> 8).astype(dtype)
    samples = samples if photometric == "rgb" else samples[..., 0].copy()
    tifffile.imwrite("in.tif", samples, bitspersample=bits, photometric=photometric)
    with tifffile.TiffFile(run("in.tif", *QUICK)["output"]) as file:
        assert file.pages[0].bitspersample == bits and np.array_equal(file.asarray()[~MASK], samples[~MASK])


def test_premultiplied_alpha_is_divided_out(run):
    stored = np.dstack([photo() // 2, np.full((48, 64), 128, np.uint8)])
    tifffile.imwrite("in.tif", stored, extrasamples=["assocalpha"])
    assert np.array_equal(tifffile.imread(run("in.tif", *QUICK)["output"])[~MASK], stored[~MASK])
    assert np.abs(load(run("in.tif", *QUICK, "--format", "png")["output"])[..., :3] - 1.0 * photo())[~MASK].max() <= 2


def test_palette_tiff_with_alpha(run):
    image = Image.fromarray(photo()).quantize(64).convert("PA")
    image.save("in.tif")
    assert np.array_equal(load(run("in.tif", *QUICK)["output"])[~MASK], np.asarray(image)[~MASK])
    as_png = load(run("in.tif", *QUICK, "--format", "png")["output"])
    assert np.array_equal(as_png[~MASK], np.asarray(image.convert("RGBA"))[~MASK])


def test_declared_no_data_stays_and_does_not_leak(run):
    heights = photo()[..., 0] + np.float32(100)
    heights[:9] = -9999  # right up to the scratch
    tifffile.imwrite("in.tif", heights, extratags=[(42113, "s", 0, "-9999")])
    restored = tifffile.imread(run("in.tif", *QUICK)["output"])
    assert np.array_equal(restored[~MASK], heights[~MASK]) and restored[MASK].min() >= 100


def test_what_is_dropped_is_named(run):
    save("video.jpg", photo()).write_bytes(Path("video.jpg").read_bytes() + b"ftypmp42")
    save("two.ppm", photo()).write_bytes(2 * Path("two.ppm").read_bytes())
    save("exif.jpg", photo(), exif=b"Exif\0\0not a TIFF header")
    for name, words in (("video.jpg", "video"), ("two.ppm", "after the first"), ("exif.jpg", "damaged EXIF")):
        assert words in run(name, *QUICK, "--format", "tif")["warnings"][-1]
