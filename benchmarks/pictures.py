"""The README's before-and-after picture."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import inpaint
from benchmarks.common import DOCS, SAMPLES, load, parser
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions

SHUTTLE = [(384, 0), (440, 0), (464, 30), (470, 150), (478, 300), (374, 300), (346, 240), (344, 180), (360, 30)]


def main() -> None:
    given = parser(__doc__).parse_args()
    image = load(SAMPLES / "astronaut.png")[:280]
    text = generate("text", image.shape[:2], 1, MaskOptions(font_size=26))
    text[:, 335:] = False
    outline = Image.new("1", image.shape[1::-1])
    ImageDraw.Draw(outline).polygon(SHUTTLE, fill=1)
    damaged = np.where(text, np.uint8(255), image)
    restored = inpaint.restore(damaged, text[..., 0] | np.asarray(outline)).image
    before = Image.fromarray(damaged)
    ImageDraw.Draw(before).polygon(SHUTTLE, outline="#ff2d75", width=3)
    gap = np.full((len(image), 8, 3), 255, np.uint8)
    path = (DOCS / "images" if given.write else Path(tempfile.mkdtemp())) / "before-after.png"
    Image.fromarray(np.hstack([before, gap, restored])).save(path, optimize=True)
    print(path)


if __name__ == "__main__":
    main()
