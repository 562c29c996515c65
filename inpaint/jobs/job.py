"""One image's work, as plain data that can be sent to another process or machine."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from inpaint.errors import UsageError
from inpaint.files.reading import DEFAULT_MAX_PIXELS
from inpaint.masks.kinds import DAMAGES, KEEP, KINDS
from inpaint.masks.spec import MaskOptions, MaskSource
from inpaint.models.hub import Weights
from inpaint.progress import Progress
from inpaint.restoration.settings import Settings
from inpaint.solvers.lookup import file_of, method_from_command

_ROUNDING = 0.0006  # seconds: Matroska, and a time that is typed, are right only to a millisecond
# How an output got its name: whole from the user, as STEM_restored beside its input, or in an output folder.
Naming = Literal["typed", "beside", "folder"]


def seconds_of(text: str) -> float:
    """A time that is written in seconds, as M:SS.s or as H:MM:SS.s."""
    if not re.fullmatch(r"(\d{1,9}|\d{1,6}(:[0-5]?\d){1,2})(\.\d*)?|\.\d+", text, re.ASCII):
        raise UsageError(f"'{text}' is not a time. Write it in seconds, as 75.5, or as 0:01:15.5.")
    return sum(float(field) * 60**at for at, field in enumerate(reversed(text.split(":"))))


@dataclass(frozen=True)
class Recipe:
    """What the images of a run have in common."""

    method: str
    params: dict[str, Any] = field(default_factory=dict)
    mask_options: MaskOptions = field(default_factory=MaskOptions)
    noise_snr: float | None = None
    denoise: bool = False
    estimate: bool = False
    tile: int | None = None
    quality: int | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    skip_existing: bool = False
    overwrite: bool = False  # files of the user's may be replaced
    invert_source: bool = False
    start: float | None = None  # in seconds from a video's first frame, the times whose frames are filled
    stop: float | None = None
    warnings: tuple[str, ...] = ()  # about options that were given and do not apply

    def time_warnings(self) -> list[str]:
        """The warning that a range of times gives on an input that is not a video."""
        is_given = (self.start, self.stop) != (None, None)
        return ["--from and --to had no effect: they apply only to a video."] if is_given else []

    def covers(self, seconds: float | None) -> bool:
        """Whether a frame at this time is to be filled. One that has no time is."""
        if seconds is None:
            return True
        seconds += _ROUNDING
        return (self.start is None or self.start <= seconds) and (self.stop is None or seconds < self.stop)


def settings_of(recipe: Recipe, threads: int | None = None, progress: Progress | None = None) -> Settings:
    """How a recipe's images are restored."""
    method, options = method_from_command(recipe.method), recipe.mask_options
    denoise = recipe.denoise or recipe.noise_snr is not None
    params = method.parse(recipe.params)
    settings = Settings(method, params, options.seed, denoise, recipe.tile, threads, progress, wrap=options.wrap)
    return replace(settings, given=(*recipe.params,))


@dataclass(frozen=True, slots=True)
class Job:
    input: Path
    masks: tuple[MaskSource, ...]  # their union is missing
    recipe: Recipe
    output: Path | None = None
    format: str = ""
    naming: Naming = "typed"
    reference: Path | None = None
    result: Path | None = None  # another program's, which is only scored
    preview: Path | None = None
    panels: Path | None = None  # the stem of small pictures for a web page
    trace: Path | None = None
    saved_mask: Path | None = None
    source: MaskSource | None = None  # where texture may be copied from
    place: tuple[Path, int] | None = None  # in a sequence: its folder, and its number there
    is_last: bool = False  # no frame of the sequence follows this job's
    # In a job that stands for a run of a sequence: the frames that it reads, and the numbers of those that it writes.
    window: tuple["Job", ...] = ()
    writes: tuple[int, ...] = ()
    followed: Mapping[Any, Any] = field(default_factory=dict)  # its objects' masks, from a pass through its sequence
    part: str | None = None  # the extension of a FITS file
    reference_part: str | None = None
    error: str | None = None  # a fault that planning already found

    @property
    def number(self) -> int:
        """The image's number in its sequence, or 0 if it is in none."""
        return self.place[1] if self.place else 0

    @property
    def is_found(self) -> bool:
        """Whether all that it fills is found in the picture, and none of it is known to be missing."""
        return bool(self.masks) and all(each.kind in (*DAMAGES, KEEP) for each in self.masks)

    def weights(self) -> list[Weights]:
        """The pretrained models that its masks and its method need."""
        of_masks = (weights for each in self.masks for weights in KINDS[each.kind].weights(each))
        return list(dict.fromkeys([*of_masks, *method_from_command(self.recipe.method).weights]))

    def written(self) -> list["Job"]:
        """The jobs whose files this one writes: itself, or the frames of its run."""
        return [each for each in self.window if each.number in self.writes] if self.window else [self]

    def files_read(self) -> list[Path]:
        """The input, and the files or folders of its masks, its source of texture and its reference."""
        drawn = (each.path for each in (*self.masks, self.source) if each is not None)
        return [path for path in (self.input, *drawn, self.reference, self.result) if path is not None]

    def absolute(self) -> "Job":
        """The job with absolute paths, for a worker with another working directory."""
        names = ("input", "output", "result", "reference", "preview", "panels", "trace", "saved_mask")
        paths = {name: path.absolute() for name in names if (path := getattr(self, name))}
        options = self.recipe.mask_options
        if options.font and Path(options.font).exists():
            options = replace(options, font=str(Path(options.font).absolute()))
        masks = tuple(replace(each, path=each.path and each.path.absolute()) for each in self.masks)
        source = self.source and replace(self.source, path=self.source.path and self.source.path.absolute())
        method = self.recipe.method
        method = f"{code.absolute()}:{method.rpartition(':')[2]}" if (code := file_of(method)) else method
        recipe = replace(self.recipe, method=method, mask_options=options)
        window = tuple(each.absolute() for each in self.window)
        return replace(self, masks=masks, source=source, recipe=recipe, window=window, **paths)
