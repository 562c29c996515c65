"""Print each requirement of pyproject.toml at the lowest version that it allows, as pip constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
optional = [each for name in extras if name not in ("dev", "bench") for each in extras[name]]
for requirement in project["dependencies"] + optional:
    print(requirement.replace(">=", "==", 1))
