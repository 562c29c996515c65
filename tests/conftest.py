import json
import os
import signal
import threading
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.readers import absent_programs
from inpaint.cli import paint
from inpaint.cli.group import invoke
from inpaint.paint.server import Server

# For the workers, which start later: each has one core, where a second BLAS thread would only spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Dozens of tests start the command, which would otherwise compile the package each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A suite that runs in a shell's background ignores Ctrl-C, and the commands that it starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("programs") and (absent := absent_programs()):
        pytest.skip(f"needs {', '.join(absent)}")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]

    def fails(self, status, *words):
        """Exactly one line of error, with these words in it."""
        assert self.status == status, self.err
        assert self.err.startswith("Error: ") and self.err.count("\n") == 1, self.err
        assert "Internal error" not in self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = invoke([str(each) for each in arguments])
        out, err = capsys.readouterr()
        lines = err.splitlines(keepends=True)
        return Outcome(status, out, "".join(line for line in lines if not line.startswith("Compiling")))

    return run


@pytest.fixture
def run(cli):
    """`inpaint run --json` on one image, which must succeed; gives its record."""

    def run_one(*arguments):
        outcome = cli("run", "--json", *arguments)
        assert outcome.status == 0, outcome.err
        (record,) = outcome.records
        return record

    return run_one


@pytest.fixture
def serve(tmp_path, tmp_path_factory, monkeypatch):
    """Starts the server of `inpaint paint` with some arguments in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    for name in ("state", "cache"):
        folder = tmp_path_factory.mktemp(name)
        monkeypatch.setattr(f"platformdirs.user_{name}_path", lambda *_, folder=folder: folder)
    servers = []

    def start(*arguments):
        with paint.command.make_context("paint", list(map(str, arguments))) as context:
            server = Server(paint.album_for(context.params["image"], context.params), 0)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown(), server.server_close()
