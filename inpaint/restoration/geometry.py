"""Images that are solved in another arrangement: colour mosaics, pictures whose edges join, and spheres."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, any_channel
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.arguments import check_known
from inpaint.restoration.bars import without_bars
from inpaint.restoration.image import solve_image
from inpaint.restoration.poles import fill_top_pole
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import has_too_little
from inpaint.solvers.problem import Solution, merge_solutions

Solve = Callable[[Frame, Settings], Solution]
_CLEARANCE = 8  # pixels: damage nearer to a cut than this is restored without what lies across it
_SEAM = 48  # pixels on each side of such a cut that are restored again


def _bands(array: Array) -> Array:
    """A (height, width, 1) mosaic as its four planes. An odd side repeats its last row of that colour."""
    even = np.pad(array[..., 0], [(0, side % 2) for side in array.shape[:2]], mode="reflect")
    return np.dstack([even[row::2, column::2] for row in (0, 1) for column in (0, 1)])


def solve_mosaic(frame: Frame, settings: Settings, solve: Solve) -> Solution:
    """Restore a 2×2 colour mosaic as four bands, whichever colour comes first."""
    height, width, channels = frame.colours.shape
    planes = frame.transform(_bands) if channels == 1 and min(height, width) > 1 else None
    if planes is None or planes.unknown.all(axis=(0, 1)).any():
        cause = "A colour mosaic needs one channel, with known pixels of each colour."
        raise InpaintError(f"{cause} Drop content='bayer'.", f"{cause} Drop -p content=bayer.")
    solution = solve(planes, replace(settings, trace=None))
    mosaic = solution.estimate.reshape(*planes.colours.shape[:2], 2, 2).swapaxes(1, 2)
    return replace(solution, estimate=mosaic.reshape(2 * len(mosaic), -1, 1)[:height, :width])


def _clearest_cut(damage: Array) -> int:
    """The line that has the least damage and is furthest from any, in a ring of lines with this much each."""
    ring = np.tile(damage <= damage.min(), 3)
    if ring.all():
        return 0
    return int(np.argmax(ndimage.distance_transform_edt(ring)[len(damage) : 2 * len(damage)]))


def solve_wrapped(frame: Frame, settings: Settings, solve: Solve) -> Solution:
    """Restore a picture whose opposite edges join, by cutting it open where it is whole."""
    axes = tuple("yx".index(name) for name in settings.wrap or "")
    shape, damage = frame.colours.shape, any_channel(frame.missing)
    settings = replace(settings, trace=None)

    def cut_at(part: Frame, cuts: list[int], settings: Settings) -> Solution:
        solution = solve(part.transform(lambda each: np.roll(each, [-cut for cut in cuts], axes)), settings)
        return replace(solution, estimate=np.roll(solution.estimate, cuts, axes))

    def around(axis: int, cut: int, reach: int) -> Array:
        lines = (np.arange(shape[axis]) - cut + reach) % shape[axis] < 2 * reach
        return np.expand_dims(lines, 1 - axis)[..., None]

    cuts = [_clearest_cut(damage.sum(axis=1 - axis)) for axis in axes]
    crossed = [axis for at, axis in enumerate(axes) if (frame.missing & around(axis, cuts[at], _CLEARANCE)).any()]
    parts = [cut_at(frame, cuts, settings.for_part(0, len(crossed) + 1))]
    # Where damage goes all the way round, the part beside the cut is restored again from both sides.
    for turn, axis in enumerate(crossed, start=1):
        seam = frame.missing & around(axis, cuts[axes.index(axis)], min(_SEAM, shape[axis] // 4))
        opposite = [cut + shape[each] // 2 if each == axis else cut for each, cut in zip(axes, cuts, strict=True)]
        if seam.any():
            again = replace(settings.for_part(turn, len(crossed) + 1), denoise=False)
            parts.append(cut_at(replace(frame, colours=parts[-1].estimate, missing=seam), opposite, again))
    return merge_solutions(parts[-1].estimate, parts)


def _solve_sphere(frame: Frame, from_zenith: float, settings: Settings) -> Solution:
    """Restore a 360° photograph: first its poles, and then the rest with its sides joined."""
    frame = replace(frame, colours=frame.colours.copy(), missing=frame.missing.copy(), from_zenith=None)
    height, width = frame.missing.shape[:2]
    poles = (frame, from_zenith), (frame.transform(np.flipud), np.pi - from_zenith - 2 * np.pi * height / width)
    flat, parts = replace(settings.for_part(0, 2), trace=None, denoise=False), []
    if settings.needs.may_resample and frame.source is None:
        solve = partial(solve_image, settings=flat)
        parts = [each for side, angle in poles if (each := fill_top_pole(side, angle, solve))]
    if frame.missing.any() or settings.denoise or not parts:
        parts.insert(0, solve_frame(frame, replace(settings.for_part(1, 2), wrap=settings.wrap or "x")))
        return merge_solutions(parts[0].estimate, parts)
    return merge_solutions(frame.colours, parts)


def solve_frame(frame: Frame, settings: Settings) -> Solution:
    """Restore one frame's colours by themselves, in whichever arrangement the settings ask for."""
    if has_too_little(frame, settings):
        check_known(frame)
    if frame.from_zenith is not None and settings.method.joint and not settings.method.is_plain:
        return _solve_sphere(frame, frame.from_zenith, settings)
    if settings.needs.keeps_bars and not (settings.denoise or settings.wrap):
        frame = without_bars(frame)
        if not frame.missing.any():
            return Solution(frame.colours.copy(), 0, converged=True, chosen=asdict(settings.params) | {"used": []})
    solve = partial(solve_wrapped, solve=solve_image) if settings.wrap else solve_image
    return solve_mosaic(frame, settings, solve) if settings.needs.mosaic else solve(frame, settings)
