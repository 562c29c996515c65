"""Small images and masks for the tests."""

import shutil
import sys
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import inpaint

ROOT = Path(__file__).resolve().parent.parent
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
INPAINT = [sys.executable, "-m", "inpaint"]


@cache
def sample(name):
    return load(ROOT / "sample_images" / f"{name}.png")


def photo(height=48, width=64):
    """The whole coffee cup, scaled down."""
    return np.array(Image.fromarray(sample("coffee")).resize((width, height), Image.Resampling.LANCZOS))


def load(path):
    with Image.open(path) as image:
        return np.array(image)


def save(path, pixels, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(path, **options)
    return Path(path)


def scattered(shape, share=0.3, seed=0):
    return np.random.default_rng(seed).random(shape[:2]) < share


def holes(shape):
    """A scratch and a small block, placed so that no flip or turn maps them onto themselves."""
    height, width = shape[:2]
    mask = np.zeros((height, width), bool)
    mask[height // 5 : height // 5 + 2, width // 8 : width // 2] = True
    mask[height // 2 : height // 2 + 5, 2 * width // 3 : 2 * width // 3 + 5] = True
    return mask


def waves(height=48, width=60):
    """A smooth matrix of rank 3, within 0..1."""
    y, x = np.linspace(0, 1, height)[:, None], np.linspace(0, 1, width)
    return 0.5 + 0.25 * np.sin(5 * y) * np.cos(4 * x) + 0.15 * np.cos(9 * y) * np.sin(7 * x + 1)


def psnr_missing(image, truth, missing):
    return inpaint.score(image, truth, missing)["psnr_missing"]


def damaged(pixels, mask, value=255):
    """With a flat object under the mask."""
    return np.where(mask.reshape(mask.shape + (1,) * (pixels.ndim - 2)), np.array(value, pixels.dtype), pixels)


def square(shape, top, left, side):
    mask = np.zeros(shape[:2], bool)
    mask[top : top + side, left : left + side] = True
    return mask


LOGO = square((72, 96), 24, 36, 20)


def panning(count=8, speed=4, name="astronaut", noise=0):
    frames = np.array([sample(name)[40:112, 60 + speed * at :][:, :96] for at in range(count)])
    return np.clip(frames + np.random.default_rng(0).normal(0, noise, frames.shape), 0, 255).round().astype(np.uint8)


def grain(shape=(128, 128), blur=1.0, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), blur)
    return field / field.std()


def roughness(image, where):
    grey = image.reshape(*where.shape, -1)[..., 0].astype(float)
    return np.sqrt(sum(each**2 for each in np.gradient(grey))[where].mean())
