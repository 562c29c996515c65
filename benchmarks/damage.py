"""Made-up damage that a seed gives. None of it shares code with training/."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

CAPTION_BOX = (20, 440, 470, 56)  # X, Y, W and H; it fits a Kodak photograph either way up
# Ink, outline and shadow.
CAPTION_STYLES = {
    "white": ((255, 255, 255), None, None),
    "outlined": ((255, 255, 255), (0, 0, 0), None),
    "yellow with a shadow": ((255, 230, 40), None, (0, 0, 0)),
    "orange": ((255, 140, 30), None, None),
    "black": ((10, 10, 10), None, None),
    "blue with a white outline": ((40, 70, 220), (255, 255, 255), None),
}


def _outline(rng: np.random.Generator, middle: np.ndarray, radii: np.ndarray, roughness: float) -> list[float]:
    """The corners of an uneven ellipse, as x, y, x, y and so on."""
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    reach = rng.uniform(1 - roughness, 1 + roughness, (len(angles), 1))
    return (middle + reach * radii * np.column_stack([np.cos(angles), np.sin(angles)])).ravel().tolist()


def wide_holes(shape: tuple[int, ...], kind: str, number: int) -> np.ndarray:
    """Four `spots` some 50 pixels across, one in each quarter, or one `object` of about 120 by 200."""
    rng, size = np.random.default_rng(number), np.array(shape[1::-1])
    mask = Image.new("1", tuple(size))
    if kind == "object":
        outlines = [_outline(rng, rng.uniform(0.3, 0.7, 2) * size, rng.permutation([60, 100]), 0.15)]
    else:
        middles = [(rng.uniform(0.15, 0.35, 2) + np.divide(quarter, 2)) * size for quarter in np.ndindex(2, 2)]
        outlines = [_outline(rng, middle, rng.uniform(20, 33, 2), 0) for middle in middles]
    for outline in outlines:
        ImageDraw.Draw(mask).polygon(outline, 1)
    return np.asarray(mask)


def dust_opacity(shape: tuple[int, ...], number: int) -> np.ndarray:
    """150 specks and 8 hairs, from 0 to 255. They are drawn large and then reduced, for soft edges."""
    rng, zoom = np.random.default_rng(number), 4
    size = zoom * np.array(shape[1::-1])
    opacity = Image.new("L", tuple(size))
    pen = ImageDraw.Draw(opacity)
    for middle in rng.uniform(0, 1, (150, 2)) * size:
        radii = zoom * rng.lognormal(0.6, 0.3) * rng.uniform(0.7, 1.3, 2)
        pen.polygon(_outline(rng, middle, radii, 0.3), int(rng.integers(150, 256)))
    for start in rng.uniform(0, 1, (8, 2)) * size:
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, rng.uniform(0, 0.5), rng.integers(4, 25)))
        path = start + 4 * zoom * np.cumsum(np.column_stack([np.cos(headings), np.sin(headings)]), axis=0)
        pen.line(path.ravel().tolist(), int(rng.integers(150, 256)), int(zoom * rng.uniform(1.5, 3)), "curve")
    return ndimage.gaussian_filter(np.asarray(opacity.reduce(zoom)), 0.5)


def dusty(truth: np.ndarray, opacity: np.ndarray, number: int) -> np.ndarray:
    """Light dust for an odd number, and dark for an even one. `opacity` runs to 255."""
    return np.rint(truth + ((250.0 if number % 2 else 8.0) - truth) * (opacity[..., None] / 255)).astype(np.uint8)


def infrared_pass(truth: np.ndarray, opacity: np.ndarray, number: int) -> np.ndarray:
    """With some of the cyan dye, an uneven lamp, noise and a softer focus, and up to two pixels out of line."""
    rng = np.random.default_rng(number)
    clean = 225 * (1 - rng.uniform(0.1, 0.3) * (1 - truth[..., 0] / 255)) * np.linspace(0.94, 1, truth.shape[1])
    seen = ndimage.gaussian_filter(clean * (1 - 0.9 * opacity / 255), rng.uniform(0, 0.8))
    seen = ndimage.shift(seen, rng.uniform(-2, 2, 2), order=1, mode="nearest")
    return np.rint(seen + rng.normal(0, rng.uniform(1, 4), seen.shape)).clip(0, 255).astype(np.uint8)


def flaked(image: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An old print of it; the same with cracks, four flakes along them and four at its edge; and the flakes."""
    rng, size = np.random.default_rng(number), np.array(image.shape[1::-1])
    cracks = cracked(np.zeros_like(image), number)
    paper = cracks.max(axis=(0, 1))
    whole = np.uint8(paper * (0.1 + rng.uniform(0.7, 0.9) * image.mean(axis=2, keepdims=True) / 255))
    on_cracks = rng.choice(np.argwhere(cracks[..., 0] > 150), 4)[:, ::-1]
    on_edge = [rng.permutation([rng.random(), rng.integers(2)]) * size for _ in range(4)]
    canvas = Image.new("L", tuple(3 * size))
    for middle in (*on_cracks, *on_edge):
        radii = size.min() * rng.uniform(0.015, 0.05) * rng.uniform(0.7, 1.3, 2)
        ImageDraw.Draw(canvas).polygon(_outline(rng, 3 * middle, 3 * radii, 0.3), 255)
    opacity, before = ndimage.gaussian_filter(np.asarray(canvas.reduce(3)) / 255, 0.6), cracked(whole, number)
    bare = paper + rng.normal(0, 3, (*opacity.shape, 1))
    return whole, np.uint8(before + opacity[..., None] * (bare.clip(0, 255) - before)), opacity > 0.5


def cracked(image: np.ndarray, number: int) -> np.ndarray:
    """With three cracks that wander across it, and are as wide for its size at any resolution."""
    rng, size = np.random.default_rng(number), np.array(image.shape[1::-1])
    canvas, zoom = Image.new("L", tuple(3 * size)), size.min() / 300
    for start, heading in (((0, 0.2), (4, 1)), ((0.6, 0), (-1, 4)), ((0, 0.75), (4, -0.5))):
        points = 3 * (start * size + zoom * np.cumsum(heading + rng.normal(0, 1.2, (90, 2)), axis=0))
        for ends in np.hstack([points[:-1], points[1:]]).tolist():
            ImageDraw.Draw(canvas).line(ends, int(rng.integers(150, 255)), round(int(rng.integers(4, 9)) * zoom))
    opacity = ndimage.gaussian_filter(np.asarray(canvas.reduce(3)) / 255, 0.4 * zoom)[..., None]
    return np.rint(image + (np.array([240, 232, 215.0]) - image) * opacity).astype(np.uint8)


def stuck(truth: np.ndarray, number: int) -> np.ndarray:
    """0.2% of the pixels black or white, and one black column."""
    rng, image = np.random.default_rng(number), truth.copy()
    places = rng.random(truth.shape[:2]) < 0.002
    image[places] = 255 * rng.integers(0, 2, (places.sum(), 1))
    image[:, rng.integers(10, truth.shape[1] - 10)] = 0
    return image


def captioned(truth: np.ndarray, style: str, number: int) -> np.ndarray:
    """In Pillow's own font, which the network never saw."""
    (ink, outline, shadow), image = CAPTION_STYLES[style], Image.fromarray(truth)
    words = ("We sail at dawn, Captain.", "2003-07-14  18:42", "Nobody told me, Jack!")[number % 3]
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(24 + 3 * (number % 4))
    x, y = CAPTION_BOX[0] + 20, CAPTION_BOX[1] + 8
    if shadow:
        pen.text((x + 2, y + 2), words, shadow, font)
    pen.text((x, y), words, ink, font, stroke_width=2 if outline else 0, stroke_fill=outline)
    return np.asarray(image)


def after_jpeg(image: np.ndarray, quality: int = 85) -> np.ndarray:
    packed = io.BytesIO()
    Image.fromarray(image).save(packed, "JPEG", quality=quality)
    return np.asarray(Image.open(packed))


def star_field(number: int, width: float, side: int = 400) -> tuple[np.ndarray, np.ndarray]:
    """Counts at a gain of 2 and a read noise of 6, and the places of 60 stars, `width` pixels wide at half height."""
    rng, (y, x) = np.random.default_rng(number), np.ogrid[:side, :side]
    light, stars = np.full((side, side), 400.0), rng.uniform(10, side - 10, (60, 2))
    for row, column in stars:
        light += 10 ** rng.uniform(2.3, 4.7) * 0.5 ** (((y - row) ** 2 + (x - column) ** 2) / (width / 2) ** 2)
    return ((rng.poisson(light) + rng.normal(0, 6, light.shape)) / 2).astype(np.float32), stars


def cosmic_hits(shape: tuple[int, ...], number: int, unit: float) -> np.ndarray:
    """What points and tracks add, at 10 to 300 times `unit` a pixel. There is one for every 1,500 pixels."""
    rng, hits = np.random.default_rng(1000 + number), np.zeros(shape, np.float32)
    for start in rng.uniform(0, 1, (hits.size // 1500, 2)) * shape:
        angle, along = rng.uniform(0, np.pi), np.arange(0, rng.exponential(5) + 0.1, 0.25)
        places = (start + along[:, None] * [np.sin(angle), np.cos(angle)]).astype(int) % shape
        np.add.at(hits, tuple(places.T), unit * 10 ** rng.uniform(1, 2.5) / min(len(along), 4))
    return hits


def spotted(truth: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray]:
    """With five soft spots in its top fifth, and the share of the light that they take."""
    rng, (y, x) = np.random.default_rng(number), np.ogrid[: len(truth), : truth.shape[1]]
    shade = np.zeros(truth.shape[:2])
    for across in (0.1, 0.3, 0.5, 0.7, 0.9):
        row, column = rng.uniform(0.07, 0.16) * len(truth), across * truth.shape[1] - rng.uniform(-20, 20)
        distance, radius = np.hypot(y - row, x - column), rng.uniform(6, 14)
        shade += rng.uniform(0.06, 0.25) / (1 + np.exp(np.minimum((distance - radius) / (radius / 4), 50)))
    return np.rint(truth * (1 - shade[..., None])).astype(np.uint8), shade
