"""Arrays from other libraries are read rightly, or refused with the fix."""

import numpy as np
import pytest
from astropy.nddata import CCDData
from astropy.utils.masked import Masked
from PIL import Image
from skimage.metrics import structural_similarity
from support import holes, photo, square, waves

import inpaint

MISSING, NO_DATA = square((48, 60), 8, 20, 6), square((48, 60), 0, 10, 8) | square((48, 60), 6, 26, 9)
POISONED = np.where(NO_DATA, 9.0, waves())


@pytest.mark.parametrize("image", [CCDData(POISONED, unit="adu", mask=NO_DATA), Masked(POISONED, NO_DATA)])
def test_astropys_masks_are_no_data(image):
    restored = inpaint.restore(image, MISSING, "smooth").image
    assert np.array_equal(restored.mask, NO_DATA) and np.abs(restored - waves()).max() < 0.1


def test_a_list_of_frames_keeps_each_ones_mask():
    restored = inpaint.restore_frames([waves(), np.ma.array(POISONED, mask=NO_DATA)], MISSING, "smooth").image
    assert np.array_equal(restored.mask, [NO_DATA & False, NO_DATA]) and np.abs(restored - waves()).max() < 0.1


@pytest.mark.parametrize("masked", [0, 1])
def test_masked_samples_count_in_no_figure(masked):
    pair = [waves() + 0.02 * np.random.default_rng(0).standard_normal((48, 60)), waves()]
    expected = inpaint.score(*(each[:, 12:] for each in pair), holes((48, 60))[:, 12:])
    outside = np.indices((48, 60))[1] < 12
    pair[masked] = np.ma.array(np.where(outside, -9999, pair[masked]), mask=outside)
    assert inpaint.score(*pair, holes((48, 60))) == pytest.approx(expected)


@pytest.mark.parametrize("channels", [1, 3, 12])
def test_channels_first_is_refused(channels):
    image = np.array([waves()] * channels)
    for missing in (MISSING, np.broadcast_to(MISSING, image.shape)):
        with pytest.raises(inpaint.InpaintError, match="moveaxis"):
            inpaint.restore(image, missing)
        with pytest.raises(inpaint.InpaintError, match="moveaxis"):
            inpaint.restore_frames([image, image], [missing, missing])
    with pytest.raises(inpaint.InpaintError, match="moveaxis"):
        inpaint.find_damage(image, "hot-pixels")
    figures = inpaint.score(image + 0.1, image)
    assert figures["ssim"] is None and figures["psnr"] == pytest.approx(20)


def test_a_flat_mask_shows_that_a_strip_of_many_bands_is_one():
    strip, missing = np.moveaxis(np.array([waves(4, 60)] * 20), 0, 2), square((4, 60), 1, 30, 2)
    assert np.abs(inpaint.restore(strip, missing, "smooth").image - strip).max() < 0.3


def test_ssim_is_given_for_a_cube_with_its_bands_last():
    cube = np.dstack([waves()] * 31)
    expected = structural_similarity(cube[..., 0], cube[..., 0] ** 2, data_range=1, gaussian_weights=True,
                                     use_sample_covariance=False)  # fmt: skip
    assert inpaint.score(cube**2, cube)["ssim"] == pytest.approx(expected)


def test_a_palette_image_is_refused():
    image, missing = Image.fromarray(photo()).quantize(16), holes(photo().shape)
    calls = [
        lambda: inpaint.restore(image, missing),
        lambda: inpaint.restore_frames([image, image], missing),
        lambda: inpaint.find_damage(image, "dust"),
        lambda: inpaint.score(image, image),
    ]
    for call in calls:
        with pytest.raises(inpaint.InpaintError, match=r"convert\('RGB'\)"):
            call()


def test_a_palette_mask_is_refused_only_where_its_indices_and_colours_disagree():
    mask = Image.fromarray(MISSING.astype(np.uint8))
    mask.putpalette([0, 0, 0, 128, 0, 0])
    assert np.array_equal(inpaint.restore(waves(), mask, "smooth").image != waves(), MISSING)
    mask.putpalette([255, 255, 255, 0, 0, 0])
    with pytest.raises(inpaint.InpaintError, match=r"convert\('L'\)"):
        inpaint.restore(waves(), mask)


def test_frames_of_mixed_scale_are_refused_and_a_fade_is_not():
    with pytest.raises(inpaint.InpaintError, match="one scale"):
        inpaint.restore_frames([waves(), waves() * 255], MISSING, "smooth")
    fade = [waves() * gain for gain in (1, 8, 255)]
    assert np.allclose(inpaint.restore_frames(fade, MISSING, "smooth").image, fade, rtol=0.1)
