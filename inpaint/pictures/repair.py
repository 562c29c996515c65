"""Between a picture and the frames that a restoration takes."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, to_type
from inpaint.files.picture import Picture
from inpaint.masks.from_pixels import no_data_of
from inpaint.restoration import Frame, Result, Settings
from inpaint.restoration.pipeline import check_frames, restore_checked


def noisy(colours: Array, missing: Mask, snr: float, seed: list[int]) -> Array:
    """Floats with white Gaussian noise, unclipped, at this signal-to-noise ratio over the known pixels."""
    known = ~np.broadcast_to(missing, colours.shape)
    power = np.mean(colours[known].astype(np.float64) ** 2)
    noise = np.random.default_rng([*seed, 0x4E]).standard_normal(colours.shape)
    return colours + noise * np.sqrt(power / 10 ** (snr / 10))


def observed_frames(
    picture: Picture, masks: list[Mask], make_opaque: bool, noise_snr: float | None, seed: int
) -> list[Frame]:
    """What the solver is given, checked. `noise_snr` is in decibels, for an experiment that adds noise."""
    frames = [
        Frame.split(pixels, mask, picture.has_alpha, no_data_of(picture, index), make_opaque)
        for index, (pixels, mask) in enumerate(zip(picture.frames, masks, strict=True))
    ]
    check_frames(frames)
    if noise_snr is None:
        return frames
    return [_with_noise(frame, noise_snr, [seed, index]) for index, frame in enumerate(frames)]


def _with_noise(frame: Frame, snr: float, seed: list[int]) -> Frame:
    hidden = frame.hidden()
    if hidden is None:
        return replace(frame, colours=noisy(frame.colours, frame.missing, snr, seed))
    return replace(
        frame, colours=np.where(hidden, frame.colours, noisy(frame.colours, frame.missing | hidden, snr, seed))
    )


def repair(picture: Picture, frames: list[Frame], settings: Settings) -> tuple[Picture, Result]:
    """The restored picture, in its own type, and one report for all its frames."""
    images, result = restore_checked(frames, settings)
    images = [each if each.dtype == picture.dtype else to_type(each, picture.dtype) for each in images]
    return replace(picture, frames=images), result
