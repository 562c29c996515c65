"""Smooth fills: the minimum of stiffness·‖Δu‖² + ‖∇u‖² over the missing pixels.

Within about √stiffness pixels of its rim, a fill continues slopes as a biharmonic one does. Further
in it is harmonic, and so cannot overshoot. Conjugate gradients from coarse to fine need no
factorisation, so memory is proportional to the number of missing pixels.
"""

import numpy as np

from inpaint.arrays import Array, Mask, is_shared
from inpaint.libraries import sparse
from inpaint.solvers.linear import conjugate_gradients
from inpaint.solvers.spatial.pyramid import double_image, halve_image, planar
from inpaint.threads import checkpoint, map_threads

STIFFNESS = 3.0  # slopes carry about two pixels into a hole, which suits photographs
_NEIGHBOURS = ((-1, 0), (0, -1), (0, 0), (0, 1), (1, 0))
_MOST_STEPS = 60  # a coarser level gets half as many steps again, since they are cheap, up to this
_WORTH_THREADS = 20_000  # unknowns; with fewer, starting threads costs more than it saves


def smooth_fill(image: Array, known: Mask, stiffness: float = STIFFNESS, steps: int = 20) -> Array:
    """`image` is (height, width, channels); `known` has one layer, or one for each channel.

    With no `steps`, it is only an average over ever larger blocks, which is quick and roughly harmonic.
    """
    if is_shared(known):
        return np.dstack(list(np.moveaxis(_cascade(planar(image), known[..., 0], stiffness, steps), 2, 0)))
    layers = range(image.shape[2])
    return np.dstack([_cascade(image[..., at : at + 1], known[..., at], stiffness, steps) for at in layers])


def _cascade(image: Array, known: Mask, stiffness: float, steps: int) -> Array:
    if known.all() or not known.any():
        return (image * known[..., None]).astype(np.float32)
    small, small_known = halve_image(image, known[..., None])
    coarse = _cascade(small, small_known[..., 0], stiffness / 4, min(steps * 3 // 2, max(steps, _MOST_STEPS)))
    filled = planar(double_image(coarse, image.shape))
    np.copyto(filled, image, where=known[..., None], casting="unsafe")
    if steps:
        _relax(filled, ~known, stiffness, steps)
    return filled


def _relax(image: Array, holes: Mask, stiffness: float, steps: int) -> None:
    height, width, channels = image.shape
    edged = np.pad(holes, 1)
    touched = holes | edged[:-2, 1:-1] | edged[2:, 1:-1] | edged[1:-1, :-2] | edged[1:-1, 2:]
    y, x = np.divmod(np.flatnonzero(touched).astype(np.int32), np.int32(width))
    # Clamping makes a pixel its own neighbour beyond the border, which is a free edge.
    around = [np.clip(y + dy, 0, height - 1) * width + np.clip(x + dx, 0, width - 1) for dy, dx in _NEIGHBOURS]
    stencil = np.column_stack(around)
    weights = np.tile(np.array([-1, -1, 4, -1, -1], np.float32), len(y))
    rows = np.arange(0, weights.size + 1, 5, dtype=np.int32)
    laplacian = sparse.csr_array((weights, stencil.ravel(), rows), shape=(len(y), height * width))
    unknown, own_rows = np.flatnonzero(holes), np.flatnonzero(holes[touched])
    free = laplacian[:, unknown]
    back = free.T.tocsr()

    def gradient(bending: Array) -> Array:
        return stiffness * (back @ bending) + bending.take(own_rows)

    def descend(values: Array) -> None:
        checkpoint()
        values[unknown] -= conjugate_gradients(lambda step: gradient(free @ step), gradient(laplacian @ values), steps)

    layers = list(np.moveaxis(image, 2, 0).reshape(channels, -1))  # views, since the image is planar
    if len(unknown) > _WORTH_THREADS:
        map_threads(descend, layers)
    else:
        for values in layers:
            descend(values)
