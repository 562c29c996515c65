"""Refusing a job whose files would replace the user's."""

from pathlib import Path

from inpaint.errors import InpaintError
from inpaint.files.atomic import real_path
from inpaint.files.journal import check_replaceable, refusal_to_replace
from inpaint.files.picture import Picture
from inpaint.files.sidecars import sidecars_in_the_way
from inpaint.jobs.job import Job
from inpaint.jobs.preview import panel_paths
from inpaint.masks.saved import possible_paths


def check_sidecars_replaceable(source: Path, output: Path) -> None:
    """Raise if giving an output its input's sidecars would lose a file of the user's."""
    if paths := sidecars_in_the_way(source, output):
        raise refusal_to_replace(paths[0], "sidecar")


def check_job_replaces_only_ours(job: Job) -> None:
    """Raise unless all that the job would replace is ours, or is an output whose whole name the user typed."""
    if job.recipe.overwrite:
        return
    if job.trace and job.panels:  # only a comparison names a trace itself
        check_replaceable(job.trace, "report")
    if job.output and job.naming == "folder":
        check_replaceable(job.output, "result")
    if job.output and job.naming != "beside":
        check_sidecars_replaceable(job.input, job.output)
    for path in filter(None, [job.preview, *(panel_paths(job.panels).values() if job.panels else ())]):
        check_replaceable(path, "preview")
    if job.saved_mask is not None:
        check_replaceable(job.saved_mask, "mask")


def check_mask_renamed_safely(job: Job, picture: Picture, count: int) -> None:
    """Raise if a saved mask may have to be a TIFF, which depends on the picture, and that name is the user's."""
    for path in possible_paths(job.saved_mask, picture, count)[1:] if job.saved_mask else ():
        if real_path(path) in map(real_path, filter(None, (*job.files_read(), job.output))):
            raise InpaintError(f"Its mask may have to be a TIFF, and {path} is in use. Give --save-mask another name.")
        if not job.recipe.overwrite:
            check_replaceable(path, "mask")
