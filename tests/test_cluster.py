"""A real Dask scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import INPAINT, photo, save

distributed = pytest.importorskip("distributed")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address and the workers, which run in another folder than the command."""
    port, elsewhere = closed_port(), tmp_path_factory.mktemp("workers")
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    worker = [*dask, "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
    commands = [*dask, "scheduler", "--port", str(port), *LOOPBACK], worker, worker
    processes = [subprocess.Popen(command, cwd=elsewhere, **QUIET) for command in commands]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_killed_worker_loses_nothing(cli, cluster):
    address, workers = cluster
    names = [save(f"in/{index:02}.png", np.roll(photo(64, 96), index, axis=0)).name for index in range(14)]
    Path("in/broken.png").write_bytes(Path("in/00.png").read_bytes()[:99])
    shared = ["run", "in", "--mask", "random", "-m", "scp", "--json"]
    command = [*INPAINT, *shared, "-o", "remote", "--scheduler", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        lines = [process.stdout.readline()]
        workers[0].kill()
        lines += process.stdout.readlines()
    statuses = {record["input"]: record["status"] for record in map(json.loads, lines)}
    assert statuses == {f"in/{name}": "ok" for name in names} | {"in/broken.png": "error"}
    assert (len(lines), process.returncode) == (15, 1)
    cli(*shared, "-o", "local")
    for name in names:
        assert Path("remote", name).read_bytes() == Path("local", name).read_bytes()


def test_an_unreachable_scheduler_is_a_clear_error(cli):
    address = f"tcp://127.0.0.1:{closed_port()}"
    cli("run", save("a.png", photo()), "--mask", "text", "--scheduler", address).fails(1, address, "Cannot reach")


def test_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    address = f"tcp://127.0.0.1:{closed_port()}"
    cli("run", save("a.png", photo()), "--mask", "text", "--scheduler", address).fails(2, "`cluster` extra")
