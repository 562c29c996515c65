"""The `inpaint` command."""

import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    # Our own threads and processes do the parallel work. BLAS reads this once, as it loads.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = "1"
    try:
        from inpaint.cli.group import invoke

        status = invoke(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    sys.exit(status)
