"""Reading a mask's pages: from a picture or, for a mask that moves, a matte video or a folder of numbered masks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce
from itertools import chain, pairwise, takewhile
from pathlib import Path

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError
from inpaint.files.formats import natural_order
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.files.reading import DEFAULT_MAX_PIXELS, is_image, read_picture, read_tiff_frames
from inpaint.files.sources import open_source
from inpaint.files.video import is_video
from inpaint.masks.blocks import Masks
from inpaint.masks.from_file import Series, fit_to_picture, masks_of
from inpaint.masks.levels import Scale, is_drawn_in_alpha, looks_like_mask, mark_values
from inpaint.masks.saved import is_saved, note_of
from inpaint.masks.spec import Marks, MaskSource, Subject

MASK_SUFFIX = "_mask"
_MOSTLY_WHITE = 0.6


def numbered_files(folder: Path) -> list[Path]:
    """A folder's images in order, if their names differ only in a number; otherwise none."""
    images = sorted((each for each in folder.iterdir() if each.name[0] != "." and is_image(each)), key=natural_order)
    words = [natural_order(each)[0] for each in images]
    is_numbered = all(len(each) > 1 and each[::2] == words[0][::2] for each in words)
    return images if is_numbered else []


def _numbering_warnings(paths: list[Path]) -> tuple[str, ...]:
    """A gap or a twin among the numbers would put every later mask on the wrong frame."""
    steps = np.diff(np.array([natural_order(each)[0][1::2] for each in paths], object), axis=0)
    for (before, after), step in zip(pairwise(paths), steps, strict=True):
        if (step != steps[0]).any() or not step.any():
            cause = f"The masks in {before.parent} are not numbered evenly: {after.name} follows {before.name}."
            return (f"{cause} They were given to the frames in that order. If it is wrong, number them 1, 2, 3.",)
    return ()


def _is_in_alpha(frames: Iterator[Picture]) -> bool:
    """If any frame is drawn in alpha, one that is opaque all over is marked all over."""
    return any(map(is_drawn_in_alpha, takewhile(lambda each: each.has_alpha, frames)))


def _read_folder(folder: Path, subject: Subject) -> Iterator[Masks]:
    """One page for each of its `numbered_files`. All have one threshold, or a haze would be a mark where none is."""
    if not (paths := numbered_files(folder)):
        raise InpaintError(f"The folder {folder} holds no numbered masks. Give one mask, or one for each frame.")

    def frames() -> Iterator[Picture]:
        return (read_picture(path, subject.max_pixels).frame(0) for path in paths)

    is_in_alpha, warnings = _is_in_alpha(frames()), _numbering_warnings(paths)
    brightest = max(float(mark_values(each, is_in_alpha)[0].max()) / each.opaque for each in frames())
    for path, frame in zip(paths, frames(), strict=True):
        (masks,) = masks_of([FileFrame(0, 0, frame)], path, subject, Series(is_in_alpha, brightest))
        masks.about = replace(masks.about, warnings=masks.about.warnings + warnings)
        yield masks


def _matte_frames(path: Path, max_pixels: int) -> Iterator[Picture]:
    try:
        with open_source(path, max_pixels) as matte:
            yield from (frame.as_viewed() for frame in matte.frames())
    except InpaintError as error:
        raise error if str(path) in str(error) else error.within(f"The mask {path}") from None


def _read_matte(path: Path, subject: Subject) -> Iterator[Masks]:
    """One page for each frame. All have one threshold, or a coder's noise would be marks where nothing else is."""
    frames = partial(_matte_frames, path, subject.max_pixels)
    is_in_alpha = _is_in_alpha(frames())

    def brightness(frame: Picture) -> Array:
        return reduce(np.maximum, np.moveaxis(mark_values(frame, is_in_alpha)[0], 2, 0))[..., None]

    brightest = reduce(np.maximum, map(brightness, frames()))
    scale = replace(Scale.of(brightest, Picture([brightest], "grey", lossy=True), path), ground=0)
    options = subject.options
    for values in map(brightness, frames()):
        marked = scale.marks(values)[0] if options.threshold is None else values > options.threshold
        yield Masks(Marks(fit_to_picture(marked, path, subject)))


def is_mask(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> bool:
    """Whether a file, or what a folder holds, looks like a mask and not like a picture."""
    if path.is_dir():
        images = sorted(each for each in path.rglob("[!.]*") if each.is_file() and is_image(each))
        return any(each.stem.endswith(MASK_SUFFIX) for each in images) or any(map(_is_dark_mask, images[:1]))
    try:
        with open_source(path, max_pixels) as source:
            return looks_like_mask(source.sample)
    except InpaintError:
        return False


def _is_dark_mask(path: Path) -> bool:
    """Scanned pages are black and white too, but mostly white."""
    if not is_mask(path):
        return False
    picture = read_picture(path).frame(0)
    values = mark_values(picture, is_drawn_in_alpha(picture))[0]
    return bool(np.mean(values > values.max() / 2) < _MOSTLY_WHITE)


def read_masks(source: MaskSource, subject: Subject) -> Iterable[Masks]:
    """The pages of any mask file, or of a folder."""
    assert source.path is not None
    if source.path.is_dir():
        return _read_folder(source.path, subject)
    if is_video(source.path):
        return _read_matte(source.path, subject)
    # A long clip's saved matte is far too large to hold.
    frames = read_tiff_frames(source.path, subject.max_pixels) if subject.is_stream else iter(())
    if (first := next(frames, None)) is not None and is_saved(first):
        pages = (masks_of([FileFrame(0, 0, each)], source.path, subject) for each in chain([first], frames))
        return chain.from_iterable(pages)
    return _read_pages(source.path, source.part, subject)


def _read_pages(path: Path, part: str | None, subject: Subject) -> Iterator[Masks]:
    with open_source(path, subject.max_pixels, part, by_window=subject.block is not None) as file:
        drawn, picture = file.sample, subject.picture
        if picture.page_numbers and (drawn.page_count or len(drawn.frames)) == picture.page_count:
            for page in _pages_of(drawn, picture.page_numbers):
                yield from masks_of([FileFrame(0, 0, page)], path, subject)
        elif picture.page_numbers and picture.page_numbers[0] and note_of(drawn).get("pages") == "first":
            yield Masks(Marks(np.zeros((*subject.shape, 1), bool)))
        else:
            yield from masks_of(file.first_frames(), path, subject)


def _pages_of(drawn: Picture, numbers: tuple[int, ...]) -> list[Picture]:
    """A mask's pages with these numbers, whatever their sizes. Each gets the file's comment."""
    pages = {number: drawn.frame(at) for at, number in enumerate(drawn.page_numbers or range(len(drawn.frames)))}
    pages |= {each.page_numbers[0]: replace(each, metadata=drawn.metadata) for each in drawn.others}
    return [pages[number] for number in numbers]
