"""Masks with greys, for damage that is mended only in part. A saved mask holds the same numbers.

From 65 up, a grey is the share of 255 by which the fill replaces a pixel. From 1 to 63, the pixel is not filled but
made lighter.
"""

from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask

Store = Callable[[Array], Array]  # from floats to a picture's type

LEFT_OUT = 64  # the grey of pixels that are neither filled nor trusted
_MOST_LIFT = 0.6  # the logarithm of the gain of grey 63. It goes with the grey's square, so faint lifts are fine.


def of_weights(weights: Array) -> Array:
    """From the fill's share in 0..1. One below about a quarter is none."""
    greys = np.rint(255 * weights).astype(np.uint8)
    return greys * (greys > LEFT_OUT)


def of_lifts(log_gains: Array) -> Array:
    """From the logarithms of gains. They are dithered, since steps would show as rings in a clear sky."""
    greys, lifted = np.zeros(log_gains.shape, np.uint8), log_gains > 0
    exact = (LEFT_OUT - 1) * np.sqrt(np.minimum(log_gains[lifted] / _MOST_LIFT, 1))
    greys[lifted] = exact + np.random.default_rng(0).random(len(exact))
    return greys


def where_filled(shades: Array) -> Mask:
    """What is filled, wholly or in part."""
    return shades > LEFT_OUT


def where_lifted(shades: Array) -> Mask:
    """What is made lighter."""
    return (shades > 0) & (shades < LEFT_OUT)


def plainly_marked(shades: Array) -> Mask:
    """For those who can only fill or not: what is filled by half or more, and what is lifted."""
    return (shades >= 128) | where_lifted(shades)


def lift(colours: Array, shades: Array, black: Array, store: Store) -> None:
    """Make the lifted samples lighter, in place. `black` has a value for each channel."""
    where = np.broadcast_to(where_lifted(shades), colours.shape)
    greys, zeros = (np.broadcast_to(each, colours.shape)[where] for each in (shades, black))
    gains = np.exp(_MOST_LIFT * (greys / (LEFT_OUT - 1)) ** 2)
    colours[where] = store(zeros + (colours[where] - zeros) * gains)


def blend(fill: Array, original: Array, shades: Array, store: Store) -> None:
    """Let the original back into a fill, in place, where that replaces it only in part."""
    where = np.broadcast_to(where_filled(shades) & (shades < 255), fill.shape)
    weights = np.broadcast_to(shades, fill.shape)[where] / 255
    fill[where] = store(weights * fill[where] + (1 - weights) * original[where])
