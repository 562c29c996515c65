"""Grain for thick scratches, which a least-squares fill leaves as smooth streaks."""

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.libraries import ndimage

_BLOCK, _BLUR = 8, 1.5  # pixels: grain is copied in such blocks, as what this blur removes
_THICK = 5  # pixels; the eye misses grain in a stroke this wide
_FLAT = 0.15  # the share of the blocks, the calmest, that show grain and little else
_FAINTEST = 0.012  # a deviation of three levels in 255; fainter grain is not missed
_FEWEST_BLOCKS, _CHOICES = 20, 6


def with_grain(image: Array, filled: Mask, known: Mask, rng: np.random.Generator) -> Array | None:
    """A (rows, columns, channels) image with grain from its flat parts in the thick ones of `filled`, or None."""
    core = ndimage.minimum_filter(filled, _THICK)
    if not core.any():
        return None
    thick = filled & grow_mask(core, _THICK - 1)
    fine = image - ndimage.gaussian_filter(image, (_BLUR, _BLUR, 0))
    rows, columns = (side // _BLOCK for side in known.shape)

    def blocks(array: Array) -> Array:
        whole = array[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK, array.shape[2])
        return whole.swapaxes(1, 2).reshape(rows * columns, _BLOCK, _BLOCK, array.shape[2])

    energies, tones = np.mean(blocks(fine) ** 2, axis=(1, 2, 3)), blocks(image).mean(axis=(1, 2, 3))
    clean = np.flatnonzero(blocks(known[..., None]).all(axis=(1, 2, 3)) & (energies > 1e-8))  # not clipped
    if len(clean) < _FEWEST_BLOCKS:
        return None
    level = np.quantile(energies[clean], _FLAT)
    if level < _FAINTEST**2:
        return None
    donors = clean[energies[clean] <= level * 1.5]
    y, x = np.nonzero(thick)
    cells, first, cell = np.unique(y // _BLOCK * (columns + 1) + x // _BLOCK, return_index=True, return_inverse=True)
    # Grain varies with brightness, so of a few donors each cell takes the nearest in tone.
    choices = rng.choice(donors, (len(cells), _CHOICES))
    gaps = np.abs(tones[choices] - image[y[first], x[first]].mean(axis=1)[:, None])
    grain = blocks(fine)[choices[np.arange(len(cells)), np.argmin(gaps, axis=1)][cell], y % _BLOCK, x % _BLOCK]
    # The fill's calm parts show how much grain it has already.
    present = np.median(fine[core] ** 2) / max(np.median(grain**2), 1e-12)
    result = image.copy()
    result[y, x] += np.sqrt(max(1 - float(present), 0)) * grain
    return result
