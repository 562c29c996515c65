"""Doing one job: file, mask, restore, score, file."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inpaint.errors import InpaintError, internal_error
from inpaint.files.atomic import check_writable
from inpaint.files.formats import FORMATS
from inpaint.files.reading import read_picture
from inpaint.files.writing import check_holds, converted, write_picture
from inpaint.masks.building import build_masks, colour_part, missing_share
from inpaint.metrics import decibels, peak_of
from inpaint.pictures.fringe import fringe_warnings
from inpaint.pictures.job import Job
from inpaint.pictures.preview import panels, write_panels, write_preview
from inpaint.pictures.records import Record, failure, new_record
from inpaint.pictures.repair import observed_frames, repair
from inpaint.pictures.reports import write_rows
from inpaint.pictures.scoring import read_reference, score_picture
from inpaint.pictures.trace import TRACE_COLUMNS, Tracer
from inpaint.restoration import Settings
from inpaint.restoration.estimate import estimate_mse
from inpaint.solvers.registry import find_method
from inpaint.threads import thread_budget

OUT_OF_MEMORY = "Try fewer --jobs, or a smaller --tile."


def settled(job: Job) -> Record | None:
    """The record of a job that needs no work."""
    if job.error is not None:
        return failure(job, job.error)
    if job.recipe.skip_existing and job.output is not None and job.output.is_file():
        return new_record(job, "skipped")
    return None


def run_job(job: Job, threads: int | None = None, progress: Callable[[float], None] | None = None) -> Record:
    """Never raises for a bad image: the record says what went wrong."""
    try:
        with thread_budget(threads):
            return _run(job, threads, progress)
    except InpaintError as error:
        return failure(job, error.for_command)
    except MemoryError:
        return failure(job, f"Out of memory. {OUT_OF_MEMORY}")
    except Exception as error:  # a bug must not cost the rest of a batch
        return failure(job, internal_error(error))


def _run(job: Job, threads: int | None, progress: Callable[[float], None] | None) -> Record:
    assert job.output is not None
    recipe, format, seed = job.recipe, FORMATS[job.format], job.recipe.mask_options.seed
    for path in filter(None, (job.output, job.preview, job.trace)):
        check_writable(path)
    picture = read_picture(job.input, recipe.max_pixels)
    check_holds(picture, format, job.output)
    built = build_masks(job.masks, recipe.mask_options, picture, recipe.max_pixels)
    masks, warnings = built.missing, built.warnings
    truth = picture.colours() if all(each.generated for each in job.masks) else None
    if job.reference is not None:
        truth = read_reference(job.reference, picture, recipe.max_pixels)
    frames = observed_frames(picture, built, job)
    first_frame = frames[0].colours, frames[0].missing, truth[0] if truth else None

    method, denoise = find_method(recipe.method), recipe.denoise or recipe.noise_snr is not None
    settings = Settings(
        method,
        method.parse(recipe.params),
        seed,
        denoise,
        recipe.tile,
        threads,
        progress,
        wrap=recipe.mask_options.wrap,
    )
    tracer = Tracer(*first_frame, denoise) if job.trace else None
    restored, result = repair(picture, frames, replace(settings, trace=tracer))
    is_drawn = any(each.kind in ("file", "color", "alpha") for each in job.masks)
    if is_drawn and (result.params.get("content") == "photo" or settings.needs.texture):
        warnings += fringe_warnings(frames[0])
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

    if job.trace and tracer:
        write_rows(job.trace, tracer.rows(), TRACE_COLUMNS)
    if job.preview:
        write_preview(panels(restored, *first_frame), metrics, job.preview)
    if job.panels:
        write_panels(panels(restored, *first_frame), job.panels)
    # The output goes last, because --skip-existing takes it to mean that the job is done.
    warnings += result.warnings + write_picture(restored, job.output, format, recipe.quality, masks)
    record["mask"]["missing"] = missing_share([colour_part(mask, picture) for mask in masks])
    return record | {
        "width": picture.frames[0].shape[1],
        "height": picture.frames[0].shape[0],
        "channels": picture.channels,
        "params": result.params,
        "iterations": result.iterations,
        "converged": result.converged,
        "seconds": round(result.seconds, 4),
        "metrics": metrics,
        "warnings": warnings,
    }
