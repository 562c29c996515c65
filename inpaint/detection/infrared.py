"""Dust and scratches from a film scanner's infrared pass. Dyes let infrared through, and damage does not."""

from functools import reduce
from itertools import product

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.detection import MAD
from inpaint.errors import InpaintError
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import parts_with

_APART = 12  # pixels by which the passes may be out of line
_AGREEMENT = 8  # deviations by which the best move must stand out: unrelated passes reach 5, and true ones 40
_TILE, _TILES = 192, 4  # the passes are compared in squares of this side, so many along each axis
_BLOCK = 32  # pixels over which the lamp's brightness is even
_SURE, _OUTLINE = 5.0, 2.5  # deviations of the noise
_FAINTEST = 0.012  # the share of the light whose loss could show in the picture
_MOST_DYE = 0.4  # a dye has at most this share of its visible density in infrared
_LEAK = 0.35  # this share of a dye's own contrast is left at its edges, since the passes differ in focus
_DETAIL_COST = 0.8  # where the picture has detail, a fill does more harm than a faint veil


def _divide_by_white(values: Array, usable: Mask) -> Array:
    """The values as floats, with 1 for the brightest that is usual."""
    values = np.nan_to_num(values.astype(np.float32), copy=False, posinf=0, neginf=0)
    step = max(round((usable.size / 1e5) ** 0.5), 1)
    sample = values[::step, ::step][usable[::step, ::step]]
    return values / np.float32(max(np.quantile(sample, 0.99) if sample.size else 1, 1e-30))


def _detail(plane: Array) -> Array:
    return plane - ndimage.uniform_filter(plane, 9)


def _sample_tiles(shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    starts = (np.linspace(0, max(side - _TILE, 0), min(-(-side // _TILE), _TILES)).astype(int) for side in shape[:2])
    return [tuple(slice(at, at + _TILE) for at in corner) for corner in product(*starts)]


def _offset(grey: Array, plane: Array) -> tuple[float, ...] | None:
    """By how much to move the pass onto the picture; None if no move makes the two agree.

    Damage may be light or dark in the picture, so only sizes are compared.
    """
    tiles = _sample_tiles(plane.shape)
    spectra = ([np.fft.rfft2(_detail(np.abs(_detail(each[tile])))) for each in (grey, plane)] for tile in tiles)
    every = np.fft.irfft2(sum(own * other.conj() for own, other in spectra), plane[tiles[0]].shape)
    moves = np.arange(-_APART, _APART + 1)
    scores = every.take(moves, axis=0, mode="wrap").take(moves, axis=1, mode="wrap")
    best = np.unravel_index(np.argmax(scores), scores.shape)
    if scores[best] <= _AGREEMENT * every.std():
        return None

    def summit(line: Array, at: int) -> float:
        before, top, after = np.pad(line, 1, "reflect")[at : at + 3]
        return at - _APART + (after - before) / max(2 * (2 * top - before - after), 1e-30)

    return summit(scores[:, best[1]], int(best[0])), summit(scores[best[0]], int(best[1]))


def _density(plane: Array) -> Array:
    return -np.log(np.maximum(plane, 0) + np.float32(0.02))


def _dye(channels: list[Array], density: Array) -> Array:
    """What the picture's colours add to the pass's density, by a fit that damage does not sway."""
    tiles = _sample_tiles(density.shape)

    def sample_detail(plane: Array) -> Array:
        parts = (ndimage.uniform_filter(plane[tile], 3) - ndimage.uniform_filter(plane[tile], 31) for tile in tiles)
        return np.concatenate([each[::2, ::2].ravel() for each in parts]).astype(np.float64)

    # Files hold light or its power, for a positive or a negative. Both terms together fit any of those.
    terms = np.column_stack([sample_detail(term) for each in channels for term in (each, _density(each))])
    target, weights = sample_detail(density), np.zeros(terms.shape[1])
    for _ in range(8):
        misfit = target - terms @ weights
        trust = 1 / (1 + (misfit / (2 * MAD * np.median(np.abs(misfit)) + 1e-4)) ** 2) ** 2
        weighted = terms.T * trust
        weights = np.linalg.solve(weighted @ terms + 1e-6 * len(target) * np.eye(len(weights)), weighted @ target)
    # Where dust is all the detail that a picture has, the fit explains it too, as no dye could.
    strongest = _MOST_DYE * terms[:, 1::2].std(axis=0).max()
    weights *= min(strongest / max(np.std(terms @ weights), 1e-30), 1)
    pairs = weights.astype(np.float32).reshape(-1, 2)
    return reduce(np.add, (a * each + b * _density(each) for each, (a, b) in zip(channels, pairs, strict=True)))


def _only_copies(grey: Array, density: Array) -> bool:
    """Whether the pass has more of most of the picture's fine detail than any dye would leave in it."""
    tiles = _sample_tiles(density.shape)

    def fine(plane: Array) -> Array:
        parts = (ndimage.uniform_filter(plane[tile], 3) - ndimage.uniform_filter(plane[tile], 5) for tile in tiles)
        return np.concatenate([each.ravel() for each in parts])

    visible, own = fine(_density(grey)), fine(density)
    shows = np.abs(visible) > max(np.quantile(np.abs(visible), 0.25), 1e-4)
    return bool(shows.mean() > 0.5 and abs(np.median(own[shows] / visible[shows])) > _MOST_DYE)


def _lamp(density: Array) -> Array:
    """The level of clean film at each pixel."""
    from PIL import Image

    padded = np.pad(density[::2, ::2], [(0, -((side + 1) // 2) % (_BLOCK // 2)) for side in density.shape], "symmetric")
    blocks = np.median(padded.reshape(-1, _BLOCK // 2, padded.shape[1] // (_BLOCK // 2), _BLOCK // 2), axis=(1, 3))
    levels = Image.fromarray(ndimage.median_filter(blocks, 3, mode="nearest"))
    box = (0, 0, density.shape[1] / _BLOCK, density.shape[0] / _BLOCK)
    return np.asarray(levels.resize(density.shape[::-1], Image.Resampling.BILINEAR, box))


def _deviation(plane: Array) -> float:
    return float(MAD * np.median(np.abs(plane.ravel()[:: plane.size // 200_000 * 2 + 1])))


def find_blocked(colours: Array, plane: Array, usable: Mask, sensitivity: float) -> tuple[Mask, bool]:
    """The pixels of (rows, columns, channels) colours that damage covers, by the (rows, columns) infrared pass.

    Also returns whether the pass could be lined up with the picture. Raises for silver film.
    """
    channels = [_divide_by_white(colours[..., at], usable) for at in range(min(colours.shape[2], 3))]
    grey, plane = reduce(np.add, channels) / len(channels), _divide_by_white(plane, usable)
    offset = _offset(grey, plane)
    density = _density(ndimage.shift(plane, offset or (0, 0), order=1, mode="nearest"))
    if _only_copies(grey, density):
        raise InpaintError(
            "Its infrared pass only copies the picture, as that of black-and-white film or Kodachrome does, since"
            " silver blocks infrared too. Use --mask dust."
        )
    dye = _dye(channels, density)
    density -= dye
    density -= _lamp(density)
    leak = _LEAK * np.abs(dye - ndimage.uniform_filter(dye, 3))
    density -= leak
    smooth, strictness = ndimage.gaussian_filter(density, 0.8), 4 ** (0.5 - sensitivity)
    sure = smooth > strictness * max(_SURE * _deviation(smooth), 2 * _FAINTEST)
    cost = _DETAIL_COST * ndimage.uniform_filter(np.abs(_detail(grey)), 15)
    outline = density > strictness * np.maximum(cost, max(_OUTLINE * _deviation(density), _FAINTEST))
    return parts_with(outline, sure) & usable, offset is not None
