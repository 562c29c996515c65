"""Telling photographs, measurements, class maps, colour mosaics and series apart."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, unique_rows
from inpaint.solvers.registry import Survey
from inpaint.solvers.series.recognition import are_bands_dates, are_frames_dates

CONTENTS = ("photo", "measurement", "labels", "bayer", "series")
_FEWEST_PAIRS = 50  # pairs of neighbours; fewer say nothing
_FEW_CLASSES = 48  # land-cover schemes and segmentations have up to a few dozen
# Even a speckled class map has this share of flat runs of three, and this share of its held-out pixels copied.
_FLAT, _COPIED = 0.3, 0.7
_SHADE = 6  # levels, by which a colour gradient or a JPEG's blocks may step
_SPARSE = 3  # the median count; with more, plain rounding keeps the mean
_REPEATS = 0.42  # Poisson's law gives no count above 0 more than 37% of the time
_FEWEST_COUNTS = 10
_MOSAIC = 1.15  # neighbours differ this much more than next neighbours; in a picture they differ less
_ENOUGH_CROPS = 14  # to tell classes by, which is slow on a smooth picture
_GRAINLESS = 2  # levels of 255: a curvature that only rounding gives, where a photograph has edges and grain


def detect(survey: Survey) -> str:
    """The kind of picture, from `CONTENTS`."""
    content = _content_of_one(survey)
    if survey.pages is not None and content in ("photo", "measurement"):
        if are_frames_dates(*survey.pages, is_photo=content == "photo"):
            return "series"
    elif content == "measurement":
        # The crop in which the most pixels lack some bands but not all.
        crop = max(survey.crops, key=lambda each: np.count_nonzero(any_channel(each[1]) & any_channel(~each[1])))
        if are_bands_dates(*crop):
            return "series"
    return content


def _content_of_one(survey: Survey) -> str:
    """What a frame is by itself, from its pixels and then from the file's hint."""
    pixels = survey.crops[0][0]
    channels = pixels.shape[2]
    if channels == 1 and survey.hint == "bayer":
        return "bayer"
    # A night sky's noise looks like counts, but no detector writes those as 8-bit colour.
    is_photo = survey.hint == "photo" or (survey.hint is None and channels == 3 and pixels.dtype == np.uint8)
    if not is_photo and are_sparse_counts(survey.crops):
        return "measurement"
    if _is_class_map(survey):
        return "labels"
    if channels == 1 and survey.hint != "photo" and _is_mosaic(survey.crops):
        return "bayer"
    if survey.hint in ("photo", "measurement"):
        return survey.hint
    if pixels.dtype == np.uint8 and channels == 1:
        return "measurement" if _is_grainless(survey.crops) else "photo"
    # Deep grey is as often a height map or a microscope's frame as a scan.
    return "photo" if channels == 3 or (channels == 4 and pixels.dtype == np.uint8) else "measurement"


def is_clear(survey: Survey, content: str) -> bool:
    """Whether the detected content is more than a guess between a photograph and a measurement."""
    pixels = survey.crops[0][0]
    if survey.hint is not None or content not in ("photo", "measurement") or pixels.dtype == np.uint8:
        return True
    if pixels.shape[2] not in (1, 3, 4):
        return True
    # Colour that is stored as pictures are. Floats beyond 0..1 may be radiances or reflectances.
    in_unit = pixels.dtype.kind == "f" and all(crop.min() >= 0 and crop.max() <= 1 for crop, _ in survey.crops)
    return content == "photo" and (in_unit or pixels.dtype == np.uint16)


def _runs(crops: list[tuple[Array, Mask]], length: int, axes: tuple[int, ...] = (0, 1)) -> Array:
    """Every run of known pixels along these axes, as (length, runs, channels)."""
    found = []
    for pixels, known in crops:
        for axis in axes:
            values, whole = np.swapaxes(pixels, 0, axis), np.swapaxes(~any_channel(~known), 0, axis)
            places = [slice(at, max(len(values) - length + at + 1, 0)) for at in range(length)]
            usable = np.logical_and.reduce([whole[each] for each in places])
            rows = (values[each].reshape(-1, values.shape[2]) for each in places)
            found.append(np.array([each.compress(usable.ravel(), axis=0) for each in rows]))
    return np.concatenate(found, axis=1)


def are_sparse_counts(crops: list[tuple[Array, Mask]]) -> bool:
    """Whether the samples are small whole numbers, which the next pixel repeats no more often than chance would."""
    some = np.concatenate([pixels[::5, ::5][known[::5, ::5]] for pixels, known in crops])
    if some.dtype == bool or not some.size or np.median(some) > _SPARSE:
        return False
    values = np.unique(np.concatenate([pixels[known] for pixels, known in crops]))
    if len(values) < 2 or values[0] != 0 or values[1] != 1 or (values % 1).any():
        return False
    repeats, pairs = np.zeros((2, 4))
    for pixels, known in crops:
        for way, shift in enumerate(((0, 1), (1, 0), (1, 1), (1, -1))):
            both = known & np.roll(known, shift, (0, 1)) & (pixels > 0)
            repeats[way] += np.count_nonzero(both & (pixels == np.roll(pixels, shift, (0, 1))))
            pairs[way] += np.count_nonzero(both)
    shares = repeats / np.maximum(pairs, 1)
    # Counts that never reach 2 are so sparse that they seldom touch, as the pixels of a line do.
    return bool(pairs.min() >= _FEWEST_COUNTS and (shares.sum() if len(values) == 2 else shares.max()) < _REPEATS)


def _least_step(survey: Survey) -> float:
    """How near two values must be for a blend of them to invent nothing, as in a signal that was rounded."""
    values = np.unique(np.concatenate([pixels[::3, ::3, 0][known[::3, ::3, 0]] for pixels, known in survey.crops]))
    step = np.diff(values).min() if len(values) > _FEW_CLASSES else values.dtype.kind != "f"
    return 1.01 * float(step) * (_SHADE if survey.crops[0][0].shape[2] > 1 or survey.hint == "photo" else 1)


def _copied_counts(crops: list[tuple[Array, Mask]], step: float) -> Array:
    """For each crop, of the held-out pixels between two that differ by over a step: how many, and how many copy one."""
    counts = []
    for before, held, after in (_runs([crop], 3) for crop in crops):
        differ = any_channel((np.abs(before.astype(np.float64) - after) > step)[None])[0]
        is_new = any_channel((held != before)[None])[0] & any_channel((held != after)[None])[0]
        counts.append((np.count_nonzero(differ), np.count_nonzero(differ & ~is_new)))
    return np.array(counts)


def _are_copied(crops: list[tuple[Array, Mask]], survey: Survey, fewest: int) -> bool | None:
    """Whether copying a neighbour restores held-out pixels exactly, in each crop. None if too few of them tell."""
    if not (crops := crops[:: len(crops) // _ENOUGH_CROPS + 1]):
        return None
    # Every third row is enough, and a photograph is ruled out by the first test.
    before, held, after = _runs([(pixels[::3], known[::3]) for pixels, known in crops], 3, axes=(1,))
    if len(held) < _FEWEST_PAIRS:
        return None
    is_flat = 1 - any_channel(((before != held) | (held != after))[None]).mean() > _FLAT
    if not is_flat and len(np.unique(held[:, 0])) > 2:
        return False
    tried, copied = _copied_counts(crops, _least_step(survey)).T
    if ((tried > 10 * _FEWEST_PAIRS) & (copied < tried / 2)).any():
        return False
    return bool(is_flat and copied.sum() > _COPIED * tried.sum()) if tried.sum() >= fewest else None


def _has_two_values(crops: list[tuple[Array, Mask]]) -> bool:
    if len(np.unique(crops[0][0][..., 0][crops[0][1][..., 0]][::7])) > 2:
        return False
    return len(unique_rows(np.concatenate([pixels[known.all(axis=2)] for pixels, known in crops]))[0]) == 2


def _is_class_map(survey: Survey) -> bool:
    """The damage may lie in a photograph on a page of line art, so the rest is asked only if that does not tell."""
    if survey.crops[0][0].dtype == bool or _has_two_values(survey.crops + survey.damaged):
        return True
    near = _are_copied(survey.damaged, survey, 10 * _FEWEST_PAIRS)
    return bool(_are_copied(survey.crops, survey, _FEWEST_PAIRS) if near is None else near)


def _is_mosaic(crops: list[tuple[Array, Mask]]) -> bool:
    for axis in (0, 1):
        a, b, c = _runs(crops, 3, (axis,))[..., 0].astype(np.float64)
        if len(a) < 4 * _FEWEST_PAIRS:
            return False
        # Roots, so that a few hot pixels or stars do not decide.
        if not np.sqrt(np.abs(a - b)).mean() ** 2 > _MOSAIC * np.sqrt(np.abs(a - c)).mean() ** 2:
            return False
    return True


def _is_grainless(crops: list[tuple[Array, Mask]]) -> bool:
    a, b, c = _runs(crops, 3)[..., 0].astype(np.int16)
    return len(a) > _FEWEST_PAIRS and np.quantile(np.abs(a - 2 * b + c), 0.99) <= _GRAINLESS
