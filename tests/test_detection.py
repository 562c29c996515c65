"""Finding dust and stuck pixels, and saving the mask that was used."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw
from scipy import ndimage
from support import ROOT, holes, load, panning, photo, sample, save, scattered

import inpaint
from inpaint.detection import dust
from inpaint.detection.neighbours import weigh_by_neighbours
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.masks.found import with_neighbours
from inpaint.masks.spec import MaskSource


def unseen(name="retina.jpg", zoom=1):
    """One of scikit-image's pictures that the dust network was not trained on, as 400×300 RGB."""
    with Image.open(files("skimage.data") / name) as image:
        box = (380, 450, 1080, 975) if name == "retina.jpg" else (0, 0, 400, 300)
        return np.asarray(image.convert("RGB").resize((400 * zoom, 300 * zoom), Image.Resampling.BICUBIC, box))


def dusty(image, tone=245, zoom=1):
    """Specks and a hair, and their opacity."""
    rng, (height, width) = np.random.default_rng(3), image.shape[:2]
    canvas = Image.new("L", (4 * width, 4 * height))
    pen = ImageDraw.Draw(canvas)
    for x, y in rng.uniform(0.04, 0.96, (40, 2)) * canvas.size:
        pen.ellipse((x, y, *(np.array([x, y]) + rng.uniform(11, 20, 2) * zoom)), 225)
    pen.arc([each * zoom for each in (900, 600, 1100, 800)], 200, 340, 220, 8 * zoom)
    opacity = ndimage.gaussian_filter(np.asarray(canvas.reduce(4)) / 255, 0.5 * zoom)[..., None]
    return np.rint(image + (tone - image.astype(float)) * opacity).astype(np.uint8), opacity[..., 0]


def missed(found, damaged, truth):
    """The share of the squared error that lies outside the mask."""
    errors = ((damaged - truth.astype(float)) ** 2).reshape(*found.shape, -1).sum(axis=2)
    return errors[~found].sum() / errors.sum()


@pytest.mark.parametrize(
    ("name", "tone", "zoom"), [("clock_motion.png", 245, 1), ("moon.png", 10, 1), ("retina.jpg", 245, 3)]
)
def test_dust_is_found_light_or_dark_at_any_resolution(name, tone, zoom):
    truth = unseen(name, zoom)
    damaged, opacity = dusty(truth, tone, zoom)
    found = inpaint.find_damage(damaged, "dust")
    assert missed(found, damaged, truth) < 0.12 and np.mean(found & (opacity < 0.002)) < 0.004


@pytest.mark.parametrize("tone", [0, 255])
def test_crisp_specks_and_scratches_are_found(tone):
    truth, rng = unseen(), np.random.default_rng(0)
    canvas = Image.fromarray(truth)
    for x, y, size in zip(*rng.integers(10, 280, (2, 30)), rng.integers(2, 8, 30), strict=True):
        ImageDraw.Draw(canvas).ellipse((x, y, x + size, y + size), (tone,) * 3)
    ImageDraw.Draw(canvas).line((300, 100, 380, 220), (tone,) * 3)
    assert missed(inpaint.find_damage(np.asarray(canvas), "dust"), np.asarray(canvas), truth) < 0.15


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_depth_makes_no_difference_to_dust(dtype):
    damaged = dusty(sample("coffee"))[0][..., 1]
    deep = damaged * dtype(257) if dtype == np.uint16 else damaged / dtype(255)
    assert np.array_equal(inpaint.find_damage(deep, "dust"), inpaint.find_damage(damaged, "dust"))


def test_tiles_leave_no_seam_in_the_search(monkeypatch):
    damaged = dusty(sample("coffee"))[0]
    whole = inpaint.find_damage(damaged, "dust")
    monkeypatch.setattr(dust, "_TILE", 96)
    assert np.count_nonzero(whole ^ inpaint.find_damage(damaged, "dust")) < 0.02 * whole.sum()


@pytest.mark.parametrize("name", ["retina.jpg", "clock_motion.png", "brick.png", "ihc.png"])
def test_a_clean_picture_has_next_to_no_dust(name):
    assert inpaint.find_damage(unseen(name), "dust").mean() < 1e-3


@pytest.mark.parametrize("kind", ["dust", "hot-pixels"])
def test_sensitivity_finds_more(kind):
    low, usual, high = (inpaint.find_damage(sample("astronaut"), kind, sensitivity=each) for each in (0, 0.5, 1))
    assert low.sum() <= usual.sum() < high.sum()


def test_a_face_has_no_hot_pixels():
    found = inpaint.find_damage(sample("astronaut"), "hot-pixels")
    assert not found[50:130, 125:210].any() and found.mean() < 5e-4


def test_a_doubtful_speck_counts_only_among_many_sure_ones(monkeypatch):
    def is_marked(sure_specks):
        odds = np.full((2, 300, 400), -40, np.int8)
        odds[0, 5, 5], odds[0, 100, : 8 * sure_specks : 8] = 4 * 3, 4 * 9
        monkeypatch.setattr(dust, "_odds", lambda picture: odds)
        return inpaint.find_damage(unseen(), "dust")[5, 5]

    assert is_marked(40) and not is_marked(0)


@pytest.mark.parametrize("kind", ["dust", "hot-pixels"])
def test_no_data_is_no_damage(kind):
    image, opacity = dusty(unseen())
    blank = (opacity > 0.5) | scattered(image.shape, 0.001)
    image[blank] = 255
    masked = np.ma.MaskedArray(image, np.dstack([blank] * 3))
    beside = ndimage.binary_dilation(blank) if kind == "hot-pixels" else blank
    assert not inpaint.find_damage(masked, kind)[beside].any()


def test_a_scanner_s_black_frame_is_no_dead_line():
    image = sample("camera").copy()
    image[:, 3] = image[:, 100] = 0
    assert inpaint.find_damage(image, "hot-pixels")[:, [3, 100]].mean(axis=0).round().tolist() == [0, 1]


def test_a_doubtful_speck_that_the_next_frames_lack_is_dust():
    clean = unseen("moon.png")
    specked, pixels = clean.copy(), np.indices((3, 3)).reshape(2, -1) + 150
    specked[*pixels] = 250
    doubtful = dust.Specks(pixels, np.zeros(9, int), np.array([-1.0]), scale=1)
    assert weigh_by_neighbours(doubtful, specked, [clean, clean]).margins[0] > 0
    assert weigh_by_neighbours(doubtful, specked, [clean, specked]).margins[0] < -1


def test_frames_across_a_cut_have_no_say_on_each_other_s_damage():
    shots = [*panning(2), *panning(3, name="coffee")]
    frames = [FileFrame(at, at, Picture([each], "rgb")) for at, each in enumerate(shots)]
    pairs = with_neighbours(frames, [MaskSource("dust")])
    assert [[each.number for each in beside] for _, beside in pairs] == [[1], [0], [3], [2, 4], [3]]


@pytest.mark.parametrize(("gain", "dtype"), [(1, np.uint8), (16, np.uint16), (1 / 255, np.float32)])
def test_stuck_pixels_and_lines_are_found_at_any_depth(gain, dtype):
    truth = (sample("coffee") * float(gain)).astype(dtype)
    damaged, places = truth.copy(), scattered(truth.shape, 0.003)
    damaged[places] = np.random.default_rng(0).integers(0, 2, (places.sum(), 1)) * 255 * gain
    damaged[:, 50:52], damaged[140:, 300], damaged[200] = 0, 0, 255 * gain
    found = inpaint.find_damage(damaged, "hot-pixels")
    assert missed(found, damaged, truth) < 0.005 and np.mean(found & (damaged == truth).all(axis=2)) < 0.003


@pytest.mark.parametrize("share", [0.02, 0.2, 0.5])
def test_salt_and_pepper(share):
    truth, chance = sample("camera"), np.random.default_rng(0).random(sample("camera").shape)
    damaged = np.where(chance < share, np.uint8(255) * (chance < share / 2), truth)
    assert missed(inpaint.find_damage(damaged, "hot-pixels"), damaged, truth) < 0.002


@pytest.mark.parametrize("is_mosaic", [False, True])
def test_stars_are_no_defects_but_hot_pixels_between_them_are(is_mosaic):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:160, :160]
    sky = np.full(y.shape, 1000.0)
    for row, column in np.ndindex(7, 7):
        centre, width = 20 * np.array([row, column]) + 20 + rng.random(2), rng.uniform(0.6, 1.6)
        sky += 10 ** rng.uniform(2, 4.3) * np.exp(-((y - centre[0]) ** 2 + (x - centre[1]) ** 2) / (2 * width**2))
    frame = rng.poisson(sky * (np.array([[0.5, 1], [1, 0.7]])[y % 2, x % 2] if is_mosaic else 1)).astype(np.uint16)
    hot = np.zeros(y.shape, bool)
    hot[11::20, 10::41], hot[:, 71] = True, True
    frame[hot] += 600
    found = inpaint.find_damage(frame, "hot-pixels")
    assert np.count_nonzero(hot & ~found) <= 1 and np.count_nonzero(found & ~hot) <= 1


@pytest.mark.parametrize("kind", ["dust", "hot-pixels"])
def test_odd_images(kind):
    gaps = photo().astype(np.float32)
    gaps[10:20, 10:20] = np.nan
    for image in (np.zeros((1, 1)), np.zeros((3, 70, 5), np.int16), np.full((40, 40), np.nan), np.ones((9, 9), bool)):
        assert not inpaint.find_damage(image, kind).any()
    assert not inpaint.find_damage(gaps, kind)[10:20, 10:20].any()
    with pytest.raises(inpaint.InpaintError, match="sensitivity"):
        inpaint.find_damage(photo(), kind, sensitivity=2)
    with pytest.raises(inpaint.InpaintError, match="hot-pixels"):
        inpaint.find_damage(photo(), "cracks")


def test_the_weights_are_small():
    assert (ROOT / "inpaint/detection/dust.npz").stat().st_size < 200_000


def test_finding_nothing_or_too_much_is_said(run):
    (
        save("clean.png", np.full((64, 64), 90, np.uint8)),
        save("noisy.png", photo() * ~scattered((48, 64), 0.2)[..., None]),
    )
    record = run("clean.png", "--mask", "dust")
    assert "No dust" in record["warnings"][0] and record["metrics"] is None
    assert np.array_equal(load("clean_restored.png"), load("clean.png"))
    assert "--sensitivity" in run("noisy.png", "--mask", "hot-pixels")["warnings"][0]


def test_a_folder_named_dust_is_still_a_folder(run):
    save("in.png", photo()), save("dust/in.png", holes((48, 64)))
    assert run("in.png", "--mask", "dust")["mask"]["kind"] == "file"


def test_masks_writes_what_it_finds_with_an_overlay(cli):
    damaged = dusty(sample("coffee"))[0]
    save("in.png", damaged)
    assert cli("masks", "in.png", "--mask", "dust").out.split() == [
        "masks/dust/in_mask.png",
        "masks/dust/in_overlay.png",
    ]
    mask, ringed = load("masks/dust/in_mask.png") > 0, (load("masks/dust/in_overlay.png") != damaged).any(axis=2)
    assert np.array_equal(mask, inpaint.find_damage(damaged, "dust")) and ringed.any() and not (ringed & mask).any()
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
