"""Scoring a result that another program made."""

from contextlib import ExitStack

from inpaint.errors import InpaintError
from inpaint.files.frames import FileFrame
from inpaint.files.sources import open_source
from inpaint.jobs.job import Job
from inpaint.jobs.preview import panels, preview_step, write_panels
from inpaint.jobs.records import Record, new_record
from inpaint.jobs.scoring import Reference, Scorer, is_finite
from inpaint.masks.blocks import Masks
from inpaint.masks.building import MaskBuilder, colour_part
from inpaint.masks.tally import MaskTally

_MOST_ELSEWHERE = 0.2  # this share of a result's squared error may lie in pixels that were known
_OTHER_MASK = "{:.0%} of its squared error lies outside the mask. Check that it was made with this mask."


def score_result(job: Job) -> Record:
    """The record of a job that has a `result`. With no reference, the job's input is the truth."""
    assert job.result is not None
    limit, options = job.recipe.max_pixels, job.recipe.mask_options
    builder, tally = MaskBuilder(options, limit), MaskTally(options.invert)
    truth = job.reference or job.input
    with ExitStack() as resources:
        result = resources.enter_context(open_source(job.result, limit, job.part, by_window=True))
        if not is_finite(result):
            fix = "Fill them first with `inpaint run --mask nan`."
            raise InpaintError(f"{job.result} has NaN or infinite values. {fix}")
        reference = resources.enter_context(open_source(truth, limit, job.reference_part, by_window=True))
        scorer = Scorer(result, Reference(truth, reference, result))
        # A mask such as nodata is found in the damaged input.
        is_apart = job.input != job.result
        given = resources.enter_context(open_source(job.input, limit, job.part, True)).frames() if is_apart else None
        for frame in result.frames():
            damaged = frame if given is None else next(given, frame)
            masks = builder.build(job.masks, damaged, result.count) if job.masks else None
            scorer.add(frame, true_frame := scorer.true_frame(frame), masks)
            if masks is not None:
                _write_first_panels(job, frame, scorer, true_frame, masks)
                tally.add(masks, frame.like)
        metrics, (height, width, channels) = scorer.metrics(), result.sample.frames[0].shape
    record, warnings = new_record(job, "ok"), [*job.recipe.warnings, *tally.warnings(), *scorer.warnings()]
    record["mask"]["missing"] = tally.missing_share if job.masks else None
    if is_apart and job.recipe.noise_snr is None and (share := scorer.share_outside_mask()) > _MOST_ELSEWHERE:
        warnings.append(f"{job.result}: {_OTHER_MASK.format(share)}")
    return record | {"width": width, "height": height, "channels": channels, "metrics": metrics, "warnings": warnings}


def _write_first_panels(job: Job, frame: FileFrame, scorer: Scorer, true_frame: FileFrame, masks: Masks) -> None:
    if job.panels and frame.number == 0:
        step = preview_step(frame.shape)
        truth = scorer.truth(true_frame.thumbnail(step)).colours
        missing = colour_part(masks.thumbnail(step), frame.like)
        write_panels(panels(frame.thumbnail(step), truth, missing, truth), job.panels)
