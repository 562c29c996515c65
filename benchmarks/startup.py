"""Whole commands, start-up included, beside a bare import of NumPy."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import INPAINT, SAMPLES, parser, publish, run_records, table, timed


def main() -> None:
    given = parser(__doc__).parse_args()
    call = partial(subprocess.run, check=True, capture_output=True)
    _, bare = timed(partial(call, [sys.executable, "-c", "import numpy"]), repeats=5)
    rows = []

    def add(name: str, whole: float, restoration: float = 0) -> None:
        rest = whole - restoration
        rows.append([name, f"{whole:.1f}", f"{restoration:.1f}", f"{rest / bare:.1f}×"])

    add("`inpaint --help`", timed(partial(call, [*INPAINT, "--help"]), repeats=5)[1])
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = scratch
        job = partial(run_records, SAMPLES / "coffee.png", "--mask", "text", "-o", Path(scratch) / "out.png", "-m")
        (record,), whole = timed(partial(job, "auto"))
        add("`auto`, first run", whole, record["seconds"])
        for method in ("auto", "tqnm", "smooth"):
            (record,), whole = min((timed(partial(job, method)) for _ in range(4)), key=lambda pair: pair[1])
            add(f"`{method}`", whole, record["seconds"])
    header = ["Command", "Whole, s", "Restoration, s", "The rest over `import numpy`"]
    publish("performance.md", "startup", table(header, rows), given.write)


if __name__ == "__main__":
    main()
