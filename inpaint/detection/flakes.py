"""Patches of bare paper in a cracked print, along a crack or at the print's edge.

The cracks show how light the paper is. A collar may be as light, but it fades into its shadows, where a flake ends in
a step all round.
"""

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask, pad_window
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import label_parts, parts_with

_BARE, _STAINED = 0.92, 0.8  # of the paper's level; the second counts only at the edge, where a print is handled
_PRINTED, _ROUND = 0.75, 0.8  # of the paper's level, below which the print goes on; and round how much of a flake
_WIDEST, _EDGE = 0.07, 0.015  # of the shorter side: how far a flake reaches from its crack or edge; the edge's depth
_BORDER = 0.85  # a row or column that is bare for so much of its length is the print's white border
_RIVALS = 0.1  # of a flake's area: so much as light near it shows that the scene has such patches, like sky in a tree


def _flakes_among(bare: Mask, printed: Mask, starts: Mask) -> Mask:
    """The bare parts that meet the `starts` and stay near them, and that end in a step."""
    reach, widest = ndimage.distance_transform_edt(~starts), round(_WIDEST * min(bare.shape))
    border = (bare.mean(axis=1, keepdims=True) > _BORDER) | (bare.mean(axis=0) > _BORDER)
    candidates = parts_with(bare, reach <= 2) & ~parts_with(bare, border | (reach > widest))
    (labels, _), scene, found = label_parts(candidates), bare & ~candidates, np.zeros_like(bare)
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        window = pad_window(box, widest, bare.shape)
        own = labels[window] == number
        ring = grow_mask(own, 6) & ~grow_mask(candidates[window], 3)
        if np.sum(printed[window][ring]) > _ROUND * np.sum(ring) and np.sum(scene[window]) < _RIVALS * np.sum(own):
            found[window] |= own
    return found


def find_flakes(grey: Array, cracks: Mask, paper: float) -> Mask:
    """The flakes of a print whose shorter side is some 600 pixels, and whose bare paper has this level."""
    shares, depth = ndimage.median_filter(grey, 3) / paper, int(_EDGE * min(grey.shape)) + 1
    edge, printed = np.ones(grey.shape, bool), (shares < _PRINTED) | grow_mask(cracks, 2)
    edge[depth:-depth, depth:-depth] = False
    bare, stained = (ndimage.grey_opening((shares > least) & ~cracks, 3) for least in (_BARE, _STAINED))
    worn = parts_with(_flakes_among(stained, printed, edge), shares > 1)
    found = _flakes_among(bare, printed, cracks | edge) | worn
    return ndimage.binary_fill_holes(found | parts_with(edge & (shares > _BARE), found))
