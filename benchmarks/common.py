"""What the benchmarks share: options, running the command, and writing tables into the docs."""

import argparse
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
SAMPLES = ROOT / "sample_images"
INPAINT = [sys.executable, "-m", "inpaint"]


def parser(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    if data:
        result.add_argument("--data", type=Path, required=True, metavar="DIR", help="see docs/development.md")
    result.add_argument("--write", action="store_true", help="put the results into the docs")
    return result


def load(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.asarray(image if image.mode in ("L", "RGB") else image.convert("RGB"))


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
