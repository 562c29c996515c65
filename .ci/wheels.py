"""Check that every dependency has a wheel on each Python and machine, so that installing needs no compiler.

pip takes the newest version that it may, even if that is only source. So each version that has a wheel is held against
the one that a plain install would take. This asks the package index many times: run it when a dependency changes.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from functools import cache
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename
from packaging.version import Version

MACHINES = [
    ("linux", "x86_64", ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"]),
    ("linux", "aarch64", ["manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"]),
    ("darwin", "x86_64", ["macosx_14_0_x86_64"]),
    ("darwin", "arm64", ["macosx_14_0_arm64"]),
    ("win32", "AMD64", ["win_amd64"]),
    ("win32", "ARM64", ["win_arm64"]),
]


@cache
def versions_of(name: str, python: str) -> list[str]:
    """Those that this Python may install, as a wheel or as source."""
    command = [sys.executable, "-m", "pip", "index", "versions", "--python-version", python, name]
    listed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return re.findall(r" ([\d.]+)(?=,|$)", listed.partition("Available versions:")[2].splitlines()[0])


def download(python: str, tags: list[str], *arguments: str) -> tuple[dict[str, Version], list[str]]:
    """The version of each wheel that pip takes, and its complaint if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", "download", "-q", "--only-binary", ":all:", "-d", folder]
        command += ["--python-version", python, *(f"--platform={tag}" for tag in tags), *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        wheels = dict(parse_wheel_filename(path.name)[:2] for path in Path(folder).glob("*.whl"))
    return wheels, done.stderr.splitlines()[-1:] if done.returncode else []


requirements = list(map(Requirement, tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]))
has_failed = False
for python in ("3.11", "3.12", "3.13"):
    for system, machine, tags in MACHINES:
        # pip judges markers by the machine that it runs on, whatever --platform says.
        target = {"sys_platform": system, "platform_machine": machine, "python_version": python}
        wanted = [
            f"{each.name}{each.specifier}" for each in requirements if not each.marker or each.marker.evaluate(target)
        ]
        wheels, faults = download(python, tags, *wanted)
        for each in map(Requirement, wanted if not faults else []):
            newest = max(map(Version, each.specifier.filter(versions_of(each.name, python))))
            # Another dependency may hold it back, as Numba does NumPy, so an older wheel is not yet a fault.
            if newest > wheels[canonicalize_name(each.name)]:
                faults += download(python, tags, "--no-deps", f"{each.name}=={newest}")[1]
        print(python, system, machine, "; ".join(faults) or "ok", flush=True)
        has_failed |= bool(faults)
sys.exit(has_failed)
