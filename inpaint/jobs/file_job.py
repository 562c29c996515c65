"""One file's way through the loop: its masks on the way in, and its scores and outputs on the way out."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from inpaint.arrays import Array, Window, any_channel, whole_window
from inpaint.errors import InpaintError
from inpaint.files.atomic import check_writable, write_atomic
from inpaint.files.frames import FileFrame, Patch, Sink, Source
from inpaint.files.journal import write_journalled
from inpaint.files.panorama import angle_from_zenith
from inpaint.files.sources import open_source
from inpaint.frame import Frame
from inpaint.jobs.first_frame import FirstFrame, estimate_psnr
from inpaint.jobs.fringe import rim_warnings
from inpaint.jobs.job import Job
from inpaint.jobs.patches import Part
from inpaint.jobs.preview import panels, panels_of_found, preview_step, write_panels, write_preview
from inpaint.jobs.records import Record, finished_record
from inpaint.jobs.scoring import Reference, Scorer, Truth
from inpaint.jobs.solver_input import solver_input
from inpaint.jobs.trace import Tracer
from inpaint.masks.blocks import Masks, StowedMasks
from inpaint.masks.building import MaskBuilder, colour_part
from inpaint.masks.nearby import Nearby
from inpaint.masks.saved import in_page_order, save_masks
from inpaint.masks.spec import Marks, MaskOptions
from inpaint.masks.tally import MaskTally
from inpaint.progress import Progress
from inpaint.restoration.loop import Admitted
from inpaint.restoration.regions import fixed_windows
from inpaint.restoration.results import Result, Summary
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import Region, Restored, SourceFrame


class FileJob:
    """Call `open_outputs`, then `admit` each frame to the loop, and then `finish`.

    Without `open_outputs`, its frames only help their neighbours.
    """

    def __init__(
        self, job: Job, source: Source, settings: Settings, builder: MaskBuilder, keeps_masks: bool = False
    ) -> None:
        self.job, self.source, self._settings, self._builder = job, source, settings, builder
        recipe, shape = job.recipe, source.sample.frames[0].shape
        self._tally = MaskTally(recipe.mask_options.invert)
        texture_options = MaskOptions(resize=recipe.mask_options.resize, invert=recipe.invert_source)
        self._texture_builder = MaskBuilder(texture_options, recipe.max_pixels)
        self._stream = builder.plan_stream(job.masks, source)
        self._windows: list[Window] = []  # a video's regions, which stay put
        if self._stream is not None:
            extent = self._stream.extent if job.source is None else None
            self._windows = fixed_windows(extent, shape, recipe.mask_options.grow, settings, self._stream.windows)
        self._no_masks = self._last_masks = Masks(Marks(np.broadcast_to(False, (*shape[:2], 1))))
        self.sink: Sink | None = None
        self._scorer: Scorer | None = None
        self._summary = Summary(settings)
        self._masks: dict[int, Masks] = {}  # kept only to be saved
        self._keeps_masks = keeps_masks or job.saved_mask is not None
        self.masks_of_others: dict[int, Masks] = {}  # by the number of each of the file's other pages
        self._first: tuple[int, SourceFrame] | None = None  # the number and first part of the first frame in range
        self.tracer = Tracer(settings.denoise) if job.trace else None
        self.first: FirstFrame | None = None
        self._notes: set[str] = set()  # threads add to them
        self.warnings: list[str] = []

    def open_outputs(self, resources: ExitStack, progress: Progress | None = None) -> None:
        """Refuse now whatever would stop the job's files being written or scored. `progress` is the sink's."""
        job, source, reference = self.job, self.source, None
        assert job.output is not None
        for path in filter(None, (job.output, job.preview, job.trace, job.saved_mask)):
            check_writable(path)
        for pages in self._stream.moving if self._stream else []:
            if len(pages) != source.likely_count:
                pages.check_length(source.count_frames())
        if job.reference is not None:
            truth = resources.enter_context(open_source(job.reference, job.recipe.max_pixels, job.reference_part, True))
            reference = Reference(job.reference, truth, source)
        if reference or all(each.generated for each in job.masks):
            self._scorer = Scorer(source, reference)
        self.sink = source.create_sink(job.output, job.format, job.recipe.quality, progress)

    def admit(self, given: FileFrame, nearby: Nearby) -> Admitted:
        """A frame of the source with its masks, ready for the loop."""
        job, refuse = self.job, partial(self._refuse, given.number)
        is_in_range = job.recipe.covers(given.seconds)
        self._notes.update(job.recipe.time_warnings() if given.seconds is None else [])
        # Frames outside --from and --to may have the same damage, so they help only those that are lost whole.
        if not (is_in_range or (self._stream and self._stream.covers_all)):
            write = partial(self._write, given.number, self._hold(self._no_masks), [])
            return Admitted(given.place, [], write if self.sink else None, refuse)
        # A sequence's masks count its frames, and their number is not known here.
        in_clip, count = (given, self.source.count) if job.place is None else (replace(given, number=given.place), None)
        masks = self._builder.build(job.masks, in_clip, count, nearby) if is_in_range else self._no_masks
        texture = None if job.source is None else self._texture_builder.build([job.source], in_clip, count)
        frames, parts = [], list[Part]()
        for lane, fields in enumerate(map(given.fields, self._windows or [whole_window(given.shape)])):
            # The fields of interlaced footage follow each other as frames do.
            for place, window in enumerate(fields, len(fields) * given.place):
                try:
                    frame = self._source_frame(in_clip, masks, texture, window)
                except InpaintError as error:
                    refuse(error)
                frames.append(replace(frame, place=place, lane=lane, fields=len(fields)))
                parts.append(Part(window, None if masks.about.shades is None else frame.read))
        if is_in_range and self._first is None:
            self._first = given.number, frames[0]
            if self.tracer:
                self.tracer.start(frames[0].whole(), self._truth_in_own_samples(given, parts[0].window))
        write = partial(self._write, given.number, self._hold(masks), parts)
        return Admitted(given.place, frames, write if self.sink else None, refuse)

    def _source_frame(self, given: FileFrame, masks: Masks, texture: Masks | None, window: Window) -> SourceFrame:
        """A window of a frame. One that is on disk stays there, unless the job needs all of it at once."""
        job, settings, sink = self.job, self._settings, self.sink

        def read(at: Window) -> Frame:
            source = None if texture is None else any_channel(texture.part(at).mask)[..., None]
            frame, notes = solver_input(given.part(at), masks.part(at), source, job.recipe, is_window=at != window)
            self._notes.update(notes)
            return frame

        is_round = settings.wrap or angle_from_zenith(given.like) is not None
        if given.is_held or is_round or settings.denoise or job.source or job.trace or job.recipe.estimate:
            return SourceFrame.of(0, read(window))
        assert sink is not None
        sink.check_room(masks.share())

        def take(region: Region) -> None:
            sink.write(given, [Part(window, read).fill(region, masks)], everywhere=False)

        layout = (*given.shape, given.like.colour_channels), given.like.dtype
        frame = SourceFrame.by_window(read, lambda at: masks.part(at).mask, masks.boxes(), layout)
        return replace(frame, most_pixels=job.recipe.max_pixels, take=take)

    def _hold(self, masks: Masks) -> Masks:
        """A clip's are packed, unless they are those of the frame before."""
        is_new, self._last_masks = masks is not self._last_masks, masks
        return StowedMasks(masks) if is_new and self.source.likely_count > 1 else masks

    def _refuse(self, number: int, error: InpaintError) -> NoReturn:
        raise (error.within(f"Frame {number + 1}") if self.source.likely_count > 1 else error) from None

    def _truth_in_own_samples(self, first: FileFrame, window: Window) -> Truth | None:
        """A video is solved in its own planes, which a reference does not give."""
        if self._scorer is None or (self.job.reference and not first.is_as_viewed):
            return None
        return self._scorer.first_truth() if self.job.reference else Truth.of(first.part(window).picture)

    def _write(self, number: int, held: Masks, parts: list[Part], outcomes: list[Restored | None]) -> None:
        assert self.sink is not None
        given, masks, patches = self.sink.original(number), held.at_hand(), list[Patch]()
        true_frame = self._scorer.true_frame(given) if self._scorer else None
        first = self._first[1] if self._first and self._first[0] == number else None
        before = given.viewed() if first and (self.job.preview or self.job.panels) else None
        for part, outcome in zip(parts, outcomes, strict=True):
            patches += part.lifts(masks)
            if outcome is not None:
                patches += (part.fill(region, masks) for region in outcome.regions)
                self._summary.add(outcome.result)
        restored = self.sink.write(given, patches, self._settings.denoise)
        self._tally.add(masks, given.like)
        if self._scorer and true_frame:
            self._scorer.add(restored, true_frame, masks)
        if self._keeps_masks:
            self._masks[number] = held
        if first:
            self._look_at_first(first, restored, parts[0].window)
        if self.first and first and before:
            self.first.panels = self._panels(first, before, restored, masks, true_frame)

    def _look_at_first(self, first: SourceFrame, restored: FileFrame, window: Window) -> None:
        job, result, self.first = self.job, self.result(), FirstFrame(restored)
        self.warnings += [*sorted(self._notes), *rim_warnings(job, first, result)]
        if job.recipe.estimate:
            among_others = result if job.place is not None or self.source.count != 1 else None
            psnr, notes = estimate_psnr(first.whole(), restored.part(window), among_others, self._settings)
            self.first.estimate = {"estimated_psnr_missing": psnr}
            self.warnings += notes

    def _panels(
        self, first: SourceFrame, before: FileFrame, restored: FileFrame, masks: Masks, true_frame: FileFrame | None
    ) -> dict[str, Array]:
        step = preview_step(before.shape)
        has_noise = self.job.recipe.noise_snr is not None and restored.is_as_viewed and not masks.about.has_infrared
        damaged = first.whole().colours[::step, ::step] if has_noise else before.thumbnail(step).colours()[0]
        truth = self._scorer.truth(true_frame.thumbnail(step)).colours if self._scorer and true_frame else None
        views = panels(restored.thumbnail(step), damaged, colour_part(masks.thumbnail(step), before.like), truth)
        return panels_of_found(views, masks.whole().changed, step) if truth is None and self.job.is_found else views

    def result(self) -> Result:
        """The report on the frames so far."""
        is_changed = any(each.boxes() for each in self.masks_of_others.values())
        return self._summary.result(is_changed or bool(self._tally.frames and self._tally.missing_share))

    def masks_in_order(self) -> list[Masks]:
        """Each frame's, if they were kept."""
        return [self._masks[number] for number in sorted(self._masks)]

    def finish(self) -> Record:
        """Write the job's files, after its last frame."""
        assert self.sink is not None
        job, result, saved = self.job, self.result(), {}
        if self.first is None:
            raise InpaintError("None of its frames lies between --from and --to. Check them against its length.")
        for pages in self._stream.moving if self._stream else []:
            self.warnings += pages.check_length(self._tally.frames)
        for pages in self._builder.moving_masks(job.masks, self.source.sample) if job.is_last else []:
            self.warnings += pages.unused_warnings(job.number + 1)
        metrics = self._scorer.metrics() if self._scorer else None
        warnings = [*job.recipe.warnings, *self._tally.warnings(), *self.warnings]
        warnings += [*sorted(self._notes.difference(warnings)), *result.warnings]
        warnings += self._scorer.warnings() if self._scorer else []
        if job.saved_mask:
            in_order = in_page_order(self.masks_in_order(), self.masks_of_others, self.source.sample)
            saved["saved"] = str(save_masks(in_order, self.source.sample, job.saved_mask, self._windows))
        if job.preview:
            write_preview(self.first.panels, metrics, job.preview)
        if job.panels:
            write_panels(self.first.panels, job.panels)
        if job.trace and self.tracer and job.panels:
            write_journalled(job.trace, "report", self.tracer.content(job.trace))
        elif job.trace and self.tracer:
            write_atomic(job.trace, self.tracer.content(job.trace))
            warnings += self.tracer.warnings()
        warnings += self.sink.finish()
        record = finished_record(job, self.source.sample.frames[0].shape, self._tally.missing_share, result, warnings)
        record |= {"mask": record["mask"] | saved, "metrics": metrics, **self.first.estimate}
        record |= {"models": [each.as_recorded() for each in weights]} if (weights := job.weights()) else {}
        return record if self.source.count else record | {"frames": self._tally.frames}
