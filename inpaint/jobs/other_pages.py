"""A TIFF's pages of another size or type. Each is restored as a picture in its own right, with the job's masks."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from PIL import Image

from inpaint.arrays import size_text
from inpaint.errors import InpaintError
from inpaint.files.display import viewable
from inpaint.files.picture import Picture
from inpaint.files.picture_source import PictureSink, PictureSource
from inpaint.jobs.file_job import FileJob
from inpaint.jobs.job import Job
from inpaint.masks.blocks import Masks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.from_file import MisfitError
from inpaint.masks.kinds import DAMAGES
from inpaint.masks.nearby import Nearby
from inpaint.masks.spec import Marks
from inpaint.restoration.loop import restore_source
from inpaint.restoration.settings import Settings

_ALIKE, _SIDE = 0.7, 32  # the correlation of two pages that look alike, at so many pixels a side
_FIX = "Give a mask with a page for each, or add --resize-mask."


def _look_alike(first: Picture, second: Picture) -> bool:
    small = (Image.fromarray(viewable(each)).convert("L").resize((_SIDE, _SIDE)) for each in (first, second))
    with np.errstate(all="ignore"):  # a page may be blank
        return bool(np.corrcoef([np.asarray(each).ravel() for each in small])[0, 1] > _ALIKE)


def _is_meant(job: Job, page: Picture) -> bool:
    """An experiment is scored on the first picture alone. An infrared pass says where damage is, and has none."""
    kinds = {each.kind for each in job.masks}
    is_experiment = all(each.generated for each in job.masks)
    return not (is_experiment or "infrared" in kinds or (page.is_infrared and kinds <= DAMAGES.keys()))


def _restore_page(job: Job, page: Picture, settings: Settings) -> FileJob:
    job = Job(job.input, job.masks, replace(job.recipe, estimate=False), job.output, job.format)
    source, options = PictureSource(page), job.recipe.mask_options
    work = FileJob(job, source, settings, MaskBuilder(options, job.recipe.max_pixels), keeps_masks=True)
    work.open_outputs(ExitStack())
    restore_source((work.admit(frame, Nearby()) for frame in source.frames()), 1, settings)
    return work


def restore_other_pages(work: FileJob, settings: Settings) -> None:
    """Hand a file's work its other pages, restored. Call it first, since it may refuse the job."""
    job, first, pages, left = work.job, work.source.sample, [], []
    if not (first.others and job.format == first.format and isinstance(work.sink, PictureSink)):
        return
    for page in first.others:
        (number,), masks = page.page_numbers, Masks(Marks(np.zeros((*page.frames[0].shape[:2], 1), bool)))
        try:
            if _is_meant(job, page):
                own = _restore_page(job, page, replace(settings, progress=None))
                assert isinstance(own.sink, PictureSink)
                page, (masks,) = own.sink.restored(), own.masks_in_order()
                work.warnings += [f"Page {number + 1}: {each}" for each in own.warnings]
        except MisfitError:
            if _look_alike(first, page):
                cause = f"Page {number + 1} looks like the first, but is {size_text(page.frames[0])}."
                raise InpaintError(f"{cause} The mask does not fit it, and may be meant for it. {_FIX}") from None
            left.append(str(number + 1))
        except InpaintError as error:
            raise error.within(f"Page {number + 1}") from None
        pages.append(page)
        work.masks_of_others[number] = masks
    work.sink.set_others(pages)
    if left:
        cause = f"Pages that show something else, and that the mask does not fit, stay as they are: {', '.join(left)}."
        work.warnings.append(f"{cause} {_FIX}")
