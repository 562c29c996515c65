"""`inpaint paint`: its page, in a browser."""

import io
import shlex
import signal
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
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


def test_the_whole_flow(cli, page):
    exif, image = Image.Exif(), sample("coffee")[:120, 240:].copy()
    exif[315] = "An artist"
    specks = np.zeros((120, 160, 1))
    for y, x in np.ndindex(2, 4):
        specks[70 + 25 * y :, 92 + 17 * x :][:3, :3] = 0.9
    image = (image + (250.0 - image) * ndimage.gaussian_filter(specks, (0.5, 0.5, 0))).astype(np.uint8)
    save(f"{NAME}.png", image, exif=exif)
    save(f"{NAME}_restored.png", photo())
    command = [*INPAINT, "paint", f"{NAME}.png", "--no-browser", "--mask", "rect:0,0,6,6"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, dialogs, hosts = server.stdout.readline().strip(), [], set()
            page.on("dialog", lambda dialog: (dialogs.append(dialog.type), dialog.dismiss()))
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
            with page.expect_event("dialog"):
                page.evaluate("setTimeout(() => location.reload())")
            for answer in ("Keep them", "Replace"):
                assert np.array_equal(load(f"{NAME}_restored.png"), photo())
                page.get_by_role("button", name="Save").click()
                page.get_by_role("button", name=answer).click()
            expect(page.locator("#command")).to_contain_text("inpaint run")
            words = shlex.split(page.locator("#command").inner_text())
            page.reload()
            assert dialogs == ["beforeunload"] and hosts == {urlsplit(address).netloc}
        finally:
            server.send_signal(signal.SIGINT)
    mask, result = load(f"{NAME}_mask.png") > 0, Image.open(f"{NAME}_restored.png")
    assert mask[[2, 25, 25, 60, 10, 71], [2, 21, 39, 35, 100, 93]].all()
    assert not mask[[25, 100, 10, 10, 50], [30, 35, 60, 140, 70]].any()
    assert result.getexif()[315] == "An artist" and server.returncode == 0
    assert cli(*words[1:-1], "again.png").status == 0 and np.array_equal(load("again.png"), result)


def test_a_pen_draws_and_erases_while_a_palm_rests(serve, page):
    # The first stroke may come before the browser has reported the view's size.
    page.add_init_script("ResizeObserver.prototype.observe = () => {}")
    at = open_picture(page, serve(save("in.png", photo(120, 160))).address, 120, 160)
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
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#command")).to_contain_text("inpaint run", timeout=40_000)
    mask = load("in_mask.png") > 0
    assert mask[30, [20, 60, 100, 139]].all() and not mask[30, 80] and not mask[60:].any()


@pytest.mark.programs
def test_a_video_is_painted_for_a_range_of_time(serve, cli, page):
    truth = panning(12)
    frames = truth.copy()
    frames[3:9, 24:40, 36:52] = 255, 0, 255
    server = serve(lossless("in.mkv", frames), "out.mkv", "video")
    at = open_picture(page, server.address, 72, 96)
    first = page.locator("#view").screenshot()
    page.locator("#time").fill("3")
    expect(page.locator("#clock")).to_have_text("0:00.30")
    page.get_by_role("button", name="Start here").click()
    assert page.locator("#view").screenshot() != first
    drag(page, "r", at(36, 24), at(52, 40))
    page.locator("#time").fill("9")
    page.keyboard.press(",")
    expect(page.locator("#clock")).to_have_text("0:00.80")
    page.get_by_role("button", name="End here").click()
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("Restored", timeout=40_000)
    assert psnr(load(io.BytesIO(server.workbench.pyramid("after1").tile(0, 0, 0))), truth[8]) > 40
    page.keyboard.press(".")
    expect(page.get_by_role("button", name="After")).to_be_disabled()
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("outside the range")
    page.get_by_role("button", name="Save").click()
    command = "inpaint run in.mkv --mask in_mask.png --from 0.3 --to 0.9 -o out.mkv"
    expect(page.locator("#command")).to_have_text(command)
    assert not Path("out.mkv").exists() and cli(*command.split()[1:]).status == 0 and psnr(rgb("out.mkv"), truth) > 40


def test_a_caption_is_found_in_a_rectangle_and_again_at_another_sensitivity(serve, page):
    truth, image = photo(120, 240), Image.fromarray(photo(120, 240))
    ImageDraw.Draw(image).text((20, 70), "Good morning", "yellow", ImageFont.load_default(28))
    server, ink = serve(save("in.png", np.asarray(image))), (np.abs(truth.astype(int) - image) > 40).any(axis=2)
    at = open_picture(page, server.address, 120, 240)
    page.select_option("#kind", "captions")
    page.keyboard.press("d")
    expect(page.locator("#status")).to_contain_text("Draw a rectangle")
    drag(page, "r", at(10, 60), at(230, 112))
    page.keyboard.press("d")
    expect(page.locator("#status")).to_contain_text("damage is marked", timeout=20_000)
    page.locator("#sensitivity").fill("0.7")
    with page.expect_response("**/find") as search:
        page.get_by_role("button", name="Find").click()
    assert search.value.request.post_data_json == {"kind": "captions", "box": "10,60,220,52", "sensitivity": 0.7}
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#command")).to_contain_text("inpaint run", timeout=40_000)
    mask = load("in_mask.png") > 0
    assert mask[ink].mean() > 0.98 and mask.sum() < 2.5 * ink.sum()
