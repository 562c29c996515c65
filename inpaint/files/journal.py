"""The journal: which of a folder's files this program wrote, so that it replaces no other.

Each file has an entry of its own in a hidden folder beside it. So workers need no lock, even on a network's disk.
docs/batches.md gives the format.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, Literal

from inpaint.errors import InpaintError
from inpaint.files.atomic import atomic_file, is_special, write_atomic

FOLDER, VERSION = ".inpaint", 1
Role = Literal["result", "mask", "painted mask", "preview", "damaged copy", "sidecar", "report"]
Entry = dict[str, Any]
_MOST_DIGESTS = 4  # digests of earlier writes that a kill may have cut short


def stamp_of(path: Path) -> str:
    """Text that changes whenever a file does, and costs no reading. Empty if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"


def digest_of(path: Path) -> str:
    """The SHA-256 of a file. Empty if it cannot be read, or is no plain file."""
    try:
        return _digest(path.absolute(), stamp_of(path)) if path.is_file() else ""
    except OSError:
        return ""


@lru_cache(1024)
def _digest(path: Path, stamp: str) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _entry_path(path: Path) -> Path:
    """Named by a digest, since the file's own name may already be as long as a name can be."""
    return path.parent / FOLDER / f".{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:32]}"


def read_entry(path: Path) -> Entry | None:
    """The journal's entry for a file; None if it has none that this version can read."""
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        entry = json.loads(_entry_path(path).read_bytes())
        if entry["version"] == VERSION and isinstance(entry["role"], str) and isinstance(entry["digests"], list):
            return dict(entry)
    return None


def _write_entry(path: Path, entry: Entry) -> None:
    """A failure is no reason to lose the work. The file then counts as the user's, which is safe."""
    place = _entry_path(path)
    with suppress(OSError, InpaintError):
        if not place.parent.exists():
            place.parent.mkdir(exist_ok=True)
            shutil.copymode(path.parent, place.parent)  # whoever may write the folder may write its journal
        if not (place.parent.is_symlink() or place.is_symlink()):  # a link could lead to any file of the user's
            write_atomic(place, json.dumps(entry).encode())


def is_as_written(path: Path, entry: Entry) -> bool:
    """Whether a file still holds what its entry says was written."""
    return entry.get("stamp") == stamp_of(path) or digest_of(path) in entry["digests"]


def is_ours(path: Path, role: Role) -> bool:
    """Whether this program wrote the file in this role, and nothing has changed it since."""
    entry = read_entry(path)
    return entry is not None and entry["role"] == role and is_as_written(path, entry)


def refusal_to_replace(path: Path, role: Role) -> InpaintError:
    """The error for a file that is in the way, and is not ours."""
    entry = read_entry(path)
    is_changed = entry is not None and entry["role"] == role
    cause = "has changed since inpaint wrote it" if is_changed else f"is not known as a {role} that inpaint wrote"
    return InpaintError(f"{path} is in the way, and {cause}. Move it, write elsewhere, or add --overwrite.")


def check_replaceable(path: Path, role: Role) -> None:
    """Raise if writing here would lose a file of the user's."""
    if os.path.isfile(path) and not is_ours(path, role):  # noqa: PTH113  (Path.is_file raises on overlong names)
        raise refusal_to_replace(path, role)


@contextmanager
def journalled_file(path: Path, role: Role) -> Iterator[BinaryIO]:
    """`atomic_file`, for a file that the journal is to know as ours."""
    with atomic_file(path) as file:
        yield file
        if not is_special(path):
            file.flush()
            os.fsync(file.fileno())  # a full disk shows now, and leaves no entry
            file.seek(0)
            digests = [hashlib.file_digest(file, "sha256").hexdigest()]  # type: ignore[call-overload]
            # The entry is written first, and names the old file too, so a kill leaves the journal right either way.
            if (old := read_entry(path)) and old["role"] == role:
                digests += old["digests"][:_MOST_DIGESTS]
            _write_entry(path, {"version": VERSION, "role": role, "digests": digests})


def write_journalled(path: Path, role: Role, content: bytes | bytearray) -> None:
    """`write_atomic`, for a file that the journal is to know as ours."""
    with journalled_file(path, role) as file:
        file.write(content)


def add_to_entry(path: Path, facts: Entry) -> None:
    """Note how a file was made, just after `journalled_file` has written it."""
    if entry := read_entry(path):
        _write_entry(path, entry | facts | {"digests": entry["digests"][:1], "stamp": stamp_of(path)})
