"""Containers, Windows and macOS, as far as they can be played here."""

import math
import os
import sys
from pathlib import Path

import pytest
from support import photo, save

from inpaint import threads
from inpaint.batch import planning, pool, runner
from inpaint.cli.group import invoke
from inpaint.jobs.job import Job, Recipe
from inpaint.masks.spec import MaskSource

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/pod/job", {"pod/cpu.max": "150000 100000\n", "pod/job/cpu.max": "400000 100000\n"}, 1.5),
        ("3:memory:/\n2:cpu,cpuacct:/docker/1f", V1 | {"cpu/cpu.cfs_quota_us": "300000\n"}, 3),
        ("2:cpu,cpuacct:/", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, math.inf),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, quota):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": membership}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    read = threads._cpu_quota
    monkeypatch.setattr(threads, "_cpu_quota", lambda _: read(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert threads.available_cores() == math.ceil(min(quota, 64))


def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch):
    monkeypatch.setattr(pool, "run_on_pool", lambda jobs, workers, threads: (each for each in [(0, workers)]))
    monkeypatch.setattr(sys, "platform", "win32")
    jobs = [Job(Path("a.png"), (MaskSource("text"),), Recipe("auto"))] * 200
    assert list(runner.run_jobs(jobs, 128, None)) == [(0, 60)]


def test_click_is_left_to_expand_wildcards_on_windows(cli, monkeypatch):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    save("a.png", photo())
    monkeypatch.setattr("click.core.os", Windows())
    monkeypatch.setattr(sys, "argv", ["inpaint", "run", "*.png", "--mask", "text", "-m", "smooth"])
    assert invoke() == 0 and Path("a_restored.png").exists()


@pytest.mark.parametrize("names", [("A.png", "a.png"), ("\u00e9.png", "e\u0301.png")])
def test_outputs_collide_where_the_file_system_ignores_case(cli, monkeypatch, names):
    inputs = [save(f"{folder}/{name}", photo()) for folder, name in zip("xy", names, strict=True)]
    arguments = "run", *inputs, "--mask", "text", "-m", "smooth", "-o"
    Path("Probe").touch()
    assert planning._ignores_case(Path("out/a.png")) == Path("probe").exists()
    monkeypatch.setattr(planning, "_ignores_case", lambda _: True)
    cli(*arguments, "out").fails(2, "both be written")
