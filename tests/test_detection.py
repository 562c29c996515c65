"""What every kind of found damage has in common, and saving the mask that was used."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from found import dusty, unseen
from scipy import ndimage
from support import ROOT, holes, load, photo, sample, save, scattered

import inpaint
from benchmarks.damage import cracked

KINDS = ["dust", "cracks", "captions:0,0,100%,100%", "hot-pixels", "cosmic-rays", "sensor-spots"]


@pytest.mark.parametrize("kind", ["dust", "cracks", "hot-pixels", "cosmic-rays"])
def test_sensitivity_finds_more(kind):
    image = sample("astronaut")[:, :96] if kind == "cosmic-rays" else sample("astronaut")  # it follows each edge
    image = {"dust": dusty(image)[0], "cracks": cracked(image, 0)}.get(kind, image)
    low, usual, high = (inpaint.find_damage(image, kind, sensitivity=each) for each in (0, 0.5, 1))
    assert low.sum() <= usual.sum() < high.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_no_data_is_no_damage(kind):
    image, opacity = dusty(unseen())
    blank = (opacity > 0.5) | scattered(image.shape, 0.001)
    image[blank] = 255
    masked = np.ma.MaskedArray(image, np.dstack([blank] * 3))
    beside = ndimage.binary_dilation(blank) if kind == "hot-pixels" else blank
    assert not inpaint.find_damage(masked, kind)[beside].any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("error")
def test_odd_images(kind):
    gaps = photo().astype(np.float32)
    gaps[10:20, 10:20] = np.nan
    for image in (np.zeros((1, 1)), np.zeros((3, 70, 5), np.int16), np.full((40, 40), np.nan), np.ones((9, 9), bool)):
        assert not inpaint.find_damage(image, kind).any()
    assert not inpaint.find_damage(gaps, kind)[10:20, 10:20].any()
    with pytest.raises(inpaint.InpaintError, match="sensitivity"):
        inpaint.find_damage(photo(), kind, sensitivity=2)
    with pytest.raises(inpaint.InpaintError, match="hot-pixels"):
        inpaint.find_damage(photo(), "mould")


def test_the_weights_are_small_and_come_with_their_credits():
    folder = ROOT / "inpaint/detection/weights"
    assert 0 < sum(each.stat().st_size for each in folder.glob("*.npz")) < 3_000_000
    assert "Daniela Ivanova" in (folder / "CREDITS.md").read_text(encoding="utf-8")


def test_finding_nothing_or_too_much_is_said(run):
    (
        save("clean.png", np.full((64, 64), 90, np.uint8)),
        save("noisy.png", photo() * ~scattered((48, 64), 0.2)[..., None]),
    )
    record = run("clean.png", "--mask", "dust")
    assert "No dust" in record["warnings"][0] and record["metrics"] is None
    assert np.array_equal(load("clean_restored.png"), load("clean.png"))
    assert "--sensitivity" in run("noisy.png", "--mask", "hot-pixels")["warnings"][0]


@pytest.mark.parametrize("name", ["dust", "cracks", "captions", "infrared", "cosmic-rays", "sensor-spots"])
def test_a_folder_with_a_kind_s_name_is_still_a_folder(run, name):
    save("in.png", photo()), save(f"{name}/in.png", holes((48, 64)))
    assert run("in.png", "--mask", name, "-m", "nearest")["mask"]["kind"] == "file"


def test_masks_names_the_picture_that_cannot_be_searched(cli):
    save("plain.png", sample("coffee"))
    assert "plain.png: It has no infrared pass" in cli("masks", "plain.png", "--mask", "infrared").err


def test_masks_writes_what_it_finds_with_an_overlay(cli):
    damaged = dusty(sample("coffee"))[0]
    save("in.png", damaged)
    assert cli("masks", "in.png", "--mask", "dust").out.split() == [
        "masks/dust/in_mask.png",
        "masks/dust/in_overlay.png",
    ]
    greys, ringed = load("masks/dust/in_mask.png"), (load("masks/dust/in_overlay.png") != damaged).any(axis=2)
    assert np.array_equal(greys > 127, inpaint.find_damage(damaged, "dust"))
    assert ringed.any() and not greys[ringed].any()
    cli("masks", "--mask", "dust").fails(2, "image")
    cli("run", "in.png").fails(2, "inpaint paint", "--mask dust", "rect:")


@pytest.mark.parametrize(
    "mask",
    [
        "hot-pixels --mask rect:3,3,9,9 --grow 1",
        "random --per-channel",
        "alpha",
        "value:0 --tolerance 9",
        "rect:5,5,30,30 --max-distance 3",
    ],
)
def test_a_saved_mask_gives_the_same_pixels(run, mask):
    image = np.dstack([photo(), ~holes((48, 64)) * np.uint8(255)])
    image[30, 9, :3] = 255
    save("in.png", image)
    record = run("in.png", "--mask", *mask.split(), "--save-mask", "used.png", "-o", "first.png")
    assert not run("in.png", "--mask", record["mask"]["saved"], "-o", "second.png")["warnings"]
    assert np.array_equal(load("first.png"), load("second.png"))


def test_a_batch_saves_masks_that_pair_again(cli):
    stack = np.stack([photo()[..., 0], photo()[..., 1]]).astype(np.float32)
    stack[0, 5:9, 5:9] = stack[1, 20:24, 30:34] = np.nan
    Path("in/sub").mkdir(parents=True)
    tifffile.imwrite("in/sub/a.tif", stack, photometric="minisblack")
    tifffile.imwrite("in/b.tif", np.dstack([*stack] * 3), photometric="minisblack", planarconfig="contig")
    assert (
        cli("run", "in", "-r", "-j", 1, "-m", "smooth", "--mask", "nan", "--save-mask", "used", "-o", "one").status == 0
    )
    assert cli("run", "in", "-r", "-j", 1, "-m", "smooth", "--mask", "used", "-o", "two").status == 0
    for name in ("sub/a.tif", "b.tif"):
        assert np.array_equal(tifffile.imread(f"one/{name}"), tifffile.imread(f"two/{name}"))
    cli("run", "in", "-r", "--mask", "nan", "--save-mask", "m.png", "-o", "one").fails(2, "folder")
    cli("run", "in/b.tif", "--mask", "nan", "--save-mask", "in/b.tif").fails(2, "overwrite")
    cli("run", "in/b.tif", "--mask", "nan", "--save-mask", "m.jpg").fails(2, ".png")
