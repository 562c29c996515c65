"""A picture as the networks take it: in 8-bit RGB, at its own size and at smaller ones."""

from collections.abc import Iterator

import numpy as np

from inpaint.arrays import Array, Mask, row_strips


def _usual_highest(sample: Array) -> float:
    """The highest value, unless a dark scan lies far below a stray bright pixel or a strip of the bare lamp."""
    highest = float(sample.max())
    rest = sample[sample < 0.9 * highest]
    usual = float(np.quantile(rest, 0.999)) if 2 * rest.size > sample.size else highest
    return usual if 0 < usual < highest / 3 else highest


def to_rgb8(colours: Array, usable: Mask, like: Array) -> Array:
    """As 8-bit RGB. Deeper samples are stretched over the range that the `usable` pixels of `like` use."""
    colours = colours[..., :3] if colours.shape[2] > 2 else colours[..., :1]
    if colours.dtype != np.uint8:
        step = max(round((usable.size / 1e6) ** 0.5), 1)
        sample = like[::step, ::step, :3][usable[::step, ::step]].astype(np.float64)
        low, high = (sample.min(), _usual_highest(sample)) if sample.size else (0.0, 1.0)
        # A range that plainly runs from black to white is kept, so that a dull print's greys do not pass for dust.
        white = 1.0 if colours.dtype.kind in "fb" else float(2 ** np.ceil(np.log2(max(high, 1) + 1)) - 1)
        low, high = (0.0, white) if low >= 0 and white / 3 < high <= white else (low, max(high, low + 1e-30))
        parts = (np.nan_to_num((colours[rows] - low) * (255 / (high - low))) for rows in row_strips(colours))
        colours = np.concatenate([np.clip(part + 0.5, 0, 255).astype(np.uint8) for part in parts])
    return np.broadcast_to(colours, (*usable.shape, 3))


def halvings(picture: Array, smallest: int) -> Iterator[tuple[int, Array]]:
    """Reduced by 1, 2, 4 and so on, each with that factor, while its shorter side keeps `smallest` pixels."""
    from PIL import Image

    scale = 1
    yield scale, picture
    while min(picture.shape[:2]) >= 2 * smallest:
        scale, picture = 2 * scale, np.asarray(Image.fromarray(np.ascontiguousarray(picture)).reduce(2))
        yield scale, picture


def enlarge(small: Array, scale: int, shape: tuple[int, ...]) -> Array:
    """What was found in one of `halvings`, at the picture's size."""
    return small if scale == 1 else small.repeat(scale, axis=0).repeat(scale, axis=1)[: shape[0], : shape[1]]
