"""The steps of one image's job: from its file to frames, and from the result to files and a record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array
from inpaint.files.atomic import check_writable
from inpaint.files.formats import FORMATS
from inpaint.files.picture import Picture
from inpaint.files.writing import check_holds, converted, write_picture
from inpaint.masks.building import Masks, build_masks, colour_part, missing_share, save_masks
from inpaint.metrics import decibels, peak_of
from inpaint.pictures.fringe import fringe_warnings
from inpaint.pictures.job import Job, Recipe
from inpaint.pictures.preview import panels, write_panels, write_preview
from inpaint.pictures.records import Record, new_record
from inpaint.pictures.repair import observed_frames
from inpaint.pictures.scoring import read_reference, score_picture
from inpaint.restoration import Frame, Result, Settings
from inpaint.restoration.estimate import estimate_mse
from inpaint.solvers.registry import find_method


def settings_of(recipe: Recipe, threads: int | None, progress: Callable[[float], None] | None) -> Settings:
    """How a recipe's images are restored."""
    method, denoise, options = (
        find_method(recipe.method),
        recipe.denoise or recipe.noise_snr is not None,
        recipe.mask_options,
    )
    return Settings(
        method, method.parse(recipe.params), options.seed, denoise, recipe.tile, threads, progress, wrap=options.wrap
    )


def rim_warnings(job: Job, frame: Frame, result: Result) -> list[str]:
    """For a mask that someone drew on a photograph, a warning if it is too tight."""
    is_drawn = any(each.kind in ("file", "color", "alpha") for each in job.masks)
    is_photograph = result.params.get("content") == "photo" or result.method == "exemplar"
    return fringe_warnings(frame) if is_drawn and is_photograph else []


@dataclass(frozen=True)
class Prepared:
    picture: Picture
    masks: Masks
    frames: list[Frame]
    truth: list[Array] | None

    @property
    def first_frame(self) -> tuple[Array, Array, Array | None]:
        """Its colours as observed, what is missing, and the truth."""
        return self.frames[0].colours, self.frames[0].missing, self.truth[0] if self.truth else None


def check_outputs_of(job: Job, picture: Picture) -> None:
    """Refuse now whatever would stop the job's files being written."""
    assert job.output is not None
    for path in filter(None, (job.output, job.preview, job.trace, job.saved_mask)):
        check_writable(path)
    check_holds(picture, FORMATS[job.format], job.output)


def prepared(job: Job, picture: Picture, number: int | None = None, beside: Sequence[Picture] = ()) -> Prepared:
    """A picture with its masks. In a clip it has a `number`, and frames `beside` it."""
    recipe = job.recipe
    masks = build_masks(job.masks, recipe.mask_options, picture, recipe.max_pixels, number, beside)
    truth = picture.colours() if all(each.generated for each in job.masks) else None
    if job.reference is not None:
        truth = read_reference(job.reference, picture, recipe.max_pixels)
    return Prepared(picture, masks, observed_frames(picture, masks, job, number or 0), truth)


def finished(job: Job, given: Prepared, restored: Picture, result: Result, settings: Settings) -> Record:
    """Score a result and write its files."""
    assert job.output is not None
    recipe, format, picture, frames, truth = job.recipe, FORMATS[job.format], given.picture, given.frames, given.truth
    masks, warnings = given.masks.missing, given.masks.warnings + rim_warnings(job, frames[0], result)
    restored = converted(restored, format)
    metrics = score_picture(restored, truth, masks) if truth else None
    record = new_record(job, "ok")

    if recipe.estimate:
        shown = restored.colours()[0]
        mse = estimate_mse(frames[0], shown, settings)
        hidden = frames[0].hidden()
        peak = peak_of([shown if hidden is None else shown[~np.broadcast_to(hidden, shown.shape)]])
        record["estimated_psnr_missing"] = None if mse is None else decibels(peak**2, mse)
        if mse is None and masks[0].any():
            warnings.append("Too few known pixels could be hidden for --estimate.")

    if job.saved_mask:
        record["mask"]["saved"] = str(save_masks(given.masks, picture, job.saved_mask))
    if job.preview:
        write_preview(panels(restored, *given.first_frame), metrics, job.preview)
    if job.panels:
        write_panels(panels(restored, *given.first_frame), job.panels)
    # The output goes last, because --skip-existing takes it to mean that the job is done.
    warnings += result.warnings + write_picture(restored, job.output, format, recipe.quality, masks)
    record["mask"]["missing"] = missing_share([colour_part(mask, picture) for mask in masks])
    return record | result_fields(result, picture.frames[0].shape) | {"metrics": metrics, "warnings": warnings}


def result_fields(result: Result, shape: tuple[int, ...]) -> Record:
    """The part of a record that says what was restored, and how."""
    return {
        "width": shape[1],
        "height": shape[0],
        "channels": shape[2],
        "method": result.method,
        "params": result.params,
        "iterations": result.iterations,
        "converged": result.converged,
        "seconds": round(result.seconds, 4),
    }
