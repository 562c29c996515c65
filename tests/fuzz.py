"""Seeded mutations of files, through the whole job, under a cap on memory and time.

`python tests/fuzz.py COUNT FILE...` prints each mutation that ends in neither a result nor one clear line.
"""

import resource
import signal
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np

from inpaint.batch.inputs import Input
from inpaint.batch.planning import Destination, plan_jobs
from inpaint.jobs.execute import run_job
from inpaint.jobs.job import Recipe
from inpaint.masks.kinds import parse_source
from inpaint.masks.spec import MaskOptions

MOST_BYTES, MOST_SECONDS = 3 << 30, 20
RECIPE = Recipe("smooth", {"steps": 1}, MaskOptions(missing=0.02), max_pixels=200_000)


class TooSlow(BaseException):
    pass


def too_slow(*_):
    raise TooSlow


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        # Structure lies near the two ends of a file.
        near = int(rng.exponential(150)) % len(data)
        at = [near, near, len(data) - 1 - near, int(rng.integers(len(data)))][rng.integers(4)]
        new = [rng.bytes(1), b"\0", b"\1", b"\xff" * int(rng.integers(1, 5)), bytes([data[at] ^ 1 << rng.integers(8)])]
        choice = rng.integers(len(new) + 1)
        data[at : at + (len(new[choice]) if choice < len(new) else 3)] = new[choice] if choice < len(new) else b""
    at = 8
    while data.startswith(b"\x89PNG") and at + 12 + (length := int.from_bytes(data[at : at + 4])) <= len(data):
        end = at + 8 + length  # with true checksums, the mutation gets past them
        data[end : end + 4], at = zlib.crc32(data[at + 4 : end]).to_bytes(4), end + 4
    return data


def fault(path, format):
    target = Destination(folder=path.parent / "out", format=format)
    (job,) = plan_jobs([Input(path, Path(path.name))], [parse_source("block")], None, RECIPE, target)
    error = job.error or run_job(job, 1).get("error", "")
    return error if "Internal error" in error or "Out of memory" in error else None


def main(count, *paths):
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, too_slow)
    with tempfile.TemporaryDirectory() as folder:
        for source in map(Path, paths):
            for seed in range(int(count)):
                path = Path(folder, source.name)
                path.write_bytes(
                    mutated(source.read_bytes(), np.random.default_rng([seed, zlib.crc32(source.name.encode())]))
                )
                signal.alarm(MOST_SECONDS)
                try:
                    found = fault(path, ("same", "same", "tif", "png")[seed % 4])
                except TooSlow:
                    found = "too slow"
                if found:
                    print(source.name, seed, found, flush=True)
    print("done")


if __name__ == "__main__":
    main(*sys.argv[1:])
