"""Grain for smooth fills, which show as streaks and flat patches without it. It is copied in blocks."""

import numpy as np

from inpaint.arrays import Array, Mask, block_sums, grow_mask
from inpaint.libraries import ndimage

_BLOCK, _BLUR = 8, 1.5  # pixels: grain is copied in such blocks, as what this blur removes
_THICK = 5  # pixels; the eye misses grain in a stroke this wide
_FLAT = 0.15  # the share of the blocks, the calmest, that show grain and little else
_FAINTEST = 0.012  # a deviation of three levels in 255; fainter grain is not missed
_FEWEST_BLOCKS, _CHOICES = 20, 6
_LIKE = 1.5  # times the energy of the grain that is wanted; a block with more shows something else
_COARSE_BLUR = 2.5  # pixels: a wide hole also needs the mottle that a scratch is too thin to miss


def _blocks_of_grain(image: Array, known: Mask, blur: float) -> tuple[Array, Array, Array]:
    """The picture's fine detail; the (2, blocks) corners of the known blocks that have any; and their energies."""
    fine = image - ndimage.gaussian_filter(image, (blur, blur, 0))
    energies = block_sums(np.mean(fine**2, axis=2), _BLOCK) / _BLOCK**2
    is_clean = (block_sums(known, _BLOCK) == _BLOCK**2) & (energies > 1e-8)  # not clipped
    return fine, _BLOCK * np.array(np.nonzero(is_clean)), energies[is_clean]


def _origins(image: Array, donors: Array, y: Array, x: Array, rng: np.random.Generator) -> Array:
    """(2, pixels): where each of these pixels gets its grain from."""
    _, first, cell = np.unique(y // _BLOCK * image.shape[1] + x // _BLOCK, return_index=True, return_inverse=True)
    # Grain varies with brightness, so of a few donors each block takes the nearest in tone.
    choices, tones = rng.integers(donors.shape[1], size=(len(first), _CHOICES)), image[tuple(donors + _BLOCK // 2)]
    gaps = np.abs(tones.mean(axis=1)[choices] - image[y[first], x[first]].mean(axis=1)[:, None])
    return donors[:, choices[np.arange(len(first)), np.argmin(gaps, axis=1)][cell]] + np.array([y, x]) % _BLOCK


def grain_for(
    image: Array, known: Mask, hole: Mask, deviation: float, rng: np.random.Generator
) -> tuple[Array, Array] | None:
    """For the hole in a smoothly filled image, grain of at most this deviation, and the offsets to its origins."""
    fine, clean, energies = _blocks_of_grain(image, known, _COARSE_BLUR)
    if len(energies) < _CHOICES:
        return None
    donors = clean[:, energies <= max(_LIKE**2 * deviation**2, np.sort(energies)[_CHOICES - 1])]
    (y, x), grain, offsets = np.nonzero(hole), np.zeros_like(fine), np.zeros((2, *hole.shape), np.int32)
    origins = _origins(image, donors, y, x, rng)
    grain[y, x], offsets[:, y, x] = fine[tuple(origins)], origins - [y, x]
    return grain * min(deviation / (grain[y, x].std() + 1e-9), 1), offsets


def with_grain(image: Array, filled: Mask, known: Mask, rng: np.random.Generator) -> Array | None:
    """A (rows, columns, channels) image with grain from its flat parts in the thick ones of `filled`, or None."""
    core = ndimage.minimum_filter(filled, _THICK)
    if not core.any():
        return None
    thick = filled & grow_mask(core, _THICK - 1)
    fine, clean, energies = _blocks_of_grain(image, known, _BLUR)
    if len(energies) < _FEWEST_BLOCKS or (level := np.quantile(energies, _FLAT)) < _FAINTEST**2:
        return None
    y, x = np.nonzero(thick)
    grain = fine[tuple(_origins(image, clean[:, energies <= _LIKE * level], y, x, rng))]
    # The fill's calm parts show how much grain it has already.
    present = np.median(fine[core] ** 2) / max(np.median(grain**2), 1e-12)
    result = image.copy()
    result[y, x] += np.sqrt(max(1 - float(present), 0)) * grain
    return result
