"""`inpaint paint`: its page, in a browser."""

import io
import os
import random
import re
import signal
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from found import dusty
from paint_support import replay
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from support import BROWSER, INPAINT, load, panning, photo, sample, save
from video_support import lossless, psnr, rgb

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
expect = playwright.expect
NAME = "<img src=x onerror=alert(1)> it's"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(browser):
    with browser.new_context(has_touch=True) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda fault: faults.append(fault))
        yield page
        assert not faults


def open_picture(page, address, height, width):
    """Gives a function from a picture's (x, y) to the page's, while the picture is fitted to the view."""
    page.goto(address)
    expect(page.locator("#about")).to_contain_text(str(width))
    settle(page)

    def at(x, y):
        box = page.locator("#view").bounding_box()
        zoom = min((box["height"] - 32) / height, (box["width"] - 32) / width, 8)
        return box["width"] / 2 + (x - width / 2) * zoom, box["y"] + box["height"] / 2 + (y - height / 2) * zoom

    return at


def drag(page, tool_key, start, end):
    page.keyboard.press(tool_key)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def settle(page):
    """Wait until the page has no task, and has drawn."""
    expect(page.locator("main")).to_have_attribute("aria-busy", "false", timeout=40_000)


def on_screen(page, at, height, width):
    """The picture as the canvas shows it, which must be at least twice its size."""
    page.mouse.move(0, 0)
    settle(page)
    (x, _), (_, y) = at(np.arange(width) + 0.5, 0), at(0, np.arange(height) + 0.5)
    return load(io.BytesIO(page.screenshot()))[y.astype(int)[:, None], x.astype(int), :3]


def save_all(page):
    """Gives the commands."""
    settle(page)
    page.keyboard.press("Control+s")
    expect(page.locator("dialog[open]")).to_be_visible()
    if page.locator("#replace").is_visible():
        page.get_by_role("button", name="Replace").click()
    expect(page.locator("#saved")).to_be_visible()
    commands = page.locator("#command").inner_text().splitlines()
    page.get_by_role("button", name="Done").click()
    return commands


def test_the_whole_flow(cli, page, tmp_path_factory):
    exif, image = Image.Exif(), sample("coffee")[:120, 240:].copy()
    exif[315] = "An artist"
    specks = np.zeros((120, 160, 1))
    for y, x in ((70, 92), *np.random.default_rng(0).integers((66, 80), (115, 155), (20, 2))):
        specks[y : y + 3, x : x + 2 + y % 3] = 0.9
    image = (image + (250.0 - image) * ndimage.gaussian_filter(specks, (0.5, 0.5, 0))).astype(np.uint8)
    save(f"{NAME}.png", image, exif=exif)
    save(f"{NAME}_restored.png", photo())
    command = [*INPAINT, "paint", f"{NAME}.png", "--no-browser", "--mask", "rect:0,0,6,6"]
    environment = os.environ | dict.fromkeys(("XDG_STATE_HOME", "XDG_CACHE_HOME"), str(tmp_path_factory.mktemp("home")))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            address, hosts = server.stdout.readline().strip(), set()
            page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
            at = open_picture(page, address, 120, 160)
            expect(page.locator("#name")).to_have_text(f"{NAME}.png")
            drag(page, "r", at(20, 20), at(40, 30))
            drag(page, "e", at(30.5, 15), at(30.5, 35))
            drag(page, "b", at(20, 60), at(50, 60))
            drag(page, "b", at(20, 100), at(50, 100))
            page.touchscreen.tap(*at(60.5, 10.5))
            for key in ("Control+z", "Control+z", "Control+Shift+z", "Control+z", "+"):
                page.keyboard.press(key)
            drag(page, "h", at(80, 60), at(60, 40))
            page.keyboard.press("0")
            page.touchscreen.tap(*at(140.5, 10.5))
            page.keyboard.press("b")
            page.touchscreen.tap(*at(100.5, 10.5))
            page.keyboard.press("d")
            expect(page.locator("#status")).to_contain_text("damage is marked", timeout=20_000)
            page.keyboard.press("Enter")
            expect(page.locator("#status")).to_contain_text("seed 0", timeout=40_000)
            page.mouse.move(0, 0)
            after = page.locator("#view").screenshot()
            page.keyboard.press("c")
            assert page.locator("#view").screenshot() != after
            page.select_option("#method", "exemplar")
            page.get_by_role("button", name="Try again").click()
            expect(page.locator("#status")).to_contain_text("seed 1", timeout=40_000)
            page.reload()
            for answer in ("Keep them", "Replace"):
                assert np.array_equal(load(f"{NAME}_restored.png"), photo())
                page.get_by_role("button", name="Save").click()
                page.get_by_role("button", name=answer).click()
            expect(page.locator("#command")).to_contain_text("inpaint run")
            commands = [page.locator("#command").inner_text()]
            assert "-m exemplar --seed 1" in commands[0] and hosts == {urlsplit(address).netloc}
        finally:
            server.send_signal(signal.SIGINT)
    mask, result = load(f"{NAME}_mask.png") > 0, Image.open(f"{NAME}_restored.png")
    assert mask[[2, 25, 25, 60, 10, 71], [2, 21, 39, 35, 100, 93]].all()
    assert not mask[[25, 100, 10, 10, 50], [30, 35, 60, 140, 70]].any()
    assert result.getexif()[315] == "An artist" and server.returncode == 0
    assert np.array_equal(load(replay(cli, commands, "again.png")), result)


def test_a_pen_draws_and_erases_while_a_palm_rests(serve, page):
    # The first stroke may come before the browser has reported the view's size.
    page.add_init_script("ResizeObserver.prototype.observe = () => {}")
    at = open_picture(page, serve(save("in.png", photo(120, 160)), "-m", "smooth").address, 120, 160)
    devices = page.context.new_cdp_session(page)

    def pen(kind, x, y, button="left"):
        held = 0 if kind == "mouseReleased" else {"left": 1, "right": 2}[button]
        event = {"type": kind, "pointerType": "pen", "button": button, "buttons": held, "clickCount": 1}
        devices.send("Input.dispatchMouseEvent", event | dict(zip("xy", at(x, y), strict=True)))

    pen("mousePressed", 20, 30), pen("mouseMoved", 60, 30)
    page.touchscreen.tap(*at(100, 90))
    pen("mouseMoved", 140, 30), pen("mouseReleased", 140, 30)
    pen("mousePressed", 80, 20, "right"), pen("mouseMoved", 80, 40, "right"), pen("mouseReleased", 80, 40, "right")
    page.touchscreen.tap(*at(40, 90))  # once a pen has been seen, a finger only pans
    page.keyboard.press("Enter")
    save_all(page)
    mask = load("in_mask.png") > 0
    assert mask[30, [20, 60, 100, 139]].all() and not mask[30, 80] and not mask[60:].any()


@pytest.mark.parametrize(("seed", "name"), [(1, "in.png"), (2, "in.jpg")])
def test_after_any_steps_the_saved_pixels_are_those_shown(cli, serve, page, seed, name):
    rng, server = random.Random(seed), serve(save(name, photo()), "-m", "smooth")
    at = open_picture(page, server.address, 48, 64)

    def stroke(key):
        x, y = rng.randrange(56), rng.randrange(40)
        drag(page, key, at(x, y), at(x + rng.randrange(3, 12), y + rng.randrange(3, 12)))

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    steps = [
        *(lambda key=key: stroke(key) for key in "rbe"),
        lambda: (press("u"), page.mouse.click(*at(30, 20))),
        *(lambda keys=keys: press(*keys) for keys in (["Control+z"], ["Control+y"], ["n"], ["n", "Escape"])),
        *[lambda: (stroke("r"), press("Enter"))] * 3,
        lambda: page.select_option("#method", rng.choice(["smooth", "exemplar", "nearest"])),
        lambda: page.select_option("#format", index=rng.randrange(2)),
        page.reload,
    ]
    checked = 0
    for step in rng.sample(steps, len(steps)):
        step(), settle(page)
        if rng.random() < 0.6 and page.locator("#save").is_enabled():
            if page.locator("#clear").inner_text() == "Clear":  # paint would hide the result
                press("Delete"), settle(page)
            page.get_by_role("button", name="After").click()
            pixels, commands = on_screen(page, at, 48, 64), save_all(page)
            written, checked = Path(commands[-1].split()[-1]), checked + 1
            assert np.array_equal(load(written), pixels) and (pixels != load(name)).any()
    assert checked > 1 and np.array_equal(load(replay(cli, commands, f"again{written.suffix}")), pixels)


def test_a_line_and_a_lasso_are_saved_from_a_phone(serve, page):
    page.set_viewport_size({"width": 360, "height": 640})
    at = open_picture(page, serve(save("in.png", photo(120, 160)), "-m", "smooth").address, 120, 160)
    page.mouse.click(*at(10.5, 10.5))
    page.keyboard.down("Shift"), page.mouse.click(*at(150.5, 38.5)), page.keyboard.up("Shift")
    page.keyboard.press("l")
    page.mouse.move(*at(20, 60)), page.mouse.down()
    page.mouse.move(*at(70, 60)), page.mouse.move(*at(20, 110)), page.mouse.up()
    page.keyboard.press("Enter")
    expect(page.locator("#save")).to_be_in_viewport(ratio=1)
    save_all(page)
    mask = load("in_mask.png") > 0
    assert mask[10 + np.arange(29), 10 + 5 * np.arange(29)].all() and mask[75, 35] and not mask[100, 60]
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_folder_is_checked_picture_by_picture(serve, page):
    Path("scans").mkdir()
    image, opacity = dusty(sample("coffee")[:100, :120])
    for name in "abc":
        save(f"scans/{name}.png", image)
    arguments = "scans", "--mask", "dust", "-m", "smooth", "-o", "restored"
    with page.expect_request(lambda each: each.url.endswith("solve") and each.post_data_json["item"] == 1):
        at = open_picture(page, serve(*arguments).address, 100, 120)
    expect(page.locator("#beside")).to_be_visible(), expect(page.locator("#strip img")).to_have_count(3)
    y, x = np.unravel_index(opacity.argmax(), opacity.shape[:2])
    held = []
    page.route("**/edit", lambda request: held.append(request), times=1)
    page.mouse.click(*at(x + 0.5, y + 0.5))
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    assert page.get_by_role("button", name="Accept").is_disabled()
    held[0].continue_()
    for key, following in (("a", "b.png"), ("a", "c.png")):
        settle(page), page.keyboard.press(key)
        expect(page.locator("#name")).to_have_text(following)
    spared, mended = load("restored/a.png"), load("restored/b.png")
    assert (spared[y, x] == image[y, x]).all() and (mended[y, x] != image[y, x]).any() and (spared != image).any()
    page.goto(serve(*arguments).address)
    expect(page.locator("#name")).to_have_text("c.png")
    settle(page), page.keyboard.press("x")
    expect(page.locator("#status")).to_contain_text("2 accepted, 1 left")
    assert not Path("restored/c.png").exists()
    page.keyboard.press("PageUp"), settle(page), page.keyboard.press("n")
    expect(page.locator("#strip [data-verdict=accepted]")).to_have_count(1)


@pytest.mark.programs
def test_a_video_is_painted_for_a_range_of_time(serve, page):
    truth = panning(12)
    frames = truth.copy()
    frames[3:9, 24:40, 36:52] = 255, 0, 255
    at = open_picture(page, serve(lossless("in.mkv", frames), "-o", "out.mkv").address, 72, 96)
    drag(page, "r", at(36, 24), at(52, 40))
    held = []
    page.route("**/show", lambda request: held.append(request), times=1)
    page.locator("#time").fill("3")
    page.get_by_role("button", name="Start here").click()  # while the frame still loads
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    held[0].continue_()
    page.locator("#time").fill("9")
    page.keyboard.press(",")
    expect(page.locator("#clock")).to_have_text("0:00.80")
    settle(page), page.reload(), settle(page)
    page.get_by_role("button", name="End here").click()
    page.keyboard.press("Enter")
    assert psnr(on_screen(page, at, 72, 96), truth[8]) > 40
    expect(page.locator("#covered")).to_have_attribute("style", re.compile("left: 25%; right: 25%"))
    expect(page.locator("#format")).to_contain_text("lossless and very large")
    page.keyboard.press(".")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("outside From and To")
    page.get_by_role("button", name="Save").click()
    command = "inpaint run in.mkv --mask in_mask.png --from 0.3 --to 0.9 -o out.mkv"
    expect(page.locator("#command")).to_have_text(command)
    assert not Path("out.mkv").exists()
    page.get_by_role("button", name="Restore the whole clip").click()
    expect(page.locator("#saved li").first).to_have_text("out.mkv", timeout=40_000)
    assert psnr(rgb("out.mkv"), truth) > 40


def test_a_caption_is_found_in_a_rectangle_and_again_at_another_sensitivity(serve, page):
    truth, image = photo(120, 240), Image.fromarray(photo(120, 240))
    ImageDraw.Draw(image).text((20, 70), "Good morning", "yellow", ImageFont.load_default(28))
    server, ink = serve(save("in.png", np.asarray(image)), "-m", "smooth"), (np.abs(truth.astype(int) - image) > 40)
    at = open_picture(page, server.address, 120, 240)
    page.select_option("#kind", "captions")
    page.keyboard.press("d")
    expect(page.locator("#status")).to_contain_text("Draw a rectangle")
    drag(page, "r", at(10, 60), at(230, 112))
    page.keyboard.press("d")
    expect(page.locator("#status")).to_contain_text("damage is marked", timeout=20_000)
    with page.expect_response("**/edit") as search:
        page.locator("#sensitivity").fill("0.7")
    ((layer,),) = search.value.json()["rounds"]
    assert (layer["box"], layer["sensitivity"]) == ("10,60,220,52", 0.7)
    settle(page), page.keyboard.press("Enter"), save_all(page)
    mask, ink = load("in_mask.png") > 0, ink.any(axis=2)
    assert mask[ink].mean() > 0.98 and mask.sum() < 2.5 * ink.sum()


def test_without_the_extra_the_object_tool_says_how_to_get_it(serve, page, monkeypatch):
    monkeypatch.setattr("inpaint.models.hub.find_spec", lambda _: None)
    open_picture(page, serve(save("in.png", photo())).address, 48, 64)
    page.keyboard.press("o")
    expect(page.locator("#status")).to_contain_text("pip install")
    expect(page.get_by_role("button", name="Brush")).to_have_attribute("aria-pressed", "true")
