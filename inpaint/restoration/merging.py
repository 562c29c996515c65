"""One report for the parts of a restoration, whether they are channels, tiles or frames."""

from collections.abc import Sequence
from typing import Any

from inpaint.arrays import Array
from inpaint.solvers.problem import Solution


def merged(estimate: Array, parts: Sequence[Solution]) -> Solution:
    """The whole `estimate`, with the most iterations that any part took and each warning once.

    Of the chosen values, lists are joined, and otherwise the first part that has one gives it.
    """
    chosen: dict[str, Any] = {}
    for part in parts:
        for name, value in part.chosen.items():
            if isinstance(value, list):
                chosen[name] = sorted({*value, *chosen.get(name, [])})
            elif chosen.get(name) is None:
                chosen[name] = value
    return Solution(
        estimate,
        max((part.iterations for part in parts), default=0),
        all(part.converged for part in parts),
        chosen,
        list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )
