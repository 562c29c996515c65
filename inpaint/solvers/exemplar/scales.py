"""What patches are compared on, at each size of the picture."""

from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.libraries import ndimage
from inpaint.solvers.simd.planes import Layout
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.pyramid import double_image, halve_image, sums_of_four

FEWEST_SOURCES = 0.05  # a share of all pixels
_DETAIL_BOX = 5  # at half size; a smaller one follows single edges, and a larger one blurs regions together
_WIDEST_AT_TOP = 1.3  # patches: a hole this narrow is settled by its rim, so structure is chosen there


@dataclass(frozen=True)
class Scale:
    features: Array  # (planes, rows, columns): the `guides`, which are never painted, then colours and detail
    holes: Mask
    barred: Mask  # where nothing may be copied from
    guides: int
    lines: int  # the first of the guides, which say how a pixel lies to any lines. The rest are a blurred layout.
    rows: list[list[int]]  # for each plane, the rows of a patch that are compared
    gains: Array  # by which each plane was multiplied, to make up for the rows that are not
    prices: Array  # the cost of a squared pixel's distance from the source, down and across


def has_sources(barred: Mask, patch: int, share: float = FEWEST_SOURCES) -> bool:
    """Whether enough whole patches lie clear of these pixels."""
    return min(barred.shape) >= patch and int(Layout(barred.shape, patch).clear_of(barred).sum()) > share * barred.size


def detail_of(luminance: Array, unknown: Mask) -> Array:
    """The local strength of vertical and horizontal detail, which stops smooth patches winning."""
    steps = [np.abs(np.diff(luminance, axis=axis, append=luminance.take([-1], axis=axis))) for axis in (0, 1)]
    small, seen = halve_image(np.moveaxis(np.array(steps), 0, 2), ~grow_mask(unknown, 1)[..., None])
    share = ndimage.uniform_filter(seen.astype(np.float32), (_DETAIL_BOX, _DETAIL_BOX, 1))
    mean = ndimage.uniform_filter(small, (_DETAIL_BOX, _DETAIL_BOX, 1)) / np.maximum(share, 0.01)
    measured = share > 0.1
    return double_image(smooth_fill(mean, measured, steps=0) if measured.any() else mean, unknown.shape)


def full_scale(
    lines: Array, layout: Array, colours: Array, detail: Array, holes: Mask, barred: Mask, prices: Array, patch: int
) -> Scale:
    """From (rows, columns, planes) arrays. All but the first colour vary slowly, so some of their rows will do."""
    every, some = list(range(patch)), list(range(1, patch, 2))
    rows, guides = [[patch // 2]] * lines.shape[2] + [some] * layout.shape[2], np.dstack([lines, layout])
    rows += [every] + [some] * (colours.shape[2] - 1 + detail.shape[2])
    gains = np.sqrt(patch / np.array([len(each) for each in rows], np.float32))
    features = np.array([plane for each in (guides, colours, detail) for plane in np.moveaxis(each, 2, 0)], np.float32)
    features *= gains[:, None, None]
    return Scale(features, holes, barred, guides.shape[2], lines.shape[2], rows, gains, prices.astype(np.float32))


def pyramid(scale: Scale, patch: int) -> list[Scale]:
    """From full size down to where the widest hole is about a patch across, or sources run out."""
    scales, share = [scale], FEWEST_SOURCES * (~scale.barred | scale.holes).mean()
    while min(scale.holes.shape) >= 6 * patch:
        if not ndimage.minimum_filter(scale.holes, round(_WIDEST_AT_TOP * patch), mode="nearest").any():
            break
        features, holes, barred = (sums_of_four(each, "edge") for each in (scale.features, scale.holes, scale.barred))
        if not has_sources(barred, patch, share):
            break
        scale = replace(scale, features=features / 4, holes=holes, barred=barred, prices=4 * scale.prices)
        scales.append(scale)
    return scales
