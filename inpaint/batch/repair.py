"""Restoring a picture: each of its frames, and its alpha."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array, Mask, to_type
from inpaint.files.picture import Picture
from inpaint.masks.building import colour_part, grown
from inpaint.restoration import Result, Settings, restore_with
from inpaint.restoration.checks import check_known
from inpaint.restoration.pipeline import EMPTY_MASK
from inpaint.solvers.registry import find_method

_BLEED = 12  # how far a colour hidden under transparency could reach into a fill


def noisy(colours: Array, missing: Mask, snr: float, seed: list[int]) -> Array:
    """Floats with white Gaussian noise, unclipped, at this signal-to-noise ratio over the known pixels."""
    known = ~np.broadcast_to(missing, colours.shape)
    power = np.mean(colours[known].astype(np.float64) ** 2)
    noise = np.random.default_rng([*seed, 0x4E]).standard_normal(colours.shape)
    return colours + noise * np.sqrt(power / 10 ** (snr / 10))


def observed_colours(picture: Picture, masks: list[Mask], noise_snr: float | None, seed: int) -> list[Array]:
    """What the solver is given: the colour channels, with noise if the experiment has any."""
    for frame, mask in zip(picture.frames, masks, strict=True):
        check_known(frame, mask)
    if noise_snr is None:
        return picture.colours()
    return [
        noisy(colours, colour_part(mask, picture), noise_snr, [seed, index])
        for index, (colours, mask) in enumerate(zip(picture.colours(), masks, strict=True))
    ]


def repair(
    picture: Picture, observed: list[Array], masks: list[Mask], settings: Settings, make_opaque: bool
) -> tuple[Picture, Result]:
    """The restored picture, and one report for all its frames."""
    frames, results, report = [], [], settings.progress
    for index, (frame, colours, mask) in enumerate(zip(picture.frames, observed, masks, strict=True)):
        if report is not None:
            settings = replace(settings, progress=partial(_report_frame, report, index, len(masks)))
        missing = colour_part(mask, picture)
        if picture.has_alpha and not settings.denoise:
            colours = _without_hidden_colours(colours, frame[..., -1:], missing, settings)
        result = restore_with(colours, missing, replace(settings, trace=None) if index else settings)
        restored = result.image if result.image.dtype == frame.dtype else to_type(result.image, frame.dtype)
        if picture.has_alpha:
            restored = np.where(missing | settings.denoise, restored, frame[..., :-1])
            alpha, lost = frame[..., -1], mask[..., -1]
            opaque = to_type(np.array(picture.opaque), alpha.dtype)
            restored = np.dstack(
                [restored, np.where(lost, opaque, alpha) if make_opaque else _smoothly(alpha, lost, settings)]
            )
        frames.append(restored)
        results.append(result)
    return replace(picture, frames=frames), _combined(results)


def _without_hidden_colours(colours: Array, alpha: Array, missing: Mask, settings: Settings) -> Array:
    """The colour under a transparent pixel is arbitrary, and must not tint a fill beside it."""
    hidden = (alpha == 0) & ~missing
    if not hidden.any():
        return colours
    unseen = missing | (hidden & grown(missing, _BLEED))
    return colours if unseen.all(axis=(0, 1)).any() else _smoothly(colours, unseen, settings)


def _smoothly(values: Array, missing: Mask, settings: Settings) -> Array:
    """For alpha too, which is mostly flat areas and soft edges whichever method suits the colours."""
    method = find_method("smooth")
    return restore_with(values, missing, Settings(method, method.params(), threads=settings.threads)).image


def _combined(results: list[Result]) -> Result:
    worked = [result for result in results if EMPTY_MASK not in result.warnings] or results
    return replace(
        worked[0],
        iterations=max(result.iterations for result in worked),
        converged=all(result.converged for result in worked),
        seconds=sum(result.seconds for result in worked),
        warnings=list(dict.fromkeys(warning for result in worked for warning in result.warnings)),
    )


def _report_frame(report: Callable[[float], None], index: int, count: int, share: float) -> None:
    report((index + share) / count)
