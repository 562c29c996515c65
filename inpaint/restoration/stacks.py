"""Thin damage in several frames at once, tile by tile."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Window, any_channel, damage_box, pad_window, shift_window
from inpaint.progress import Progress
from inpaint.restoration.blending import CrossFade, fit_to_tile, paste
from inpaint.restoration.levels import picture_levels
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import plan_grid
from inpaint.solvers.clips.grouping import Draft, complete_stack
from inpaint.solvers.problem import DivergedError, Problem
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.threads import map_threads

_TILE, _CONTEXT = 448, 24  # pixels; a tile's planes for thirty frames take a few hundred megabytes


def refine_drafts(
    settings: Settings, drafts: dict[int, Draft], tables: Array, wanted: list[int], progress: Progress | None
) -> list[Array]:
    """The `wanted` ones of some consecutive frames, with their thin damage restored."""
    settings = replace(settings, progress=progress, tile=_TILE if settings.tile is None else settings.tile)
    union = np.logical_or.reduce([drafts[number].thin for number in wanted])[..., None]
    grid, outputs = plan_grid(union, settings), [drafts[number].colours.copy() for number in wanted]
    frames = [replace(drafts[at].frame, missing=drafts[at].frame.missing & drafts[at].thin[..., None]) for at in wanted]
    fades = [CrossFade(grid) for _ in wanted]
    tiles = [tile for tile in grid.tiles if union[tile].any()]
    for turn, tile in enumerate(tiles):
        window = pad_window(shift_window(damage_box(union[tile]), tile), _CONTEXT, union.shape)
        estimates = _solve_stack(list(drafts.values()), tables, window, settings.for_part(turn, len(tiles)))
        for number, frame, output, fade in zip(wanted, frames, outputs, fades, strict=True):
            estimate = fit_to_tile(estimates[number - min(drafts)], window, tile, drafts[number].colours)
            paste(*fade.finished_part(tile, estimate), frame, output)
    return outputs


def _solve_stack(drafts: Sequence[Draft], tables: Array, window: Window, settings: Settings) -> list[Array]:
    """One window of each frame, in the frames' units."""
    parts = [draft.frame.part(window) for draft in drafts]
    values, thin, guessed = (
        np.concatenate([getattr(draft, name)[window] for draft in drafts]) for name in ("colours", "thin", "guessed")
    )
    known = np.concatenate([~np.broadcast_to(part.unknown, part.colours.shape) for part in parts])
    if not known.any(axis=(0, 1)).all():
        raise DivergedError
    levels, known = picture_levels(values, known, thin, settings.needs)
    started = known | guessed[..., None] & ~any_channel(known)[..., None]
    data = levels.to_solver(np.where(started, values, levels.offset))
    pieces = zip(np.split(data, len(drafts)), np.split(started, len(drafts)), strict=True)
    start = np.concatenate(map_threads(lambda piece: smooth_fill(*piece, stiffness=1.0, steps=6), pieces))
    report = settings.progress or (lambda share: None)
    problem = Problem(data * known, known, watch=lambda estimate, change, done: report(done))
    estimate = complete_stack(problem, start, thin, tables, (window[0].start, window[1].start), settings.params.effort)
    if not np.isfinite(estimate).all():
        raise DivergedError
    return [levels.to_image(each) for each in np.split(estimate, len(drafts))]
