"""Image inpainting on a CPU, with nothing to download.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

# SciPy imports this, which fails once the main thread has ended; other threads may call us after that.
import concurrent.futures.thread  # noqa: F401
from importlib import import_module
from typing import TYPE_CHECKING, Any

from inpaint.errors import InpaintError

if TYPE_CHECKING:
    from inpaint.filling import fill
    from inpaint.masks.api import find_damage
    from inpaint.metrics import score
    from inpaint.restoration.api import restore, restore_frames
    from inpaint.restoration.results import Result

__version__ = "0.3.0"
__all__ = ["InpaintError", "Result", "fill", "find_damage", "restore", "restore_frames", "score"]

_HOMES = {
    "Result": "restoration.results",
    "fill": "filling",
    "find_damage": "masks.api",
    "restore": "restoration.api",
    "restore_frames": "restoration.api",
    "score": "metrics",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that the command can set BLAS's thread count before NumPy loads.
    if name in _HOMES:
        return getattr(import_module(f"inpaint.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'inpaint' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
