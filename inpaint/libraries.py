"""Heavy and optional libraries. Each is imported when it is first used, so a command pays only for what it needs."""

from importlib import import_module
from typing import Any

from inpaint.errors import InpaintError


class Library:
    """Stands in for a module. For an optional one, `if_missing` says how to install it."""

    def __init__(self, name: str, if_missing: str | None = None) -> None:
        self._name, self._if_missing = name, if_missing

    def import_now(self) -> Any:
        try:
            return import_module(self._name)
        except ImportError as error:
            if self._if_missing is None:
                raise
            raise InpaintError(self._if_missing) from error

    def is_installed(self) -> bool:
        try:
            return bool(self.import_now())
        except InpaintError:
            return False

    def __getattr__(self, attribute: str) -> Any:
        value = getattr(self.import_now(), attribute)
        if self._if_missing is None:  # a required library cannot go away, and inner loops ask for it often
            setattr(self, attribute, value)
        return value


fft, linalg, ndimage = Library("scipy.fft"), Library("scipy.linalg"), Library("scipy.ndimage")
optimize, signal, sparse = Library("scipy.optimize"), Library("scipy.signal"), Library("scipy.sparse")
sparse_linalg, spatial = Library("scipy.sparse.linalg"), Library("scipy.spatial")
csgraph = Library("scipy.sparse.csgraph")
