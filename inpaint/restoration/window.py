"""Restoring one window of an image: scale, solve, scale back."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window
from inpaint.restoration.channelwise import solve_channels
from inpaint.restoration.levels import matrix_levels, picture_levels
from inpaint.restoration.settings import Iterate, Settings
from inpaint.solvers.problem import DivergedError, Problem, Solution, Watcher


def solve_window(
    pixels: Array, missing: Mask, window: Window, settings: Settings, advance: Callable[[float], None]
) -> Solution:
    """The estimate comes back as floats in the image's units. `advance` is told the share done."""
    method, values = settings.method, pixels[window]
    known = ~np.broadcast_to(missing[window], values.shape)
    levels = (picture_levels if method.joint else matrix_levels)(values, known)
    # This is the last place where the values under the mask exist.
    data = levels.scaled(np.where(known, values, levels.offset))
    problem = Problem(
        data, known, levels.scaled(levels.low), levels.scaled(levels.high), settings.seed, settings.denoise
    )
    varying = levels.high > levels.low
    done = np.zeros(len(varying))

    def watcher(channels: slice) -> Watcher:
        def watch(estimate: Array, change: float, share: float) -> None:
            done[channels] = np.maximum(done[channels], share)
            advance(float(done[varying].mean()))
            if settings.trace is not None:
                restored = levels.of(channels).unscaled(estimate.reshape(*data.shape[:2], -1))
                settings.trace(Iterate(window, channels, restored, change))

        return watch

    if not varying.any():
        solution = Solution(data, 0, converged=True)
    elif method.joint:
        solution = method.solve(replace(problem, watch=watcher(slice(None))), settings.params)
    else:
        solution = solve_channels(method, settings.params, problem, lambda at: watcher(slice(at, at + 1)))
    if not np.isfinite(solution.estimate).all():
        raise DivergedError
    advance(1.0)
    chosen = asdict(settings.params) | solution.chosen
    return replace(solution, estimate=levels.unscaled(solution.estimate), chosen=chosen)
