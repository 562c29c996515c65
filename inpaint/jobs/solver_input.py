"""What a solver is given of a file's frame."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame
from inpaint.files.no_data import no_data_of
from inpaint.files.panorama import angle_from_zenith
from inpaint.files.picture import Picture
from inpaint.frame import Frame
from inpaint.jobs.job import Recipe
from inpaint.masks.building import colour_part
from inpaint.masks.shades import lift, where_lifted
from inpaint.masks.spec import Marks
from inpaint.restoration.arguments import check_known
from inpaint.restoration.undeclared import with_undeclared_no_data


def add_noise(colours: Array, missing: Mask, snr: float, seed: list[int]) -> Array:
    """Floats with white Gaussian noise, unclipped, at this signal-to-noise ratio over the known pixels."""
    known = ~np.broadcast_to(missing, colours.shape)
    power = np.mean(colours[known].astype(np.float64) ** 2)
    noise = np.random.default_rng([*seed, 0x4E]).standard_normal(colours.shape)
    return colours + noise * np.sqrt(power / 10 ** (snr / 10))


def _undeclared_warning(value: str, picture: Picture) -> str:
    mask = "nan" if value in ("NaN", "infinity") else f"value:{value}"
    mask += " --per-channel" if picture.colour_channels > 1 and mask != "nan" else ""
    can_declare = picture.format == "tiff" and value != "infinity"
    declare = f"Declare it with `gdal_edit.py -a_nodata {value.lower()}`. " if can_declare else ""
    cause = f"{value} was taken for no-data, so outside the mask it stays and feeds no fill."
    return f"{cause} {declare}To fill it, add --mask {mask}."


def solver_input(
    given: FileFrame, masks: Marks, texture: Mask | None, recipe: Recipe, is_window: bool
) -> tuple[Frame, list[str]]:
    """The frame with its masks, where `texture` may come from, any experiment's noise and any lifts; and warnings."""
    picture, no_data = given.picture, no_data_of(given.picture)
    if masks.left_out is not None:
        left = colour_part(masks.left_out, picture)
        no_data = left if no_data is None else no_data | left
    missing = given.affected_by(masks.mask)
    has_more = picture.has_alpha or masks.has_infrared
    frame = Frame.split(picture.frames[0], missing, has_more, no_data, masks.makes_opaque)
    if masks.has_infrared:  # the infrared pass rides along as an alpha of which nothing is missing
        frame = replace(frame, alpha_missing=np.zeros_like(missing[..., :1]))
    # With a palette these are indices or colours, which only its entries can keep clear of.
    markers = picture.no_data, *picture.no_data_pixel[:1], *masks.reserved
    reserved = tuple(each for each in markers if each is not None and not picture.palette)
    is_timed = given.seconds is not None or bool(picture.metadata.durations)
    frame = replace(
        frame, reserved=reserved, hint=picture.content_hint, source=texture, is_luma_chroma=given.is_luma_chroma,
        cut_from=max(given.shape), is_page=False if is_timed else picture.is_document or None,
        from_zenith=None if is_window or is_timed else angle_from_zenith(picture),
    )  # fmt: skip
    frame, values = with_undeclared_no_data(frame, is_window)
    if recipe.noise_snr is not None:
        frame = _with_noise(frame, recipe.noise_snr, [recipe.mask_options.seed, given.number])
    if masks.shades is not None and where_lifted(masks.shades).any():
        frame = _with_lifts(frame, masks.shades, given)
    return frame, [_undeclared_warning(value, picture) for value in values]


def _with_lifts(frame: Frame, shades: Array, given: FileFrame) -> Frame:
    if given.like.model in ("cmyk", "lab"):
        raise InpaintError("Sensor spots cannot be lifted in CMYK or Lab. Convert it to RGB first.")
    colours, count = frame.colours.copy(), frame.colours.shape[2]
    lift(colours, shades[..., :count], given.black[:count], frame.to_own_type)
    return replace(frame, colours=colours)


def _with_noise(frame: Frame, snr: float, seed: list[int]) -> Frame:
    check_known(frame)  # the level of noise is measured on the known pixels
    hidden = frame.hidden_samples()
    unknown = frame.missing if hidden is None else frame.missing | hidden
    noisy = add_noise(frame.colours, unknown, snr, seed)
    return replace(frame, colours=noisy if hidden is None else np.where(hidden, frame.colours, noisy))
