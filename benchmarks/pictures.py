"""The README's before-and-after picture."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import inpaint
from benchmarks.common import DOCS, SAMPLES, load, parser
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions

SHUTTLE = [(274, -4), (330, -4), (352, 22), (353, 120), (358, 190), (345, 216), (282, 216), (254, 184), (250, 145),
           (256, 100), (260, 16)]  # fmt: skip


def main() -> None:
    given = parser(__doc__).parse_args()
    image = load(SAMPLES / "astronaut.png")[:260]
    text = generate("text", image.shape[:2], 1, MaskOptions(font_size=26))
    text[:, 244:] = False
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
