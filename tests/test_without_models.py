"""What objects and `learned` do before any model runs, and without the extra."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import photo, sample, save

from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.masks.blocks import Masks, StowedMasks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.objects import are_of_one_shot
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import Marks, MaskOptions, MaskSource
from inpaint.paint.clicks import window_for


@pytest.mark.parametrize("options", [("--mask", "object:5,5"), ("--mask", "rect:5,5,9,9", "-m", "learned")])
def test_a_missing_extra_is_one_line_for_a_whole_batch(cli, monkeypatch, options):
    monkeypatch.setattr("inpaint.models.hub.find_spec", lambda _: None)
    cli("run", save("a.png", photo()), save("b.png", photo()), *options).fails(1, "`learned` extra", "pip install")


def test_an_unknown_name_lists_the_nearest_and_a_wrong_place_says_so(cli):
    name = save("in.png", photo())
    for text, wanted in (("people", "are person"), ("girafe", "are giraffe"), ("ball", "sports-"), ("1,2,3", "X,Y")):
        cli("run", name, "--mask", f"object:{text}").fails(2, wanted)
    cli("masks", name, "--mask", "object:64,5").fails(1, "outside the image, which is 64x48")


def test_the_default_method_imports_no_model(tmp_path):
    code = "import inpaint.cli.run, inpaint.paint.server, sys; print({'torch', 'transformers'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_fast_action_is_no_cut():
    scene, other = sample("coffee")[:120, :160], sample("astronaut")[:120, :160]
    shuffled = np.random.default_rng(0).permutation(scene.reshape(12, 10, 160, 3)).reshape(scene.shape)
    assert are_of_one_shot(scene, shuffled) and are_of_one_shot(scene, scene // 4 * 3 + 20)
    assert not are_of_one_shot(scene, other)


def test_a_long_matte_is_written_and_read_without_holding_it(tmp_path):
    def page(at):
        return np.roll(np.indices((300, 400))[1, ..., None] < 20, at, axis=1)

    like = Picture([np.zeros((300, 400, 3), np.uint8)], "rgb", format="png")
    pages = [StowedMasks(Masks(Marks(page(at)))) for at in range(120)]
    tracemalloc.start()
    path = save_masks(pages, like, Path(tmp_path, "matte.tif"))
    last = MaskBuilder(MaskOptions(), 300 * 400).build([MaskSource("file", path)], FileFrame(119, 119, like), None)
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert np.array_equal(last.whole().mask, page(119)) and peak < 60 * 300 * 400


def test_the_model_looks_round_what_is_in_view():
    assert window_for([0, 0, 4000, 3000], (3000, 4000)) == [0, 0, 4000, 3000]
    near = window_for([3700, 1000, 4000, 1200], (3000, 4000))
    assert near == window_for([3690, 1010, 3990, 1210], (3000, 4000)) == [3000, 500, 4000, 1500]
