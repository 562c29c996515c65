"""`inpaint paint`: the whole flow in a browser, and the guards of its server."""

import http.client
import io
import json
import shlex
import signal
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
import tifffile
from found import dusty
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from support import BROWSER, INPAINT, load, panning, photo, sample, save
from video_support import encode, lossless, psnr, rgb

import inpaint
from inpaint.jobs.job import Job, Recipe
from inpaint.paint.footage import VideoWorkbench
from inpaint.paint.server import LARGEST_REQUEST, Server
from inpaint.paint.strokes import shades_of_strokes
from inpaint.paint.tiles import Pyramid
from inpaint.paint.workbench import Workbench

NAME = "<img src=x onerror=alert(1)> it's"
BOX = [{"tool": "rectangle", "points": [10, 10, 20, 18]}]


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    servers = []

    def start(name, output="out.png", format="png", **params):
        bench = VideoWorkbench if format == "video" else Workbench
        server = Server(bench(Job(Path(name), (), Recipe("auto", params), Path(output), format)), 0)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown(), server.server_close()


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
    assert sorted(path.name for path in Path().iterdir()) == ["in.png", "in_mask.png", "out.png"]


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


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_the_whole_flow_in_a_browser(cli):
    playwright = pytest.importorskip("playwright.sync_api")
    expect, exif, image = playwright.expect, Image.Exif(), sample("coffee")[:120, 240:].copy()
    exif[315] = "An artist"
    specks = np.zeros((120, 160, 1))
    for y, x in np.ndindex(2, 4):
        specks[70 + 25 * y :, 92 + 17 * x :][:3, :3] = 0.9
    image = (image + (250.0 - image) * ndimage.gaussian_filter(specks, (0.5, 0.5, 0))).astype(np.uint8)
    save(f"{NAME}.png", image, exif=exif), save(f"{NAME}_restored.png", photo())
    command = [*INPAINT, "paint", f"{NAME}.png", "--no-browser", "--mask", "rect:0,0,6,6"]
    # A suite that runs in a shell's background ignores Ctrl-C, and the server would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, playwright.sync_playwright() as driver:
        try:
            address, faults, hosts = server.stdout.readline().strip(), [], set()
            page = driver.chromium.launch(executable_path=BROWSER).new_page(has_touch=True)
            for event in ("pageerror", "dialog"):
                page.on(event, lambda fault: (faults.append(fault), getattr(fault, "dismiss", str)()))
            page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
            page.goto(address)
            expect(page.locator("#name")).to_have_text(f"{NAME}.png")
            box = page.locator("#view").bounding_box()
            zoom = (box["height"] - 32) / 120

            def at(x, y):
                return box["width"] / 2 + (x - 80) * zoom, box["y"] + 16 + y * zoom

            def drag(key, start, end):
                page.keyboard.press(key), page.mouse.move(*at(*start))
                page.mouse.down(), page.mouse.move(*at(*end), steps=3), page.mouse.up()

            drag("r", (20, 20), (40, 30)), drag("e", (30.5, 15), (30.5, 35)), drag("b", (20, 60), (50, 60))
            drag("b", (20, 100), (50, 100)), page.touchscreen.tap(*at(60.5, 10.5))
            for key in ("Control+z", "Control+z", "Control+Shift+z", "Control+z", "+"):
                page.keyboard.press(key)
            drag("h", (80, 60), (60, 40)), page.keyboard.press("0"), page.touchscreen.tap(*at(140.5, 10.5))
            page.keyboard.press("b"), page.touchscreen.tap(*at(100.5, 10.5)), page.keyboard.press("d")
            expect(page.locator("#status")).to_contain_text("damage is marked", timeout=20_000)
            page.keyboard.press("Enter")
            expect(page.locator("#status")).to_contain_text("seed 0", timeout=40_000)
            page.mouse.move(0, 0)
            after = page.locator("#view").screenshot()
            page.keyboard.press("c")
            assert page.locator("#view").screenshot() != after
            page.select_option("#method", "exemplar"), page.get_by_role("button", name="Try again").click()
            expect(page.locator("#status")).to_contain_text("seed 1", timeout=40_000)
            page.evaluate("setTimeout(() => location.reload())"), page.wait_for_timeout(300)
            assert [each.type for each in faults] == ["beforeunload"]
            for answer in ("Keep them", "Replace"):
                assert np.array_equal(load(f"{NAME}_restored.png"), photo())
                page.get_by_role("button", name="Save").click(), page.get_by_role("button", name=answer).click()
            expect(page.locator("#command")).to_contain_text("inpaint run")
            words = shlex.split(page.locator("#command").inner_text())
            page.reload()
            assert len(faults) == 1 and hosts == {urlsplit(address).netloc}
        finally:
            server.send_signal(signal.SIGINT)
    mask, result = load(f"{NAME}_mask.png") > 0, Image.open(f"{NAME}_restored.png")
    assert mask[[2, 25, 25, 60, 10, 71], [2, 21, 39, 35, 100, 93]].all()
    assert not mask[[25, 100, 10, 10, 50], [30, 35, 60, 140, 70]].any()
    assert result.getexif()[315] == "An artist" and server.returncode == 0
    assert cli(*words[1:-1], "again.png").status == 0 and np.array_equal(load("again.png"), result)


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


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_pen_draws_and_erases_while_a_palm_rests(serve):
    playwright = pytest.importorskip("playwright.sync_api")
    server = serve(save("in.png", photo(120, 160)))
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=BROWSER).new_page(has_touch=True)
        page.goto(server.address)
        playwright.expect(page.locator("#name")).to_have_text("in.png")
        box, browser = page.locator("#view").bounding_box(), page.context.new_cdp_session(page)
        zoom = (box["height"] - 32) / 120

        def at(x, y):
            return {"x": box["width"] / 2 + (x - 80) * zoom, "y": box["y"] + 16 + y * zoom}

        def pen(kind, x, y, button="left"):
            event = {"type": kind, "pointerType": "pen", "button": button, "clickCount": 1, **at(x, y)}
            held = {"left": 1, "right": 2}[button] if kind != "mouseReleased" else 0
            browser.send("Input.dispatchMouseEvent", event | {"buttons": held})

        pen("mousePressed", 20, 30), pen("mouseMoved", 60, 30)
        page.touchscreen.tap(**at(100, 90))
        pen("mouseMoved", 140, 30), pen("mouseReleased", 140, 30)
        pen("mousePressed", 80, 20, "right"), pen("mouseMoved", 80, 40, "right"), pen("mouseReleased", 80, 40, "right")
        page.touchscreen.tap(**at(40, 90))  # once a pen has been seen, a finger only pans
        page.keyboard.press("Enter")
        playwright.expect(page.locator("#status")).to_contain_text("seed 0", timeout=40_000)
        page.get_by_role("button", name="Save").click()
        playwright.expect(page.locator("#command")).to_contain_text("inpaint run")
    mask = load("in_mask.png") > 0
    assert mask[30, [20, 60, 100, 139]].all() and not mask[30, 80] and not mask[60:].any()


@contextmanager
def open_page(server, height, width):
    """The page in Chromium, a function that draws a rectangle on it, and Playwright's `expect`."""
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        page, faults = driver.chromium.launch(executable_path=BROWSER).new_page(), []
        page.on("pageerror", faults.append), page.goto(server.address)
        playwright.expect(page.locator("#about")).to_contain_text(str(width))

        def rectangle(*corners):
            box = page.locator("#view").bounding_box()
            zoom = min((box["height"] - 32) / height, (box["width"] - 32) / width, 8)
            page.keyboard.press("r")
            for (x, y), act in zip(corners, (page.mouse.down, page.mouse.up), strict=True):
                left, top = box["width"] / 2, box["y"] + box["height"] / 2
                page.mouse.move(left + (x - width / 2) * zoom, top + (y - height / 2) * zoom), act()

        yield page, rectangle, playwright.expect
        assert not faults


@pytest.mark.programs
@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_video_is_painted_for_a_range_of_time(serve, cli):
    truth = panning(12)
    frames = truth.copy()
    frames[3:9, 24:40, 36:52] = 255, 0, 255
    server = serve(lossless("in.mkv", frames), "out.mkv", "video")
    with open_page(server, 72, 96) as (page, rectangle, expect):
        first = page.locator("#view").screenshot()
        page.locator("#time").fill("3"), expect(page.locator("#clock")).to_have_text("0:00.30")
        page.get_by_role("button", name="Start here").click()
        assert page.locator("#view").screenshot() != first
        rectangle((36, 24), (52, 40))
        (
            page.locator("#time").fill("9"),
            page.keyboard.press(","),
            expect(page.locator("#clock")).to_have_text("0:00.80"),
        )
        page.get_by_role("button", name="End here").click(), page.keyboard.press("Enter")
        expect(page.locator("#status")).to_contain_text("Restored", timeout=40_000)
        assert psnr(load(io.BytesIO(server.workbench.pyramid("after1").tile(0, 0, 0))), truth[8]) > 40
        page.keyboard.press("."), expect(page.get_by_role("button", name="After")).to_be_disabled()
        page.keyboard.press("Enter"), expect(page.locator("#status")).to_contain_text("outside the range")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#command")).to_have_text(
            "inpaint run in.mkv --mask in_mask.png --from 0.3 --to 0.9 -o out.mkv"
        )
        words = shlex.split(page.locator("#command").inner_text())
    assert not Path("out.mkv").exists() and cli(*words[1:]).status == 0 and psnr(rgb("out.mkv"), truth) > 40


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


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_caption_is_found_in_a_rectangle_and_again_at_another_sensitivity(serve):
    truth, image = photo(120, 240), Image.fromarray(photo(120, 240))
    ImageDraw.Draw(image).text((20, 70), "Good morning", "yellow", ImageFont.load_default(28))
    server, ink = serve(save("in.png", np.asarray(image))), (np.abs(truth.astype(int) - image) > 40).any(axis=2)
    with open_page(server, 120, 240) as (page, rectangle, expect):
        page.select_option("#kind", "captions"), page.keyboard.press("d")
        expect(page.locator("#status")).to_contain_text("Draw a rectangle")
        rectangle((10, 60), (230, 112)), page.keyboard.press("d")
        expect(page.locator("#status")).to_contain_text("damage is marked", timeout=20_000)
        page.locator("#sensitivity").fill("0.7")
        with page.expect_response("**/find") as search:
            page.get_by_role("button", name="Find").click()
        assert search.value.request.post_data_json == {"kind": "captions", "box": "10,60,220,52", "sensitivity": 0.7}
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#command")).to_contain_text("inpaint run", timeout=40_000)
    mask = load("in_mask.png") > 0
    assert mask[ink].mean() > 0.98 and mask.sum() < 2.5 * ink.sum()
