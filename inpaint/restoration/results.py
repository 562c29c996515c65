"""What a restoration gives back, and one report for many of them."""

import re
from dataclasses import asdict, dataclass, replace
from typing import Any

from inpaint.arrays import Array
from inpaint.restoration.settings import Settings
from inpaint.solvers.problem import NO_IMAGE, Solution, merge_solutions


@dataclass(frozen=True)
class Result:
    """A restored image and how it was made. `params` includes the values chosen automatically."""

    image: Array
    method: str
    params: dict[str, Any]
    iterations: int
    converged: bool
    seconds: float
    warnings: list[str]


def result_of(solution: Solution, method: str, seconds: float) -> Result:
    """The public form of a solution."""
    report = solution.chosen, solution.iterations, solution.converged, seconds, solution.warnings
    return Result(solution.estimate, method, *report)


class Summary:
    """One report for the results of all regions. It keeps none of them, since a video may have any number."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._method, self._seconds = settings, "", 0.0
        self._merged = Solution(NO_IMAGE, 0, converged=True)

    def add(self, result: Result) -> None:
        part = Solution(NO_IMAGE, result.iterations, result.converged, result.params, result.warnings)
        self._merged = merge_solutions(NO_IMAGE, [self._merged, part])
        self._method, self._seconds = self._method or result.method, self._seconds + result.seconds

    def result(self, has_changes: bool = False) -> Result:
        """With no image. `has_changes` counts those that took no solver."""
        if not self._method:
            warnings = [] if has_changes else ["The mask is empty, so the image was copied unchanged."]
            return Result(NO_IMAGE, self._settings.method.name, asdict(self._settings.params), 0, True, 0.0, warnings)
        merged = replace(self._merged, warnings=_join_numbered(self._merged.warnings))
        return result_of(merged, self._method, self._seconds)


def _join_numbered(warnings: list[str]) -> list[str]:
    """With those that say the same of several frames or bands made one."""
    groups: dict[tuple[str, str], list[str]] = {}
    for warning in warnings:
        found = re.fullmatch(r"(Frame|Band) (\d+): (.*)", warning)
        groups.setdefault((found[1], found[3]) if found else ("", warning), []).append(found[2] if found else "")
    return [
        f"{noun}{'s' if len(numbers) > 1 else ''} {', '.join(numbers)}: {text}" if noun else text
        for (noun, text), numbers in groups.items()
    ]
