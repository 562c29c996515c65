"""Reporting how much of a task is done."""

from collections.abc import Callable

Progress = Callable[[float], None]  # called with the share of the work done


def progress_of_part(progress: Progress | None, index: int, count: int, size: int = 1) -> Progress | None:
    """For `size` of `count` parts that are done in turn, from `index` on."""
    return progress and (lambda share: progress((index + size * share) / count))
