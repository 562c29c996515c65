"""One file's way through the loop: its masks on the way in, and its scores and outputs on the way out."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from inpaint.arrays import Window, any_channel, shift_window, whole_window
from inpaint.errors import InpaintError
from inpaint.files.atomic import check_writable
from inpaint.files.frames import FileFrame, Patch, Sink, Source
from inpaint.files.journal import Role
from inpaint.files.picture import Picture
from inpaint.files.sources import open_source
from inpaint.frame import Frame
from inpaint.jobs.first_frame import FirstFrame, estimate_psnr
from inpaint.jobs.fringe import rim_warnings
from inpaint.jobs.job import Job
from inpaint.jobs.observing import observe
from inpaint.jobs.parts import windows_round
from inpaint.jobs.preview import panels, write_panels, write_preview
from inpaint.jobs.records import Record, finished_record
from inpaint.jobs.scoring import Reference, Scorer, Truth
from inpaint.jobs.shading import shaded_patches, with_lifts
from inpaint.jobs.trace import Tracer
from inpaint.masks.building import MaskBuilder, colour_part
from inpaint.masks.nearby import Nearby
from inpaint.masks.packed import Packed
from inpaint.masks.saved import in_page_order, save_masks
from inpaint.masks.spec import MaskOptions, Masks
from inpaint.masks.tally import MaskTally
from inpaint.restoration.loop import Admitted
from inpaint.restoration.regions import Region, SourceFrame
from inpaint.restoration.results import Result, Summary
from inpaint.restoration.settings import Settings
from inpaint.solvers.problem import Progress

Part = tuple[Window, Frame | None]  # where it lies, and what its solver was given if that is needed again


class FileWork:
    """Call `open_outputs`, then `admit` each frame to the loop, and then `finish`.

    Without `open_outputs`, its frames only help their neighbours.
    """

    def __init__(
        self, job: Job, source: Source, settings: Settings, builder: MaskBuilder, keeps_masks: bool = False
    ) -> None:
        self.job, self.source, self._settings, self._builder = job, source, settings, builder
        recipe, self._is_video, shape = job.recipe, source.count is None, source.sample.frames[0].shape
        self._tally = MaskTally(recipe.mask_options.invert)
        texture_options = MaskOptions(resize=recipe.mask_options.resize, invert=recipe.invert_source)
        self._texture_builder = MaskBuilder(texture_options, recipe.max_pixels)
        self._windows = [whole_window(shape)]
        if self._is_video and job.source is None:
            extent, saved = builder.extent(job.masks, source.sample), builder.saved_windows(job.masks, source.sample)
            self._windows = windows_round(extent, shape, recipe.mask_options.grow, settings, saved)
        # Frames outside --from and --to may have the same damage, so they help only those that are lost whole.
        self._is_helped_from_outside = self._is_video and builder.always_covers_all(job.masks, source.sample)
        self._no_masks = self._last_masks = Masks(np.zeros((*shape[:2], 1), bool))
        self.sink: Sink | None = None
        self._scorer: Scorer | None = None
        self._summary = Summary(settings)
        self._masks: dict[int, Callable[[], Masks]] = {}  # kept only to be saved
        self._keeps_masks = keeps_masks or job.saved_mask is not None
        self.masks_of_others: dict[int, Masks] = {}  # of the file's other pages, by their numbers
        self._first_number: int | None = None  # of the first frame within --from and --to
        self.tracer = Tracer(settings.denoise) if job.trace else None
        self.first: FirstFrame | None = None
        self.warnings: list[str] = []

    def open_outputs(self, resources: ExitStack, progress: Progress | None = None) -> None:
        """Refuse now whatever would stop the job's files being written or scored. `progress` is the sink's."""
        job, source, reference = self.job, self.source, None
        assert job.output is not None
        for path in filter(None, (job.output, job.preview, job.trace, job.saved_mask)):
            check_writable(path)
        for pages in self._builder.moving_masks(job.masks, source.sample) if self._is_video else []:
            if len(pages) != source.likely_count:
                pages.check_length(source.count_frames())
        self.warnings += [] if self._is_video else job.recipe.time_warnings()
        if job.reference is not None:
            truth = resources.enter_context(open_source(job.reference, job.recipe.max_pixels, job.reference_part))
            reference = Reference(job.reference, truth, source)
        if reference or all(each.generated for each in job.masks):
            self._scorer = Scorer(source, reference)
        self.sink = source.create_sink(job.output, job.format, job.recipe.quality, progress)

    def admit(self, given: FileFrame, nearby: Nearby) -> Admitted:
        """One of the source's frames with its masks, ready for the loop."""
        job, refuse = self.job, partial(self._refuse, given.number)
        is_in_range = job.recipe.covers(given.seconds)
        if not (is_in_range or self._is_helped_from_outside):
            write = partial(self._write, given.number, self._hold(self._no_masks), [])
            return Admitted(given.place, [], write if self.sink else None, refuse)
        # A sequence's masks count its frames, and their number is not known here.
        in_clip, count = (given, self.source.count) if job.place is None else (replace(given, number=given.place), None)
        masks = self._builder.build(job.masks, in_clip, count, nearby) if is_in_range else self._no_masks
        texture = None
        if job.source is not None:
            texture = any_channel(self._texture_builder.build([job.source], in_clip, count).mask)[..., None]
        if is_in_range and self._first_number is None:
            self._first_number = given.number
        frames, parts = [], list[Part]()
        for lane, fields in enumerate(map(given.fields, self._windows)):
            # The fields of interlaced footage follow each other as frames do.
            for place, window in enumerate(fields, len(fields) * given.place):
                part, own = in_clip.part(window), masks.part(window)
                try:
                    observed, notes = observe(part, own, None if texture is None else texture[window], job.recipe)
                    observed = with_lifts(observed, own, part)
                    frames.append(SourceFrame.of(place, observed, lane, len(fields)))
                except InpaintError as error:
                    refuse(error)
                self.warnings += [each for each in notes if each not in self.warnings]
                is_first = given.number == self._first_number and not parts
                parts.append((window, observed if is_first or masks.shades is not None else None))
                if self.tracer and is_first:
                    self.tracer.start(observed, self._truth_in_own_samples(part))
        write = partial(self._write, given.number, self._hold(masks), parts)
        return Admitted(given.place, frames, write if self.sink else None, refuse)

    def _hold(self, masks: Masks) -> Callable[[], Masks]:
        """A function that gives the masks again. A video's are packed, unless they are those of the frame before."""
        is_new, self._last_masks = masks is not self._last_masks, masks
        return Packed(masks).unpack if is_new and self._is_video else lambda: masks

    def _refuse(self, number: int, error: InpaintError) -> NoReturn:
        raise (error.within(f"Frame {number + 1}") if self.source.likely_count > 1 else error) from None

    def _truth_in_own_samples(self, first: FileFrame) -> Truth | None:
        """A video is solved in its own planes, which a reference does not give."""
        if self._scorer is None or (self.job.reference and self._is_video):
            return None
        return self._scorer.first_truth if self.job.reference else Truth.of(first.picture)

    def _write(self, number: int, held: Callable[[], Masks], parts: list[Part], regions: list[list[Region]]) -> None:
        assert self.sink is not None
        given, masks, patches = self.sink.original(number), held(), list[Patch]()
        truth = self._scorer.truth_of(given) if self._scorer else None
        is_first = number == self._first_number
        before = given.as_viewed() if is_first and (self.job.preview or self.job.panels) else None
        for (window, observed), own in zip(parts, regions, strict=True):
            fills = [(each.window, each.result.image) for each in own]
            if observed is not None and masks.shades is not None:
                fills = shaded_patches(observed, masks.part(window), fills)
            patches += [(shift_window(inner, window), pixels) for inner, pixels in fills]
            for region in own:
                self._summary.add(region.result)
        restored = self.sink.write(given, patches, masks.changed, self._settings.denoise)
        self._tally.add(masks, given.like)
        if self._scorer and truth is not None:
            self._scorer.add(restored.as_viewed(), truth, masks.changed)
        if self._keeps_masks:
            self._masks[number] = held
        if is_first:
            self._look_at_first(before, restored, masks, parts[0], truth)

    def _look_at_first(
        self, before: Picture | None, restored: FileFrame, masks: Masks, part: Part, truth: Truth | None
    ) -> None:
        job, (window, observed), result = self.job, part, self.result()
        assert observed is not None
        self.first = first = FirstFrame(None if self._is_video else restored.as_viewed())
        self.warnings += rim_warnings(job, observed, result)
        if before is not None:
            is_as_viewed = not self._is_video and masks.shades is None and not masks.has_infrared
            damaged = observed.colours if is_as_viewed else before.colours()[0]
            missing = colour_part(masks.changed, before)
            first.panels = panels(restored.as_viewed(), damaged, missing, truth.colours if truth else None)
        if job.recipe.estimate:
            among_others = result if job.place is not None or self.source.count != 1 else None
            psnr, notes = estimate_psnr(observed, restored.part(window), masks, among_others, self._settings)
            first.estimate = {"estimated_psnr_missing": psnr}
            self.warnings += notes

    def result(self) -> Result:
        """The report on the frames so far."""
        is_changed = any(each.changed.any() for each in self.masks_of_others.values())
        return self._summary.result(is_changed or bool(self._tally.frames and self._tally.missing_share))

    def masks_in_order(self) -> list[Masks]:
        """Each frame's, if they were kept."""
        return [self._masks[number]() for number in sorted(self._masks)]

    def finish(self) -> Record:
        """Write the job's files, after its last frame."""
        assert self.sink is not None
        job, result, saved = self.job, self.result(), {}
        if self.first is None:
            raise InpaintError("None of its frames lies between --from and --to. Check them against its length.")
        for pages in self._builder.moving_masks(job.masks, self.source.sample) if self._is_video else []:
            self.warnings += pages.check_length(self._tally.frames)
        for pages in self._builder.moving_masks(job.masks, self.source.sample) if job.is_last else []:
            self.warnings += pages.unused_warnings(job.number + 1)
        metrics = self._scorer.metrics() if self._scorer else None
        warnings = [*job.recipe.warnings, *self._tally.warnings(), *self.warnings, *result.warnings]
        warnings += self._scorer.warnings() if self._scorer else []
        if job.saved_mask:
            in_order = in_page_order(self.masks_in_order(), self.masks_of_others, self.source.sample)
            windows = self._windows if self._is_video else []
            role: Role = "painted mask" if job.is_painted else "mask"
            saved["saved"] = str(save_masks(in_order, self.source.sample, job.saved_mask, windows, role))
        if job.preview:
            write_preview(self.first.panels, metrics, job.preview)
        if job.panels:
            write_panels(self.first.panels, job.panels)
        if job.trace and self.tracer:
            warnings += self.tracer.write(job.trace)
        warnings += self.sink.finish()
        record = finished_record(job, self.source.sample.frames[0].shape, self._tally.missing_share, result, warnings)
        record |= {"mask": record["mask"] | saved, "metrics": metrics, **self.first.estimate}
        return record if self.source.count else record | {"frames": self._tally.frames}
