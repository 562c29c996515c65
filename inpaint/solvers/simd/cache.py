"""Kernels' machine code on disk. Only what no other user could have written is read back."""

import hashlib
import json
import os
import secrets
import stat
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from inpaint.solvers.simd.linking import Compiled, processor

_HARMLESS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")  # these do not change the code


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def cache_paths(module: str) -> list[Path]:
    """Where a module's code may be kept, named for its sources, the processor, LLVM and Numba's settings."""
    import llvmlite

    spec = find_spec(module)
    assert spec is not None and spec.origin is not None
    sources = [Path(spec.origin), *sorted(Path(__file__).parent.glob("*.py"))]
    settings = [each for each in os.environ.items() if each[0].startswith("NUMBA_") and each[0] not in _HARMLESS]
    machine = repr((processor(), sys.platform, llvmlite.__version__, sorted(settings)))
    source_key, machine_key = _digest(b"".join(path.read_bytes() for path in sources)), _digest(machine.encode())
    folders = []
    if sys.platform != "win32":  # there a file's mode does not say who may write it, so only the profile is trusted
        folders.append(Path(os.environ.get("NUMBA_CACHE_DIR") or sources[0].parent / "__pycache__"))
    with suppress(RuntimeError):  # there may be no home
        usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
        variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
        folders.append(Path(os.environ.get(variable) or usual) / "inpaint")
    return [folder / f"{module}-{source_key[:12]}-{machine_key[:12]}.kernels" for folder in folders]


def _is_trusted(status: os.stat_result) -> bool:
    """Whether only this user, or root, can write the file or folder."""
    if sys.platform == "win32":
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(path: Path, body: bytes) -> bytes:
    """It covers the name, so that a renamed file does not pass for another."""
    return _digest(path.name.encode() + body).encode()


def read_cached(path: Path) -> dict[str, Compiled] | None:
    """The kernels in a file, or None if it is absent, damaged or not to be trusted."""
    try:
        if not _is_trusted(path.parent.stat()):
            return None
        with path.open("rb") as file:
            if not _is_trusted(os.fstat(file.fileno())):
                return None
            checksum, _, body = file.read().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(path, body):
        return None
    return {name: Compiled(a, b, c, bytes.fromhex(code)) for name, (a, b, c, code) in json.loads(body).items()}


def write_cached(path: Path, kernels: dict[str, Compiled]) -> bool:
    """Store the kernels, and drop those of older sources. False if the folder is read-only or not to be trusted."""
    body = json.dumps({name: [*each[:-1], each.code.hex()] for name, each in kernels.items()}).encode()
    try:
        path.parent.mkdir(0o755, parents=True, exist_ok=True)
        if not _is_trusted(path.parent.stat()):
            return False
        # Not `tempfile`, which never stops trying where Windows refuses the folder.
        with path.with_name(f"{secrets.token_hex(6)}.tmp").open("xb") as file:
            file.write(_checksum(path, body) + b"\n" + body)
        Path(file.name).chmod(0o644)  # what root compiles serves every user
        Path(file.name).replace(path)
    except OSError:
        return False
    # Other processors' files stay, since a cluster may share the folder.
    module, source_key, _ = path.name.rsplit("-", 2)
    for other in path.parent.glob(f"{module}-*.kernels"):
        if source_key not in other.name:
            with suppress(OSError):
                other.unlink()
    return True
