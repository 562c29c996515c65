"""`auto` on what is not a photograph: terrain, bands, classes and mosaics."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from support import damaged, holes, photo, psnr_missing, sample, save, scattered, square

import inpaint
from inpaint.solvers.auto.trials import best_weights
from inpaint.solvers.problem import Problem
from inpaint.solvers.smooth.spline import smooth_fill


def field(seed=0, side=96, scale=6):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((side, side)), scale)
    return (values / values.std()).astype(np.float32)


def land_cover(codes=(11, 41, 82, 90)):
    return np.array(codes)[np.argmax([field(seed) for seed in range(len(codes))], axis=0)]


def mosaic(image, phase=0):
    y, x = np.indices(image.shape[:2])
    colour = (y + phase // 2) % 2 + (x + phase) % 2
    return (np.take_along_axis(image * [30, 50, 20], colour[..., None], axis=2)[..., 0] + 512).astype(np.uint16)


def rmse(image, truth, missing):
    return np.sqrt(np.mean((image.astype(float) - truth)[missing] ** 2))


def cube(bands=20):
    spectra = ndimage.gaussian_filter1d(np.random.default_rng(0).random((3, bands)), 1.5)
    return (photo() @ spectra).astype(np.float32)


CONTENTS = {
    "colour": (photo(), "photo"),
    "grey": (sample("camera"), "photo"),
    "linear light": ((photo() / 255) ** 2.2, "photo"),
    "enlarged": (sample("camera")[60:124, 90:154].repeat(2, axis=0).repeat(2, axis=1), "photo"),
    "deep grey": (sample("camera") * np.uint16(257), "measurement"),
    "heights": (500 + 40 * field(), "measurement"),
    "rounded heights": (np.rint(2 * field()).astype(np.int16), "measurement"),
    "8-bit heights": ((128 + 25 * field(scale=9)).astype(np.uint8), "measurement"),
    "noise": (np.random.default_rng(0).poisson(3, (64, 64)), "measurement"),
    "bands": (cube(), "measurement"),
    "land cover": (land_cover().astype(np.uint8), "labels"),
    "numbered classes": (land_cover(range(1, 7)), "labels"),
    "coloured classes": (photo()[::9, 30][land_cover(range(5))], "labels"),
    "segments": (np.arange(144).reshape(12, 12).repeat(8, axis=0).repeat(8, axis=1), "labels"),
    "scan": ((sample("camera") > 100) * np.uint8(255), "labels"),
    "dither": (np.random.default_rng(0).random((256, 256)) * 255 < sample("camera"), "labels"),
    **{f"mosaic {phase}": (mosaic(photo(), phase), "bayer") for phase in range(4)},
}


@pytest.mark.parametrize("name", CONTENTS)
def test_the_content_is_told_from_the_pixels(name):
    image, expected = CONTENTS[name]
    assert inpaint.restore(image, square(image.shape, 9, 9, 2), effort="fast").params["content"] == expected


def test_the_file_and_the_user_have_a_say(run):
    tifffile.imwrite("map.tif", photo(), extratags=[(33550, "d", 3, (30.0, 30.0, 0.0))])
    tifffile.imwrite("raw.tif", photo()[..., 1], photometric="cfa")
    options = "--mask", "rect:9,9,2,2"
    assert [run(name, *options)["params"]["content"] for name in ("map.tif", "raw.tif")] == ["measurement", "bayer"]
    assert run("map.tif", *options, "-p", "content=photo")["params"]["content"] == "photo"


@pytest.mark.parametrize("method", ["auto", "smooth", "exemplar"])
@pytest.mark.parametrize("place", [np.s_[40:44, 2:6], np.s_[38:, :20]], ids=["spark", "lamp"])
def test_a_fill_does_not_depend_on_a_far_highlight(method, place):
    plain, missing = (photo() / np.float32(255)) ** 2.2, holes((48, 64))
    lit = plain.copy()
    lit[place] = 50_000
    without, with_it = (rmse(inpaint.restore(each, missing, method).image, plain, missing) for each in (plain, lit))
    assert with_it < without * (1.06 if method != "exemplar" else 1.5)  # other patches are copied


def test_a_star_beside_one_hole_does_not_spoil_the_others():
    sky, missing = 100 + field(), scattered((96, 96), 0.1)
    starred = sky.copy()
    starred[80:83, 80:83] = 6e6
    far = missing & ~square(sky.shape, 70, 70, 26)
    assert rmse(inpaint.restore(starred, missing).image, sky, far) < 0.05


def test_a_summit_rises_above_the_known_heights():
    y, x = np.indices((90, 90)) - 45
    hill, missing = 1000 + 800 * np.exp(-(y**2 + x**2) / 800), np.hypot(y, x) < 11
    result = inpaint.restore(hill, missing).image
    assert result.max() > hill[~missing].max() + 80 and rmse(result, hill, missing) < 10


def test_held_out_holes_overrule_the_first_guess_where_a_pattern_repeats():
    pattern = np.tile(np.random.default_rng(0).random((7, 9)), (14, 11))[:96, :96] + 0.01 * field()
    missing = square(pattern.shape, 30, 40, 16)
    # The content is given, or the pattern might be filled as a photograph, with no trial.
    result = inpaint.restore(pattern, missing, effort="fast", content="measurement")
    assert result.params["used"] == ["pattern"] and rmse(result.image, pattern, missing) < 0.5 * pattern.std()
    result = inpaint.restore(field(), missing, effort="fast", content="measurement")
    plain = inpaint.restore(field(), missing, "smooth").image
    assert "nonlocal" not in result.params["used"]
    assert rmse(result.image, field(), missing) < 0.3 * rmse(plain, field(), missing)


def test_the_weights_go_to_the_fill_that_predicts_held_out_holes():
    truth, missing = field()[..., None], holes((96, 96))
    problem = Problem(truth * ~missing[..., None], ~missing[..., None])
    fills = {"flat": lambda part: 0 * part.data, "smooth": lambda part: smooth_fill(part.data, part.known)}
    assert best_weights(problem, missing, fills, prior={"flat": 1.0}) == {"smooth": 1.0}


@pytest.mark.parametrize(("codes", "tile"), [((11, 41, 82, 90), None), ((2**60 + 1, 3, -(2**55) - 1), 72)])
def test_a_class_map_gets_only_classes_that_occur(codes, tile):
    truth = land_cover(codes)
    missing = square(truth.shape, 30, 25, 20) | holes(truth.shape) | scattered(truth.shape, 0.1)
    result, nearest = (
        inpaint.restore(truth * ~missing, missing, each, tile=tile).image for each in ("auto", "nearest")
    )
    assert set(result.flat) == set(codes) and (result == truth).sum() >= (nearest == truth).sum()


@pytest.mark.parametrize("shape", [(48, 64), (47, 63)])
def test_a_dead_column_in_a_mosaic_takes_its_own_colours(shape):
    truth, missing = mosaic(sample("astronaut")[40:, 100:][: shape[0], : shape[1]]), np.zeros(shape, bool)
    missing[:, 27] = True
    plain = np.roll(truth, 2, axis=1) / 2 + np.roll(truth, -2, axis=1) / 2
    result = inpaint.restore(truth * ~missing, missing).image
    assert rmse(result, truth, missing) < rmse(plain, truth, missing) and np.array_equal(
        result[~missing], truth[~missing]
    )


@pytest.mark.parametrize("bands", [4, 20])
def test_a_gap_in_one_band_is_filled_from_the_others(bands):
    truth, missing = cube(bands), np.zeros((48, 64, bands), bool)
    missing[10:30, 20:45, 2] = True
    result = inpaint.restore(truth * ~missing, missing)
    assert "regression" in result.params["used"] and psnr_missing(result.image, truth, missing) > 50


def test_many_bands_help_each_other_under_scattered_loss():
    missing = np.random.default_rng(0).random(cube().shape) < 0.8
    together, apart = (inpaint.restore(cube(), missing, each).image for each in ("auto", "smooth"))
    assert rmse(together, cube(), missing) < 0.2 * rmse(apart, cube(), missing)


def test_a_wide_gap_in_one_colour_of_a_photograph():
    image, missing = sample("astronaut")[20:148, 110:238], np.zeros((128, 128, 3), bool)
    missing[40:80, 30:90, 1] = True
    checked, borrowed = (inpaint.restore(image, missing, each).image for each in ("auto", "nonlocal"))
    assert psnr_missing(checked, image, missing) > psnr_missing(borrowed, image, missing)


@pytest.mark.parametrize(("prefer", "value"), [("nearest", None), ("higher", 3000), ("lower", 800)])
def test_nearest_puts_no_point_in_mid_air(prefer, value):
    depth, shadow = np.full((40, 40), 3000, np.uint16), np.zeros((40, 40), bool)
    depth[5:35, 20:30], shadow[5:35, 14:20] = 800, True
    result = inpaint.restore(depth * ~shadow, shadow, "nearest", prefer=prefer).image
    assert set(result[shadow]) <= {800, 3000} and set(result[12:28, 14:20].flat) == ({value} if value else {800, 3000})


@pytest.mark.parametrize("method", ["auto", "smooth", "svp"])
@pytest.mark.parametrize("spec", ["value:0", "nodata"])
def test_a_fill_never_equals_the_no_data_value(run, method, spec):
    values = np.rint(1.5 * field() + 0.3 * field(1, scale=1)).astype(np.int16)
    tifffile.imwrite("in.tif", values, extratags=[(42113, "s", 0, "0")])
    filled = tifffile.imread(run("in.tif", "--mask", spec, "-m", method)["output"])[values == 0]
    assert filled.all() and 0.2 < np.mean(filled > 0) < 0.8


def test_classes_that_share_a_colour_with_no_data_are_told_apart(run):
    classes, missing = land_cover((1, 2, 3)).astype(np.uint8), holes((96, 96))
    colours = np.zeros((3, 256), np.uint16)
    colours[0, 2] = colours[1, 3] = 65535
    tifffile.imwrite("in.tif", damaged(classes, missing, 0), colormap=colours, extratags=[(42113, "s", 0, "0")])
    result = tifffile.imread(run("in.tif", "--mask", "nodata")["output"])
    assert result.all() and np.mean(result[missing] == classes[missing]) > 0.8


@pytest.mark.parametrize("wrap", ["x", "y", "xy"])
def test_a_hole_across_a_joined_edge_is_filled_as_in_the_middle(run, wrap):
    axes, shifts = zip(*({"x": (1, 32), "y": (0, 24)}[name] for name in wrap), strict=True)
    missing = square((48, 64), 20, 28, 8)
    save("in.png", np.roll(photo(), shifts, axes))
    save("mask.png", np.roll(missing, shifts, axes))
    result = tifffile.imread(run("in.png", "--mask", "mask.png", "--wrap", wrap, "--format", "tif")["output"])
    middle = psnr_missing(inpaint.restore(photo(), missing).image, photo(), missing)
    assert psnr_missing(np.roll(result, shifts, axes), photo(), missing) > middle - 0.5


def test_damage_all_the_way_round_leaves_no_seam():
    y, x = np.indices((60, 120))
    ring, missing = np.sin(x * np.pi / 60 + 0.3) * (1 + y / 60), (y > 15) & (y < 45)
    steps = [
        np.abs(np.diff(np.tile(inpaint.restore(ring, missing, "smooth", wrap=each).image, 2))).max()
        for each in ("x", None)
    ]
    assert steps[0] < 0.12 < 0.3 < steps[1]
