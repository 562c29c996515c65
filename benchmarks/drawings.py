"""Screenshots, comics and gradients, drawn from a seed. They stand in for real ones, which are seldom free to use."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIDE = 320
_FINE = 3  # comics are drawn this many times larger and then reduced, which softens their edges
_WORDS = [
    "open",
    "save",
    "file",
    "edit",
    "view",
    "where",
    "did",
    "the",
    "boat",
    "go",
    "press",
    "any",
    "key",
    "to",
    "quit",
    "help",
    "settings",
    "next",
    "chapter",
]


def _colour(rng: np.random.Generator, darkest: int = 0) -> tuple[int, ...]:
    return tuple(rng.integers(darkest, 256, 3).tolist())


def _phrase(rng: np.random.Generator, words: int) -> str:
    return " ".join(rng.choice(_WORDS, words)).capitalize()


def _box(rng: np.random.Generator, side: int, least: float, most: float) -> list[int]:
    size = (rng.uniform(least, most, 2) * side).astype(int)
    corner = rng.integers(0, side - size)
    return [*corner.tolist(), *(corner + size).tolist()]


def gradient(seed: int, size: tuple[int, int] = (SIDE, SIDE)) -> np.ndarray:
    """From one colour to another: along a line for an even seed, and outward from a point for an odd one."""
    rng, (y, x) = np.random.default_rng(seed), np.indices(size) / max(size)
    down, across = rng.random(2)
    way = np.hypot(y - down, x - across) if seed % 2 else down * y + across * x
    first, last = np.array([_colour(rng), _colour(rng)])
    return np.rint(first + (last - first) * ((way - way.min()) / np.ptp(way))[..., None]).astype(np.uint8)


def screenshot(seed: int, photograph: np.ndarray) -> np.ndarray:
    """Flat and graded windows with lines of text, and a small photograph."""
    rng, image = np.random.default_rng(seed), Image.new("RGB", (SIDE, SIDE), (240, 240, 242))
    draw = ImageDraw.Draw(image)
    image.paste(Image.fromarray(photograph).resize((130, 100)), rng.integers(0, SIDE - 130, 2).tolist())
    for window in range(4):
        left, top, right, bottom = _box(rng, SIDE, 0.3, 0.6)
        panel = Image.new("RGB", (right - left, bottom - top), _colour(rng, 200))
        graded = gradient(2 * (seed + window), (panel.height if window == 2 else 18, panel.width))
        panel.paste(Image.fromarray(graded))
        for row in range(24, int(panel.height * rng.uniform(0.3, 1)), 16):
            ImageDraw.Draw(panel).text((8, row), _phrase(rng, rng.integers(1, 5)), "black", ImageFont.load_default(12))
        image.paste(panel, (left, top))
        draw.rectangle((left, top, right, bottom), outline="grey")
    return np.asarray(image)


def comic(seed: int) -> np.ndarray:
    """Outlined shapes on a graded sky, with speech bubbles. An odd seed's has been through JPEG."""
    rng, side = np.random.default_rng(seed), SIDE * _FINE
    image = Image.fromarray(gradient(2 * seed, (side, side)))
    draw, outline = ImageDraw.Draw(image), {"outline": "black", "width": 2 * _FINE}
    for _ in range(5):
        draw.ellipse(_box(rng, side, 0.1, 0.5), _colour(rng), **outline)
        draw.polygon(rng.integers(0, side, 6).tolist(), _colour(rng), **outline)
    for _ in range(2):
        left, top, right, bottom = _box(rng, side, 0.3, 0.45)
        draw.ellipse((left, top, right, bottom), "white", **outline)
        middle, words = ((left + right) / 2, (top + bottom) / 2), f"{_phrase(rng, 2)}\n{_phrase(rng, 2)}!"
        draw.text(middle, words, "black", ImageFont.load_default(12 * _FINE), "mm", align="center")
    return _as_saved(image.reduce(_FINE), seed)


def _as_saved(image: Image.Image, seed: int) -> np.ndarray:
    file = io.BytesIO()
    image.save(file, "JPEG" if seed % 2 else "PNG", quality=85)
    return np.array(Image.open(file))


def middle(shape: tuple[int, ...]) -> tuple[slice, slice]:
    """The box round a caption's words."""
    return slice(shape[0] // 2 - 22, shape[0] // 2 + 22), slice(shape[1] // 2 - 60, shape[1] // 2 + 60)


def caption(seed: int, photograph: np.ndarray) -> np.ndarray:
    """A bubble or panel over a photograph, with its words gone. An odd seed leaves their JPEG ringing round them."""
    rng, image = np.random.default_rng(seed), Image.fromarray(photograph).convert("RGB")
    x, y = image.width // 2, image.height // 2
    across, down = rng.integers((76, 34), (100, 56)).tolist()
    box, shape = (x - across, y - down, x + across, y + down), Image.new("1", image.size)
    outline = "ellipse" if seed % 3 else "rectangle"
    getattr(ImageDraw.Draw(shape), outline)(box, 1)
    paint = Image.fromarray(gradient(2 * seed, photograph.shape[:2])) if seed % 4 > 1 else "white"
    image.paste(paint, mask=shape)
    getattr(ImageDraw.Draw(image), outline)(box, outline="black", width=2)
    clean = np.array(image)
    words = Image.new("1", (116, 40))
    ImageDraw.Draw(words).text((0, 0), f"{_phrase(rng, 4)}\n{_phrase(rng, 4)}", 1, ImageFont.load_default(17))
    image.paste("black", (x - 58, y - 20), words)
    saved = _as_saved(image, seed)
    saved[middle(clean.shape)] = clean[middle(clean.shape)]
    return saved
