"""Crops of clean photographs, with more of what looks like damage and must stay; and what a scanner does to them."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data, feature

from training import lookalikes
from training.sheets import FINE, SHEET, SIDE, crop_of, log_uniform, softened, spot, stamp, wobble
from training.structures import structure

_ZOOMS = (0.55, 0.75, 1.0, 1.5, 0.36)  # each photograph is used at several sharpnesses
_FACE_SIDES = (48, 70, 100, 150, 220)  # pixels
_WORDS = "Hotel No. 14, Main St: i.e. 3.50; OPEN 9-17 'Jim's' mini-bar! EXIT; iii... - 2024 WIND LEFT f/1.8 Illinois"


def _faces_in(image: Image.Image, finder: feature.Cascade) -> list[np.ndarray]:
    """Each with some room round it, at several sizes. An eyebrow or an ear is the worst thing to lose."""
    faces = []
    for face in finder.detect_multi_scale(np.asarray(image), 1.2, 1, (40, 40), (700, 700)):
        left, top, side = face["c"], face["r"], face["width"]
        own = image.crop((max(left - side // 3, 0), max(top - side // 3, 0), left + 4 * side // 3, top + 4 * side // 3))
        sizes = (round(1.6 * each) for each in _FACE_SIDES if each < 2 * side)
        faces += [np.asarray(own.resize((each, each), Image.Resampling.LANCZOS)) for each in sizes]
    return faces


class Backgrounds:
    """With no `fonts`, they have no lettering."""

    def __init__(self, photographs: list[Path], fonts: list[Path], rng: np.random.Generator) -> None:
        self._rng, self._pictures, self._places, self._faces = rng, [], [], []
        finder = feature.Cascade(data.lbp_frontal_face_cascade_filename())
        for image in (Image.open(path) for path in photographs):
            self._faces += _faces_in(image.convert("RGB"), finder)
            for zoom in _ZOOMS if image.mode == "RGB" else _ZOOMS[1:3]:
                size = [round(zoom * side) for side in image.size]
                self._pictures.append(np.asarray(image.convert("RGB").resize(size, Image.Resampling.LANCZOS)))
                self._places.append(self._mark_like_places(self._pictures[-1]))
        self._blurred = [ndimage.gaussian_filter(each, (3, 3, 0)) for each in self._pictures[1::5]]
        self._grains = [self._grain() for _ in range(24)]
        self._lettering = [self._page(fonts[rng.integers(len(fonts))]) for _ in range(60 if fonts else 0)]
        self._lights = [self._night() for _ in range(40)]
        self._shapes = [self._shape() for _ in range(60)]
        self._structures = [structure(rng) for _ in range(300)]
        self._things = [draw(rng) for draw in (lookalikes.buttons, lookalikes.ropes) for _ in range(80)]
        self._things += [lookalikes.garlands(rng) for _ in range(40)]
        self._charts = [draw(rng) for draw in (lookalikes.chart, lookalikes.curves) for _ in range(80)]

    def _mark_like_places(self, picture: np.ndarray) -> np.ndarray:
        """Places to crop, mostly where the picture's own detail is fine and strong."""
        grey = picture.mean(axis=2)
        contrast = np.abs(ndimage.gaussian_filter(grey, 0.7) - ndimage.gaussian_filter(grey, 3)) ** 2 + 60
        places = self._rng.choice(grey.size, 4000, p=(contrast / contrast.sum()).ravel())
        return np.column_stack(np.divmod(places, grey.shape[1]))

    def _grain(self) -> np.ndarray:
        rng = self._rng
        noise = rng.standard_normal((SHEET, SHEET, 1)) + rng.uniform(0, 2) * rng.standard_normal((SHEET, SHEET, 3))
        width = rng.uniform(0.2, 0.8)
        noise = ndimage.gaussian_filter(noise * rng.uniform(0.7, 1.3, 3), (width, width, 0))
        return (noise / noise.std()).astype(np.float32)

    def _page(self, font: Path) -> np.ndarray:
        rng, page = self._rng, Image.new("L", (SHEET * FINE,) * 2)
        size = log_uniform(rng, 7, 40)
        lines = (_WORDS[start:] + _WORDS for start in rng.integers(0, len(_WORDS), int(SHEET / size)))
        face = ImageFont.truetype(font, int(size * FINE))
        ImageDraw.Draw(page).text((0, 0), "\n".join(each[:60] for each in lines), 255, face, spacing=rng.uniform(4, 90))
        return softened(page.rotate(rng.choice([0, 0, rng.uniform(-45, 45)])), rng.uniform(0, 0.7))

    def _night(self) -> np.ndarray:
        """Stars or lamps: round, of one sharpness, mostly faint, and glowing where they are bright."""
        rng, sheet = self._rng, np.zeros((SHEET, SHEET, 3), np.float32)
        are_stars = rng.random() < 0.5
        width = rng.uniform(0.6, 1.3) if are_stars else rng.uniform(0.8, 2)
        for _ in range(int(log_uniform(rng, 100, 900) if are_stars else log_uniform(rng, 30, 150))):
            peak = 0.06 / rng.uniform(0.02, 1) if are_stars else log_uniform(rng, 0.4, 3)
            colour = np.array([1, rng.uniform(0.65, 0.95), rng.uniform(0.3, 0.9)]) ** (0.3 if are_stars else 1)
            colour, place = colour[:: 1 if rng.random() < 0.7 else -1], rng.uniform(12, SHEET, 2)
            stamp(sheet, peak * spot(rng, width)[..., None] * colour, place)
        return sheet + rng.uniform(0, 0.8) * ndimage.gaussian_filter(sheet, (3, 3, 0))

    def _shape(self) -> np.ndarray:
        """(rows, columns, 2): where objects stand in front, and where their rims catch the light."""
        rng, canvas = self._rng, Image.new("L", (SHEET * FINE,) * 2)
        pen = ImageDraw.Draw(canvas)
        for _ in range(9):
            corner = rng.uniform(-20, SHEET - 30, 2)
            box = (np.concatenate([corner, corner + rng.uniform(14, 120, 2)]) * FINE).tolist()
            (pen.ellipse if rng.random() < 0.5 else pen.rectangle)(box, 255)
        inside = softened(canvas.rotate(rng.choice([0, rng.normal(0, 2), rng.uniform(0, 90)])), rng.uniform(0.4, 1))
        edge = np.hypot(*np.gradient(ndimage.gaussian_filter(inside, rng.uniform(0.1, 1)))) * (0.3 + inside)
        light = np.clip(0.6 + 0.5 * wobble(rng, SHEET, 20)[:, None] + 0.5 * wobble(rng, SHEET, 20), 0, 1)
        return np.dstack([inside, edge / edge.max() * light]).astype(np.float32)

    def _photograph(self) -> np.ndarray:
        rng = self._rng
        if (choice := rng.random()) < 0.25:
            return crop_of(self._faces if choice < 0.12 and self._faces else self._blurred, rng) / np.float32(255)
        index = rng.integers(len(self._pictures))
        picture, centre = self._pictures[index], self._places[index][rng.integers(4000)]
        top, left = np.clip(centre - rng.integers(8, SIDE - 8, 2), 0, np.array(picture.shape[:2]) - SIDE)
        return crop_of([picture[top : top + SIDE, left : left + SIDE]], rng) / np.float32(255)

    def crop(self) -> np.ndarray:
        """(SIDE, SIDE, 3) colours in 0..1."""
        rng, crop, choice = self._rng, self._photograph(), self._rng.random()
        if choice < 0.1 and self._lettering:
            ink = rng.choice([0.05, 0.95]) + rng.normal(0, 0.05, 3)
            ground = crop_of(self._blurred, rng) / 255 if rng.random() < 0.7 else crop
            ground = 1 - ink + 0.05 * ground if rng.random() < 0.5 else ground  # a page
            crop = ground + (ink - ground) * crop_of(self._lettering, rng)[..., None] * rng.uniform(0.5, 1)
        elif choice < 0.15:
            crop = crop * rng.uniform(0, 0.3) + crop_of(self._lights, rng)
        elif choice < 0.22:
            shape = crop_of(self._shapes, rng)
            crop = crop + (self._photograph() - crop) * shape[..., :1]
            crop = crop + (float(rng.random() < 0.75) - crop) * shape[..., 1:] * rng.random()
        elif choice < 0.34:
            tone = rng.uniform(0.6, 1) if rng.random() < 0.7 else rng.uniform(0, 0.25)
            crop = crop + (tone + rng.normal(0, 0.04, 3) - crop) * crop_of(self._things, rng)[..., None]
        elif choice < 0.42:
            opacity, shadow, light = np.split(crop_of(self._structures, rng, turns=False), 3, axis=2)
            grain, tone = self._photograph(), rng.choice([rng.uniform(0.7, 1.05), rng.uniform(0.03, 0.3)])
            paint = (tone + rng.normal(0, 0.03, 3)) * light + (grain - grain.mean(axis=(0, 1))) * rng.uniform(0.1, 0.5)
            crop = crop * (1 - shadow) * (1 - opacity) + paint * opacity
        is_night = 0.1 <= choice < 0.15
        crop = crop[..., rng.permutation(3)] if rng.random() < 0.3 else crop
        crop = 1 - crop if rng.random() < 0.1 and not is_night else crop
        grey = crop @ np.full((3, 1), 1 / 3)
        crop = grey + (crop - grey) * (0 if rng.random() < 0.12 else rng.uniform(0.5, 1.3))
        if rng.random() < 0.3:
            crop = crop + rng.uniform(0, 1) * (crop - ndimage.uniform_filter(crop, (3, 3, 1)))
        crop = crop * rng.uniform(0.75, 1.25) * (1 + rng.normal(0, 0.03, 3)) + rng.uniform(-0.1, 0.1)
        return np.clip(crop, 0, 1).astype(np.float32)

    def drawing(self) -> np.ndarray:
        """A chart or a page that was never scanned, and so has no damage."""
        rng = self._rng
        ground = np.full(3, rng.choice([1, 1, rng.uniform(0.85, 1), rng.uniform(0, 0.15)]))
        ink = rng.choice([np.zeros(3), rng.uniform(0, 0.8, 3)])
        opacity = crop_of(self._lettering if self._lettering and rng.random() < 0.4 else self._charts, rng)
        return ground + ((ink if ground[0] > 0.5 else 1 - ink) - ground) * opacity[..., None]

    def grain(self, strongest: float) -> np.ndarray:
        """Noise to add to a crop, of this deviation at most."""
        rng, grain = self._rng, crop_of(self._grains, self._rng)
        return (grain[..., :1] if rng.random() < 0.25 else grain) * log_uniform(rng, strongest / 12, strongest)


def as_stored(crop: np.ndarray, quality: int | None = None, subsampling: int = 2) -> np.ndarray:
    """In 8 bits and, with a quality, after JPEG."""
    levels = np.rint(255 * np.clip(crop, 0, 1)).astype(np.uint8)
    if quality is not None:
        packed = io.BytesIO()
        Image.fromarray(levels).save(packed, "JPEG", quality=int(quality), subsampling=subsampling)
        levels = np.asarray(Image.open(packed))
    return levels / np.float32(255)
