"""Finding stuck pixels, cosmic rays and the shadows of dust on a sensor."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from found import missed, squared_error, unseen
from scipy import ndimage
from support import load, sample, save, scattered

import inpaint
from benchmarks.damage import cosmic_hits, star_field
from inpaint.detection.cosmic_rays import _edges


def test_a_face_has_no_hot_pixels():
    found = inpaint.find_damage(sample("astronaut"), "hot-pixels")
    assert not found[50:130, 125:210].any() and found.mean() < 5e-4


def test_a_scanner_s_black_frame_is_no_dead_line():
    image = sample("camera").copy()
    image[:, 3] = image[:, 100] = 0
    assert inpaint.find_damage(image, "hot-pixels")[:, [3, 100]].mean(axis=0).round().tolist() == [0, 1]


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


@pytest.mark.parametrize("kind", ["hot-pixels", "cosmic-rays"])
@pytest.mark.parametrize("width", [0.5, 0.9])
def test_a_spectrum_s_trace_is_no_damage(kind, width):
    trace = 3000 * np.exp(-((np.arange(60)[:, None] - 30.1) ** 2) / (2 * width**2)) * np.linspace(0.5, 1, 200)
    assert not inpaint.find_damage(np.random.default_rng(0).poisson(100 + trace).astype(np.float32), kind).any()


def test_edges_are_the_paper_s_laplacian():
    values = np.random.default_rng(0).normal(size=(9, 8)).astype(np.float32)
    doubled = -ndimage.laplace(values.repeat(2, axis=0).repeat(2, axis=1), mode="nearest")
    assert np.allclose(2 * _edges(values), np.maximum(doubled, 0).reshape(9, 2, 8, 2).mean(axis=(1, 3)), atol=1e-5)


@pytest.mark.parametrize("width", [1.5, 3])
def test_tracks_go_and_stars_keep_their_light(width):
    truth, stars = star_field(5, width)
    hits = cosmic_hits(truth.shape, 5, 10.5)
    found, cores = inpaint.find_damage(truth + hits, "cosmic-rays"), tuple(stars.round().astype(int).T)
    assert missed(found, truth + hits, truth) < 0.03 and np.mean(found & (hits == 0)) < 5e-4
    assert not ndimage.maximum_filter(found, 3)[cores][ndimage.maximum_filter(hits, 9)[cores] == 0].any()
    assert not inpaint.find_damage(truth, "cosmic-rays").any()


def test_a_thick_track_goes_whole():
    y, x = np.mgrid[:80, :80]
    track = 4000 * np.exp(-((y - 1.6 * x + 20) ** 2) / 1.8) * (np.abs(y - 40) < 20)
    frame = (np.random.default_rng(0).poisson(100, y.shape) + track).astype(np.float32)
    assert inpaint.find_damage(frame, "cosmic-rays")[track > 60].all()


def test_the_header_s_read_noise_counts(run):
    frame = np.random.default_rng(0).normal(100, 2, (60, 60)).astype(np.float32)
    frame[30, 30] += 40
    for name, cards in {"bare": {}, "noisy": {"GAIN": 1.0, "RDNOISE": 15.0}, "iso": {"GAIN": 120, "RON": 9e3}}.items():
        fits.writeto(f"{name}.fits", frame, fits.Header(cards))
        run(f"{name}.fits", "--mask", "cosmic-rays", "-m", "smooth", "-o", f"{name}-out.fits")
        assert (fits.getdata(f"{name}-out.fits")[30, 30] > 130) == (name == "noisy")


def test_a_zinger_is_in_one_projection_only(run):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:60, :60]
    scene = 9000 - 5000 * np.sqrt(np.maximum(1 - ((y - 30) ** 2 + (x - 30) ** 2) / 600, 0))
    scene[20, 20] += 3000
    truth = rng.poisson(scene, (4, 60, 60)).astype(np.uint16)
    damaged = truth.copy()
    damaged[1, 40:43, 25:28] += 4000
    damaged[3, 10, 50] += 4000
    tifffile.imwrite("in.tif", damaged, photometric="minisblack")
    run("in.tif", "--mask", "cosmic-rays", "-m", "smooth", "-o", "out.tif")
    result = tifffile.imread("out.tif")
    assert np.abs(result - truth.astype(int)).max() < 500 and np.count_nonzero(result != truth) < 15


def sky(seed=0):
    colours = np.linspace((90, 130, 200), (170, 190, 220), 300)[:, None]
    return (colours + np.random.default_rng(seed).normal(0, 2, (300, 400, 3))).round().astype(np.uint8)


def shaded(image, scale=1):
    y, x = np.indices(image.shape[:2]) / scale
    shade = 0.15 * ndimage.gaussian_filter((np.hypot(y - 80, x - 120) < 11) * 1.0, 3 * scale)
    return (image * (1 - shade[..., None])).round().astype(image.dtype)


@pytest.mark.parametrize("scale", [1, 4])
def test_a_sensor_spot_is_lifted_with_its_grain(run, scale):
    truth = sky().repeat(scale, axis=0).repeat(scale, axis=1)
    truth[200 * scale : 212 * scale, 300 * scale : 312 * scale] = 60, 70, 190  # a kite
    damaged = shaded(truth, scale)
    tifffile.imwrite("in.tif", damaged)
    run("in.tif", "--mask", "sensor-spots", "-o", "out.png")
    assert squared_error(load("out.png"), truth) < 0.01 * squared_error(damaged, truth)
    assert np.array_equal(load("out.png")[120 * scale :], truth[120 * scale :])


@pytest.mark.parametrize("radius", [8, 14])
def test_a_lifted_spot_leaves_no_ring_even_beside_a_lamp(run, radius):
    y, x = np.indices((600, 600))
    shade = np.exp(-0.15 * np.exp(-((np.hypot(y - 200, x - 300) / radius) ** 3)))
    image = (3000 * shade * np.random.default_rng(0).normal(1, 0.003, y.shape)).astype(np.uint16)
    image[500:520, 50:70] = 65535
    tifffile.imwrite("in.tif", image)
    assert np.abs(tifffile.imread(run("in.tif", "--mask", "sensor-spots")["output"])[:400] / 3000 - 1).max() < 0.02


def test_pictures_from_one_camera_share_their_spots(cli):
    truth = sample("coffee")[:300, :400] // 2 + np.random.default_rng(0).integers(60, 120, (1, 400, 1), np.uint8)
    truth = np.pad(truth, ((0, 300 - len(truth)), (0, 0), (0, 0)), "reflect")
    for name, image in {"1": shaded(sky(1)), "2": shaded(truth), "3": sky(2), "4": shaded(sky(3))}.items():
        save(f"roll/{name}.png", image)
    assert not inpaint.find_damage(shaded(truth), "sensor-spots").any()
    assert cli("run", "roll", "--sequence", "-j", 1, "--mask", "sensor-spots", "-o", "out").status == 0
    assert squared_error(load("out/2.png"), truth) < 0.02 * squared_error(shaded(truth), truth)
    assert np.array_equal(load("out/3.png"), sky(2))


@pytest.mark.parametrize("name", ["clock_motion.png", "ihc.png"])
def test_a_clean_picture_has_no_sensor_spots(name):
    assert not inpaint.find_damage(unseen(name), "sensor-spots").any()


def test_a_lift_is_reported_and_keeps_clear_of_no_data_and_of_infrared(run):
    image = np.dstack([shaded(sky()), np.full((300, 400), 200, np.uint8)])
    image[79:82, 119:122, :3] = 141
    tifffile.imwrite("in.tif", image[..., :3], extratags=[(42113, "s", 0, "141")])
    record = run("in.tif", "--mask", "sensor-spots", "-o", "out.tif")
    assert record["mask"]["missing"] > 0 and not any("empty" in each for each in record["warnings"])
    assert np.array_equal(tifffile.imread("out.tif") == 141, image[..., :3] == 141)
    tifffile.imwrite("four.tif", image, photometric="rgb", extrasamples=["unspecified"])
    run("four.tif", "--mask", "sensor-spots", "--mask", "infrared", "--sensitivity", 0.9, "-o", "kept.tif")
    assert (tifffile.imread("kept.tif") != image).any(axis=(0, 1)).tolist() == [True, True, True, False]


@pytest.mark.parametrize("unit", [1e-3, 1e-24])
def test_hits_are_found_in_any_unit(run, unit):
    frame = np.random.default_rng(0).normal(100, 5, (60, 60))
    frame[30, 30] += 400
    fits.writeto("in.fits", (unit * frame).astype(np.float32), fits.Header({"GAIN": 2.0, "RDNOISE": 5.0}))
    assert 0 < run("in.fits", "--mask", "cosmic-rays", "-m", "nearest")["mask"]["missing"] < 0.002


@pytest.mark.parametrize("count", [2, 4])
def test_a_point_that_a_short_still_stack_always_has_is_no_hit(run, count):
    y, x = np.mgrid[:60, :60]
    scene = 100 + 50000 * np.exp(-((y - 15) ** 2 + (x - 15) ** 2) / 8) + 900 * ((y == 40) & (x == 40))
    frames = np.random.default_rng(0).poisson(scene, (count, 60, 60)).astype(np.uint16)
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    assert run("in.tif", "--mask", "cosmic-rays", "-m", "nearest")["mask"]["missing"] == 0


def test_a_hit_on_a_star_does_not_take_the_star_with_it():
    frame, stars = star_field(0, 3.5)
    rows, columns = (stars.round().astype(int) + 1).T
    frame[rows, columns] += 6000
    found = inpaint.find_damage(frame, "cosmic-rays")
    assert found[rows, columns].mean() > 0.5 and found.sum() < 2 * len(stars)


def test_a_hit_in_one_of_three_exposures_leaves_the_others(run):
    frames = np.random.default_rng(0).poisson(200, (3, 40, 40)).astype(np.int16)
    frames[1, 20, 20:23] += 5000
    fits.writeto("in.fits", frames)
    result = fits.getdata(run("in.fits", "--mask", "cosmic-rays")["output"])
    assert np.array_equal(result[::2], frames[::2]) and result[1].max() < 300
