"""The `inpaint run` commands that give what the page saved."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from inpaint.jobs.job import Job
from inpaint.masks.spec import MaskOptions
from inpaint.solvers.registry import DEFAULT_METHOD


def as_argument(path: Path) -> str:
    """A path for a command line, written so that it cannot be taken for an option."""
    return f".{os.sep}{path}" if str(path).startswith("-") else str(path)


def _quote_for_windows(word: str) -> str:
    """As cmd and PowerShell both take it. Both give a meaning to marks such as & and (, not only to spaces."""
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'


def command_for(job: Job, masks: Sequence[str]) -> str:
    """`masks` are the job's, as they are typed."""
    assert job.output is not None
    recipe, options = job.recipe, job.recipe.mask_options
    values = {
        "-m": recipe.method if recipe.method != DEFAULT_METHOD else None,
        "--seed": options.seed or None,
        "--sensitivity": options.sensitivity if options.sensitivity != MaskOptions.sensitivity else None,
        "--grow": options.grow or None,
        "--mask-threshold": options.threshold,
        "--tolerance": options.tolerance,
        "--from": recipe.start,
        "--to": recipe.stop,
        "--max-pixels": recipe.max_pixels if recipe.max_pixels != type(recipe).max_pixels else None,
    }
    pairs = [("--mask", each) for each in masks] + [(flag, each) for flag, each in values.items() if each is not None]
    pairs += [("-p", f"{name}={value}") for name, value in recipe.params.items()]
    words = ["inpaint", "run", as_argument(job.input), *(str(word) for pair in pairs for word in pair)]
    words += [flag for flag, is_on in (("--resize-mask", options.resize), ("--invert-mask", options.invert)) if is_on]
    words += ["-o", as_argument(job.output)]
    return " ".join(map(_quote_for_windows, words)) if sys.platform == "win32" else shlex.join(words)
