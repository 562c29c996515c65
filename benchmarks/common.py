"""What the benchmarks share: options, running the command, and writing tables into the docs."""

import argparse
import contextlib
import io
import itertools
import json
import os
import pickle
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
SAMPLES = ROOT / "sample_images"
RELEASES = ("c8c40cc", "9ee50e1", "90193e3")
INPAINT = [sys.executable, "-m", "inpaint"]


def parser(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    if data:
        result.add_argument("--data", type=Path, required=True, metavar="DIR", help="see benchmarks/README.md")
    result.add_argument("--write", action="store_true", help="put the results into the docs")
    return result


def load(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.asarray(image if image.mode in ("L", "RGB") else image.convert("RGB"))


def photographs(data: Path) -> dict[int, np.ndarray]:
    """By number, the ten Kodak photographs that no network was trained on."""
    return {number: load(data / "photos" / f"kodak{number:02}.png") for number in (1, 3, 5, 6, 8, 13, 19, 21, 22, 23)}


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """The result and the shortest time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, min(times)


def run_records(*arguments: object, cwd: Path | None = None) -> list[dict[str, Any]]:
    command = [*INPAINT, "run", "--json", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def run_measured(*arguments: object, one_core: bool = False) -> tuple[list[dict[str, Any]], float, float]:
    """`inpaint run`'s records, and what `measure_command` gives of its time and memory."""
    pin = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] if one_core else []
    lines, seconds, peak = measure_command([*pin, *INPAINT, "run", "--json", *arguments])
    return list(map(json.loads, lines)), seconds, peak


def measure_command(command: Sequence[object]) -> tuple[list[str], float, float]:
    """Its lines of output, its wall seconds, and the peak megabytes of all its processes together."""
    import psutil

    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=output)
        family = [process]
        for tick in itertools.count():
            if process.poll() is not None:
                break
            with contextlib.suppress(psutil.Error, OSError):
                family = [process, *process.children()] if tick % 20 == 0 else family
                peak = max(peak, sum(map(_high_water_mark, family)))
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise SystemExit(f"{command} failed")
        output.seek(0)
        return list(output), seconds, peak / 1e6


def _high_water_mark(process: Any) -> int:
    """The kernel's own record of peak resident bytes, which no sampling can miss."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str, write: bool) -> None:
    """Print a result and, with `write`, put it between its markers in a docs page."""
    print(f"\n{text}\n", flush=True)
    if write:
        path, start, end = DOCS / page, f"<!-- {name} -->\n", f"<!-- /{name} -->"
        updated, count = re.subn(f"{start}.*?{end}", lambda _: f"{start}{text}\n{end}", path.read_text(), flags=re.S)
        if count != 1:
            raise SystemExit(f"{path} needs one pair of markers for {name}.")
        path.write_text(updated)


_SERVE = """
import pickle, sys, inpaint
while True:
    arguments, options = pickle.load(sys.stdin.buffer)
    result = inpaint.restore(*arguments, **options)
    pickle.dump((result.image, result.seconds, result.converged), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Release:
    """An earlier commit, taken from git, to run beside today's code. It is idle between calls."""

    def __init__(self, commit: str = RELEASES[0]) -> None:
        self._commit = commit

    def __enter__(self) -> "Release":
        self._folder = tempfile.TemporaryDirectory()
        self.root = Path(self._folder.name)
        archive = subprocess.run(["git", "archive", self._commit, "inpaint"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.root, filter="data")
        self.environment = os.environ | {"PYTHONPATH": str(self.root)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _SERVE], cwd=self.root, env=self.environment, **pipes
        )
        return self

    def restore(self, *arguments: Any, **options: Any) -> tuple[np.ndarray, float, bool]:
        """`inpaint.restore`'s image and seconds, and whether it converged."""
        pickle.dump((arguments, options), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()
