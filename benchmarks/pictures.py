"""The README's before-and-after picture."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import inpaint
from benchmarks.common import DOCS, SAMPLES, load, parser
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions


def main() -> None:
    given = parser(__doc__).parse_args()
    image = load(SAMPLES / "astronaut.png")[:300]
    options = MaskOptions(font_size=26)
    missing = generate("text", image.shape[:2], 1, options) | generate("scratch", image.shape[:2], 1, options)
    damaged = np.where(missing, np.uint8(255), image)
    gap = np.full((len(image), 8, 3), 255, np.uint8)
    path = (DOCS / "images" if given.write else Path(tempfile.mkdtemp())) / "before-after.png"
    Image.fromarray(np.hstack([damaged, gap, inpaint.restore(damaged, missing).image])).save(path, optimize=True)
    print(path)


if __name__ == "__main__":
    main()
