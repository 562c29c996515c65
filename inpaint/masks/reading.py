"""Reading a mask's pages: from a picture or, for a mask that moves, a matte video or a folder of numbered masks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.files.formats import natural_order
from inpaint.files.picture import Picture
from inpaint.files.reading import is_image, read_picture
from inpaint.files.sources import open_source
from inpaint.files.video import is_video
from inpaint.masks.from_file import default_threshold, fit_to_picture, mark_values, marks_of
from inpaint.masks.spec import Marks, MaskSource, Subject


def numbered_files(folder: Path) -> list[Path]:
    """A folder's images in order, if their names differ only in a number; otherwise none."""
    images = sorted((each for each in folder.iterdir() if each.name[0] != "." and is_image(each)), key=natural_order)
    words = [natural_order(each)[0] for each in images]
    is_numbered = all(len(each) > 1 and each[::2] == words[0][::2] for each in words)
    return images if is_numbered else []


def _read_folder(folder: Path, subject: Subject) -> Iterator[Marks]:
    """One page for each of its `numbered_files`."""
    if not (paths := numbered_files(folder)):
        raise InpaintError(f"The folder {folder} holds no numbered masks. Give one mask, or one for each frame.")
    for path in paths:
        yield marks_of(read_picture(path, subject.max_pixels).frame(0), path, subject)[0]


def _brightness(path: Path, max_pixels: int) -> Iterator[Array]:
    """(height, width, 1) for each frame of a matte."""
    try:
        with open_source(path, max_pixels) as matte:
            for frame in matte.frames():
                yield reduce(np.maximum, np.moveaxis(mark_values(frame.as_viewed())[0], 2, 0))[..., None]
    except InpaintError as error:
        raise error if str(path) in str(error) else error.within(f"The mask {path}") from None


def _read_matte(path: Path, subject: Subject) -> Iterator[Marks]:
    """One page for each frame. All have one threshold, or a coder's noise would be marks where nothing else is."""
    brightest = reduce(np.maximum, _brightness(path, subject.max_pixels))
    (overall,) = marks_of(Picture([brightest], "grey", format="png", lossy=True), path, subject)
    options = subject.options
    threshold = default_threshold(brightest, lossy=True) if options.threshold is None else options.threshold
    for values in _brightness(path, subject.max_pixels):
        yield replace(overall, mask=fit_to_picture(values > threshold, path, options, subject.picture))


def read_marks(source: MaskSource, subject: Subject) -> Iterable[Marks]:
    """The pages of any mask file, or of a folder."""
    assert source.path is not None
    if source.path.is_dir():
        return _read_folder(source.path, subject)
    if is_video(source.path):
        return _read_matte(source.path, subject)
    return marks_of(read_picture(source.path, subject.max_pixels, source.part), source.path, subject)
