"""The registry. A module in `papers` or `baselines` adds methods by listing them in `METHODS`."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from inpaint.arrays import Array, Mask
from inpaint.errors import UsageError
from inpaint.libraries import linalg
from inpaint.models.hub import Weights
from inpaint.solvers.params import parse_params
from inpaint.solvers.problem import Problem, Solver

DEFAULT_METHOD = "auto"
GROUPS = {"recommended": "Recommended", "papers": "The five papers", "baselines": "Baselines"}
_RECOMMENDED_FOLDERS = ("auto", "exemplar", "learned", "nearest", "patch_groups", "smooth")

# Fills in the parameters that were left to be chosen from the image.
Chooser = Callable[[Problem, Solver, Any], Any]


@dataclass(frozen=True)
class Needs:
    """What a method asks of the code around it."""

    whole_holes: bool = False  # a hole solved at a smaller scale, or in parts, would lose its values
    texture: bool = False  # the method copies texture into wide holes, so it wants each whole, with plenty around it
    copies: bool = False  # the method returns `copies`, so it runs even where all known values are one
    may_overshoot: bool = False  # a fill may leave the known range, as a summit does
    mosaic: bool = False  # the pixels are a 2×2 colour mosaic, to be solved as four bands
    neighbours: int = 0  # frames on each side that help to restore one
    keeps_mean: bool = False  # a fill is rounded up or down so that its sum stays, since most of it is under 1
    series: bool = False  # the bands or frames are dates of one place, so they share a scale and one may be lost whole
    keeps_bars: bool = False  # flat bars along the edges stay flat, and feed no fill
    context: int | None = None  # pixels round a hole that are enough, if that is less than usual

    @property
    def may_resample(self) -> bool:
        """Classes, mosaics and counts lose their meaning when they are moved and averaged."""
        return not (self.copies or self.mosaic or self.keeps_mean)


@dataclass(frozen=True)
class Survey:
    """A look at a whole image, before it is cut into tiles."""

    # Pixels in their own type, zero where unknown, and what is known. Each crop starts on an even row and column.
    crops: list[tuple[Array, Mask]]
    damaged: list[tuple[Array, Mask]]  # the same, round the damage
    hint: str | None  # what the file suggests that it holds
    has_source: bool = False  # the caller says where texture may come from
    pages: tuple[Array, Mask] | None = None  # one crop of many frames as bands, if their masks differ


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    citation: str
    params: type
    solve: Solver
    choose: Chooser | None = None
    joint: bool = False  # takes all channels together
    denoises: bool = True  # False where the model holds known pixels fixed
    needs: Callable[[Any], Needs] = lambda params: Needs()
    choose_once: Callable[[Survey, Any], Any] | None = None  # fills in the parameters that all tiles and frames share
    for_many_holes: Callable[[Any], Any] | None = None  # quicker parameters, for a large raster that has many
    libraries: tuple[Any, ...] = (linalg,)  # what `solve` imports or compiles
    weights: tuple[Weights, ...] = ()  # the pretrained models among those
    is_plain: bool = False  # a plain function, which gets the whole picture in 0..1
    required: tuple[str, ...] = ()  # the parameters that have no default

    def prepare(self) -> None:
        """Load the libraries now, so that this is not timed as restoration."""
        for library in self.libraries:
            library.import_now()

    def parse(self, values: Mapping[str, Any]) -> Any:
        """The checked parameters, from text or Python values."""
        params = parse_params(self.params, values, self.name)
        if lacking := next((name for name in self.required if getattr(params, name, None) is None), None):
            raise UsageError(f"Method {self.name} has no default for '{lacking}'. Give it a value.")
        return params


@cache
def group_methods(group: str) -> list[Method]:
    """The methods of one of `GROUPS`."""
    if group == "recommended":
        names = [f"{folder}.method" for folder in _RECOMMENDED_FOLDERS]
    else:
        package = import_module(f"{__package__}.{group}")
        names = [f"{group}.{each.name}" for each in pkgutil.iter_modules(package.__path__)]
    return [method for name in names for method in import_module(f"{__package__}.{name}").METHODS]


def all_methods() -> list[Method]:
    """This package's own, in the order in which they are listed."""
    return [method for group in GROUPS for method in group_methods(group)]
