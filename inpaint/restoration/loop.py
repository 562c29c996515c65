"""The one loop from source to sink. Images, stacks, sequences, videos and arrays all take it."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.progress import Progress, progress_of_part
from inpaint.restoration.results import Result, Summary
from inpaint.restoration.runs import Outcomes, RunRestorer, places_needed, run_start
from inpaint.restoration.settings import Settings, Workers
from inpaint.restoration.source_frame import Reread, Restored, SourceFrame
from inpaint.solvers.clips.clip import RUN
from inpaint.threads import Background, checkpoint, map_threads, thread_budget

PartKey = tuple[int, int]  # a lane, and a place in it


@dataclass(frozen=True)
class Admitted:
    """A source's frame on its way through the loop."""

    place: int
    parts: list[SourceFrame]  # the whole frame, or the windows and fields of it that are restored; perhaps none
    write: Callable[[list[Restored | None]], None] | None  # takes each part's outcome; None if the frame only helps
    refuse: Callable[[InpaintError], None]  # called in place of `write` if it cannot be restored


def restore_source(
    frames: Iterable[Admitted], count: int, settings: Settings, reread: Reread | None = None,
    workers: Workers | None = None,
) -> None:  # fmt: skip
    """Restore frames that come in the order of their places, and hand each its regions.

    Only the frames that the next run needs are held, and each run is written while the next is solved.
    `count` is about how many are written, for the progress.
    """
    lanes, waiting, writing, done = _Lanes(settings, reread, workers), list[Admitted](), deque[Background](), 0

    def solve_run() -> Callable[[], None]:
        nonlocal done
        run = [each for each in waiting if run_start(each.place) == run_start(waiting[0].place)]
        del waiting[: len(run)]
        keys = [[(part.lane, part.place) for part in frame.parts] for frame in run]
        results = lanes.restore(keys, settings.for_part(done, max(count, done + len(run)), len(run)))
        done += len(run)
        return partial(_write_run, [replace(each, parts=[]) for each in run], keys, results, list(writing)[-1:])

    try:
        for frame in frames:
            while waiting and frame.place not in places_needed(run_start(waiting[0].place), settings):
                writing.append(Background(solve_run()))
                while len(writing) > (workers.capacity() if workers else 1):
                    writing[0].wait()
                    writing.popleft()
            lanes.add(frame.parts)
            if frame.write is not None:
                waiting.append(frame)
        while waiting:
            write = solve_run()
            if waiting:
                writing.append(Background(write))
            else:
                write()
        for each in writing:
            each.wait()
    finally:
        for each in writing:
            each.cancel()
    if settings.progress is not None:
        settings.progress(1.0)


class _Lanes:
    """Holds each lane's frames until the runs that need them are done."""

    def __init__(self, settings: Settings, reread: Reread | None, workers: Workers | None) -> None:
        self._settings, self._reread, self._workers = settings, reread, workers
        self._held: dict[int, list[SourceFrame]] = defaultdict(list)
        self._restorers: dict[int, RunRestorer] = {}

    def add(self, parts: list[SourceFrame]) -> None:
        for part in parts:
            self._held[part.lane].append(part)

    def restore(self, keys: list[list[PartKey]], settings: Settings) -> dict[PartKey, Callable[[], Outcomes]]:
        """For each lane's run that holds any of these parts, a function that gives its outcomes."""
        starts: dict[int, list[int]] = defaultdict(list)
        for lane, start in sorted({(lane, run_start(place)) for parts in keys for lane, place in parts}):
            starts[lane].append(start)
        results, shares = dict[PartKey, Callable[[], Outcomes]](), dict.fromkeys(starts, 0.0)

        def advance(lane: int, share: float) -> None:
            shares[lane] = share
            if settings.progress is not None:
                settings.progress(sum(shares.values()) / len(shares))

        def restore_lane(lane: int) -> None:
            for turn, start in enumerate(starts[lane]):
                progress = progress_of_part(partial(advance, lane), turn, len(starts[lane]))
                results[lane, start] = self._restore_run(lane, start, progress)

        with thread_budget(settings.threads):
            map_threads(restore_lane, starts)
        if settings.progress is not None:
            settings.progress(1.0)
        return results

    def _restore_run(self, lane: int, start: int, progress: Progress | None) -> Callable[[], Outcomes]:
        held, needed = self._held.pop(lane), places_needed(start, self._settings)
        frames, restorer = [each for each in held if each.place in needed], self._restorers.pop(lane, None)
        restorer = restorer or RunRestorer(self._settings, self._reread, self._workers)
        if kept := [each for each in held if each.place >= places_needed(start + RUN, self._settings).start]:
            self._held[lane], self._restorers[lane] = kept, restorer
        if self._workers is not None and len(frames) > 1:  # a lone frame sends its regions
            return self._workers.submit(partial(_restore_elsewhere, frames, start), self._settings)
        outcomes = restorer.restore(frames, start, progress)
        return lambda: outcomes


def _restore_elsewhere(frames: list[SourceFrame], start: int, settings: Settings) -> Outcomes:
    return RunRestorer(settings, None).restore(frames, start, None)


def _write_run(
    run: list[Admitted], keys: list[list[PartKey]], results: dict[PartKey, Callable[[], Outcomes]],
    earlier: list[Background],
) -> None:  # fmt: skip
    """Hand each frame its regions, once the `earlier` run has been written."""
    while earlier:
        earlier.pop().wait()
    outcomes = {(lane, place): each for (lane, _), get in results.items() for place, each in get().items()}
    for frame, own in zip(run, keys, strict=True):
        checkpoint()
        assert frame.write is not None
        parts = [outcomes.get(key) for key in own]
        if faults := [each for each in parts if isinstance(each, InpaintError)]:
            frame.refuse(faults[0])
        else:
            frame.write([each for each in parts if not isinstance(each, InpaintError)])


def restore_arrays(frames: Sequence[Frame], settings: Settings) -> tuple[list[Array], Result]:
    """The loop, from and to memory: each frame as (height, width, channels) with its alpha, and one report."""
    images = [each.colours.copy() if each.alpha is None else np.dstack([each.colours, each.alpha]) for each in frames]
    summary = Summary(settings)

    def paste(image: Array, parts: list[Restored | None]) -> None:
        for part in filter(None, parts):
            summary.add(part.result)
            for region in part.regions:
                np.copyto(image[region.window], region.pixels, where=region.own is None or region.own[..., None])

    def refuse(place: int, error: InpaintError) -> None:
        raise (error.within(f"Frame {place + 1}") if len(frames) > 1 else error) from None

    source = []
    for place, (frame, image) in enumerate(zip(frames, images, strict=True)):
        try:
            source.append(
                Admitted(place, [SourceFrame.of(place, frame)], partial(paste, image), partial(refuse, place))
            )
        except InpaintError as error:
            refuse(place, error)
    restore_source(source, len(source), settings, lambda at: [each.parts[0] for each in source[at.start : at.stop]])
    return images, summary.result()
