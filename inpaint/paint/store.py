"""What outlives the server: the steps, and a cache of their results.

Neither lies beside the output. An earlier round shows what a later one removed, and must not be sent on with it.
"""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from inpaint.errors import InpaintError
from inpaint.files.atomic import real_path, write_atomic

VERSION = 1
_CACHE_BYTES, _ALWAYS_KEPT = 2 << 30, 8  # the newest results stay, however large they are
_RECORD = "record.json"


def key_of(*facts: object) -> str:
    """A name that changes whenever any of these does."""
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def identity_of(path: Path) -> tuple[str, int, int]:
    """What tells a file from any other, and from itself once it is edited."""
    status = path.stat()
    return str(real_path(path)), status.st_size, status.st_mtime_ns


def _private(folder: Path) -> Path:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        fix = "Check its permissions, or set XDG_STATE_HOME and XDG_CACHE_HOME."
        raise InpaintError(f"Cannot keep your work in {folder}: {error.strerror}. {fix}") from error
    return folder


class Notes:
    """A JSON object that is kept from one start to the next."""

    def __init__(self, key: str) -> None:
        self._path = _private(platformdirs.user_state_path("inpaint", False) / "paint") / f"{key}.json"

    def read(self) -> dict[str, Any]:
        """The object, which is empty if none was written."""
        if not self._path.exists():
            return {}
        try:
            if (content := json.loads(self._path.read_bytes()))["version"] == VERSION:
                return dict(content)
        except (OSError, ValueError, TypeError, KeyError):
            pass
        raise InpaintError(f"The earlier work in {self._path} cannot be read. Delete it to start afresh.")

    def write(self, **content: Any) -> None:
        write_atomic(self._path, json.dumps({"version": VERSION, **content}).encode())


@dataclass(frozen=True)
class Result:
    """One round's result, in a folder of its own."""

    key: str
    file: Path
    warnings: list[str]
    seconds: float
    mask_suffix: str = ""  # of its mask, which is named by the key


class Results:
    def __init__(self) -> None:
        self._root = _private(platformdirs.user_cache_path("inpaint", False) / "paint")

    def folder(self, key: str) -> Path:
        return self._root / key

    def get(self, key: str) -> Result | None:
        """The result with this key. None if it was never made, or the cache has dropped it."""
        folder = self.folder(key)
        try:
            record = json.loads((folder / _RECORD).read_bytes())
        except FileNotFoundError:
            return None
        (folder / _RECORD).touch()
        return Result(**record | {"file": folder / record["file"]})

    def add(self, result: Result) -> None:
        """Call it once the files are in the result's folder. It drops those that were used longest ago."""
        record = vars(result) | {"file": result.file.name}
        write_atomic(self.folder(result.key) / _RECORD, json.dumps(record).encode())
        files = {folder: [each.stat() for each in folder.glob("[!.]*")] for folder in self._root.iterdir()}
        newest_first = sorted(files, key=lambda folder: -max((each.st_mtime for each in files[folder]), default=0))
        total = 0
        for at, folder in enumerate(newest_first):
            total += sum(each.st_size for each in files[folder])
            if total > _CACHE_BYTES and at >= _ALWAYS_KEPT:
                shutil.rmtree(folder, ignore_errors=True)
