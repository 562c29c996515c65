"""`inpaint paint`: what its server answers, and what it refuses."""

import http.client
import io
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from found import dusty
from paint_support import BOX, SMOOTH, ask, box, find, replay, saved, shown, take
from support import load, photo, sample, save

import inpaint
from inpaint.paint.server import LARGEST_REQUEST
from inpaint.paint.strokes import outline_near, shades_of_marks
from inpaint.paint.tiles import Pyramid
from inpaint.paint.words import for_page


def test_only_this_machine_with_the_token_is_answered(serve):
    server = serve(save("in.png", photo()))
    assert server.server_address[0] == "127.0.0.1"
    assert ask(server, "")[0] == ask(server, "album", Host="localhost:9999")[0] == 200
    for wrong in (
        {"token": "guess"},
        {"Host": "localhost.example"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
    ):
        for route, body in (("", None), ("tiles/0/before-0-0/0/0/0", None), ("thumbnails/0", None), ("edit", BOX)):
            assert ask(server, route, body, **wrong)[0] == 403


def test_bad_requests_are_refused_and_name_no_path(serve):
    server = serve(save("in.png", photo()), "-o", "out.png")
    tiles = ("0/before-0-0/0/9/9", "0/before-0-1/0/0/0", "1/before-0-0/0/0/0", "0/after-0-0/0/0/0", "0/layer-0-0/0/0/0")
    for route in ("../server.py", "page/../../in.png", "in.png", "thumbnails/1", *(f"tiles/{each}" for each in tiles)):
        assert ask(server, route)[0] == 404
    assert ask(server, "edit", b"", Content_Length=str(LARGEST_REQUEST + 1))[0] == 413
    assert ask(server, "edit", BOX, Content_Type="text/plain")[0] == 415
    assert [ask(server, "edit", body)[0] for body in (b"{", b"[1]", b"[" * 9999)] == [400] * 3
    assert "Nothing is marked" in ask(server, "edit", SMOOTH)[1]["error"]
    take(server, BOX)
    for body in (
        {}, {"tool": []}, BOX | {"size": 1e99}, box(1, 2), BOX | {"frame": 1}, BOX | {"item": "0"},
        SMOOTH | {"method": 1}, SMOOTH | {"method": "in.py:fill"}, {"tool": "format", "format": "../x"},
        find("given"), find("infrared:in.png"), find("dust", 2), {"tool": "range", "end": "start", "text": "x"},
        {"tool": "object", "points": [1, 2]}, {"tool": "object", "view": [0, 0, 9, 9], "points": ["1", 2]},
    ):  # fmt: skip
        assert ask(server, "edit", body)[0] == 422, body
    saved(server, take(server, SMOOTH), path="in.png", output="other.png")
    assert sorted(path.name for path in Path().glob("[!.]*")) == ["in.png", "in_mask.png", "out.png"]


def test_every_kind_is_offered_and_an_infrared_pass_stays(cli, serve):
    damaged, opacity = dusty(sample("coffee")[:150, :200])
    image = np.dstack([damaged, (220 - 200 * opacity).astype(np.uint8)])
    server = serve(save("in.png", image), "-o", "out.png")
    state = take(server, box(0, 0, 90, 40), find("captions"), *map(find, ask(server, "album")[1]["kinds"][:-1]))
    assert len(state["searches"]) == 7
    reply = saved(server, take(server, {"tool": "clear"}, find("infrared"), find("dust", 0.9), SMOOTH))
    assert (load("in_mask.png") > 127)[inpaint.find_damage(damaged, "dust", sensitivity=0.9)].all()
    assert np.array_equal(load(replay(cli, reply["commands"], "again.png")), load("out.png"))
    assert np.array_equal(load("out.png")[..., 3], image[..., 3])


def test_the_input_is_never_written_over(cli, serve):
    server = serve(save("in.png", photo()), "-o", "out.png")
    cli("paint", "in.png", "-o", "in.png").fails(2, "overwrite")
    cli("paint", "in.png", "--port", server.server_address[1]).fails(1, "--port")
    cli("paint", "in.png", "--mask", save("small.png", photo(9, 9)[..., 0] > 99)).fails(1, "--resize-mask")
    Path("out.png").symlink_to("in.png")
    assert "overwrite" in ask(server, "save", take(server, BOX, SMOOTH) | {"replace": True})[1]["error"]
    assert np.array_equal(load("in.png"), photo())


def test_a_cancelled_try_leaves_the_last_result(serve):
    server, replies = serve(save("in.png", sample("astronaut"))), []
    state = take(server, box(50, 50, 200, 200), SMOOTH)
    request = {"tool": "restore", "method": "tnnr-admm", "again": True}
    asking = threading.Thread(target=lambda: replies.append(ask(server, "edit", request)))
    asking.start()
    while asking.is_alive():
        ask(server, "cancel", {}), asking.join(0.02)
    assert replies == [(200, {"cancelled": True})] and take(server) == state


def test_deep_and_turned_pictures_are_shown_as_a_viewer_shows_them(serve):
    heights = photo()[..., 0] * np.float32(3) + 1000
    heights[0, 0], heights[0, 1] = 1e9, np.nan
    tifffile.imwrite("in.tif", heights, extratags=[(274, "H", 1, 6)])
    server = serve("in.tif")
    assert np.abs(shown(server, "before-0-0")[..., 0].astype(int) - np.rot90(photo()[..., 0], -1)).mean() < 12
    assert take(server)["formats"] == ["tif"]


def test_strokes_cover_what_the_page_shows():
    def covered(*strokes):
        return shades_of_marks(strokes, y.shape, None) == 255

    y, x = np.mgrid[:40, :60]
    line = {"tool": "brush", "size": 11, "points": [15.2, 20.7, 45.2, 20.7]}
    distance = np.hypot(np.clip(x, 15, 45) - x, y - 20)
    assert covered(line)[distance <= 5].all() and not covered(line)[distance > 6].any()
    assert covered({"tool": "brush", "size": 1, "points": [3.9, 4.1]}).sum() == 1
    assert not covered(line, line | {"tool": "eraser"}).any() and covered(BOX).sum() == 80
    lasso = {"tool": "lasso", "size": 30, "points": [5.5, 5.5, 35.5, 5.5, 5.5, 35.5]}
    assert np.array_equal(covered(lasso), (x >= 5) & (y >= 5) & (x + y <= 40))


def test_a_click_takes_the_whole_of_the_nearest_mark_and_no_other():
    y, x = np.mgrid[:40, :60]
    bent, other = ((x == y) | (y == 39)) & (x < 40), np.hypot(x - 10, y - 28) < 3
    outline = {"tool": "unmark", "size": 1, "points": outline_near(bent | other, {"points": [8, 5], "size": 4})}
    left = shades_of_marks([{"tool": "layer"}, outline], y.shape, lambda _: (bent | other) * np.uint8(255))
    assert np.array_equal(left > 0, other)
    assert outline_near(bent, {"points": [50, 5], "size": 4}) is outline_near(bent, {"points": [-9, 99], "size": 4})


def test_the_command_is_quoted_for_windows_there(serve, monkeypatch):
    server = serve(save("R&D(1).png", photo()), "-o", "out.png")
    monkeypatch.setattr("inpaint.paint.commands.sys", SimpleNamespace(platform="win32"))
    commands = saved(server, take(server, BOX, SMOOTH))["commands"]
    assert commands == ['inpaint run "R&D(1).png" --mask "R&D(1)_mask.png" -m smooth -o out.png']


def test_replies_forbid_other_sites_to_frame_or_load_them(serve):
    server = serve(save("in.png", photo()))
    connection = http.client.HTTPConnection(*server.server_address)
    connection.request("GET", f"/{server.token}/")
    headers = connection.getresponse().headers
    assert "default-src 'self'" in headers["Content-Security-Policy"] and headers["Cache-Control"] == "no-store"
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert (headers["Cross-Origin-Resource-Policy"], headers["Referrer-Policy"]) == ("same-origin", "same-origin")


def test_it_asks_before_it_or_its_commands_would_replace_a_file(serve):
    server = serve(save("in.png", photo()), "-o", "out.png")
    state, names = take(server, BOX, SMOOTH, box(30, 30, 35, 35), SMOOTH), ["out_round1.png", "out.png", "in_mask2.png"]
    for name in names:
        save(name, photo(9, 9))
    assert saved(server, state, replace=False) == {"existing": names} and len(load("out.png")) == 9


def test_the_command_has_the_parameters_and_takes_no_name_for_an_option(serve):
    server = serve("-o", "out.png", "-p", "effort=fast", "--", save("-in.png", photo()))
    commands = saved(server, take(server, BOX, {"tool": "restore"}))["commands"]
    assert commands == ["inpaint run ./-in.png --mask ./-in_mask.png -p effort=fast -o out.png"]


def test_a_mask_s_smallest_mark_shows_from_afar():
    mask = np.zeros((1500, 1100), bool)
    mask[701, 303] = True
    assert load(io.BytesIO(Pyramid(mask).tile(2, 0, 0)))[701 // 4, 303 // 4, 3] == 255


@pytest.mark.parametrize(
    ("message", "wanted"),
    [
        ("None was found. A higher --sensitivity finds more.", "None was found. A higher Sensitivity finds more."),
        ("It is slow. Try fewer --jobs.", "It is slow."),
        ("It is large. Pass --max-pixels 9.", "It is large. Pass --max-pixels 9 when you start the page."),
    ],
)
def test_messages_name_controls(message, wanted):
    assert for_page(message) == wanted
