"""The README's pictures."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import inpaint
from benchmarks.common import DOCS, INPAINT, SAMPLES, load, parser

SPOON = [(276, 62), (268, 110), (254, 165), (236, 205), (238, 228), (256, 222), (254, 195)]
SHUTTLE = [(274, -4), (330, -4), (352, 22), (353, 120), (358, 174), (254, 174), (250, 145), (256, 100), (260, 16)]


def before_and_after(path: Path) -> None:
    image = load(SAMPLES / "astronaut.png")[:170]
    stamped = Image.fromarray(image)
    pen = ImageDraw.Draw(stamped)
    pen.text((8, 140), "'99 7 23  14:05", "#ffd028", font_size=24)
    damaged = np.asarray(stamped)
    letters = inpaint.find_damage(damaged, "captions:0,-36,200,36")
    outline = Image.new("1", image.shape[1::-1])
    ImageDraw.Draw(outline).polygon(SHUTTLE, fill=1)
    restored = inpaint.restore(damaged, letters | np.asarray(outline)).image
    before = Image.fromarray(damaged)
    ImageDraw.Draw(before).polygon(SHUTTLE, outline="#ff2d75", width=3)
    gap = np.full((len(image), 8, 3), 255, np.uint8)
    Image.fromarray(np.hstack([before, gap, restored])).save(path, optimize=True)


def named_object(path: Path) -> None:
    image = load(SAMPLES / "coffee.png")
    restored = inpaint.restore(image, inpaint.find_damage(image, "object:spoon"), "learned").image
    Image.fromarray(np.hstack([image, np.full((len(image), 8, 3), 255, np.uint8), restored])).save(path, quality=92)


def screenshot(path: Path) -> None:
    from playwright.sync_api import sync_playwright

    command = [*INPAINT, "paint", SAMPLES / "coffee.png", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1060, "height": 560})
        page.goto(server.stdout.readline(), wait_until="networkidle")
        page.fill("#size", "5.3")
        box = page.locator("#view").bounding_box()
        zoom = (box["height"] - 32) / 300
        for at, (x, y) in enumerate(SPOON):
            page.mouse.move(box["width"] / 2 + (x - 200) * zoom, box["y"] + 16 + y * zoom, steps=4)
            if not at:
                page.mouse.down()
        page.mouse.up()
        page.screenshot(path=path)
        server.terminate()


def main() -> None:
    folder = DOCS / "images" if parser(__doc__).parse_args().write else Path(tempfile.mkdtemp())
    before_and_after(folder / "before-after.png")
    named_object(folder / "object.jpg")
    screenshot(folder / "paint.png")
    print(folder)


if __name__ == "__main__":
    main()
