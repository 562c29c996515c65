"""What a restoration gives back, and one report for many of them."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.restoration.settings import Settings
from inpaint.solvers.problem import Solution, merge_solutions

NO_IMAGE = np.empty((0, 0, 0))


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


def summarise(results: Sequence[Result], settings: Settings, has_changes: bool = False) -> Result:
    """One report, with no image, for the results of all regions. `has_changes` counts those that took no solver."""
    if not results:
        warnings = [] if has_changes else ["The mask is empty, so the image was copied unchanged."]
        return Result(NO_IMAGE, settings.method.name, asdict(settings.params), 0, True, 0.0, warnings)
    parts = [Solution(NO_IMAGE, each.iterations, each.converged, each.params, each.warnings) for each in results]
    merged = merge_solutions(NO_IMAGE, parts)
    merged.warnings = _join_numbered(merged.warnings)
    return result_of(merged, results[0].method, sum(each.seconds for each in results))


def _join_numbered(warnings: list[str]) -> list[str]:
    """With those that say the same of several frames or bands made one."""
    groups: dict[tuple[str, str], list[str]] = {}
    for warning in warnings:
        found = re.fullmatch(r"(Frame|Band) (\d+): (.*)", warning)
        groups.setdefault((found[1], found[3]) if found else ("", warning), []).append(found[2] if found else "")
    return [
        f"{noun}{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {text}" if noun else text
        for (noun, text), numbers in groups.items()
    ]
