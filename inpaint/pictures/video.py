"""One video's job. Frames stream through a window, so memory does not grow with their number."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count, islice

import numpy as np

from inpaint.arrays import Mask
from inpaint.detection.api import DAMAGES
from inpaint.errors import InpaintError
from inpaint.files.atomic import check_writable
from inpaint.files.video.reading import Reader, VideoFrame, opened
from inpaint.files.video.writing import created
from inpaint.masks.building import Masks, build_masks, missing_share
from inpaint.masks.kinds import KINDS
from inpaint.pictures.job import Job
from inpaint.pictures.records import Record, new_record
from inpaint.pictures.repair import observed_frames
from inpaint.pictures.steps import result_fields, rim_warnings
from inpaint.restoration import Frame, Result, Settings
from inpaint.restoration.clips.clip import RUN
from inpaint.restoration.pipeline import Restorer, summary, window_of

_MOST_WARNINGS = 6  # one that holds a count differs from frame to frame


def _check_options(job: Job) -> None:
    given = {
        "--reference": job.reference, "--preview": job.preview, "--trace": job.trace, "--save-mask": job.saved_mask,
        "--estimate": job.recipe.estimate, "--noise-snr": job.recipe.noise_snr is not None,
    }  # fmt: skip
    if refused := [name for name, value in given.items() if value]:
        raise InpaintError(f"{refused[0]} does not apply to a video. Drop it, or give its frames with --sequence.")


def _masked(job: Job, reader: Reader) -> Iterator[tuple[VideoFrame, Masks]]:
    """Each frame with its masks, for which the frames on each side may be needed."""
    recipe, kinds = job.recipe, {each.kind for each in job.masks}
    by_colour = not kinds.isdisjoint(("color", "dust"))
    views = ((each, each.in_rgb() if by_colour else each.picture) for each in reader.frames())
    before, current = None, next(views, None)
    for number in count():
        if current is None:
            return
        after = next(views, None)
        beside = [each[1] for each in (before, after) if each and not kinds.isdisjoint(DAMAGES)]
        try:
            yield current[0], build_masks(job.masks, recipe.mask_options, current[1], recipe.max_pixels, number, beside)
        except InpaintError as error:
            raise error.within(f"Frame {number + 1}") from None
        before, current = current, after


def _observed(job: Job, number: int, source: VideoFrame, masks: Masks) -> Frame:
    """A chroma sample that a missing pixel shares is tinted by it, so the solver sees none of its pixels."""
    widened = replace(masks, missing=[source.planes.touched(masks.missing[0])], reserved=())
    try:
        return observed_frames(source.picture, widened, job, number)[0]
    except InpaintError as error:
        raise error.within(f"Frame {number + 1}") from None


def run_video(job: Job, settings: Settings) -> Record:
    """Restore a video, and write it whole or not at all."""
    assert job.output is not None
    _check_options(job)
    check_writable(job.output)
    restorer, report, warnings, shares = Restorer(settings), None, dict[str, None](), 0.0
    with opened(job.input, job.recipe.max_pixels) as reader:
        rest, done, likely = enumerate(_masked(job, reader)), 0, reader.likely_count
        if (first := next(rest, None)) is None:
            raise InpaintError("It has no frames. Export it again.")
        held: dict[int, tuple[VideoFrame, Mask, Frame]] = {}
        masked, shape = chain([first], rest), first[1][0].picture.frames[0].shape
        with created(job.output, reader, first[1][0], job.recipe.quality) as writer:
            while True:
                for number, (source, masks) in islice(masked, window_of(done, restorer.reach).stop - done - len(held)):
                    held[number] = source, masks.missing[0], _observed(job, number, source, masks)
                    restorer.add(number, held[number][2])
                    warnings |= dict.fromkeys(masks.warnings if len(warnings) < _MOST_WARNINGS else [])
                if not held:
                    break
                likely = max(likely, done + len(held))
                results = restorer.run(done, settings.for_part(done, likely, min(RUN, len(held))).progress)
                for number, result in results.items():
                    source, missing, frame = held.pop(number)
                    source.planes.put(result.image, np.ones_like(missing) if settings.denoise else missing)
                    writer.write(source)
                    shares += missing_share([missing])
                    warnings |= dict.fromkeys(rim_warnings(job, frame, result) if number == 0 else [])
                    report = summary([result] if report is None else [report, result])
                done += len(results)
    assert isinstance(report, Result)
    # That some frames had nothing to fill is no news.
    notes = [each for each in warnings if not (shares and each in {kind.if_empty for kind in KINDS.values()})]
    notes += ["A video is not scored; for that, give its frames with --sequence."] * all(
        each.generated for each in job.masks
    )
    record = new_record(job, "ok")
    record["mask"]["missing"] = shares / done
    return (
        record | result_fields(report, shape) | {"frames": done, "warnings": notes + report.warnings + writer.warnings}
    )
