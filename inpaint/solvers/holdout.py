"""Known pixels set aside in the shape of the real holes, to judge a fill without the truth."""

import numpy as np

from inpaint.arrays import Mask

_TRIES = 6  # places; one of so many is nearly always clear of the holes
_SCATTERED_CORRELATION = 0.2  # between neighbours: 0 for random loss, above 0.5 for text and scratches
_HELD_SHARE = 0.12  # enough to rank candidates, without making the trial much harder than the job


def is_scattered(missing: Mask) -> bool:
    """Whether a missing pixel says little about its neighbours, as with random loss."""
    share = float(missing.mean())
    if share in (0, 1):
        return False
    pairs = [missing[1:] & missing[:-1], missing[:, 1:] & missing[:, :-1]]
    together = max((float(pair.mean()) for pair in pairs if pair.size), default=0.0)
    return bool((together - share**2) / (share - share**2) < _SCATTERED_CORRELATION)


def displaced(missing: Mask, rng: np.random.Generator, clear_of: Mask | None = None) -> Mask:
    """The holes moved to wherever, of a few random places, they overlap themselves, or `clear_of`, least."""
    taken = missing if clear_of is None else clear_of
    shifts = rng.integers(0, missing.shape[:2], size=(_TRIES, 2))
    moved = (np.roll(missing, tuple(shift), axis=(0, 1)) for shift in shifts)
    return min(moved, key=lambda holes: np.count_nonzero(holes & taken)) & ~taken


def hold_out(known: Mask, rng: np.random.Generator, share: float = _HELD_SHARE) -> Mask:
    """Up to about `share` of the known pixels. Every row and column keeps one."""
    missing = ~known
    wanted = share * np.count_nonzero(known)
    if is_scattered(missing) or not missing.any():
        held = known & (rng.random(known.shape) < share)
    else:
        held = displaced(missing, rng)
        # A few small holes make a noisy test, so repeat them.
        for _ in range(3):
            if 3 * np.count_nonzero(held) < wanted:
                held |= displaced(missing, rng)
        held &= _random_cells(known.shape, wanted / max(int(held.sum()), 1), rng)
    left = known & ~held
    return held & left.any(axis=1, keepdims=True) & left.any(axis=0, keepdims=True)


def _random_cells(shape: tuple[int, ...], share: float, rng: np.random.Generator) -> Mask:
    """Whole cells of a coarse grid, so that thinning keeps the holes' width."""
    chosen = (rng.permutation(25) < max(25 * share, 1)).reshape(5, 5)
    rows, columns = (np.arange(size) * 5 // size for size in shape)
    return chosen[np.ix_(rows, columns)]
