"""Finding dust by a scanner's infrared pass, wherever the file keeps it."""

import numpy as np
import pytest
import tifffile
from found import dusty, squared_error
from PIL import Image
from support import load, sample, save

import inpaint
from benchmarks.damage import infrared_pass


def scan(number=1, tone=20):
    truth = sample("coffee")[:200, :300]
    damaged, opacity = dusty(truth, tone)
    return truth, damaged, infrared_pass(truth, 255 * opacity, number)


@pytest.mark.parametrize(("number", "tone"), [(1, 20), (2, 245), (3, 20)])
def test_dust_goes_despite_dye_noise_and_an_offset(number, tone):
    truth, damaged, plane = scan(number, tone)
    result = inpaint.restore(damaged, inpaint.find_damage(np.dstack([damaged, plane]), "infrared")).image
    assert squared_error(result, truth) < 0.07 * squared_error(damaged, truth)
    clean = infrared_pass(truth, np.zeros(plane.shape), number)
    assert inpaint.find_damage(np.dstack([truth, clean]), "infrared").mean() < 5e-4


def test_a_pass_is_moved_into_line_or_else_costs_a_warning(run):
    truth, damaged, plane = scan()
    job = save("in.png", damaged), "-m", "smooth", "--mask"
    record = run(*job, f"infrared:{save('moved.png', np.roll(plane, 8, axis=0))}")
    assert squared_error(load(record["output"]), truth) < 0.2 * squared_error(damaged, truth) and not record["warnings"]
    assert "do not line up" in run(*job, f"infrared:{save('turned.png', plane[::-1, ::-1])}")["warnings"][0]


@pytest.mark.parametrize("layout", ["unspecified", "unassalpha", "page", "file"])
def test_the_pass_is_read_where_scanners_put_it_and_is_kept(run, layout):
    truth, damaged, plane = (each * np.uint16(257) for each in scan())
    with tifffile.TiffWriter("in.tif") as file:
        if layout in ("page", "file"):
            file.write(damaged, photometric="rgb")
        else:
            file.write(np.dstack([damaged, plane]), photometric="rgb", extrasamples=[layout])
        if layout == "page":
            file.write(damaged[::8, ::8], photometric="rgb", subfiletype=1)
            file.write(plane, photometric="minisblack")
    mask = f"infrared:{save('Pass.png', plane)}" if layout == "file" else "infrared"
    extras = "--save-mask", "used.png", "--preview", "seen.png", "--estimate"
    record = run("in.tif", "--mask", mask, "-m", "smooth", "-o", "out.tif", *extras)
    run("in.tif", "--mask", "used.png", "-m", "smooth", "-o", "again.tif")
    result = tifffile.imread("out.tif", key=0)
    assert squared_error(result[..., :3], truth) < 0.1 * squared_error(damaged, truth) and not record["warnings"]
    assert np.array_equal(result, tifffile.imread("again.tif", key=0))
    if layout != "file":
        assert np.array_equal(tifffile.imread("out.tif", key=2) if layout == "page" else result[..., 3], plane)


def test_a_scan_s_own_pass_is_kept_when_another_is_used(run):
    _, damaged, plane = scan()
    tifffile.imwrite("in.tif", np.dstack([damaged, plane]), photometric="rgb", extrasamples=["unspecified"])
    result = tifffile.imread(run("in.tif", "--mask", f"infrared:{save('pass.png', plane)}", "-m", "smooth")["output"])
    assert np.array_equal(result[..., 3], plane) and (result[..., :3] != damaged).any()


def test_a_folder_of_passes_pairs_by_name(cli):
    truth, damaged, plane = scan()
    save("scans/a.png", damaged), save("passes/a.png", plane)
    assert cli("run", "scans", "-j", 1, "--mask", "infrared:passes", "-m", "smooth", "-o", "out").status == 0
    assert squared_error(load("out/a.png"), truth) < 0.1 * squared_error(damaged, truth)


def test_a_missing_or_unfit_pass_is_refused_with_advice(cli):
    _, damaged, plane = scan()
    save("in.png", damaged), Image.fromarray(plane).reduce(2).save("small.png")
    cli("run", "in.png", "--mask", "infrared").fails(1, "in.png", "infrared:PATH")
    cli("run", "in.png", "--mask", "infrared:small.png").fails(1, "small.png", "one size")
    cli("run", "in.png", "--mask", "infrared:none.png").fails(2, "none.png")


@pytest.mark.parametrize("tone", [20, 250])
def test_dust_in_a_plain_sky_is_not_taken_for_dye(tone):
    rng = np.random.default_rng(0)
    damaged, opacity = dusty(rng.normal((120, 150, 190), 1, (200, 300, 3)), tone)
    plane = (200 - 180 * opacity + rng.normal(0, 1, opacity.shape)).astype(np.uint8)
    assert inpaint.find_damage(np.dstack([damaged, plane]), "infrared")[opacity > 0.25].mean() > 0.99


def test_a_second_grey_picture_after_a_thumbnail_is_still_a_frame(run):
    grey = sample("camera")[100:164, 100:164]
    with tifffile.TiffWriter("in.tif") as file:
        file.write(grey), file.write(grey[::4, ::4], subfiletype=1), file.write(grey)
    run("in.tif", "--mask", "rect:20,20,20,20", "-m", "nearest", "-o", "out.tif")
    assert (tifffile.imread("out.tif", key=2) != grey).any()


def test_a_pass_that_only_copies_the_picture_is_refused():
    rng = np.random.default_rng(0)
    silver = 0.6 * sample("astronaut").mean(axis=2) + rng.normal(30, 4, sample("astronaut").shape[:2])
    scan = np.dstack([silver] * 3 + [0.8 * silver + rng.normal(30, 1, silver.shape)]).astype(np.uint8)
    with pytest.raises(inpaint.InpaintError, match="only copies the picture"):
        inpaint.find_damage(scan, "infrared")
