"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from inpaint.errors import InpaintError

_NO_SPACE = "Free some space, or write elsewhere."
_FIXES = {errno.ENOSPC: _NO_SPACE, errno.EDQUOT: _NO_SPACE, errno.ENAMETOOLONG: "Choose a shorter name."}


def real_path(path: Path) -> Path:
    """With links followed. Unlike `Path.resolve`, it does not raise on a loop of links."""
    return Path(os.path.realpath(path))


def _cannot_write(path: Path, error: OSError) -> InpaintError:
    cause = "part of that path is a file" if isinstance(error, FileExistsError) else error.strerror or error
    return InpaintError(f"Cannot write {path}: {cause}. {_FIXES.get(error.errno or 0, 'Choose another place.')}")


def is_special(path: Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    # Unlike `os.path`, `Path` raises on an overlong name.
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112, PTH113


def _nearest_folder(path: Path) -> Path:
    return next(each for each in real_path(path).parents if each.exists())


def _temporary_name(folder: Path) -> Path:
    return folder / f".inpaint-{secrets.token_hex(6)}.tmp"


@contextmanager
def probe_file(folder: Path) -> Iterator[Path]:
    """An empty file, for the length of the block.

    `tempfile` would try two billion names where Windows refuses them all (CPython's issue 66305).
    """
    (path := _temporary_name(folder)).touch(exist_ok=False)
    try:
        yield path
    finally:
        path.unlink()


def check_writable(path: Path) -> None:
    """Fail now, before the work, if `write_atomic` would fail for a reason other than space."""
    try:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        if not is_special(path):
            with probe_file(_nearest_folder(path)):
                pass
    except OSError as error:
        raise _cannot_write(path, error) from error


def check_room(path: Path, size: int) -> None:
    """Fail now, before the work, if the disk that is to hold this file has not so many bytes free."""
    if (free := shutil.disk_usage(_nearest_folder(path)).free) < size:
        raise InpaintError(
            f"Cannot write {path}: it needs about {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free. {_NO_SPACE}"
        )


@contextmanager
def spool_beside(path: Path) -> Iterator[BinaryIO]:
    """A nameless file on the disk of a path that `check_writable` passed. The temporary folder may be in memory."""
    try:
        with tempfile.TemporaryFile(dir=_nearest_folder(path)) as file:
            yield file
    except OSError as error:
        raise _cannot_write(path, error) from error


def write_atomic(path: Path, content: bytes | bytearray) -> None:
    """Replace or create a file, and its folders. A failure leaves the old file as it was."""
    with atomic_file(path) as file:
        file.write(content)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """`write_atomic`, for what is written bit by bit. The file takes its name when the block ends without a fault."""
    try:
        if is_special(path):
            with path.open("wb") as special:
                yield special
            return
        target = real_path(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = _temporary_name(target.parent)
        try:
            nameless = _nameless(target.parent)
            with nameless or temporary.open("x+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
                if nameless:
                    _give_name(nameless, temporary)
            with suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from error


def _nameless(folder: Path) -> BinaryIO | None:
    """On Linux a file can have no name until it is whole, so that not even a kill leaves part of one."""
    try:
        return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except (AttributeError, OSError):
        return None


def _give_name(file: BinaryIO, path: Path) -> None:
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.link(f"/proc/self/fd/{file.fileno()}", path.name, dst_dir_fd=folder)
    except OSError:  # there is no /proc, or there are no hard links
        file.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(file, copy)
    finally:
        os.close(folder)
