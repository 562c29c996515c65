"""One run of a sequence: images that are the frames of one clip, each with its own file and record."""

from inpaint.detection.api import NEAR
from inpaint.errors import InpaintError
from inpaint.files.picture import Picture
from inpaint.files.reading import read_picture
from inpaint.pictures.job import Job
from inpaint.pictures.records import Record, failure
from inpaint.pictures.repair import with_images
from inpaint.pictures.steps import Prepared, check_outputs_of, finished, prepared
from inpaint.restoration import Settings
from inpaint.restoration.clips.clip import RUN
from inpaint.restoration.pipeline import Restorer, window_of


def _still(job: Job) -> Picture:
    picture = read_picture(job.input, job.recipe.max_pixels)
    if len(picture.frames) > 1:
        raise InpaintError(f"It has {len(picture.frames)} frames, so it cannot be one of a sequence. Drop --sequence.")
    return picture


def run_frames(run: Job, settings: Settings) -> list[Record]:
    """A record for each frame that the run `writes`. A frame that fails is a cut to the others, and stops nothing."""
    jobs = {job.place[1]: job for job in run.window if job.place}
    start, restorer = run.writes[0] // RUN * RUN, Restorer(settings)
    pictures: dict[int, Picture] = {}
    ready: dict[int, Prepared] = {}
    records: dict[int, Record] = {}
    for number, job in jobs.items():
        try:
            pictures[number] = _still(job)
        except InpaintError as error:
            records[number] = failure(job, error.for_command)
    for number in window_of(start, restorer.reach):
        if number in pictures and jobs[number].error is None:
            beside = [pictures[at] for at in range(number - NEAR, number + NEAR + 1) if at in pictures and at != number]
            try:
                ready[number] = prepared(jobs[number], pictures[number], number, beside)
                restorer.add(number, ready[number].frames[0])
                if number in run.writes:
                    check_outputs_of(jobs[number], pictures[number])
            except InpaintError as error:
                records[number] = failure(jobs[number], error.for_command)
    results = restorer.run(start, settings.progress) if set(run.writes) - set(records) else {}
    for number in (each for each in run.writes if each not in records):
        given, result = ready[number], results[number]
        try:
            restored = with_images(given.picture, given.frames, [result.image])
            records[number] = finished(jobs[number], given, restored, result, settings)
        except InpaintError as error:
            records[number] = failure(jobs[number], error.for_command)
    return [records[number] for number in run.writes]
