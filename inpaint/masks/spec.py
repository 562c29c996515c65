"""What the user asked for as a mask."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, Window
from inpaint.detection import DEFAULT_SENSITIVITY
from inpaint.files.picture import Picture
from inpaint.masks.nearby import Nearby

SHAPES = ("square", "circle", "diamond", "triangle", "star")


@dataclass(frozen=True)
class MaskSource:
    """One --mask. `kind` is a key of `kinds.KINDS`, and `values` are the numbers after its colon."""

    kind: str
    path: Path | None = None
    values: tuple[float, ...] = ()
    part: str | None = None  # the extension of a FITS file
    generated: bool = False  # the input is whole, and so is the truth


@dataclass(frozen=True)
class MaskOptions:
    missing: float | None = None
    seed: int = 0
    per_channel: bool = False
    text: str | None = None
    font: str | None = None
    font_size: int | None = None
    shape: str = "square"
    invert: bool = False
    grow: int = 0
    resize: bool = False
    tolerance: float | None = None
    threshold: float | None = None
    inner_holes: bool = False
    max_distance: float | None = None
    wrap: str | None = None
    sensitivity: float = DEFAULT_SENSITIVITY

    @property
    def is_limited(self) -> bool:
        """Whether some missing pixels may be left out."""
        return self.inner_holes or self.max_distance is not None


@dataclass(frozen=True)
class Subject:
    """What a mask is built for."""

    picture: Picture  # with one frame
    options: MaskOptions
    max_pixels: int
    nearby: Nearby = field(default_factory=Nearby)
    block: tuple[int, int] | None = None  # the size of the parts in which a large picture's mask is drawn
    is_stream: bool = False  # it is a frame of a video or a sequence
    memory: dict[Any, Any] = field(default_factory=dict)  # what a kind of mask keeps for as long as its clip lasts

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.picture.frames[0]), self.picture.frames[0].shape[1]


@dataclass(frozen=True)
class Marks:
    """What is marked in a frame, or in a window of it. Masks are (height, width, 1 or channels)."""

    mask: Mask
    warnings: tuple[str, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)  # warnings that begin with a number summed over all frames
    never: Mask | None = None  # where a mask file has no data, which not even inverting marks
    left_out: Mask | None = None  # to be neither filled nor trusted
    makes_opaque: bool = False  # what is filled gets full alpha
    reserved: tuple[float, ...] = ()  # values that mean a gap, which no fill may take
    shades: Array | None = None  # for the colours, as shades.py has them. `mask` is then what they fill at all.
    has_infrared: bool = False  # the picture's last channel is its infrared pass, which stays as it is
    windows: tuple[Window, ...] = ()  # a video's regions that were restored when this mask was saved
    shares: dict[MaskSource, float] = field(default_factory=dict)  # in a union: of the frame, what each --mask marks

    @property
    def changed(self) -> Mask:
        """What is filled or lifted."""
        return self.mask if self.shades is None else self.mask | self.shades.any(axis=2, keepdims=True)

    def transform(self, change: Callable[[Array], Array]) -> "Marks":
        """The marks, with every array cut or resized alike."""
        return replace(self, **{name: change(each) for name, each in self.arrays().items()})  # type: ignore[arg-type]

    def arrays(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
