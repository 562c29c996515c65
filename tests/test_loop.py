"""The one loop: what it reads, builds and holds, and the flags that do not apply."""

import weakref
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import tifffile
from support import panning, photo, sample, save, square

from inpaint.frame import Frame
from inpaint.masks.kinds import KINDS
from inpaint.restoration.loop import Admitted, restore_source
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import SourceFrame
from inpaint.solvers.clips.clip import RUN
from inpaint.solvers.lookup import find_method

SMOOTH = Settings(find_method("smooth"), find_method("smooth").params())


def test_a_small_repair_reads_and_writes_only_a_window():
    image, regions = np.tile(sample("coffee"), (6, 5, 1)), []
    missing = square(image.shape, 900, 1000, 12)[..., None]
    frame = SourceFrame.of(0, Frame(image, missing))
    read = Mock(side_effect=frame.read)
    admitted = Admitted(0, [replace(frame, read=read)], lambda parts: regions.extend(parts[0].regions), Mock())
    restore_source([admitted], 1, SMOOTH)
    windows = [call.args[0] for call in read.call_args_list] + [each.window for each in regions]
    assert missing[regions[0].window].sum() == 144 and max(image[each].size for each in windows) < image.size / 8


def test_only_one_run_of_frames_is_held():
    alive, counts, still = [], [], photo(24, 32)

    def frames():
        for place in range(4 * RUN):
            image = still.copy()
            alive.append(weakref.ref(image))
            counts.append(sum(each() is not None for each in alive))
            frame = SourceFrame.of(place, Frame(image, square(still.shape, 8, 8, 2)[..., None]))
            yield Admitted(place, [frame], lambda regions: None, Mock())

    restore_source(frames(), 4 * RUN, SMOOTH)
    assert len(counts) == 4 * RUN and max(counts) <= RUN + 2


def test_a_mask_that_is_the_same_in_every_frame_is_built_once(run, monkeypatch):
    draw = Mock(side_effect=KINDS["text"].draw)
    monkeypatch.setitem(KINDS, "text", replace(KINDS["text"], draw=draw))
    tifffile.imwrite("in.tif", panning(5), photometric="rgb")
    run("in.tif", "--mask", "text", "--grow", 1, "-m", "smooth")
    assert draw.call_count == 1


@pytest.mark.parametrize(
    "flag",
    [("--missing", 0.2), ("--font-size", 9), ("--shape", "star"), ("--sensitivity", 0.9), ("--tolerance", 3),
     ("--resize-mask",), ("--per-channel",), ("--recursive",), ("--videos",), ("--sequence",), ("--quality", 50)],
    ids=lambda flag: flag[0],
)  # fmt: skip
def test_a_flag_that_does_not_apply_is_named(run, flag):
    (warning,) = run(save("in.png", photo()), "--mask", "rect:4,4,3,3", "-m", "smooth", *flag)["warnings"]
    assert warning.startswith(f"{flag[0]} had no effect")


def test_a_flag_that_applies_to_one_of_the_masks_is_not_named(run):
    masks = "--mask", "rect:4,4,3,3", "--mask", "block", "--shape", "star", "--missing", 0.1
    assert run(save("in.png", photo()), *masks, "-m", "smooth")["warnings"] == []
