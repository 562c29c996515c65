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
    return path.exists() and not path.is_file() and not path.is_dir()


def _nearest_folder(path: Path) -> Path:
    return next(each for each in real_path(path).parents if each.exists())


def check_writable(path: Path) -> None:
    """Fail now, before the work, if `write_atomic` would fail for a reason other than space."""
    try:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        if not is_special(path):
            tempfile.TemporaryFile(dir=_nearest_folder(path)).close()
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
    """A file with no name on the same disk, since the temporary folder may be in memory."""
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
        temporary = target.with_name(f".inpaint-{secrets.token_hex(6)}.tmp")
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
