"""How near each compiled kernel comes to one core's peak rate of arithmetic."""

from collections import Counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import inpaint
from benchmarks.common import SAMPLES, load, parser, publish, table, timed
from benchmarks.size import damage
from inpaint.solvers.patch_groups.slopes import KERNELS
from inpaint.solvers.simd.planes import LANES


def useful_operations(name: str, given: tuple[Any, ...]) -> float:
    """Additions and multiplications that the mathematics needs; padding and sorting count for nothing."""
    if name == "match":
        taps, windows = given[3], given[5]
        return 4.0 * len(taps) * np.sum((windows[..., 1] - windows[..., 0]) * (windows[..., 3] - windows[..., 2]))
    if name == "shrink":
        wanted, length, groups = given[1], given[2][-1, 1], given[4]
        size = groups.shape[1]
        return len(groups) * size**2 * (length + size) + 2.0 * wanted[groups].sum() * size * (size + length)
    return LANES * len(given[2]) * len(given[0]) * {"blur": 10.0, "collect": 32.0}[name]


def main() -> None:
    given, seconds, operations = parser(__doc__).parse_args(), Counter(), Counter()

    def counted(name: str, kernel: Any) -> Any:
        def call(*arguments: Any) -> None:
            seconds[name] += timed(lambda: kernel(*arguments))[1]
            operations[name] += useful_operations(name, arguments)

        return call

    for name in ("shrink", "match", "collect", "blur"):
        setattr(KERNELS, name, counted(name, getattr(KERNELS, name)))
    image, square = load(SAMPLES / "coffee.png"), np.ones((1024, 1024), np.float32)
    whole = inpaint.restore(image, damage("random", *image.shape[:2]), threads=1).seconds
    with threadpool_limits(1):
        peak = 2 * 1024**3 / timed(lambda: square @ square, 10)[1]
    rows = [
        [f"`{name}`", f"{spent / whole:.0%}", f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"]
        for name, spent in seconds.most_common()
        for rate in [operations[name] / spent]
    ]
    header = ["Kernel", "Share of the time", "GFLOP/s", f"Of the peak, {peak / 1e9:.0f}"]
    publish("performance.md", "kernels", table(header, rows), given.write)


if __name__ == "__main__":
    main()
