"""The `inpaint` command."""

import gc
import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    """The console script: run the process's command line, and exit with its status."""
    # Our own threads and processes do the parallel work. BLAS reads this once, as it loads.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = "1"
    # Importing SciPy and numba makes many objects and little garbage, so collect less often.
    gc.set_threshold(20_000)
    try:
        from inpaint.cli.group import invoke

        status = invoke()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # spares the interpreter a last collection, which takes longer than a small image
    sys.exit(status)
