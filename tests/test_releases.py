"""What a release offered is still offered, and what it saved still means the same."""

import numpy as np
import pytest
import tifffile
from support import ROOT, holes, photo, square, waves
from surface import surface

RELEASES = ROOT / "tests/releases"


def test_nothing_that_a_release_offered_is_gone():
    facts = {line for path in RELEASES.glob("*.txt") for line in path.read_text(encoding="utf-8").splitlines()}
    assert sorted(facts - surface()) == []


def with_a_collar():
    """Heights that cross zero, so that a fill would take the value that marks a gap."""
    heights = np.rint(20 * waves() - 10).astype(np.int16)
    heights[heights == 0] = 1
    heights[:5] = heights[square(heights.shape, 14, 18, 12)] = 0
    return heights, ("--mask", "value:0", "--inner-holes")


def with_clear_holes():
    pixels = np.dstack([photo(), np.where(holes((48, 64)), 0, 200).astype(np.uint8)])
    return pixels, ("--mask", "alpha")


def with_lost_samples():
    return photo(), ("--mask", "scratch", "--per-channel")


# Each mask in tests/releases/9ee50e1 is what that release's --save-mask wrote for one of these.
@pytest.mark.parametrize("case", [with_a_collar, with_clear_holes, with_lost_samples])
def test_a_mask_that_a_release_saved_gives_the_same_pixels(run, case):
    pixels, options = case()
    tifffile.imwrite("in.tif", pixels)
    run("in.tif", *options, "-m", "smooth", "-o", "direct.tif")
    run("in.tif", "--mask", RELEASES / "9ee50e1" / f"{case.__name__}.png", "-m", "smooth", "-o", "again.tif")
    direct, again = map(tifffile.imread, ("direct.tif", "again.tif"))
    assert np.array_equal(again, direct) and not np.array_equal(again, pixels)
