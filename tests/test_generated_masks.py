import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageFont
from scipy import ndimage
from support import ROOT, load, photo, save

from inpaint.masks.generated import generate
from inpaint.masks.kinds import GENERATED
from inpaint.masks.spec import SHAPES, MaskOptions


@given(st.integers(1, 60), st.integers(1, 60), st.floats(0, 0.99))
def test_random_is_exact(height, width, share):
    assert generate("random", (height, width), 1, MaskOptions(missing=share)).sum() == round(share * (height * width))


@pytest.mark.parametrize("kind", GENERATED)
@pytest.mark.parametrize("share", [0.03, 0.2, 0.6])
def test_share_is_near(kind, share):
    assert generate(kind, (200, 300), 1, MaskOptions(missing=share)).mean() == pytest.approx(share, rel=0.2)


@pytest.mark.parametrize("kind", GENERATED)
def test_seeds_and_channels_differ(kind):
    first, again, other = (generate(kind, (90, 80), 3, MaskOptions(seed=s, per_channel=True)) for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert not np.array_equal(first[..., 0], first[..., 1])


@pytest.mark.parametrize("kind", GENERATED)
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 2), (7, 7)])
def test_tiny_images_keep_a_known_pixel(kind, shape):
    assert not generate(kind, shape, 1, MaskOptions()).all()


@pytest.mark.parametrize(("shape", "fullness"), list(zip(SHAPES, [1, np.pi / 4, 0.5, 0.5, 0.33], strict=True)))
def test_blocks_fill_their_bounding_box_as_their_shape_does(shape, fullness):
    mask = generate("block", (600, 600), 1, MaskOptions(shape=shape, missing=0.04))[..., 0]
    boxes = ndimage.find_objects(ndimage.label(ndimage.binary_dilation(mask))[0])
    assert len(boxes) == 5
    for box in boxes:
        rows, columns = np.nonzero(mask[box])
        assert len(rows) / (np.ptp(rows) + 1) / (np.ptp(columns) + 1) == pytest.approx(fullness, abs=0.05)


def test_missing_glyph_is_named(cli):
    cli("masks", "--mask", "text", "--text", "ok 漢").fails(2, "U+6F22", "--font")
    cli("masks", "--font", "absent.ttf").fails(2, "absent.ttf")
    cli("masks", "--text", " ").fails(2, "empty")


def test_font_file(cli, tmp_path):
    (tmp_path / "face.ttf").write_bytes(ImageFont.load_default(10).font_bytes)
    assert cli("masks", "--mask", "text", "--font", "face.ttf", "--text", "W" * 300, "--font-size", 40).status == 0
    assert 0.1 < (load("masks/text.png") > 0).mean() < 0.5


def test_ready_made_masks_are_current(cli):
    cli("masks")
    for kind in ("random", "block"):
        assert np.array_equal(load(f"masks/{kind}.png"), load(ROOT / "masks" / f"{kind}.png"))


@pytest.mark.parametrize("kind", GENERATED)
@pytest.mark.parametrize("extra", [[], ["--per-channel"]])
def test_a_written_pair_restores_as_the_generated_mask_does(cli, run, kind, extra):
    save("cup.png", photo())
    assert cli("masks", "cup.png", "--mask", kind, "--seed", 4, "-o", "set", *extra).status == 0
    shared = ["-m", "aromc", "--seed", 4, *extra]
    run("cup.png", "--mask", kind, "-o", "direct.png", *shared)
    run(f"set/{kind}/cup.png", "--mask", f"set/{kind}/cup_mask.png", "-o", "paired.png", *shared)
    assert np.array_equal(load("direct.png"), load("paired.png"))
    assert not load(f"set/{kind}/cup.png")[load(f"set/{kind}/cup_mask.png") > 0].any()
