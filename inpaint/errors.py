"""Faults that a user can fix. Each message names the cause and the fix, on one line."""

from collections.abc import Iterable
from difflib import get_close_matches


class InpaintError(ValueError):
    """An image could not be restored or scored."""


class UsageError(InpaintError):
    """The request is wrong whatever the image: an unknown name, or a value out of range."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the likeliest intended word, or nothing."""
    word, known = word.lower(), list(known)
    # Swapped letters are the commonest slip, and the one that difflib ranks worst.
    close = [each for each in known if sorted(each) == sorted(word)] or get_close_matches(word, known, n=1)
    return f" Did you mean '{close[0]}'?" if close else ""
