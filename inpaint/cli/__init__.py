"""The `inpaint` command."""

import gc
import sys
from typing import NoReturn

from inpaint.threads import start_blas_on_one_thread


def main() -> NoReturn:
    """The console script: run the process's command line, and exit with its status."""
    start_blas_on_one_thread()  # our own threads and processes do the parallel work
    # Importing SciPy makes many objects and little garbage, so collect less often.
    gc.set_threshold(20_000)
    try:
        from inpaint.cli.group import invoke

        status = invoke()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # spares the interpreter a last collection, which takes longer than a small image
    sys.exit(status)
