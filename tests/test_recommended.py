"""smooth, nonlocal, exemplar, auto and --estimate."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic
from support import holes, photo, psnr_missing, sample, save, scattered, square

import inpaint
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.solvers.auto import efforts
from inpaint.solvers.auto.efforts import fill_by_groups
from inpaint.solvers.patch_groups.wide_holes import Search, predict_wide
from inpaint.solvers.problem import Problem
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import Holes


def crop():
    return sample("astronaut")[20:148, 110:238]


def quality(image, missing, method="auto", **options):
    return psnr_missing(inpaint.restore(image, missing, method, **options).image, image, missing)


@pytest.mark.parametrize("stiffness", [0, 3])
def test_smooth_solves_its_equation(stiffness):
    image, missing = photo()[..., 0].astype(float), square((48, 64), 14, 20, 7) | square((48, 64), 0, 0, 4)
    image[-1, -2:] = -500, 500  # so that nothing is clipped
    filled = inpaint.restore(image, missing, "smooth", stiffness=stiffness, steps=200).image
    curvature = ndimage.laplace(filled, mode="nearest")
    assert np.abs(stiffness * ndimage.laplace(curvature, mode="nearest") - curvature)[missing].max() < 0.5


def test_smooth_continues_a_ramp_across_a_wide_hole():
    ramp = np.add.outer(np.arange(200.0), 2 * np.arange(200.0))
    assert (
        np.abs(inpaint.restore(ramp, square(ramp.shape, 37, 41, 120), "smooth").image - ramp).max() < 0.005 * ramp.max()
    )


def test_smooth_does_not_overshoot_where_biharmonic_does():
    image, missing = np.full((100, 100), 0.3), square((100, 100), 20, 20, 60)
    image[19:81, 19:81], image[0, :2] = 0.4, (0, 1)
    assert inpaint_biharmonic(image, missing)[missing].max() > 0.9
    assert inpaint.restore(image, missing, "smooth").image[missing].max() < 0.6


@pytest.mark.parametrize("kind", ["random", "text", "scratch", "block"])
def test_auto_beats_biharmonic(kind):
    missing = generate(kind, (128, 128), 1, MaskOptions())[..., 0]
    peer = psnr_missing(255 * inpaint_biharmonic(crop(), missing, channel_axis=2), crop(), missing)
    assert quality(crop(), missing) > peer + 0.5


def test_effort_buys_quality():
    missing = scattered((128, 128), 0.7)
    fast, normal, best = (quality(crop(), missing, effort=effort) for effort in ("fast", "normal", "best"))
    assert fast < normal < best + 0.05


def test_known_channels_inform_missing_ones():
    missing = np.random.default_rng(0).random(crop().shape) < 0.5
    assert quality(crop(), missing, "nonlocal") > quality(crop(), missing[..., 0], "nonlocal") + 3


@pytest.mark.parametrize("channels", [2, 5, 12])
def test_any_number_of_channels(channels):
    rng = np.random.default_rng(0)
    image = photo() @ rng.random((3, channels))
    for missing in (holes(image.shape), rng.random(image.shape) < 0.3):
        assert quality(image, missing, "nonlocal") > quality(image, missing, "smooth")


@pytest.mark.parametrize("sigma", [8, 25])
def test_denoising_beats_the_best_gaussian_blur(sigma):
    noisy = crop() + np.random.default_rng(0).normal(0, sigma, crop().shape)
    restored = inpaint.restore(noisy, holes(noisy.shape), denoise=True).image
    blurred = (ndimage.gaussian_filter(noisy, (width, width, 0)) for width in (0.4, 0.6, 0.8, 1.1))
    assert inpaint.score(restored, crop())["psnr"] > max(inpaint.score(each, crop())["psnr"] for each in blurred) + 1


@pytest.mark.parametrize("method", ["nonlocal", "exemplar"])
@pytest.mark.parametrize("side", [20, 70])
def test_an_edge_continues_through_a_wide_hole(method, side):
    y, x = np.mgrid[:200, :200]
    image = np.where(y > 0.5 * x + 50, 200, 50).astype(np.uint8)
    missing = square(image.shape, 100 - side // 2, 100 - side // 2, side)
    wrong = np.abs(inpaint.restore(image, missing, method).image.astype(int) - image)[missing] > 40
    assert wrong.mean() < 0.06


def test_exemplar_keeps_texture_that_auto_smooths():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((128, 128)), 1)
    missing = square(grain.shape, 44, 44, 40)
    smooth, textured = (inpaint.restore(grain, missing, method).image for method in ("auto", "exemplar"))

    def energy(image):
        return (
            sum(each**2 for each in np.gradient(image))[missing].mean()
            / sum(each**2 for each in np.gradient(grain)).mean()
        )

    assert energy(smooth) < 0.4 < 0.75 < energy(textured) < 1.25


def test_auto_says_what_it_used():
    specks = scattered((128, 128), 0.02)
    thin, mixed = (inpaint.restore(crop(), mask) for mask in (specks, specks | square((128, 128), 50, 50, 30)))
    assert (thin.params["used"], thin.warnings) == (["nonlocal"], [])
    assert mixed.params["used"] == ["exemplar", "nonlocal"] and not mixed.warnings
    assert psnr_missing(mixed.image, crop(), specks & ~square((128, 128), 45, 45, 40)) > 28


def test_auto_turns_to_whole_image_completion_for_a_grid():
    rng = np.random.default_rng(0)
    tartan = rng.random((96, 2)) @ rng.random((2, 96))
    missing = square(tartan.shape, 20, 30, 18) | holes(tartan.shape)
    result = inpaint.restore(tartan, missing)
    assert "whole-image" in result.params["used"]
    assert psnr_missing(result.image, tartan, missing) > quality(tartan, missing, "nonlocal") + 6


@pytest.mark.parametrize("mask", ["random", "text", "scratch"])
def test_estimate_is_near_the_truth(run, mask):
    save("face.png", sample("astronaut")[:192, 80:272])
    record = run("face.png", "--mask", mask, "--missing", 0.2, "--estimate", "-p", "effort=fast")
    assert record["estimated_psnr_missing"] == pytest.approx(record["metrics"]["psnr_missing"], abs=1.5)
    assert "estimated_psnr_missing" not in record["metrics"]


def test_estimate_never_reads_under_the_mask(run):
    missing = holes(photo().shape)
    save("mask.png", missing)
    estimates = set()
    for paint in (0, 255):
        save("cup.png", np.where(missing[..., None], np.uint8(paint), photo()))
        record = run("cup.png", "--mask", "mask.png", "--estimate")
        estimates.add(record["estimated_psnr_missing"])
    assert record["metrics"] is None and len(estimates) == 1 and 10 < estimates.pop() < 50


def test_a_wide_hole_whose_rim_recurs_nowhere_stays_near_the_smooth_fill():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((128, 128, 3)), (0.7, 0.7, 0))
    missing = square(grain.shape, 42, 42, 44)
    start = smooth_fill(grain * ~missing[..., None], ~missing[..., None])
    cautious, bold = (predict_wide(start, missing, Search(100, cautious=each)) - start for each in (True, False))
    assert np.linalg.norm(cautious) < 0.7 * np.linalg.norm(bold)


@pytest.mark.parametrize("method", ["nonlocal", "exemplar"])
def test_a_repeating_pattern_is_continued(method):
    image = np.tile(np.random.default_rng(0).integers(0, 255, (9, 11, 3), np.uint8), (12, 10, 1))
    assert quality(image, square(image.shape, 40, 40, 24), method) > 25


def test_estimate_does_not_see_no_data(run):
    missing, estimates = holes(photo().shape), set()
    save("mask.png", missing)
    for value in (-9999, 12345):
        heights = photo()[..., 0].astype(np.float32)
        heights[:9] = value
        tifffile.imwrite("in.tif", heights, extratags=[(42113, "s", 0, str(value))])
        estimates.add(run("in.tif", "--mask", "mask.png", "--estimate")["estimated_psnr_missing"])
    assert len(estimates) == 1 and 10 < estimates.pop() < 50


def test_the_descent_gets_far_enough_under_heavy_loss():
    assert quality(crop(), scattered((128, 128), 0.8), "nonlocal") > 26.8


def test_copied_patches_meet_the_rim_where_no_source_is_as_bright():
    y, x = np.mgrid[:100, :100]
    glow, missing = np.exp(-((y - 50) ** 2 + (x - 50) ** 2) / 900), square((100, 100), 38, 38, 24)
    errors = np.abs(inpaint.restore(glow, missing, "exemplar").image - glow)
    assert errors[missing & ~ndimage.binary_erosion(missing)].mean() < 0.045


def test_best_effort_undoes_the_aliasing_of_fine_stripes_by_its_long_descents(monkeypatch):
    y, x = np.mgrid[:128, :128]
    stripes = (0.25 * np.sin(1.3 * x + 0.7 * y + 0.004 * (y - 48) ** 2)).astype(np.float32)[..., None]
    known = ~scattered(x.shape, 0.8)[..., None]

    def error():
        return np.linalg.norm(
            fill_by_groups(Problem(stripes * known, known), "best", Holes.of(known)).estimate - stripes
        )

    chosen = error()
    monkeypatch.setattr(efforts, "_patience", lambda *_: 0.0)
    assert chosen < 0.8 * error()


def test_patches_may_be_sixteen_wide():
    assert quality(crop(), scattered((128, 128), 0.5), "nonlocal", patch=16, stride=12) > 30.5
