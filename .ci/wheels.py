"""Check that every dependency has a wheel on each Python and machine, so that installing needs no compiler.

It asks the package index many times, so it is run by hand when a dependency changes.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

MACHINES = [
    ("linux", "x86_64", ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"]),
    ("linux", "aarch64", ["manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"]),
    ("darwin", "x86_64", ["macosx_14_0_x86_64"]),
    ("darwin", "arm64", ["macosx_14_0_arm64"]),
    ("win32", "AMD64", ["win_amd64"]),
    ("win32", "ARM64", ["win_arm64"]),
]

requirements = list(map(Requirement, tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]))
has_failed = False
for python in ("3.11", "3.12", "3.13"):
    for system, machine, tags in MACHINES:
        # pip judges markers by the machine that it runs on, whatever --platform says.
        target = {"sys_platform": system, "platform_machine": machine, "python_version": python}
        wanted = [
            f"{each.name}{each.specifier}" for each in requirements if not each.marker or each.marker.evaluate(target)
        ]
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "pip", "download", "-q", "--only-binary", ":all:", "-d", folder]
            command += ["--python-version", python, *(f"--platform={tag}" for tag in tags), *wanted]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
        print(python, system, machine, done.stderr.splitlines()[-1] if done.returncode else "ok", flush=True)
        has_failed |= done.returncode != 0
sys.exit(has_failed)
