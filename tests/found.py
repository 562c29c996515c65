"""Pictures and measures for the tests of finding damage."""

from importlib.resources import files

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage


def unseen(name="retina.jpg", zoom=1):
    """One of scikit-image's pictures that no network was trained on, as 400×300 RGB."""
    with Image.open(files("skimage.data") / name) as image:
        box = (380, 450, 1080, 975) if name == "retina.jpg" else (0, 0, 400, 300)
        return np.asarray(image.convert("RGB").resize((400 * zoom, 300 * zoom), Image.Resampling.BICUBIC, box))


def dusty(image, tone=245, zoom=1):
    """Specks and a hair, and their opacity."""
    rng, (height, width) = np.random.default_rng(3), image.shape[:2]
    canvas = Image.new("L", (4 * width, 4 * height))
    pen = ImageDraw.Draw(canvas)
    for x, y in rng.uniform(0.04, 0.96, (40, 2)) * canvas.size:
        pen.ellipse((x, y, *(np.array([x, y]) + rng.uniform(11, 20, 2) * zoom)), 225)
    pen.arc([each * zoom for each in (900, 600, 1100, 800)], 200, 340, 220, 8 * zoom)
    opacity = ndimage.gaussian_filter(np.asarray(canvas.reduce(4)) / 255, 0.5 * zoom)[..., None]
    return np.rint(image + (tone - image.astype(float)) * opacity).astype(np.uint8), opacity[..., 0]


def missed(found, damaged, truth):
    """The share of the squared error that lies outside the mask."""
    errors = ((damaged - truth.astype(float)) ** 2).reshape(*found.shape, -1).sum(axis=2)
    return errors[~found].sum() / errors.sum()


def squared_error(image, truth):
    return np.sum((image - truth.astype(float)) ** 2)
