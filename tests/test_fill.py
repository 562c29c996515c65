"""`inpaint.fill` gives back the kind of thing that it was given."""

import numpy as np
import pytest
import xarray
from PIL import Image
from support import holes, photo, waves

import inpaint

MASK, GAPS = holes(photo().shape), holes(waves().shape)


def restored(image, missing):
    return inpaint.restore(image, missing, "smooth").image


def test_arrays():
    expected = restored(photo(), MASK)
    assert np.array_equal(inpaint.fill(photo(), MASK, method="smooth"), expected)
    first = photo().transpose(2, 0, 1)
    assert np.array_equal(inpaint.fill(first, MASK, channel_axis=0, method="smooth"), expected.transpose(2, 0, 1))
    with pytest.raises(inpaint.InpaintError, match="channel_axis"):
        inpaint.fill(first, MASK)


def test_with_no_mask_it_fills_nan_and_masked_samples():
    given = np.where(GAPS, np.nan, waves())
    assert np.array_equal(inpaint.fill(given, method="smooth"), restored(waves(), GAPS)) and np.isnan(given).any()
    filled = inpaint.fill(np.ma.MaskedArray(waves(), GAPS), method="smooth")
    assert np.ma.isMaskedArray(filled) and not np.ma.is_masked(filled)
    assert np.array_equal(filled, restored(waves(), GAPS))


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "I", "I;16", "F"])
def test_pillow_images(mode):
    truth = Image.fromarray(photo()).convert("L" if mode == "I;16" else "RGB").convert(mode, dither=Image.Dither.NONE)
    given = truth.copy()
    for y, x in np.argwhere(MASK).tolist():
        given.putpixel((x, y), 0)
    given.info["dpi"] = (300, 300)
    filled = inpaint.fill(given, Image.fromarray(MASK), method="smooth")
    assert (filled.mode, filled.info["dpi"], filled.getpalette()) == (mode, (300, 300), given.getpalette())
    assert np.array_equal(np.array(filled)[~MASK], np.array(truth)[~MASK])
    shown = (each.convert("RGB") if mode == "P" else each for each in (truth, given, filled))
    true, before, after = (np.array(each, float) for each in shown)
    assert np.abs(after - true).sum() < 0.6 * np.abs(before - true).sum()


def test_a_data_array_keeps_its_labels_and_has_its_no_data_filled():
    bands = np.stack([waves(), 2 * waves()])
    coords, attrs = {"band": [3, 4], "x": np.arange(60) / 2}, {"_FillValue": -9999, "units": "m"}
    given = xarray.DataArray(np.where(GAPS, -9999, bands), coords, ("band", "y", "x"), "height", attrs)
    expected = given.copy(data=restored(bands.transpose(1, 2, 0), GAPS).transpose(2, 0, 1))
    xarray.testing.assert_identical(inpaint.fill(given, method="smooth"), expected)
    xarray.testing.assert_equal(given.to_dataset().map(inpaint.fill, method="smooth")["height"], expected)
    with pytest.raises(inpaint.InpaintError, match="one of its variables"):
        inpaint.fill(given.to_dataset())
    mask = xarray.DataArray(GAPS.T, dims=("x", "y"))
    xarray.testing.assert_identical(inpaint.fill(given, mask, method="smooth"), expected)


def test_warnings_are_pythons():
    (note,) = inpaint.restore(waves(), GAPS, "svp", max_iter=1).warnings
    with pytest.warns(UserWarning) as caught:
        inpaint.fill(waves(), GAPS, method="svp", max_iter=1)
    assert [(str(each.message), each.filename) for each in caught] == [(note, __file__)]
