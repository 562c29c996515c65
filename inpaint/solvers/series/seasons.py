"""A date that is lost whole, made from the dates near it and from those of the same season.

The length of a year is not given. Each is tried on the dates that are there, with the same gap round them.
"""

from functools import cache, partial

import numpy as np

from inpaint.arrays import Array

_FEWEST_TRIALS, _MOST_TRIALS = 5, 48  # dates; fewer cannot tell a season from chance, and more only take time
_CLEAR_WIN = 0.85  # a season must leave at most this share of a straight line's squared error
_LONGEST_YEAR = 366  # dates
_END = 2**30  # the gap on a side that has no date


def _line_weights(date: int, usable: Array) -> Array:
    """On the usable dates, for a straight line between the nearest on each side. Past an end it is level."""
    place, weights = np.interp(date, usable, np.arange(len(usable))), np.zeros(len(usable))
    weights[int(place)] = 1 - place % 1
    weights[min(int(place) + 1, len(usable) - 1)] += place % 1
    return weights


def _terms(date: int, usable: Array, year: int) -> Array:
    """Three rows of weights: the line, and the steps from it to this season's mean and to its ends' seasons' means."""
    line = _line_weights(date, usable)

    def season_of(own: int) -> Array:
        alike = (usable - own) % year == 0
        return alike / alike.sum() if alike.any() else line

    usual_line = sum(line[at] * season_of(usable[at]) for at in np.flatnonzero(line))
    return np.array([line, season_of(date) - line, usual_line - line])


def _trial_products(gram: Array, present: Array, gap: tuple[int, int], year: int) -> Array:
    """Over dates that are left out with such a gap, the products of the line's error and the two steps."""
    products, count = np.zeros((3, 3)), 0
    for at in range(0, len(present), -(-len(present) // _MOST_TRIALS)):
        kept = (present <= present[at] - gap[0]) | (present >= present[at] + gap[1])
        if (kept[0] or gap[0] == _END) and (kept[-1] or gap[1] == _END) and kept.any():
            terms = np.zeros((3, len(present)))
            terms[:, kept] = _terms(present[at], present[kept], year)
            terms[0, at] = -1
            products, count = products + terms @ gram @ terms.T, count + 1
    return products * (count >= _FEWEST_TRIALS)


def _best_year(gram: Array, present: Array, gap: tuple[int, int]) -> tuple[int, Array]:
    """The year that bridges such a gap best, and the weights of its `_terms`."""
    least, best = _CLEAR_WIN, (1, np.array([1.0, 0, 0]))
    for year in range(1, min(int(present[-1]) // 2 + 1, _LONGEST_YEAR) + 1):
        products = _trial_products(gram, present, gap, year)
        if products[0, 0] > 0:
            weights = np.append(1, np.linalg.lstsq(products[1:, 1:], -products[1:, 0], rcond=1e-6)[0].clip(-1, 1))
            if (error := weights @ products @ weights / products[0, 0]) < least:
                least, best = error, (year, weights)
    return best


def lost_date_weights(pictures: Array, present: Array, lost: Array) -> Array:
    """For each lost date, a row of weights on the present ones, whose `pictures` are (dates, pixels)."""
    pictures = pictures.astype(np.float64)
    best_year, ends, rows = cache(partial(_best_year, pictures @ pictures.T, present)), [-np.inf, *present, np.inf], []
    for date in lost:
        after = np.searchsorted(ends, date)
        year, weights = best_year((min(date - ends[after - 1], _END), min(ends[after] - date, _END)))
        rows.append(weights @ _terms(date, present, year))
    return np.array(rows)
