"""A large raster's way through the loop: each group of holes is read, restored and kept by itself."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from inpaint.arrays import Mask, Window, any_channel, any_in_blocks, overlap, to_type, whole_window, window_shape
from inpaint.errors import InpaintError
from inpaint.files.atomic import check_room, check_writable, is_special, spool_beside
from inpaint.files.changes import Changes
from inpaint.files.frames import FileFrame, Patch
from inpaint.files.indexed import round_to_storable
from inpaint.files.picture import Picture
from inpaint.files.raster import Raster, arrays_of
from inpaint.files.reading import open_raster
from inpaint.files.slices import FileSlices
from inpaint.files.sources import patch_picture
from inpaint.files.writing import write_raster
from inpaint.frame import Frame
from inpaint.jobs.coarse import CoarseFill, deep_cells, reduction_of
from inpaint.jobs.job import Job
from inpaint.jobs.observing import observe
from inpaint.jobs.records import Record, finished_record
from inpaint.masks.spec import MaskSource
from inpaint.masks.tally import MaskTally
from inpaint.masks.windowed import UPSIDE_DOWN, Draw, find_masks, open_drawings
from inpaint.restoration.loop import Admitted, Workers, restore_source
from inpaint.restoration.pieces import Groups, Piece, pixels_in_cells
from inpaint.restoration.regions import Region, SourceFrame
from inpaint.restoration.results import Summary
from inpaint.restoration.settings import Settings
from inpaint.restoration.survey import choose_params
from inpaint.restoration.tiling import CELL, CONTEXT, TEXTURE_CONTEXT, has_too_little, window_of_cells
from inpaint.solvers.clips.clip import RUN
from inpaint.threads import map_threads

_LARGE = 16_000_000  # pixels; a smaller picture is held whole, unless --max-pixels forbids that
_SMALLEST_WINDOW = 512 * 512  # pixels: with a lower limit, no hole would have enough round it
_WINDOW_BYTES = 80 << 20  # of the samples of one window, which takes a photograph of 24 megapixels
_MOST_PER_BYTE = 200  # pixels; a file that claims more must be within --max-pixels, since it may be a trap
# A method may save on each group of holes where they are more than this many, and more than one for so many pixels.
# The usual work on one takes about as long as reading and writing those pixels.
_MANY, _PIXELS_A_GROUP = 12, 10_000_000
_BATCH_PIECES, _BATCH_PIXELS = 24, 3_000_000  # that are read while the batch before is solved


def open_by_window(job: Job, resources: ExitStack) -> Raster | None:
    """From the header: the job's input, if it is large and all that the job asks can be done by window."""
    recipe, limit = job.recipe, job.recipe.max_pixels
    needs_all = job.reference, job.preview, job.panels, job.trace, job.saved_mask, job.source, job.place, job.window
    is_plain = not (recipe.denoise or recipe.estimate or recipe.mask_options.wrap) and recipe.noise_snr is None
    if job.format not in ("tiff", "npy", "fits") or any(needs_all) or not is_plain or limit < _SMALLEST_WINDOW:
        return None
    assert job.output is not None
    if job.output.suffix.lower() in (".gz", ".fz") or recipe.quality is not None:
        return None
    raster = open_raster(job.input, job.part, min(_LARGE, limit + 1), limit, resources)
    if raster is None or raster.like.format != job.format or raster.like.orientation not in (1, UPSIDE_DOWN):
        return None
    return raster if math.prod(raster.shape) <= max(limit, _MOST_PER_BYTE * job.input.stat().st_size) else None


class RasterWork:
    def __init__(self, job: Job, raster: Raster, drawings: dict[MaskSource, Draw], resources: ExitStack) -> None:
        assert job.output is not None
        self._job, self._raster, self._output = job, raster, job.output
        check_room(job.output, job.input.stat().st_size)
        self._spool = FileSlices(resources.enter_context(spool_beside(job.output)))
        self._changes = Changes(self._spool)
        self._masks = find_masks(job.masks, drawings, raster, job.recipe.mask_options)
        pixel_bytes = raster.like.frames[0].nbytes
        self._most_pixels = min(job.recipe.max_pixels, max(_WINDOW_BYTES // pixel_bytes, _SMALLEST_WINDOW))
        self._missing_share = self._masks.missing_share(raster.like)
        # A fill may not compress as its hole did. It also waits in the spool twice: as pixels, and encoded.
        check_room(
            job.output,
            job.input.stat().st_size + round(3 * self._missing_share * math.prod(raster.shape) * pixel_bytes),
        )
        self._warnings: dict[str, None] = {}
        marked, self._some_band_lost, self._all_bands_lost = self._cells()
        self._stranded: list[Piece] = []  # with nothing known within a window's reach
        self._groups = Groups(marked, raster.shape)

    @classmethod
    def of(cls, job: Job, resources: ExitStack) -> "RasterWork | None":
        """With its masks found; None if the job needs the whole picture."""
        if (raster := open_by_window(job, resources)) is None:
            return None
        assert job.output is not None
        check_writable(job.output)
        drawings = open_drawings(job.masks, raster, job.recipe.mask_options, job.recipe.max_pixels, resources)
        return None if drawings is None or is_special(job.output) else cls(job, raster, drawings, resources)

    def _cells(self) -> tuple[Mask, ...]:
        """On a grid: where any sample is missing, where all of some band are, and where all of every band are."""
        marked, some_band, every_band = np.zeros((3, *(-(-side // CELL) for side in self._raster.shape)), bool)
        for box in self._masks.mask.boxes():
            rows, columns = (slice(side.start // CELL, -(-side.stop // CELL)) for side in box)
            cells = rows, columns
            mask = self._masks.mask.read(window_of_cells(cells, self._raster.shape))
            marked[cells] = any_in_blocks(any_channel(mask), CELL, CELL)
            whole_bands = ~any_in_blocks(~mask, CELL, CELL)
            some_band[cells], every_band[cells] = any_channel(whole_bands), ~any_channel(~whole_bands)
        return marked, some_band, every_band

    def _observe(self, window: Window, own: Mask | None = None) -> tuple[Picture, Frame]:
        """With the fills so far. Of the pixels that are still missing, only the `own` ones are to be filled."""
        picture, filled = self._raster.read(window, self._changes)
        assert filled is not None
        missing, left_out = self._masks.mask.read(window) & ~filled[..., None], self._masks.left_out.read(window)
        if own is not None:
            missing, left_out = missing & own[..., None], left_out | (missing & ~own[..., None])
        masks = replace(self._masks.about, mask=missing, left_out=left_out if left_out.any() else None)
        observed, notes = observe(FileFrame(0, 0, picture), masks, None, self._job.recipe, is_window=True)
        self._warnings |= dict.fromkeys(notes)
        return picture, observed

    def _keep(self, window: Window, picture: Picture, missing: Mask, patches: Sequence[Patch]) -> None:
        restored = round_to_storable(patch_picture(picture, patches, missing))
        self._changes.add(window, any_channel(missing), arrays_of(restored))

    def _choose_params(self, settings: Settings) -> Settings:
        """Once for all pieces, from crops spread over the raster."""
        like, nothing = self._raster.like, np.broadcast_to(False, (*self._raster.shape, 1))

        def read(window: Window) -> Frame:
            return self._observe(overlap(window, whole_window(nothing.shape)))[1]

        whole = SourceFrame(0, nothing, read, ((*self._raster.shape, like.channels), like.dtype), nothing[0, 0], 1.0)
        settings = choose_params(settings, [whole])
        for_many = settings.method.for_many_holes
        is_given = "effort" in self._job.recipe.params
        are_many = self._groups.count > max(_MANY, math.prod(self._raster.shape) / _PIXELS_A_GROUP)
        if for_many is not None and are_many and not is_given:
            return replace(settings, params=for_many(settings.params))
        return settings

    def restore(self, settings: Settings, workers: Workers | None, report_count: Callable[[int], None]) -> Record:
        """Fill every group, and write the output."""
        if self._groups.boxes:
            settings = self._choose_params(settings)
        self._summary = Summary(settings)
        rounds = self._plan(settings)
        count, done = sum(map(len, rounds)), 0
        report_count(count)
        for pieces in filter(None, rounds):
            batches = list(self._in_batches(pieces))
            admitted = (self._admit(at, each, settings) for at, each in enumerate(batches))
            with self._changes.held_back():
                restore_source(admitted, len(batches), settings.for_part(done, count, len(pieces)), None, workers)
            done += len(pieces)
        if self._stranded:
            whole = whole_window(self._raster.shape)
            coarse = self._solve_reduced(whole, settings)
            for piece in self._stranded:
                self._fill_from(coarse, piece.core, partial(self._groups.own_pixels, piece))
        return self._finish()

    def _plan(self, settings: Settings) -> list[list[Piece]]:
        """Rounds of pieces. The depths of groups that are too large for one window are filled now."""
        margin = TEXTURE_CONTEXT if settings.needs.texture else settings.needs.context or CONTEXT
        rounds: list[list[Piece]] = [[] for _ in range(4)]
        for group in self._groups.boxes:
            window = self._groups.window(piece := self._groups.whole_piece(group, margin))
            if math.prod(window_shape(window)) <= self._most_pixels:
                rounds[0].append(piece)
                continue
            deep = self._fill_depths(group, window, settings)
            for pieces, tiles in zip(rounds, self._groups.tiles(group, margin, self._most_pixels, deep), strict=True):
                pieces += tiles
        return rounds

    def _fill_depths(self, group: int, window: Window, settings: Settings) -> Mask:
        """Returns the cells that it filled. A date's clouds are filled from the other dates, tile by tile."""
        lost = self._all_bands_lost if settings.needs.series else self._some_band_lost
        deep = deep_cells(lost, reduction_of(window, self._most_pixels)) & (self._groups.labels == group)
        if settings.needs.mosaic or not deep.any():  # reducing would mix a mosaic's colours
            return np.zeros_like(deep)
        self._fill_from(self._solve_reduced(window, settings), window, partial(pixels_in_cells, deep))
        return deep

    def _solve_reduced(self, window: Window, settings: Settings) -> CoarseFill:
        factor = reduction_of(window, self._most_pixels)
        coarse = CoarseFill(lambda block: self._observe(block)[1], window, factor, settings)
        self._summary.add(coarse.result)
        return coarse

    def _fill_from(self, coarse: CoarseFill, window: Window, wanted: Callable[[Window], Mask]) -> None:
        """Within a window, the missing samples of the `wanted` pixels."""
        for block in (overlap(each, window) for each in coarse.blocks()):
            if min(window_shape(block)) <= 0 or not (own := wanted(block)).any():
                continue
            picture, observed = self._observe(block, own)
            fill, count = coarse.at(block), observed.colours.shape[2]
            pixels = np.where(observed.missing, observed.to_own_type(fill[..., :count]), observed.colours)
            if observed.alpha is not None and observed.alpha_missing is not None:
                alpha = np.where(observed.alpha_missing, to_type(fill[..., count:], picture.dtype), observed.alpha)
                pixels = np.dstack([pixels, alpha])
            self._keep(block, picture, observed.missing, [(whole_window(own.shape), pixels)])

    def _in_batches(self, pieces: list[Piece]) -> Iterator[list[Piece]]:
        batch, size = list[Piece](), 0
        for piece in pieces:
            pixels = math.prod(window_shape(self._groups.window(piece)))
            if batch and (len(batch) == _BATCH_PIECES or size + pixels > _BATCH_PIXELS):
                yield batch
                batch, size = [], 0
            batch, size = [*batch, piece], size + pixels
        yield batch

    def _read_piece(self, settings: Settings, piece: Piece) -> tuple[Window, Picture, Frame] | None:
        """Its margin is widened for as long as nothing in it is known. None if the window would grow too large."""
        while math.prod(window_shape(window := self._groups.window(piece))) <= self._most_pixels:
            picture, observed = self._observe(window, self._groups.own_pixels(piece, window))
            if not has_too_little(observed, settings) or window_shape(window) == self._raster.shape:
                return window, picture, observed
            piece = replace(piece, margin=2 * piece.margin)
        return None

    def _admit(self, number: int, pieces: list[Piece], settings: Settings) -> Admitted:
        """A batch of pieces as one frame. Each piece gets a lane of its own, so that none borrows from another."""
        found = map_threads(partial(self._read_piece, settings), pieces)
        self._stranded += [piece for piece, each in zip(pieces, found, strict=True) if each is None]
        read = [each for each in found if each is not None]
        parts = [SourceFrame.of(0, observed, number * _BATCH_PIECES + at) for at, (_, _, observed) in enumerate(read)]

        def write(regions: list[list[Region]]) -> None:
            for (window, picture, _), part, own in zip(read, parts, regions, strict=True):
                self._keep(window, picture, part.missing, [(each.window, each.result.image) for each in own])
                for region in own:
                    self._summary.add(region.result)

        def refuse(error: InpaintError) -> NoReturn:
            raise error

        # Batches are placed so far apart that each is a run by itself.
        return Admitted(2 * RUN * number, parts, write, refuse)

    def _finish(self) -> Record:
        job, like, result = self._job, self._raster.like, self._summary.result()
        tally = MaskTally(job.recipe.mask_options.invert)
        tally.add(self._masks.about, like)
        warnings = [*job.recipe.warnings, *job.recipe.time_warnings(), *tally.warnings()]
        warnings += [*sorted(self._warnings), *result.warnings]
        warnings += write_raster(self._raster, self._changes, self._spool, self._output)
        return finished_record(job, (*self._raster.shape, like.channels), self._missing_share, result, warnings)
