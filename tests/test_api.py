import doctest
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from support import photo, save, scattered, waves

import inpaint
from inpaint.restoration import api
from inpaint.solvers.holdout import hold_out


def test_public_names():
    assert inpaint.__all__ == ["InpaintError", "Result", "fill", "find_damage", "restore", "restore_frames", "score"]
    assert isinstance(inpaint.restore(waves(), scattered(waves().shape), "scp"), inpaint.Result)


def test_docstring_example():
    assert doctest.testmod(api) == (0, 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "tqmn"}, "Did you mean 'tqnm'"),
        ({"rnak": 3}, "Did you mean 'rank'"),
        ({"rank": 0}, "at least 1"),
        ({"rank": 2.5}, "whole number"),
        ({"lam": float("nan")}, "a number"),
        ({"seed": -1}, "seed"),
        ({"tile": 5}, "at least 32"),
        ({"missing": np.zeros((3, 3), bool)}, "3x3 but the image is 60x48"),
        ({"missing": np.ones((48, 60), bool)}, "nothing is known"),
        ({"missing": np.zeros((48, 60, 2), bool)}, "2 channels"),
        ({"image": np.zeros(5)}, "shape"),
        ({"image": waves().astype(complex)}, "complex"),
        ({"image": np.full((48, 60), np.inf)}, "nothing is known"),
        ({"method": "svt", "delta": 50}, "diverged"),
        ({"method": "scp", "gamma": 1e9, "tau": 1e9}, "diverged"),
    ],
)
def test_faults(changes, message):
    arguments = {"image": waves(), "missing": scattered((48, 60)), "method": "tqnm"}
    with pytest.raises(inpaint.InpaintError, match=message):
        inpaint.restore(**arguments | changes)


def test_empty_mask_copies_and_warns():
    image = photo()
    result = inpaint.restore(image, np.zeros(image.shape[:2], bool))
    assert np.array_equal(result.image, image) and result.image is not image
    assert "empty" in result.warnings[0]


def test_rank_is_chosen_from_the_known_pixels():
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((80, 6)) @ rng.standard_normal((6, 80))
    # The same seed as the solver's, whose held-out pixels must not follow the mask's stream.
    missing = scattered(truth.shape, 0.4, seed=0)
    noisy = truth + 0.3 * np.random.default_rng(5).standard_normal(truth.shape)
    assert inpaint.restore(noisy, missing, "svp").params["rank"] == 6


def test_held_out_pixels_have_the_shape_of_the_holes():
    known = np.ones((100, 100), bool)
    known[10:30, 10:30] = False
    held = hold_out(known, np.random.default_rng(0))
    assert not (held & ~known).any()
    assert (held[1:] & held[:-1]).sum() > 0.85 * held.sum() > 0


def test_progress_rises_to_one():
    shares = []
    inpaint.restore(photo(), scattered(photo().shape), "scp", threads=1, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1 and len(shares) > 10


@given(st.data(), st.sampled_from(["?", "u1", "i1", "u2", ">u2", "i4", "i8", "u8", "f2", "f4", "f8"]))
def test_any_array_keeps_its_type_and_known_pixels(data, dtype):
    shape = data.draw(arrays.array_shapes(min_dims=2, max_dims=3, max_side=9))
    elements = {"allow_nan": False, "allow_infinity": False} if "f" in dtype else None
    image = data.draw(arrays.arrays(dtype, shape, elements=elements))
    missing = data.draw(arrays.arrays(bool, data.draw(st.sampled_from([shape, shape[:2]]))))
    missing[0, 0] = False
    method = data.draw(st.sampled_from(["auto", "exemplar", "tqnm", "dw-tnnr", "aromc"]))
    restored = inpaint.restore(image, missing, method).image
    assert (restored.dtype, restored.shape) == (image.dtype, image.shape)
    assert restored[~missing].tobytes() == image[~missing].tobytes()
    assert np.isfinite(restored).all()


@pytest.mark.parametrize("value", [7, np.int16(-32768)])
def test_a_constant_image_stays_constant(value):
    assert (inpaint.restore(np.full((20, 24), value), scattered((20, 24))).image == value).all()


@pytest.mark.parametrize("method", ["auto", "smooth", "scp"])
def test_a_masked_arrays_masked_samples_stay_and_feed_no_fill(method):
    outside, missing = np.zeros((2, 48, 60), bool)
    outside[:10], missing[8:14, 20:30] = True, True
    results = [
        inpaint.restore(np.ma.array(np.where(outside, value, waves()), mask=outside), missing, method).image
        for value in (-9999, np.nan)
    ]
    assert np.array_equal(results[0].mask, outside & ~missing) and (results[0].data[outside & ~missing] == -9999).all()
    assert np.array_equal(results[0][missing], results[1][missing])
    assert np.abs(results[0] - waves())[missing].max() < 0.2


def test_has_alpha_keeps_hidden_colour_out_of_the_fill():
    sticker, missing = np.zeros((40, 40, 4), np.uint8), np.zeros((40, 40), bool)
    sticker[:, :20], missing[18:22, 10:21] = (250, 200, 10, 255), True
    assert inpaint.restore(sticker, missing, has_alpha=True).image[missing][:, 0].min() > 200
    assert inpaint.restore(sticker, missing).image[missing][:, 0].min() < 200


@pytest.mark.parametrize(("image", "missing"), [(waves(), np.ones((48, 60))), (waves() * np.nan, np.eye(48, 60))])
def test_errors_name_no_flags(image, missing):
    with pytest.raises(inpaint.InpaintError, match="nothing is known") as caught:
        inpaint.restore(image, missing)
    assert "--" not in str(caught.value)


def test_apgl_holds_known_pixels_tightly_unless_it_denoises():
    missing, noise = scattered((48, 60)), np.random.default_rng(3).standard_normal((48, 60))
    image = waves() + 0.2 * noise
    exact, noisy = (inpaint.restore(image, missing, "tnnr-apgl", rank=1, denoise=each) for each in (False, True))
    assert exact.params["lam"] == 0.15 > 10 * noisy.params["lam"]


def test_a_run_that_stops_at_its_limit_says_so(cli):
    stopped = cli("run", save("in.png", photo()), "--mask", "text", "-m", "tnnr-admm", "-p", "max_iter=3", "--json")
    assert "max_iter" in stopped.err and "max_iter" in stopped.records[0]["warnings"][0]
    assert cli("run", "in.png", "--mask", "text", "-m", "tnnr-admm").err == ""


LATE_THREAD = """
import inpaint, threading

def restore():
    threading.main_thread().join()
    import numpy as np
    image, missing = np.random.default_rng(0).random((40, 40, 3)), np.eye(40, dtype=bool)
    for method in ("auto", "scp"):
        first, second = (inpaint.restore(image, missing, method, threads=count).image for count in (2, 1))
        print(np.array_equal(first, second), inpaint.score(first, second)["ssim"])

threading.Thread(target=restore).start()
"""


def test_restore_works_in_a_thread_that_outlives_the_main_one():
    done = subprocess.run([sys.executable, "-c", LATE_THREAD], capture_output=True, text=True)
    assert done.stdout == "True 1.0\n" * 2, done.stderr
