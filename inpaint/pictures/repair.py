"""Restoring a picture: each of its frames, and its alpha."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, to_type
from inpaint.errors import InpaintError
from inpaint.files.picture import Picture
from inpaint.masks.building import colour_part, grown
from inpaint.masks.from_pixels import within
from inpaint.restoration import Result, Settings, restore_with
from inpaint.restoration.checks import check_known
from inpaint.restoration.pipeline import EMPTY_MASK
from inpaint.solvers.registry import find_method

_BLEED = 12  # how far a hidden value could reach into a fill


def noisy(colours: Array, missing: Mask, snr: float, seed: list[int]) -> Array:
    """Floats with white Gaussian noise, unclipped, at this signal-to-noise ratio over the known pixels."""
    known = ~np.broadcast_to(missing, colours.shape)
    power = np.mean(colours[known].astype(np.float64) ** 2)
    noise = np.random.default_rng([*seed, 0x4E]).standard_normal(colours.shape)
    return colours + noise * np.sqrt(power / 10 ** (snr / 10))


def observed_colours(picture: Picture, masks: list[Mask], noise_snr: float | None, seed: int) -> list[Array]:
    """What the solver is given: the colour channels, with noise if the experiment has any."""
    for number, (frame, mask) in enumerate(zip(picture.frames, masks, strict=True), start=1):
        try:
            check_known(frame, mask)
        except InpaintError as error:
            raise InpaintError(f"Frame {number}: " * (len(masks) > 1) + str(error)) from None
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
    frames, results = [], []
    for index, (frame, colours, mask) in enumerate(zip(picture.frames, observed, masks, strict=True)):
        missing = colour_part(mask, picture)
        hidden = _hidden(picture, index, missing)
        if hidden is not None:
            colours = _painted_over(colours, hidden, missing, settings)
        part = settings.for_part(index, len(masks))
        result = restore_with(colours, missing, replace(part, trace=None) if index else part)
        restored = result.image if result.image.dtype == frame.dtype else to_type(result.image, frame.dtype)
        if hidden is not None:
            restored = np.where((missing | settings.denoise) & ~hidden, restored, picture.colours()[index])
        if picture.has_alpha:
            alpha, lost = frame[..., -1], mask[..., -1]
            opaque = to_type(np.array(picture.opaque), alpha.dtype)
            restored = np.dstack(
                [restored, np.where(lost, opaque, alpha) if make_opaque else _smoothly(alpha, lost, settings)]
            )
        frames.append(restored)
        results.append(result)
    return replace(picture, frames=frames), _combined(results)


def _hidden(picture: Picture, index: int, missing: Mask) -> Mask | None:
    """Samples outside the mask that mean nothing: those under transparency, and declared no-data."""
    if picture.no_data is not None:
        hidden = within(picture.colours()[index], picture.no_data, 0) & ~missing
    elif picture.has_alpha:
        hidden = (picture.frames[index][..., -1:] == 0) & ~missing
    else:
        return None
    return hidden if hidden.any() and not (hidden | missing).all(axis=(0, 1)).any() else None


def _painted_over(colours: Array, hidden: Mask, missing: Mask, settings: Settings) -> Array:
    """Hidden values must not reach a fill. Near the mask they are continued smoothly, elsewhere flat."""
    seen = np.broadcast_to(~hidden & ~missing, colours.shape)
    flat = to_type(np.asarray(colours.mean(axis=(0, 1), where=seen, dtype=np.float64)), colours.dtype)
    return _smoothly(np.where(hidden, flat, colours), missing | (hidden & grown(missing, _BLEED)), settings)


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
