"""One file's way through the loop: its masks on the way in, and its scores and outputs on the way out."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from inpaint.arrays import Array, any_channel
from inpaint.errors import InpaintError
from inpaint.files.atomic import check_writable
from inpaint.files.frames import FileFrame, Sink, Source
from inpaint.files.picture import Picture
from inpaint.files.sources import open_source
from inpaint.frame import Frame
from inpaint.jobs.fringe import rim_warnings
from inpaint.jobs.job import Job
from inpaint.jobs.observing import observe
from inpaint.jobs.preview import panels, write_panels, write_preview
from inpaint.jobs.records import Record, new_record
from inpaint.jobs.scoring import Reference, Scorer, Truth
from inpaint.jobs.shading import shaded_patches, with_lifts
from inpaint.jobs.trace import Tracer
from inpaint.masks.building import MaskBuilder, colour_part
from inpaint.masks.nearby import Nearby
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import MaskOptions, Masks, MaskSource
from inpaint.masks.tally import MaskTally
from inpaint.metrics import decibels, peak_of
from inpaint.restoration import Result, Settings
from inpaint.restoration.estimate import estimate_mse
from inpaint.restoration.regions import Region, SourceFrame
from inpaint.restoration.results import NO_IMAGE, summarise

# `MaskBuilder.build`, or what stands in for it.
BuildMasks = Callable[[Sequence[MaskSource], FileFrame, int | None, Nearby], Masks]


class FileWork:
    """Call `open_outputs`, then `admit` each frame to the loop, and then `finish`.

    Without `open_outputs`, its frames only help their neighbours.
    """

    def __init__(self, job: Job, source: Source, settings: Settings, build_masks: BuildMasks) -> None:
        self.job, self.source, self._settings, self._build_masks = job, source, settings, build_masks
        recipe = job.recipe
        self._tally = MaskTally(recipe.mask_options.invert)
        texture_options = MaskOptions(resize=recipe.mask_options.resize, invert=recipe.invert_source)
        self._texture_builder = MaskBuilder(texture_options, recipe.max_pixels)
        self._sink: Sink | None = None
        self._scorer: Scorer | None = None
        self._results: list[Result] = []
        self._masks: dict[int, Masks] = {}  # kept only to be saved
        self._panels: dict[str, Array] = {}
        self._estimate: Record = {}
        self.tracer = Tracer(settings.denoise) if job.trace else None
        self.first_frame: Picture | None = None  # restored, as viewed
        self.warnings: list[str] = []

    def open_outputs(self, resources: ExitStack) -> None:
        """Refuse now whatever would stop the job's files being written or scored."""
        job, reference = self.job, None
        assert job.output is not None
        for path in filter(None, (job.output, job.preview, job.trace, job.saved_mask)):
            check_writable(path)
        if job.reference is not None:
            truth = resources.enter_context(open_source(job.reference, job.recipe.max_pixels, job.reference_part))
            reference = Reference(job.reference, truth, self.source)
        if reference or all(each.generated for each in job.masks):
            self._scorer = Scorer(self.source, reference)
        self._sink = self.source.create_sink(job.output, job.format, job.recipe.quality)

    def admit(self, given: FileFrame, nearby: Nearby) -> SourceFrame:
        """One of the source's frames with its masks, ready for the loop."""
        job, count, texture = self.job, self.source.count, None
        if job.place is not None:  # a sequence's masks count its frames, and their number is not known here
            in_clip, count = replace(given, number=given.place), None
        else:
            in_clip = given
        masks = self._build_masks(job.masks, in_clip, count, nearby)
        if job.source is not None:
            texture = any_channel(self._texture_builder.build([job.source], in_clip, count).mask)[..., None]
        try:
            observed, undeclared = observe(in_clip, masks, texture, job.recipe)
            if (lifted := with_lifts(in_clip, masks, observed)) is not in_clip:
                observed, _ = observe(lifted, masks, texture, job.recipe)
            write = partial(self._write, given, lifted, masks, observed) if self._sink else None
            frame = replace(SourceFrame.of(given.place, observed, write), refuse=partial(self._refuse, given))
        except InpaintError as error:
            self._refuse(given, error)
        self.warnings += [each for each in undeclared if each not in self.warnings]
        if self.tracer and given.number == 0:
            self.tracer.start(observed, self._truth_in_own_samples(given))
        return frame

    def _refuse(self, given: FileFrame, error: InpaintError) -> NoReturn:
        raise (error.within(f"Frame {given.number + 1}") if self.source.likely_count > 1 else error) from None

    def _truth_in_own_samples(self, first: FileFrame) -> Truth | None:
        """A video is solved in its own planes, which a reference does not give."""
        if self._scorer is None or (self.job.reference and self.source.count is None):
            return None
        return self._scorer.first_truth if self.job.reference else Truth.of(first.picture)

    def _write(self, given: FileFrame, lifted: FileFrame, masks: Masks, observed: Frame, regions: list[Region]) -> None:
        assert self._sink is not None
        truth = self._scorer.truth_of(given) if self._scorer else None
        patches = shaded_patches(lifted, masks, observed, [(each.window, each.result.image) for each in regions])
        restored = self._sink.write(given, patches, masks.changed, self._settings.denoise)
        self._results += [replace(each.result, image=NO_IMAGE) for each in regions]
        self._tally.add(masks, given.picture)
        if self._scorer and truth is not None:
            self._scorer.add(restored.as_viewed(), truth, masks.changed)
        if self.job.saved_mask:
            self._masks[given.number] = masks
        if given.number == 0:
            self._look_at_first(restored, masks, observed, truth)

    def _look_at_first(self, restored: FileFrame, masks: Masks, observed: Frame, truth: Truth | None) -> None:
        job, self.first_frame = self.job, restored.as_viewed()
        self.warnings += rim_warnings(job, observed, self.result())
        if job.preview or job.panels:
            is_as_viewed = self.source.count and masks.shades is None and not masks.has_infrared
            damaged = observed.colours if is_as_viewed else self.source.sample.colours()[0]
            missing = colour_part(masks.changed, self.first_frame)
            self._panels = panels(self.first_frame, damaged, missing, truth.colours if truth else None)
        is_one_of_many = job.place is not None or self.source.count != 1
        if job.recipe.estimate and is_one_of_many and {"series", "between"} & {*self.result().params.get("used", [])}:
            self._estimate = {"estimated_psnr_missing": None}
            self.warnings.append("--estimate tries one frame alone, so it has no figure for one made from the others.")
        elif job.recipe.estimate:
            colours, hidden = restored.picture.frames[0][..., : observed.colours.shape[2]], observed.hidden_samples()
            mse = estimate_mse(observed, colours, self._settings)
            meant = colours if hidden is None else colours[~np.broadcast_to(hidden, colours.shape)]
            peak = restored.white_level or peak_of([meant])
            self._estimate = {"estimated_psnr_missing": None if mse is None else decibels(peak**2, mse)}
            if mse is None and masks.mask.any():
                self.warnings.append(
                    "Too few known pixels could be hidden for --estimate. Compare with --reference instead."
                )

    def result(self) -> Result:
        """The report on the frames so far."""
        result = summarise(self._results, self._settings)
        # A mask that only lifts leaves nothing to solve, but is not empty.
        is_only_lifted = not self._results and self._tally.frames and self._tally.missing_share
        return replace(result, warnings=[]) if is_only_lifted else result

    def finish(self) -> Record:
        """Write the job's files, after its last frame."""
        assert self._sink is not None
        job, result, record = self.job, self.result(), new_record(self.job, "ok")
        metrics = self._scorer.metrics() if self._scorer else None
        warnings = [*job.recipe.warnings, *self._tally.warnings(), *self.warnings, *result.warnings]
        warnings += self._scorer.warnings() if self._scorer else []
        record["mask"]["missing"] = self._tally.missing_share
        if job.saved_mask:
            in_order = [self._masks[number] for number in sorted(self._masks)]
            record["mask"]["saved"] = str(save_masks(in_order, self.source.sample, job.saved_mask))
        if job.preview:
            write_preview(self._panels, metrics, job.preview)
        if job.panels:
            write_panels(self._panels, job.panels)
        if job.trace and self.tracer:
            warnings += self.tracer.write(job.trace)
        # The output goes last, because --skip-existing takes it to mean that the job is done.
        warnings += self._sink.finish()
        height, width, channels = self.source.sample.frames[0].shape
        record |= {"width": width, "height": height, "channels": channels, "method": result.method}
        record |= {"params": result.params, "iterations": result.iterations, "converged": result.converged}
        record |= {"seconds": round(result.seconds, 4), "metrics": metrics, "warnings": warnings, **self._estimate}
        return record if self.source.count else record | {"frames": self._tally.frames}
