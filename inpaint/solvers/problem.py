"""What a solver receives and returns, and the loop that runs its iterations."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.errors import InpaintError
from inpaint.threads import checkpoint

# Called after each iteration with the estimate, its relative change, and the share of the work done.
Watcher = Callable[[Array, float, float], None]
# A solver's iterations: each yields the estimate and its relative change.
Steps = Iterator[tuple[Array, float]]


def ignore(estimate: Array, change: float, done: float) -> None:
    """The watcher for work that nobody follows."""


@dataclass(frozen=True)
class Problem:
    """Scaled float32 pixels, zero where missing.

    `data` and `known` are (rows, columns) for a method that takes channels one by one, and
    (rows, columns, channels) for one that takes them together.
    """

    data: Array
    known: Mask
    low: Any = -math.inf
    high: Any = math.inf
    seed: int = 0
    denoise: bool = False
    watch: Watcher = ignore
    void: Mask | None = None  # (rows, columns): unknown pixels whose fill nobody will see
    source: Mask | None = None  # (rows, columns): where texture may be copied from, if not from anywhere
    level: float = 1 / 255  # the least difference that shows, which is a 255th of the picture's white
    to_rgb: Array | None = None  # for grey or colour, (channels + 1, 3): a matrix and an offset that give 8-bit RGB

    @property
    def known_share(self) -> float:
        return np.count_nonzero(self.known) / self.known.size

    def pixels_to_fill(self) -> Mask:
        """The (rows, columns) pixels that lack a sample which is to be filled, in a problem with channels."""
        unknown = any_channel(~self.known)
        return unknown if self.void is None else unknown & ~self.void

    def weights(self) -> Array:
        """1 where known and 0 where missing: multiplying by this is the projection P."""
        return self.known.astype(np.float32)

    def rng(self) -> np.random.Generator:
        """A new generator, which gives the same numbers at each call."""
        # A stream of its own: a caller's mask may well come from default_rng(seed).
        return np.random.default_rng([self.seed, 0x501])

    def mean_filled(self) -> Array:
        """The data with the known mean in its holes."""
        mean = self.data.sum(dtype=np.float64) / np.count_nonzero(self.known)
        return np.where(self.known, self.data, np.float32(mean))


@dataclass
class Solution:
    estimate: Array
    iterations: int
    converged: bool
    chosen: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # In place of the estimate: the flat index of the pixel that each copies, as (rows, columns, 1 or channels).
    copies: Array | None = None
    # Where each pixel of a textured fill came from, as (2, rows, columns). Past the last column lies a mirror image.
    origins: Array | None = None


Solver = Callable[[Problem, Any], Solution]


NO_IMAGE = np.empty((0, 0, 0))  # the estimate of a solution that is only a report


def merge_solutions(estimate: Array, parts: Sequence[Solution]) -> Solution:
    """One report for channels, tiles or frames: the most iterations that any took, and each warning once.

    Of the chosen values, lists are joined, and otherwise the first part that has one gives it.
    """
    chosen: dict[str, Any] = {}
    for part in parts:
        for name, value in part.chosen.items():
            if isinstance(value, list):
                chosen[name] = sorted({*value, *chosen.get(name, [])})
            elif chosen.get(name) is None:
                chosen[name] = value
    iterations = max((part.iterations for part in parts), default=0)
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return Solution(estimate, iterations, all(part.converged for part in parts), chosen, warnings)


class DivergedError(InpaintError):
    def __init__(self, message: str = "The solver diverged. Use its default parameters, or another method.") -> None:
        super().__init__(message)


def norm(array: Array) -> float:
    """The root of the sum of all squares, without the copy that NumPy would make."""
    flat = array.ravel(order="K")
    return math.sqrt(float(flat @ flat))


def relative_change(new: Array, old: Array) -> float:
    """The norm of the difference, over the larger of the two norms."""
    return norm(new - old) / max(norm(new), norm(old), 1e-30)


def iterate(problem: Problem, steps: Steps, max_iter: int, tol: float, min_iter: int = 1) -> Solution:
    """Run until the change is below `tol` or the steps end, which both count as converged."""
    estimate, count = problem.data, 0
    for count, (estimate, change) in enumerate(steps, start=1):
        checkpoint()
        if math.isnan(change):
            raise DivergedError
        problem.watch(estimate, change, _share_done(count, max_iter, change, tol))
        if change < tol and count >= min_iter:
            break
        if count == max_iter:
            return Solution(estimate, count, converged=False)
    return Solution(estimate, count, converged=True)


def solver_of(steps: Callable[[Problem, Any], Steps], ends_itself: bool = False) -> Solver:
    """A solver that runs some steps up to `max_iter` and, unless they have a stopping rule of their own, to `tol`."""

    def solve(problem: Problem, params: Any) -> Solution:
        return iterate(problem, steps(problem, params), params.max_iter, 0 if ends_itself else params.tol)

    return solve


def _share_done(count: int, max_iter: int, change: float, tol: float) -> float:
    """Whichever end is nearer, taking convergence to be linear."""
    if 0 < tol < 0.1 and 0 < change < 0.1:
        return min(max(count / max_iter, (math.log(10 * change) / math.log(10 * tol)) ** 2), 1.0)
    return count / max_iter
