"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from support import INPAINT, load, panning, photo, save, square, waves
from video_support import lossless, rgb

import inpaint
from inpaint.restoration.runs import RunRestorer
from inpaint.solvers.clips.clip import RUN

distributed = pytest.importorskip("distributed")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def cluster_starter(elsewhere):
    """Yields a function that gives the address, the scheduler and the workers, which run in that folder."""
    port, processes = closed_port(), []
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]

    def start(workers=2, preload="", nanny=False):
        (elsewhere / "preload.py").write_text(preload)
        worker = [*dask, "worker", address, *LOOPBACK, "--nthreads", "1", "--preload", "preload.py"]
        worker.append("--nanny" if nanny else "--no-nanny")
        commands = [[*dask, "scheduler", "--port", str(port), *LOOPBACK]] + [worker] * workers
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0" if nanny else "3"}
        processes.extend(
            subprocess.Popen(each, cwd=elsewhere, env=environment, start_new_session=True, **QUIET) for each in commands
        )
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(workers, timeout=60)
        return address, processes[0], processes[1:]

    yield start
    for process in processes:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def start_cluster(tmp_path_factory):
    yield from cluster_starter(tmp_path_factory.mktemp("workers"))


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a cluster that the tests which do it no harm share."""
    for start in cluster_starter(tmp_path_factory.mktemp("workers")):
        yield start()[0]


def test_a_killed_worker_loses_nothing(cli, start_cluster):
    address, _, workers = start_cluster()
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


def test_a_sequence_is_the_same_over_a_scheduler(cli, scheduler):
    frames, hole = panning(RUN + 3, speed=1, noise=1), square((72, 96), 24, 36, 4)
    for at, frame in enumerate(frames):
        save(f"in/{at}.png", frame)
    job = "run", "in", "--sequence", "--mask", save("hole.png", hole), "-p", "neighbours=1", "-o", "out", "--json"
    records = cli(*job, "--scheduler", scheduler).records
    assert {each["output"] for each in records} == {f"out/{at}.png" for at in range(len(frames))}
    expected = inpaint.restore_frames(frames, hole, neighbours=1).image
    assert np.array_equal([load(f"out/{at}.png") for at in range(len(frames))], expected)


@pytest.mark.programs
def test_a_video_s_runs_go_to_the_workers_and_give_the_same_pixels(run, scheduler, monkeypatch):
    job = lossless("in.mkv", panning(RUN + 3, speed=1, noise=1)), "--mask", "rect:36,24,14,14", "-p", "neighbours=1"
    expected = rgb(run(*job, "-j", 1)["output"])
    assert np.array_equal(rgb(run(*job, "-j", 2)["output"]), expected)
    monkeypatch.setattr(RunRestorer, "restore", lambda *_: pytest.fail("it was solved here"))
    assert np.array_equal(rgb(run(*job, "-o", "remote.mkv", "--scheduler", scheduler)["output"]), expected)


def test_a_raster_s_regions_go_to_the_workers_and_give_the_same_bytes(run, scheduler, monkeypatch):
    heights = waves(600, 600)
    heights[50::200, 90::200] = heights[300:330, 200:240] = np.nan
    np.save("in.npy", heights)
    job = "in.npy", "--mask", "nan", "--max-pixels", 512 * 512, "-p", "effort=fast", "-o"
    run(*job, "here.npy")
    monkeypatch.setattr("inpaint.restoration.large_frames.solve_frame", lambda *_: pytest.fail("it was solved here"))
    run(*job, "there.npy", "--scheduler", scheduler)
    assert Path("here.npy").read_bytes() == Path("there.npy").read_bytes()


def test_a_fault_in_a_worker_s_solve_is_not_taken_for_a_lost_scheduler(cli, start_cluster):
    np.save("in.npy", np.where(square((600, 600), 9, 9, 9), np.nan, waves(600, 600)))
    address, *_ = start_cluster(1, "import inpaint.restoration.large_frames as m; m.solve_frame = lambda *_: 1 / 0")
    job = "run", "in.npy", "--mask", "nan", "--max-pixels", 512 * 512, "--scheduler", address, "--json"
    assert "Internal error (ZeroDivisionError" in cli(*job).records[0]["error"]


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("inpaint.batch.cluster.CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{closed_port()}"
    cli("run", save("a.png", photo()), "--mask", "text", "--scheduler", address).fails(1, address, "Cannot reach")


def test_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    address = f"tcp://127.0.0.1:{closed_port()}"
    cli("run", save("a.png", photo()), "--mask", "text", "--scheduler", address).fails(2, "`cluster` extra")


FATAL_IMAGE = """
import os, time
from inpaint.jobs import execute
def fatal(job, *rest, run=execute._Task):
    return time.sleep(0.3) or os._exit(1) if job.input.stem == "a" else run(job, *rest)
execute._Task = fatal
"""


def test_an_image_that_kills_its_worker_fails_alone(cli, start_cluster):
    address, *_ = start_cluster(1, FATAL_IMAGE, nanny=True)
    inputs = [save(f"{name}.png", photo()) for name in "ab"]
    records = cli("run", *inputs, "--mask", "text", "-m", "smooth", "--json", "--scheduler", address).records
    assert {each["input"]: each["status"] for each in records} == {"a.png": "error", "b.png": "ok"}


def test_a_worker_with_another_version_does_no_work(cli, start_cluster):
    address, *_ = start_cluster(1, "import inpaint; inpaint.__version__ = '0.0.9'")
    cli("run", save("a.png", photo()), "--mask", "text", "--scheduler", address).fails(1, "inpaint 0.0.9", "same")
    assert not Path("a_restored.png").exists()


def test_a_killed_scheduler_is_one_line(cli, start_cluster):
    address, scheduler, _ = start_cluster(1)
    inputs = [save(f"{index}.png", photo(64, 96)) for index in range(30)]
    command = [*INPAINT, "run", *inputs, "--mask", "random", "-m", "scp", "--scheduler", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        scheduler.kill()
        errors = process.communicate()[1]
    assert process.returncode == 1 and errors.startswith("Error: Lost the Dask") and errors.count("\n") == 1


def test_a_failure_on_another_version_of_dask_says_so(cli, monkeypatch):
    packages = {"distributed": "2026.1.0", "dask": "2026.1.0", "python": "3.11.7"}
    versions = {"client": {"packages": packages}, "scheduler": {"packages": packages | {"distributed": "2024.5.0"}}}
    client = Mock(**{"get_versions.return_value": versions, "nthreads.side_effect": TypeError})
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: client)
    outcome = cli("run", save("a.png", photo()), "--mask", "text", "--scheduler", f"tcp://127.0.0.1:{closed_port()}")
    outcome.fails(1, "distributed 2024.5.0", "2026.1.0")


def test_workers_in_another_folder_find_the_users_function(run, scheduler):
    Path("mine.py").write_text("def fill(image, missing, *, level: float = 0):\n    return image + level\n")
    hole = square(photo().shape[:2], 10, 10, 4)
    job = save("a.png", photo()), "--mask", save("hole.png", hole), "-m", "mine.py:fill", "-p", "level=0.2"
    assert (load(run(*job, "--scheduler", scheduler)["output"])[hole] == 51).all()
