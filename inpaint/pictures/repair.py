"""Between a picture and the frames that a restoration takes."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, to_type
from inpaint.files.indexed import nearest_entries
from inpaint.files.picture import Palette, Picture
from inpaint.masks.building import Masks, build_source, colour_part
from inpaint.masks.from_pixels import no_data_of
from inpaint.pictures.hints import content_hint
from inpaint.pictures.job import Job
from inpaint.restoration import Frame, Result, Settings
from inpaint.restoration.pipeline import check_frames, restore_checked


def noisy(colours: Array, missing: Mask, snr: float, seed: list[int]) -> Array:
    """Floats with white Gaussian noise, unclipped, at this signal-to-noise ratio over the known pixels."""
    known = ~np.broadcast_to(missing, colours.shape)
    power = np.mean(colours[known].astype(np.float64) ** 2)
    noise = np.random.default_rng([*seed, 0x4E]).standard_normal(colours.shape)
    return colours + noise * np.sqrt(power / 10 ** (snr / 10))


def observed_frames(picture: Picture, masks: Masks, job: Job, first: int = 0) -> list[Frame]:
    """What the solver is given, checked, and with noise if the experiment has any. Frames count from `first`."""
    recipe, frames = job.recipe, []
    reserved = [picture.no_data, *masks.reserved]
    # With a palette, these are indices or colours that only its entries can keep clear of.
    values = tuple(each for each in reserved if each is not None and picture.palette is None)
    for index, (pixels, mask) in enumerate(zip(picture.frames, masks.missing, strict=True)):
        no_data = no_data_of(picture, index)
        if masks.left_out is not None:
            left = colour_part(masks.left_out[index], picture)
            no_data = left if no_data is None else no_data | left
        frame = Frame.split(pixels, mask, picture.has_alpha, no_data, masks.makes_opaque)
        frames.append(replace(frame, reserved=values, hint=content_hint(picture)))
    if job.source is not None:
        sources = build_source(job.source, recipe.invert_source, recipe.mask_options, picture, recipe.max_pixels)
        frames = [replace(frame, source=source) for frame, source in zip(frames, sources, strict=True)]
    check_frames(frames)
    if recipe.noise_snr is None:
        return frames
    return [
        _with_noise(frame, recipe.noise_snr, [recipe.mask_options.seed, at]) for at, frame in enumerate(frames, first)
    ]


def _with_noise(frame: Frame, snr: float, seed: list[int]) -> Frame:
    hidden = frame.hidden()
    if hidden is None:
        return replace(frame, colours=noisy(frame.colours, frame.missing, snr, seed))
    return replace(
        frame, colours=np.where(hidden, frame.colours, noisy(frame.colours, frame.missing | hidden, snr, seed))
    )


def repair(picture: Picture, frames: list[Frame], settings: Settings) -> tuple[Picture, Result]:
    """The restored picture, in its own type, and one report for all its frames."""
    images, result = restore_checked(frames, settings, picture.series)
    return with_images(picture, frames, images), result


def with_images(picture: Picture, frames: list[Frame], images: list[Array]) -> Picture:
    """The picture with its frames' restored images in their place."""
    images = [each if each.dtype == picture.dtype else to_type(each, picture.dtype) for each in images]
    filled = [any_channel(frame.missing) for frame in frames]
    valid = picture.valid and [old | new for old, new in zip(picture.valid, filled, strict=True)]
    return _with_entries(replace(picture, frames=images, valid=valid), filled)


def _with_entries(picture: Picture, filled: list[Mask]) -> Picture:
    """Two entries of a palette may share a colour, so a filled pixel takes one in use, and never the no-data one."""
    if picture.palette is None:
        return picture
    colours, indices = picture.palette.colours, [each.copy() for each in picture.palette.indices]
    frames = [frame.copy() for frame in picture.frames]
    for frame, index, mask in zip(frames, indices, filled, strict=True):
        by_use = np.argsort(-np.bincount(index[~mask], minlength=len(colours)), kind="stable")
        allowed = by_use[by_use != picture.no_data] if len(by_use) > 1 else by_use
        index[mask] = allowed[nearest_entries(frame[mask], colours[allowed], picture.has_alpha)]
        if picture.no_data is not None:
            frame[mask] = colours[index[mask]]
    return replace(picture, frames=frames, palette=Palette(colours, indices))
