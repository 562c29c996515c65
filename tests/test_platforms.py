"""Windows and macOS, as far as they can be played here."""

import os
import sys
from pathlib import Path

import pytest
from support import photo, save

from inpaint.batch import planning, pool, runner
from inpaint.cli.group import invoke
from inpaint.jobs.job import Job, Recipe
from inpaint.masks.spec import MaskSource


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
