"""`inpaint paint`: rounds, finds, formats, and work that is kept."""

from pathlib import Path

import numpy as np
import pytest
from found import dusty
from paint_support import BOX, SMOOTH, UNDO, ask, box, find, replay, saved, shown, take
from PIL import Image
from support import load, photo, sample, save, square

from inpaint.paint import store

TEXTURE, FAR = {"tool": "restore", "method": "exemplar"}, box(40, 25, 56, 40)


def test_a_fill_stays_while_the_next_thing_is_removed(serve):
    server = serve(save("in.png", photo()))
    first = shown(server, take(server, BOX, TEXTURE | {"again": True})["after"])
    second = shown(server, take(server, FAR, SMOOTH)["after"])
    assert (first != photo()).any() and (second != first).any(axis=2).sum() > 200
    second[25:40, 40:56] = first[25:40, 40:56]
    assert np.array_equal(first, second)


def test_undo_and_redo_step_through_the_tries(serve):
    server = serve(save("in.png", photo()))
    first, second = take(server, FAR, TEXTURE), take(server, TEXTURE | {"again": True})
    assert (shown(server, first["after"]) != shown(server, second["after"])).any()
    assert [take(server, {"tool": each})["after"] for each in ("undo", "redo")] == [first["after"], second["after"]]
    assert take(server, UNDO, TEXTURE | {"again": True})["seed"] == 2
    assert take(server, {"tool": "clear"})["after"] is None and take(server, UNDO)["seed"] == 2


def test_erasing_after_a_restore_corrects_the_round_that_it_meets(serve):
    server, eraser = serve(save("in.png", photo())), {"tool": "eraser", "size": 9, "points": [10, 10, 10, 20]}
    state = take(server, BOX, SMOOTH, FAR, SMOOTH)
    assert take(server, eraser | {"points": [60, 3]})["after"] == state["after"]
    changed = (shown(server, take(server, eraser)["after"]) != photo()).any(axis=2)
    assert not changed[:, :15].any() and changed[10:18, 15:20].any() and changed[25:40, 40:56].any()
    assert len(take(server, eraser | {"points": [40, 25]}, box(0, 0, 3, 3))["rounds"]) == 2


def test_a_find_is_replaced_at_another_sensitivity_and_what_was_erased_stays_so(serve):
    def mask(*steps):
        saved(server, take(server, *steps))
        return load("in_mask.png") > 0

    server = serve(save("in.png", dusty(sample("coffee")[:150, :200])[0]), "--mask", "dust", "--sensitivity", 0.9)
    keen = mask(SMOOTH)
    y, x = map(int, np.unravel_index(load("in_mask.png").argmax(), keen.shape))
    click, eraser = {"tool": "unmark", "size": 2, "points": [x, y]}, {"tool": "eraser", "size": 60, "points": [150, 99]}
    wary = mask(click, eraser, box(0, 0, 4, 4), SMOOTH, find("dust", 0.1))
    again = mask(find("dust", 0.9))
    assert keen[80:120, 130:170].any() and wary.sum() < 0.9 * again.sum()
    for each in (wary, again):
        assert each[:4, :4].all() and not each[y, x] and not each[80:120, 130:170].any()


def test_a_search_for_captions_that_finds_none_leaves_no_paint(serve):
    state = take(serve(save("in.png", photo())), FAR, find("captions"))
    assert state["rounds"] == [[]] and "higher Sensitivity" in state["warnings"]["captions"][0]


def test_work_outlives_the_server_and_its_cache_but_not_the_file(serve, monkeypatch):
    monkeypatch.setattr(store, "_CACHE_BYTES", 0), monkeypatch.setattr(store, "_ALWAYS_KEPT", 1)
    server = serve(save("in.png", photo()))
    first = shown(server, take(server, FAR, TEXTURE)["after"])
    state = take(server, TEXTURE | {"again": True}, BOX)
    server = serve("in.png")
    assert ask(server, "show", {})[1] == state
    assert len(list(store.Results().folder("").iterdir())) == 1
    assert np.array_equal(shown(server, take(server, UNDO, UNDO)["after"]), first)
    assert not take(serve(save("in.png", photo()[::-1])))["rounds"]
    assert [each.name for each in Path().iterdir()] == ["in.png"]


def test_work_outlives_saving_over_the_mask_that_it_began_with(serve):
    arguments = save("in.png", photo()), "--mask", save("in_mask.png", square((48, 64), 3, 30, 5))
    state = take(server := serve(*arguments), BOX, SMOOTH, FAR, SMOOTH)
    saved(server, state)
    server = serve(*arguments)
    assert np.array_equal(shown(server, take(server)["after"]), load("in_restored.png"))


def test_an_empty_round_is_passed_over_and_clear_keeps_what_was_restored(serve):
    server = serve(save("in.png", photo()))
    state = take(server, FAR, SMOOTH, box(3, 3, 3, 3), BOX, find("captions"), SMOOTH | {"again": True})
    assert (len(state["rounds"]), state["seed"]) == (1, 1)
    assert take(server, {"tool": "eraser", "size": 9, "points": [40, 25]}, {"tool": "clear"})["after"] == state["after"]


def test_each_tab_saves_what_it_shows(serve):
    server = serve(save("in.png", photo()))
    first, _ = take(server, FAR, TEXTURE), take(server, BOX, SMOOTH)
    assert len(saved(server, first)["commands"]) == 1
    assert np.array_equal(load("in_restored.png"), shown(server, first["after"]))


@pytest.mark.parametrize("format", ["jpg", "png"])
def test_a_jpeg_is_saved_as_it_is_shown_and_as_its_commands_give_it(cli, serve, format):
    exif = Image.Exif()
    exif[274] = 6
    server = serve(save("in.jpg", photo(64, 80), exif=exif))
    Path("in.xmp").write_text("<x:xmpmeta xmlns:x='adobe:ns:meta/'/>")
    assert take(server)["formats"] == ["jpg", "png", "tif"]
    state = take(server, BOX, SMOOTH, FAR, TEXTURE, {"tool": "format", "format": format})
    reply, name = saved(server, state), f"in_restored.{format}"
    assert np.array_equal(np.rot90(load(name), -(format == "jpg")), shown(server, state["after"]))
    assert np.array_equal(load(replay(cli, reply["commands"], f"again.{format}")), load(name))
    assert Path("in_restored.xmp").read_text() == Path("in.xmp").read_text()


def test_what_a_given_mask_does_to_alpha_is_kept(serve):
    image = np.dstack([photo(), np.full((48, 64), 255, np.uint8)])
    image[4:26, 4:26, 3], image[10:20, 10:20] = 128, 0
    server = serve(save("in.png", image), "--mask", "alpha", "--tolerance", 0)
    assert (shown(server, take(server, SMOOTH)["after"])[10:20, 10:20, 3] == 255).all()


@pytest.fixture
def scans(tmp_path):
    (tmp_path / "scans").mkdir()
    for name in "abc":
        save(tmp_path / "scans" / f"{name}.png", dusty(sample("coffee")[:100, :120])[0])
    (tmp_path / "scans" / "broken.png").write_bytes(b"no picture")
    return "scans", "--mask", "dust", "-m", "smooth", "-o", "restored"


def test_a_folder_s_pictures_are_restored_as_run_does_and_a_later_start_goes_on(cli, serve, scans):
    server = serve(*scans)
    reply = saved(server, take(server, item=1), item=1)
    assert list(map(Path, reply["saved"])) == [Path("restored/b.png"), Path("restored/masks/b_mask.png")]
    assert cli("run", "scans/b.png", "--mask", "dust", "-m", "smooth", "-o", "b.png").status == 0
    assert np.array_equal(load("b.png"), load("restored/b.png"))
    assert "Cannot read" in ask(server, "show", {"item": 2})[1]["error"]
    for item, start in ((1, 2), (3, 0), (0, 2)):
        ask(server, "decide", {"item": item, "verdict": "accepted" if item == 1 else "left"})
        assert (album := ask(serve(*scans), "album")[1])["start"] == start
    assert [each["verdict"] for each in album["items"]] == ["left", "accepted", None, "left"]


def test_pictures_of_one_stem_have_masks_of_their_own(serve, scans):
    save("scans/a.jpg", load("scans/a.png"))
    server = serve(*scans)
    assert len({saved(server, take(server, item=item), item=item)["saved"][1] for item in (0, 1)}) == 2


def test_a_folder_opens_no_file_until_it_is_shown(serve, scans, monkeypatch):
    opened, real = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *more, **rest: opened.append(path) or real(path, *more, **rest))
    take(serve(*scans))
    assert {each.name for each in opened if each.parent.name == "scans"} == {"a.png"}
