"""Finding the input images, and pairing masks and references with them by name."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from inpaint.errors import InpaintError, UsageError
from inpaint.files.atomic import real_path
from inpaint.files.formats import FORMATS, format_of_name, split_name, split_part
from inpaint.files.reading import DEFAULT_MAX_PIXELS, foreign_name, is_image
from inpaint.files.sidecars import is_sidecar
from inpaint.files.video import is_video
from inpaint.masks.reading import MASK_SUFFIX, is_mask, numbered_files

_log = logging.getLogger("inpaint")


@dataclass(frozen=True, slots=True)
class Input:
    path: Path
    relative: Path  # the file's place under the folder that was named, or else its name
    part: str | None = None  # the extension of a FITS file


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise UsageError(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from error


def _walk(folder: Path, recursive: bool, passed_over: set[Path], videos: bool) -> Iterator[Path]:
    passed_over.add(real_path(folder))  # so that a link back up the tree ends
    for path in _entries(folder):
        if path.is_dir():
            if recursive and real_path(path) not in passed_over:
                yield from _walk(path, recursive, passed_over, videos)
        elif (path.is_file() or not path.exists()) and (is_image(path) or (videos and is_video(path))):
            yield path
        elif path.is_file() and (name := foreign_name(path)):
            _log.info("Warning: passed over %s, since %s is not supported.", path, name)


def is_folder(path: Path | None) -> bool:
    """False for None, and for any path that cannot be looked at."""
    return path is not None and os.path.isdir(path)  # noqa: PTH112  (Path.is_dir raises on overlong names)


def find_inputs(
    paths: Sequence[Path], recursive: bool, not_inputs: Sequence[Path | None], videos: bool = False
) -> list[Input]:
    """`not_inputs` are the outputs, masks and references, which may lie inside an input folder."""
    excluded = {real_path(path) for path in not_inputs if path is not None}
    inputs: dict[Path, Input] = {}
    for path in paths:
        if not is_folder(path):
            if len(paths) > 1 and is_sidecar(path):  # a shell pattern named it
                continue
            file, part = split_part(path)
            inputs.setdefault(path.absolute(), Input(file, Path(file.name), part))
            continue
        for found in _walk(path, recursive, set(excluded), videos):
            if real_path(found) not in excluded:
                inputs.setdefault(found.absolute(), Input(found, found.relative_to(path)))
    if not inputs:
        advice = "Check the path." if recursive else "Add -r to look in its subfolders."
        raise UsageError(f"There are no images in {', '.join(map(str, paths))}. {advice}")
    return list(inputs.values())


class Pairing:
    """A folder of files that belong to the inputs by name."""

    def __init__(self, folder: Path, role: str, suffixes: Sequence[str]) -> None:
        self._folder, self._role, self._suffixes = folder, role, suffixes
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def _by_stem(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            for path in _entries(folder) if folder.is_dir() else []:
                if path.is_file() and is_image(path):
                    short = split_name(path)[0] if format_of_name(path) is FORMATS["fits"] else path.stem
                    for stem in {path.stem, short}:
                        listing.setdefault(stem, []).append(path)
        return self._listings[folder]

    def partner(self, image: Input) -> Path:
        """Looks in the mirrored subfolder first, then at the top."""
        stem, short_stem = image.path.stem, split_name(image.path)[0]
        for folder in dict.fromkeys([self._folder / image.relative.parent, self._folder]):
            for suffix in self._suffixes:
                found = self._by_stem(folder).get(stem + suffix) or self._by_stem(folder).get(short_stem + suffix, [])
                if self._role == "mask":
                    found = [path for path in found if real_path(path) != real_path(image.path)]
                alike = [path for path in found if path.suffix == image.path.suffix]
                if len(found) > 1 and not alike:
                    names = " and ".join(map(str, found))
                    raise InpaintError(f"{names} could each be its {self._role}. Remove all but one.")
                if found:
                    return (alike or found)[0]
        names = " or ".join(f"{stem}{suffix}.*" for suffix in self._suffixes)
        raise InpaintError(f"There is no {self._role} for it in {self._folder}. Add one named {names}.")

    def has_partner(self, image: Input) -> bool:
        with suppress(InpaintError):
            return bool(self.partner(image))
        return False

    def moving_partner(self, video: Input, is_alone: bool) -> Path:
        """A video's mask: its `partner`, a matte or a folder of its name, or for a lone video this folder's own."""
        try:
            return self.partner(video)
        except InpaintError:
            names = [video.path.stem + suffix for suffix in self._suffixes]
            for folder in dict.fromkeys([self._folder / video.relative.parent, self._folder]):
                for path in _entries(folder) if folder.is_dir() else []:
                    is_matte = path.stem in names and is_video(path) and real_path(path) != real_path(video.path)
                    if is_matte or (path.name in names and path.is_dir()):
                        return path
            if is_alone and len(numbered_files(self._folder)) > 1:
                return self._folder
            raise


def without_masks(inputs: list[Input], mask: Path | None, max_pixels: int = DEFAULT_MAX_PIXELS) -> list[Input]:
    """A file that serves as a mask is not an input, even when a shell pattern named it."""
    if mask is None:
        return inputs
    serving = {real_path(mask)}
    if is_folder(mask):
        pairing = Pairing(mask, "mask", (MASK_SUFFIX,))
        for image in inputs:
            try:
                partner = pairing.moving_partner(image, False) if is_video(image.path) else pairing.partner(image)
                serving.add(real_path(partner))
            except InpaintError:
                if image.path.stem.endswith(MASK_SUFFIX) and real_path(mask) in real_path(image.path).parents:
                    serving.add(real_path(image.path))
        serving |= _same_stem_masks([each for each in inputs if real_path(each.path) not in serving], mask, max_pixels)
    return [image for image in inputs if real_path(image.path) not in serving] or inputs


def _same_stem_masks(inputs: list[Input], folder: Path, max_pixels: int) -> set[Path]:
    """Where two inputs would each be the other's mask, the black-and-white one is."""
    pairing, partners = Pairing(folder, "mask", (MASK_SUFFIX, "")), {}
    for image in inputs:
        with suppress(InpaintError):
            partners[real_path(image.path)] = real_path(pairing.partner(image))
    masks = set()
    for one, other in partners.items():
        if one < other and partners.get(other) == one:
            likely = [path for path in (one, other) if is_mask(path, max_pixels)]
            if len(likely) != 1:
                fix = f"Name it {one.stem}{MASK_SUFFIX}."
                raise UsageError(f"Cannot tell which of {one} and {other} is the mask. {fix}")
            masks.add(likely[0])
    return masks
