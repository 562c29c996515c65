"""FITS: its scaling, cards, extensions and compression."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from support import damaged, holes, photo, save

import inpaint

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("--mask", "mask.png", "-m", "smooth")


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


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


def test_a_fits_card_that_cannot_be_parsed_keeps_its_bytes(run):
    fits.PrimaryHDU(GREY, fits.Header({"DATAMAX": 12345})).writeto("in.fits")
    Path("in.fits").write_bytes(Path("in.fits").read_bytes().replace(b"12345", b"1,3x5"))
    assert Path(run("in.fits", *QUICK)["output"]).read_bytes()[:2880] == Path("in.fits").read_bytes()[:2880]


def test_a_fill_never_becomes_a_fits_file_s_blank(run):
    unit = fits.PrimaryHDU(np.tile(np.arange(-10, 11, dtype=np.int16), (16, 1)))
    unit.header["BLANK"] = 0
    unit.writeto("in.fits")
    output = run("in.fits", "--mask", "nodata", "-m", "smooth")["output"]
    assert set(fits.getdata(output, do_not_scale_image_data=True)[:, 10]) <= {-1, 1}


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


def test_a_fits_reference_is_read_in_the_input_s_extension(cli, run):
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(255 - GREY), fits.ImageHDU(GREY)]).writeto("in.fits")
    fits.writeto("alone.fits", GREY)
    job = "in.fits[2]", "--mask", "rect:4,4,9,9", "-m", "smooth", "--reference"
    scores = [run(*job, name)["metrics"]["psnr"] for name in ("in.fits", "in.fits[2]", "alone.fits[0]")]
    scores += [cli("score", "in_restored.fits[2]", "alone.fits", "--json").records[0]["psnr"]]
    assert len(set(scores)) == 1 and scores[0] > 30


def test_an_extension_may_have_a_space_in_its_name(run):
    fits.HDUList([fits.PrimaryHDU(GREY), fits.ImageHDU(damaged(GREY, MASK), name="SKY MAP")]).writeto("in.fits")
    output = run("in.fits[sky map]", *QUICK)["output"]
    assert not np.array_equal(fits.getdata(output, 1), damaged(GREY, MASK))
    assert np.array_equal(fits.getdata(output, 0), GREY)


@pytest.mark.skipif(not shutil.which("funpack"), reason="needs CFITSIO's fpack and funpack")
@pytest.mark.parametrize("is_first", [True, False])
def test_funpack_reads_a_file_in_tiles(run, is_first):
    samples = GREY.astype(np.int16)
    units = [fits.PrimaryHDU(samples)] if is_first else [fits.PrimaryHDU(), fits.ImageHDU(samples)]
    fits.HDUList(units).writeto("in.fits")
    subprocess.run(["fpack", "in.fits"], check=True)
    run("in.fits", *QUICK, "-o", "plain.fits"), run("in.fits.fz", *QUICK, "-o", "out.fits.fz")
    subprocess.run(["funpack", "out.fits.fz"], check=True)
    assert np.array_equal(fits.getdata("out.fits"), fits.getdata("plain.fits"))
