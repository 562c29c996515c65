"""Restoring one window of an image: scale, solve, scale back."""

from dataclasses import asdict, replace

import numpy as np

from inpaint.arrays import Array, Window, any_channel, damage_box, pad_window, take_pixels
from inpaint.frame import Frame
from inpaint.restoration.channelwise import solve_channels
from inpaint.restoration.levels import matrix_levels, picture_levels, unit_levels
from inpaint.restoration.settings import Iterate, Settings
from inpaint.solvers.problem import DivergedError, Problem, Solution, Watcher

_ENOUGH = 96 * 96  # pixels of source in a window, or as many as are missing
_GAP = 16  # pixels of nothing between the window and the source, so that no patch spans both
_STEP = 4  # the source is looked for on this grid


def solve_window(frame: Frame, window: Window, settings: Settings) -> Solution:
    """The estimate is in the image's units, as floats unless it was copied."""
    method, part, advance = settings.method, with_source(frame, window), settings.progress or (lambda share: None)
    own = tuple(slice(side) for side in frame.colours[window].shape[:2])
    values, wanted = part.colours, any_channel(part.missing) | settings.denoise
    known = ~np.broadcast_to(part.unknown, values.shape)
    if method.is_plain:
        levels = unit_levels(values, known)
    elif method.joint:
        levels, known = picture_levels(values, known, wanted, settings.needs)
    else:
        levels = matrix_levels(values, known)
    # This is the last place where the values under the mask exist.
    data = levels.to_solver(np.where(known, values, levels.offset))
    void = any_channel(~known) & ~any_channel(part.missing)
    bounds = levels.to_solver(levels.low), levels.to_solver(levels.high)
    problem = Problem(data, known, *bounds, settings.seed, settings.denoise, void=void if void.any() else None)
    problem = problem if part.source is None else replace(problem, source=~any_channel(~part.source))
    if method.joint and not method.is_plain:
        to_rgb = levels.to_rgb(values.dtype, settings.is_luma_chroma)
        problem = replace(problem, level=levels.visible_step(values.dtype), to_rgb=to_rgb)
    varying = levels.high > levels.low
    done = np.zeros(len(varying))

    def watcher(channels: slice) -> Watcher:
        def watch(estimate: Array, change: float, share: float) -> None:
            done[channels] = np.maximum(done[channels], share)
            advance(float(done[varying].mean()) if varying.any() else share)
            if settings.trace is not None:
                restored = levels.for_channels(channels).to_image(estimate.reshape(*data.shape[:2], -1))
                settings.trace(Iterate(window, channels, restored[own], change))

        return watch

    if not varying.any() and not settings.needs.copies:
        solution = Solution(data, 0, converged=True)
    elif method.joint:
        solution = method.solve(replace(problem, watch=watcher(slice(None))), settings.params)
    else:
        solution = solve_channels(method, settings.params, problem, lambda at: watcher(slice(at, at + 1)))
    if not np.isfinite(solution.estimate).all():
        raise DivergedError
    advance(1.0)
    chosen = asdict(settings.params) | solution.chosen
    if solution.copies is not None:
        return replace(solution, estimate=take_pixels(values, solution.copies)[own], chosen=chosen)
    return replace(solution, estimate=levels.to_image(solution.estimate[own]), chosen=chosen)


def with_source(frame: Frame, window: Window) -> Frame:
    """A window of the frame. If it holds little of the source, the nearest part of that is set to its right."""
    part = frame.part(window)
    if frame.source is None or part.source is None:
        return part
    inside = np.count_nonzero(part.source & ~any_channel(part.unknown)[..., None])
    coarse = frame.transform(lambda each: each[::_STEP, ::_STEP])
    usable = frame.source[::_STEP, ::_STEP, 0] & ~any_channel(coarse.unknown)
    usable = usable[:-1, :-1] & usable[1:, :-1] & usable[:-1, 1:] & usable[1:, 1:]
    places = np.argwhere(usable) * _STEP
    if inside >= min(max(_ENOUGH, int(np.count_nonzero(part.missing[..., 0]))), len(places) * _STEP**2 / 2):
        return part
    centre = [(side.start + side.stop) // 2 for side in window]
    y, x = places[np.argmin(np.sum((places - centre) ** 2, axis=1))].tolist()
    reach = max(part.colours.shape[:2]) // 2
    far = frame.part(pad_window((slice(y, y + 1), slice(x, x + 1)), reach, frame.missing.shape))
    assert far.source is not None
    far = far.part(damage_box(far.source))
    height = max(len(part.colours), len(far.colours))

    def beside(left: Array, right: Array, blank: bool) -> Array:
        layers = max(left.shape[2], right.shape[2])
        both = np.full((height, left.shape[1] + _GAP + right.shape[1], layers), blank, left.dtype)
        both[: len(left), : left.shape[1]], both[: len(right), -right.shape[1] :] = left, right
        return both

    assert far.source is not None
    return replace(
        part,
        colours=beside(part.colours, far.colours, False),
        missing=beside(part.missing, np.zeros_like(far.missing), False),
        no_data=beside(part.unknown & ~part.missing, far.unknown, True),
        source=beside(part.source, far.source, False),
    )
