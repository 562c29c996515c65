"""Print one interpreter for each Python from 3.11 on that is on the PATH or in pyenv, the oldest first."""

import os
import subprocess
from pathlib import Path

ASK = "import ensurepip, sys; print(sys.version_info.minor, sys.version_info.releaselevel, sys._base_executable)"

pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
found = {}
for folder in [*map(Path, os.get_exec_path()), *sorted(pyenv.glob("versions/*/bin"))]:
    for program in folder.glob("python3.1[1-9]"):
        # A pyenv shim fails unless its version is selected, and Debian's Python may lack venv.
        answer = subprocess.run([program, "-c", ASK], capture_output=True, text=True, check=False)
        if answer.returncode == 0:
            minor, level, path = answer.stdout.strip().split(" ", 2)
            if level == "final":
                found.setdefault(int(minor), path)
print("\n".join(found[minor] for minor in sorted(found)))
