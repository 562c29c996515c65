"""How well drawn patterns go on through a wide hole, beside the last release."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import inpaint
from benchmarks.common import RELEASES, Release, parser, publish, table
from benchmarks.damage import after_jpeg

KINDS = ("dots", "ruled", "squared", "tiles", "bricks", "blinds")
_FINE = 3  # patterns are drawn this many times larger and then reduced


def hole_in(shape: tuple[int, ...], seed: int, margin: int = 0) -> np.ndarray:
    """An ellipse near the middle, of 70 to 130 pixels each way."""
    rng, (y, x) = np.random.default_rng([seed, 1]), np.indices(shape[:2])
    (row, column), (tall, wide) = rng.uniform(0.4, 0.6, 2) * shape[:2], rng.uniform(35, 65, 2) + margin
    return np.hypot((y - row) / tall, (x - column) / wide) < 1


def _greys(kind: str, down: np.ndarray, across: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    period = rng.uniform(1, 2) * {"dots": 5.5, "squared": 12, "tiles": 35}.get(kind, 18)
    row, tones = (down // period).astype(int), rng.standard_normal((200, 200))
    if kind == "dots":
        return np.where(np.cos(2 * np.pi * down / period) + np.cos(2 * np.pi * across / period) > 0.5, 25, 235.0)
    if kind in ("ruled", "squared"):
        return np.where((down % period < 1.2) | ((across % period < 1.2) & (kind == "squared")), 180, 238.0)
    if kind == "blinds":
        return 90 + 120 * (down % period / period) ** 0.7
    length, joint, face, spread = (period, 90, 200, 4) if kind == "tiles" else (2.6 * period, 200, 120, 14)
    across = across + row % 2 * length / 2 * (kind == "bricks")
    faces = face + spread * tones[row, (across // length).astype(int)]
    return np.where((down % period < 3) | (across % length < 3), joint, faces)


def _with_writing(image: np.ndarray, clear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    ink = Image.new("L", image.shape[1::-1])
    for top in range(15, len(image), 43):
        words = "".join(rng.choice(list("milk and eggs, plums "), 22))
        ImageDraw.Draw(ink).text((rng.integers(150), top), words, 255, ImageFont.load_default(22))
    return image + (np.asarray(ink) * ~clear / 255)[..., None] * ([30, 30, 80] - image)


def pattern(kind: str, seed: int, shape: tuple[int, int] = (320, 400), slant: float = 0) -> np.ndarray:
    """A little askew, in uneven light, with grain. Paper has writing round the hole. An odd seed's is a JPEG."""
    rng, (height, width) = np.random.default_rng(seed), shape
    y, x = (np.indices((height * _FINE, width * _FINE)) + 0.5) / _FINE - np.array(shape)[:, None, None] / 2
    turned = (x + 1j * y) / (1 + slant * x / width) * np.exp(1j * rng.normal(0.5 if kind == "dots" else 0, 0.03))
    grey = _greys(kind, turned.imag, turned.real, rng).reshape(height, _FINE, width, _FINE).mean(axis=(1, 3))
    y, x = np.indices(shape) / np.array(shape)[:, None, None]
    grey = ndimage.gaussian_filter(grey, 0.5) * (1 - rng.uniform(0.1, 0.4) * (0.7 * x + 0.3 * y**2))
    image = (grey + rng.normal(0, 2, shape))[..., None] * [1, 0.97, 0.92]
    image = _with_writing(image, hole_in(shape, seed, 4), rng) if kind in ("ruled", "squared") else image
    image = image.round().clip(0, 255).astype(np.uint8)
    return after_jpeg(image) if seed % 2 else image


def main() -> None:
    given, rows = parser(__doc__).parse_args(), []
    with Release(RELEASES[-1]) as release:
        for kind in KINDS:
            scores = []
            for seed in range(100, 108):
                truth = pattern(kind, seed, slant=0.2 * (seed >= 106))
                missing = hole_in(truth.shape, seed)
                results = release.restore(truth, missing)[0], inpaint.restore(truth, missing).image
                scores.append([inpaint.score(each, truth, missing)["psnr_missing"] for each in results])
            before, now = np.array(scores).T
            rows.append([kind.title(), f"{before.mean():.1f}", f"**{now.mean():.1f}**", f"{now.min():.1f}"])
    publish("quality.md", "patterns", table(["", "0.2.0, dB", "`auto`, dB", "Its worst"], rows), given.write)


if __name__ == "__main__":
    main()
