"""Lines, tables and progress bars. Results go to stdout, and everything else to stderr."""

import logging
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_BIDI_CONTROLS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_UNLIMITED_WIDTH = 100_000
_bar: Any = None


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _BIDI_CONTROLS


def printable(text: str) -> str:
    """Text as typed, except that nothing in it can steer the terminal or start a line."""
    return "".join(each.encode("unicode_escape").decode() if _is_control(each) else each for each in text)


def _write(line: str, stream: Any) -> None:
    if _bar is not None and stream.isatty():
        _bar.console.out(line, highlight=False)  # above the bar
    else:
        print(line, file=stream, flush=True)


def show(line: str = "") -> None:
    """Print a line of results to stdout."""
    _write(line if line.isprintable() else printable(line), sys.stdout)


def show_status(line: str) -> None:
    """Print a line to stderr."""
    _write(printable(line), sys.stderr)


def show_error(message: str) -> None:
    """Print an error to stderr."""
    show_status(f"Error: {message}")


def show_warning(message: str) -> None:
    """Print a warning to stderr."""
    show_status(f"Warning: {message}")


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Aligned columns that are never cut short. The first `text_columns` are aligned left."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for at, heading in enumerate(header):
        table.add_column(Text(printable(heading)), justify="left" if at < text_columns else "right")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for line in Console(width=_UNLIMITED_WIDTH, height=1).render_lines(table, pad=False):
        show("".join(segment.text for segment in line).rstrip())


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._seen:  # every worker says the same
            self._seen.add(message)
            show_status(message)


@contextmanager
def show_notices() -> Iterator[None]:
    """Within the block, show what the package logs, each message once."""
    logger, handler = logging.getLogger("inpaint"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[float, int], None]]:
    """Gives a function to call with how many are done, and of how many. Only a terminal gets a bar."""
    global _bar
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = "Restoring", progress.BarColumn(), "{task.fields[count]}", progress.TimeRemainingColumn(), "left"
    bar = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )
    task = bar.add_task("", count="")

    def advance(done: float, total: int) -> None:
        bar.update(task, completed=done, total=total, count=f"{int(done)}/{total}" if total > 1 else f"{done:4.0%}")

    advance(0, total)
    with bar:
        _bar = bar
        try:
            yield advance
        finally:
            _bar = None
