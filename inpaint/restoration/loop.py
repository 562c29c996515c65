"""The one loop from source to sink. Images, stacks, sequences, videos and arrays all take it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.frame import Frame
from inpaint.restoration.regions import Region, Reread, SourceFrame
from inpaint.restoration.results import NO_IMAGE, Result, summarise
from inpaint.restoration.runs import RunRestorer, places_needed, run_start
from inpaint.restoration.settings import Settings


def restore_source(frames: Iterable[SourceFrame], count: int, settings: Settings, reread: Reread | None = None) -> None:
    """Restore frames that come in the order of their places, and hand each its regions.

    Only the frames that the next run needs are held. `count` is about how many are written, for the progress.
    """
    restorer, waiting, done = RunRestorer(settings, reread), list[SourceFrame](), 0

    def finish_run() -> None:
        nonlocal done
        start = run_start(waiting[0].place)
        run = [each for each in waiting if run_start(each.place) == start]
        del waiting[: len(run)]
        outcomes = restorer.restore(start, settings.for_part(done, max(count, done + len(run)), len(run)).progress)
        for frame in run:
            assert frame.write is not None
            outcome = outcomes.get(frame.place, [])
            if isinstance(outcome, InpaintError):
                frame.refuse(outcome)
            else:
                frame.write(outcome)
        done += len(run)

    for frame in frames:
        while waiting and frame.place not in places_needed(run_start(waiting[0].place), settings):
            finish_run()
        restorer.add(frame)
        if frame.write is not None:
            waiting.append(frame)
    while waiting:
        finish_run()
    if settings.progress is not None:
        settings.progress(1.0)


def restore_arrays(frames: Sequence[Frame], settings: Settings) -> tuple[list[Array], Result]:
    """The loop, from and to memory: each frame as (height, width, channels) with its alpha, and one report."""
    images = [each.colours.copy() if each.alpha is None else np.dstack([each.colours, each.alpha]) for each in frames]
    results: list[Result] = []

    def paste(image: Array, regions: list[Region]) -> None:
        for region in regions:
            image[region.window] = region.result.image
            results.append(replace(region.result, image=NO_IMAGE))

    def refuse(place: int, error: InpaintError) -> None:
        raise (error.within(f"Frame {place + 1}") if len(frames) > 1 else error) from None

    source = []
    for place, (frame, image) in enumerate(zip(frames, images, strict=True)):
        try:
            source.append(replace(SourceFrame.of(place, frame, partial(paste, image)), refuse=partial(refuse, place)))
        except InpaintError as error:
            refuse(place, error)
    restore_source(source, len(source), settings, lambda places: source[places.start : places.stop])
    return images, summarise(results, settings)
