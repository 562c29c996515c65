"""Faults that a user can fix. Each message names the cause and the fix, on one line."""

import os
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches


class InpaintError(ValueError):
    """An image could not be restored or scored.

    The message names Python arguments. Where the fix is a flag instead, `for_command` says so.
    """

    def __init__(self, message: str, for_command: str | None = None) -> None:
        super().__init__(message)
        self.for_command = for_command or message

    def within(self, place: str) -> "InpaintError":
        """This fault, said to be in one part of the input, such as a frame."""
        return InpaintError(f"{place}: {self}", f"{place}: {self.for_command}")


@contextmanager
def faults_within(place: object) -> Iterator[None]:
    """Any fault in this block is said to be in a file, or a part of one."""
    try:
        yield
    except InpaintError as error:
        raise error.within(str(place)) from None


class UsageError(InpaintError):
    """The request is wrong whatever the image: an unknown name, or a value out of range."""


def names_where(conditions: Mapping[str, object]) -> tuple[str, ...]:
    """The names whose condition holds, for a message that lists them."""
    return tuple(name for name, holds in conditions.items() if holds)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the likeliest intended word, or nothing."""
    word, known = word.lower(), list(known)
    # Swapped letters are the commonest slip, and the one that difflib ranks worst.
    close = [each for each in known if sorted(each) == sorted(word)] or get_close_matches(word, known, n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def internal_error(error: BaseException) -> str:
    """The message for a bug. With INPAINT_DEBUG=1, the traceback is printed to stderr first."""
    message = f"Internal error ({type(error).__name__}: {error})."
    if os.environ.get("INPAINT_DEBUG", "0") in ("", "0"):
        return f"{message} Run it again with INPAINT_DEBUG=1 to print the traceback, and please report that."
    traceback.print_exception(error)
    return f"{message} Please report it, with the traceback above."


def not_carried_over(names: Iterable[str]) -> list[str]:
    """The warning, if any, for what an output lacks of its input."""
    listed = ", ".join(dict.fromkeys(names))
    return [f"Not carried over: {listed}. Keep the input if you need that."] if listed else []
