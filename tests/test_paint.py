"""`inpaint paint`: what its server answers, and what it refuses."""

import http.client
import io
import json
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from found import dusty
from support import load, panning, photo, sample, save
from video_support import encode, psnr, rgb

import inpaint
from inpaint.paint.server import LARGEST_REQUEST
from inpaint.paint.strokes import shades_of_strokes
from inpaint.paint.tiles import Pyramid

BOX = [{"tool": "rectangle", "points": [10, 10, 20, 18]}]


def ask(server, route, body=None, token=None, **headers):
    connection = http.client.HTTPConnection(*server.server_address)
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): text for name, text in headers.items()}
    content = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request("GET" if body is None else "POST", f"/{token or server.token}/{route}", content, headers)
    reply = connection.getresponse()
    content = reply.read()
    return reply.status, json.loads(content) if "json" in reply.getheader("Content-Type") else content


def test_only_this_machine_with_the_token_is_answered(serve):
    server = serve(save("in.png", photo()))
    assert server.server_address[0] == "127.0.0.1"
    assert ask(server, "")[0] == ask(server, "picture", Host="localhost:9999")[0] == 200
    for wrong in (
        {"token": "guess"},
        {"Host": "localhost.example"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
    ):
        for route, body in (("", None), ("tiles/before/0/0/0", None), ("restore", {"strokes": BOX})):
            assert ask(server, route, body, **wrong)[0] == 403


def test_bad_requests_are_refused_and_name_no_path(serve):
    server = serve(save("in.png", photo()))
    for route in ("../server.py", "page/../../in.png", "in.png", "tiles/before/0/9/9", "tiles/other/0/0/0"):
        assert ask(server, route)[0] == 404
    assert ask(server, "restore", b"", Content_Length=str(LARGEST_REQUEST + 1))[0] == 413
    assert ask(server, "restore", {"strokes": BOX}, Content_Type="text/plain")[0] == 415
    assert [ask(server, "restore", body)[0] for body in (b"{", b"[1]", b"[" * 9999)] == [400] * 3
    odd = [None, [], [3], [{"tool": "brush", "size": 1e99, "points": [0, 0]}], [{"tool": "layer", "name": "in.png"}]]
    for body in [*({"strokes": each} for each in odd), {"strokes": BOX, "seed": "x"}, {"strokes": BOX, "method": 1}]:
        assert ask(server, "restore", body)[0] == 422
    layer = ask(server, "restore", {"strokes": BOX})[1]["layer"]
    assert ask(server, "save", {"layer": layer, "path": "in.png", "output": "other.png"})[0] == 200
    assert sorted(path.name for path in Path().glob("[!.]*")) == ["in.png", "in_mask.png", "out.png"]


def test_every_kind_is_offered_at_any_sensitivity_and_none_names_a_file(cli, serve):
    truth = sample("coffee")[:150, :200]
    damaged, opacity = dusty(truth)
    image = np.dstack([damaged, (220 - 200 * opacity).astype(np.uint8)])
    server = serve(save("in.png", image))
    kinds = ask(server, "picture")[1]["kinds"]
    replies = {kind: ask(server, "find", {"kind": kind, "sensitivity": 0.5, "box": "0,0,90,40"}) for kind in kinds}
    assert [status for status, _ in replies.values()] == [200] * 7
    for wrong in ({"kind": "infrared:in.png"}, {"kind": "captions"}, {"kind": []}, {"sensitivity": 2}):
        assert ask(server, "find", {"kind": "dust", "sensitivity": 0.5} | wrong)[0] == 422
    keen = ask(server, "find", {"kind": "dust", "sensitivity": 0.9})[1]
    strokes = [{"tool": "layer", "name": each["name"]} for each in (replies["infrared"][1], keen)]
    ask(server, "save", {"layer": ask(server, "restore", {"strokes": strokes, "method": "smooth"})[1]["layer"]})
    assert (load("in_mask.png") > 127)[inpaint.find_damage(damaged, "dust", sensitivity=0.9)].all()
    assert cli("run", "in.png", "--mask", "in_mask.png", "-m", "smooth", "-o", "again.png").status == 0
    assert np.array_equal(load("again.png"), load("out.png")) and np.array_equal(load("out.png")[..., 3], image[..., 3])


def test_the_input_is_never_written_over(cli, serve):
    server = serve(save("in.png", photo()))
    cli("paint", "in.png", "-o", "in.png").fails(2, "overwrite")
    cli("paint", "in.png", "--port", server.server_address[1]).fails(1, "--port")
    Path("out.png").symlink_to("in.png")
    layer = ask(server, "restore", {"strokes": BOX})[1]["layer"]
    assert "overwrite" in ask(server, "save", {"layer": layer, "replace": True})[1]["error"]
    assert np.array_equal(load("in.png"), photo())


def test_a_repair_can_be_cancelled(serve):
    server, replies = serve(save("in.png", sample("astronaut"))), []
    request = {"strokes": [{"tool": "rectangle", "points": [50, 50, 200, 200]}], "method": "tnnr-admm"}
    asking = threading.Thread(target=lambda: replies.append(ask(server, "restore", request)))
    asking.start()
    while asking.is_alive():
        ask(server, "cancel", {}), asking.join(0.02)
    assert replies == [(200, {"cancelled": True})] and ask(server, "restore", {"strokes": BOX})[0] == 200


def test_deep_and_turned_pictures_are_shown_as_a_viewer_shows_them(serve):
    heights = photo()[..., 0] * np.float32(3) + 1000
    heights[0, 0], heights[0, 1] = 1e9, np.nan
    tifffile.imwrite("in.tif", heights, extratags=[(274, "H", 1, 6)])
    shown = load(io.BytesIO(ask(serve("in.tif", "out.tif", "tiff"), "tiles/before/0/0/0")[1]))
    assert np.abs(shown[..., 0].astype(int) - np.rot90(photo()[..., 0], -1)).mean() < 12


def test_strokes_cover_what_the_page_shows():
    y, x = np.mgrid[:40, :60]
    line = {"tool": "brush", "size": 11, "points": [15.2, 20.7, 45.2, 20.7]}
    distance = np.hypot(np.clip(x, 15, 45) - x, y - 20)
    mask = shades_of_strokes([line], y.shape, {}) == 255
    assert mask[distance <= 5].all() and not mask[distance > 6].any()
    assert shades_of_strokes([{"tool": "brush", "size": 1, "points": [3.9, 4.1]}], y.shape, {}).sum() == 255
    assert not shades_of_strokes([line, line | {"tool": "eraser"}], y.shape, {}).any()
    assert shades_of_strokes([line, {"tool": "clear"}, *BOX], y.shape, {}).sum() == 80 * 255


def test_the_command_is_quoted_for_windows_there(serve, monkeypatch):
    server = serve(save("R&D(1).png", photo()))
    layer = ask(server, "restore", {"strokes": BOX, "method": "smooth"})[1]["layer"]
    monkeypatch.setattr("inpaint.paint.workbench.sys", SimpleNamespace(platform="win32"))
    command = ask(server, "save", {"layer": layer})[1]["command"]
    assert command == 'inpaint run "R&D(1).png" --mask "R&D(1)_mask.png" -m smooth -o out.png'


def test_replies_forbid_other_sites_to_frame_or_load_them(serve):
    server = serve(save("in.png", photo()))
    connection = http.client.HTTPConnection(*server.server_address)
    connection.request("GET", f"/{server.token}/")
    headers = connection.getresponse().headers
    assert "default-src 'self'" in headers["Content-Security-Policy"] and headers["Cache-Control"] == "no-store"
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert (headers["Cross-Origin-Resource-Policy"], headers["Referrer-Policy"]) == ("same-origin", "same-origin")


def test_only_the_latest_repair_is_saved_and_never_unasked_over_a_file(serve):
    server = serve(save("in.png", photo()))
    old, new = (ask(server, "restore", {"strokes": BOX, "method": "smooth"})[1]["layer"] for _ in range(2))
    save("out.png", photo(9, 9))
    assert "no longer here" in ask(server, "save", {"layer": old, "replace": True})[1]["error"]
    assert ask(server, "save", {"layer": new})[1] == {"existing": ["out.png"]} and len(load("out.png")) == 9


def test_the_command_has_the_parameters_and_takes_no_name_for_an_option(serve):
    server = serve(save("-in.png", photo()), effort="fast")
    layer = ask(server, "restore", {"strokes": BOX})[1]["layer"]
    command = ask(server, "save", {"layer": layer})[1]["command"]
    assert command == "inpaint run ./-in.png --mask ./-in_mask.png -p effort=fast -o out.png"


def test_a_mask_s_smallest_mark_shows_from_afar():
    mask = np.zeros((1500, 1100), bool)
    mask[701, 303] = True
    assert load(io.BytesIO(Pyramid(mask).tile(2, 0, 0)))[701 // 4, 303 // 4, 3] == 255


@pytest.mark.programs
@pytest.mark.parametrize(("name", "options"), [("in.mp4", ()), ("in.ts", ("-c:v", "libx264")), ("in.avi", ("-bf", 2))])
def test_the_slider_finds_the_frame_at_a_time(serve, name, options):
    encode(name, *options, "-g", 12, "-pix_fmt", "yuv420p", frames=panning(60, speed=2))
    server, frames = serve(name, "out.mkv", "video"), rgb(name)
    for seconds, number in ((4.5, 45), (0.2, 2), (99, 59)):
        reply = ask(server, "seek", {"time": seconds})[1]
        shown = load(io.BytesIO(server.workbench.pyramid(reply["layer"]).tile(0, 0, 0)))
        assert reply["time"] == pytest.approx(number / 10) and psnr(shown, frames[number]) > 35
    assert "not a time" in ask(server, "seek", {"time": "soon"})[1]["error"]
