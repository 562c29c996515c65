"""Finding a method: this package's own, a rival, one that a package has installed, or a function that a user names."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from threading import RLock
from typing import Any

from inpaint.errors import UsageError, suggestion
from inpaint.solvers import rivals
from inpaint.solvers.functions import blamed_on, method_of
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import GROUPS, Method, all_methods, group_methods

_lock = RLock()


@cache
def installed_functions() -> dict[str, Any]:
    """The entry points of `inpaint.methods` by name, not yet loaded. None may take a name of this package's."""
    from importlib.metadata import entry_points

    taken = {each.name for each in (*all_methods(), *rivals.METHODS)}
    return {each.name: each for each in entry_points(group="inpaint.methods") if each.name not in taken}


def method_names() -> list[str]:
    """All that `find_method` knows."""
    return [*(each.name for each in (*all_methods(), *rivals.METHODS)), *installed_functions()]


def find_method(name: str) -> Method:
    """By its name. A name never loads a file, so it may come from anyone. Raises if there is no such method."""
    # A group is imported only if the ones before it lack the name.
    for method in (each for group in (*GROUPS, None) for each in (group_methods(group) if group else rivals.METHODS)):
        if method.name == name:
            return method
    if isinstance(name, str) and name in installed_functions():
        return _load(name, installed_functions()[name].load)
    hint = suggestion(str(name), method_names())
    raise UsageError(f"Unknown method '{name}'.{hint} `inpaint methods` lists them all.")


def file_of(spec: str) -> Path | None:
    """The file in `mine.py:fill`; None for any other kind of method."""
    home = spec.rpartition(":")[0]
    return Path(home) if home.endswith(".py") else None


def method_from_command(spec: str) -> Method:
    """What --method names: a method, `mine.py:fill` or `package.module:fill`."""
    home, _, attribute = spec.rpartition(":")
    if spec.endswith(".py"):
        raise UsageError(f"Name a function in {spec} too, as in {spec}:fill.")
    if not home:
        return find_method(spec)
    path = file_of(spec)
    if path is not None and not path.is_file():
        raise UsageError(f"There is no file {path} for the method {spec}. Check the path.")

    def function() -> Any:
        module = _import_from_here(home) if path is None else _run_file(path.absolute(), path.stat().st_mtime_ns)
        if not hasattr(module, attribute):
            raise UsageError(f"{home} has no function '{attribute}'.{suggestion(attribute, vars(module))}")
        return getattr(module, attribute)

    return _load(spec, function)


def _load(name: str, function: Callable[[], Any]) -> Method:
    with _as_guest(), blamed_on(f"Loading {name}", UsageError):
        method = method_of(function(), name)

    def solve(problem: Problem, params: Any) -> Solution:
        with _as_guest():
            return method.solve(problem, params)

    return replace(method, solve=solve)


@contextmanager
def _as_guest() -> Iterator[None]:
    """Someone else's code runs on one thread at a time, and what it prints stays out of the records on stdout."""
    with _lock, redirect_stdout(sys.stderr):
        yield


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Only while the user's module loads, so that no later import takes a file from that folder."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def _import_from_here(name: str) -> Any:
    with _importing_from(Path.cwd()):
        return import_module(name)


@cache
def _run_file(path: Path, version: int) -> Any:
    spec = spec_from_file_location(f"inpaint_method_{path.stem}", path)
    assert spec is not None
    module = sys.modules[spec.name] = module_from_spec(spec)  # dataclasses look their module up
    with _importing_from(path.parent):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))  # a cached copy would miss a quick edit
    return module
