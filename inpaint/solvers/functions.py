"""A plain function as a method: `fill(image, missing, *, rank: int = 10)`. docs/research.md says what it is given."""

import inspect
import traceback
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import make_dataclass, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import numpy as np

from inpaint.arrays import Array
from inpaint.errors import InpaintError, UsageError
from inpaint.solvers.params import param
from inpaint.solvers.problem import Problem, Solution, relative_change
from inpaint.solvers.registry import Method
from inpaint.threads import checkpoint

Function = Callable[..., Any]
_KINDS = (bool, int, float, str)
_SEED = "seed"  # a keyword of this name gets the run's seed


@contextmanager
def blamed_on(name: str, error_type: type[InpaintError] = InpaintError) -> Iterator[None]:
    """Whatever someone else's code raises in this block becomes one line that names it."""
    try:
        yield
    except (CancelledError, MemoryError, InpaintError):
        raise
    except (Exception, SystemExit) as error:
        frames = (each for each in traceback.extract_tb(error.__traceback__) if not _is_ours(each.filename))
        place = next((f" at {Path(each.filename).name}:{each.lineno}" for each in frames), "")
        raise error_type(f"{name} raised {type(error).__name__}{place}: {' '.join(str(error).split())}") from error


def _is_ours(filename: str) -> bool:
    is_plumbing = filename.startswith("<frozen") or "importlib" in filename or filename.endswith("contextlib.py")
    return is_plumbing or Path(filename).is_relative_to(Path(__file__).parents[1])


def _field(parameter: inspect.Parameter) -> tuple[str, Any, Any] | None:
    """A keyword parameter as a field of a dataclass, unless its type cannot be written after -p."""
    stated, default = parameter.annotation, parameter.default
    parts = [each for each in get_args(stated) or [stated] if each is not NoneType]
    choices = tuple(parts) if get_origin(stated) is Literal and all(isinstance(each, str) for each in parts) else ()
    if choices:
        kind: Any = str
    elif stated is parameter.empty or isinstance(stated, str):
        kind = type(default) if default is not None and default is not parameter.empty else object
    else:
        kind = parts[0] if len(parts) == 1 else object
    if kind not in (*_KINDS, object) or not (default is parameter.empty or isinstance(default, (*_KINDS, NoneType))):
        return None
    return parameter.name, kind, param(None if default is parameter.empty else default, "", choices=choices)


def method_of(function: Function, name: str, citation: str = "", libraries: tuple[Any, ...] = ()) -> Method:
    """Raises if the function cannot be called with an image and a mask."""
    try:
        signature = inspect.signature(function)
        with suppress(Exception):  # an annotation may name what is imported only for type checkers
            signature = inspect.signature(function, eval_str=True)
        signature.bind_partial(None, None)
    except (TypeError, ValueError):
        raise UsageError(f"{name} must be a function that takes (image, missing), and then only keywords.") from None
    rest = list(signature.parameters.values())[2:]
    keywords = [each for each in rest if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD)]
    fields = filter(None, (_field(each) for each in keywords if each.name != _SEED))
    required = tuple(each.name for each in keywords if each.default is each.empty and each.name != _SEED)
    solve = partial(_solve, function, name, _SEED in signature.parameters)
    summary = (inspect.getdoc(function) or "A function of your own").splitlines()[0].removesuffix(".")
    params = make_dataclass("Params", list(fields), frozen=True)
    method = Method(name, summary, citation or name, params, solve, joint=True, libraries=libraries)
    return replace(method, is_plain=True, required=required)


def _estimates(function: Function, name: str, image: Array, missing: Array, options: dict[str, Any]) -> Iterator[Array]:
    """What the function returns, or each array that it yields, checked."""
    with blamed_on(name):
        # A function gets copies, since many fill their input in place.
        given = function(image.astype(np.float64, order="C"), missing.copy(), **options)
        for each in given if isinstance(given, Generator) else [given]:
            values = np.asarray(each)
            if values.dtype.kind not in "buif" or values.shape not in (image.shape, np.squeeze(image).shape):
                what = f"{values.dtype} of shape {values.shape}" if values.ndim else type(each).__name__
                raise InpaintError(f"{name} gave {what}. It must give real numbers of shape {image.shape}.")
            yield values.astype(np.float32).reshape(image.shape)


def _solve(function: Function, name: str, is_seeded: bool, problem: Problem, params: Any) -> Solution:
    options = vars(params) | ({_SEED: problem.seed} if is_seeded else {})
    data, missing = problem.data, ~problem.known
    parts: list[Any] = [np.s_[..., at] for at in range(data.shape[2])] if getattr(function, "channelwise", 0) else [...]
    runs = [_estimates(function, name, data[part], missing[part], options) for part in parts]
    estimate, count = data, 0
    for step in zip_longest(*runs):
        checkpoint()
        before, estimate, count = estimate, estimate.copy(), count + 1
        for part, values in zip(parts, step, strict=True):
            if values is not None:  # one channel may finish before another
                np.copyto(estimate[part], values, where=missing[part] | problem.denoise)
        if not np.isfinite(estimate).all():
            raise InpaintError(f"{name} gave NaN or infinity for {np.count_nonzero(~np.isfinite(estimate)):,} samples.")
        problem.watch(estimate, relative_change(estimate, before), 0)
    if not count:
        raise InpaintError(f"{name} yielded no array.")
    return Solution(estimate, count, converged=True)
