"""One image through the command."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import INPAINT, holes, load, photo, save

import inpaint
from inpaint.jobs.solver_input import add_noise
from inpaint.solvers import rivals
from inpaint.solvers.registry import all_methods


@pytest.fixture(autouse=True)
def files(cli):
    save("cup.png", photo())
    save("mask.png", holes(photo().shape))


def test_main_job_prints_its_figures(cli):
    outcome = cli("run", "--method", "tqnm", "--mask", "text", "cup.png")
    figures = inpaint.score(load("cup_restored.png"), photo())
    assert (outcome.status, outcome.err) == (0, "")
    assert f"PSNR {figures['psnr']:.2f} dB  SSIM {figures['ssim']:.4f}  RRSE {figures['rrse']:.4f}" in outcome.out


def test_record_schema_1(run):
    record = run("cup.png", "--mask", "random", "--missing", 0.25, "--seed", 2, "-m", "tqnm", "-p", "lambda=0.4")
    assert list(record) == [
        *("schema", "status", "input", "output", "width", "height", "channels", "mask", "method", "params"),
        *("iterations", "converged", "seconds", "metrics", "warnings"),
    ]
    assert list(record.values())[:7] == [1, "ok", "cup.png", "cup_restored.png", 64, 48, 3]
    assert record["mask"] == {"kind": "random", "missing": 0.25, "seed": 2}
    assert (record["params"]["rank"], record["params"]["lam"]) == (20, 0.4)
    assert list(record["metrics"]) == ["psnr", "ssim", "rrse", "psnr_missing", "rmse", "snr", "erec"]


def test_a_repair_is_scored_only_against_a_reference(cli, run):
    assert run("cup.png", "--mask", "mask.png", "-m", "scp")["metrics"] is None
    record = run("cup.png", "--mask", "mask.png", "-m", "scp", "--reference", "cup.png")
    assert cli("score", "cup_restored.png", "cup.png", "--mask", "mask.png", "--json").records == [record["metrics"]]


def test_infinite_figures_are_null(cli):
    assert cli("score", "cup.png", "cup.png", "--json").records[0]["psnr"] is None
    assert "PSNR inf dB" in cli("score", "cup.png", "cup.png").out


def test_noise_has_the_stated_ratio_and_is_unclipped():
    image, missing = photo(200, 200), np.zeros((200, 200, 1), bool)
    observed = add_noise(image, missing, 10, [0])
    assert inpaint.score(observed, image)["snr"] == pytest.approx(10, abs=0.1)
    assert observed.min() < 0


def test_noise_implies_denoising(run):
    record = run("cup.png", "--mask", "mask.png", "-m", "aromc", "--noise-snr", 10, "--reference", "cup.png")
    assert record["metrics"]["snr"] > 11


def test_preview_holds_the_original_and_the_result(run):
    save("wide.png", photo(30, 240))
    run("wide.png", "--mask", "random", "-m", "scp", "--preview", "sheet.png")
    sheet = load("sheet.png")[28:58]
    assert np.array_equal(sheet[:, 8:248], load("wide.png"))
    assert np.array_equal(sheet[:, 504:744], load("wide_restored.png"))


def test_empty_mask_copies_and_warns(cli):
    save("mask.png", np.zeros((48, 64), bool))
    outcome = cli("run", "cup.png", "--mask", "mask.png")
    assert outcome.status == 0 and "Warning" in outcome.err and "empty" in outcome.err
    assert np.array_equal(load("cup_restored.png"), photo())


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("absent.png --mask text", 1, ["absent.png", "No such file"]),
        ("cup.png --mask small.png", 1, ["small.png", "8x8", "64x48", "--resize-mask"]),
        ("cup.png --mask white.png", 1, ["cup.png", "nothing is known"]),
        ("cup.png --mask txet", 2, ["Did you mean 'text'"]),
        ("cup.png --mask text -m tqmn", 2, ["Did you mean 'tqnm'"]),
        ("cup.png --mask text -m tqnm -p rnk=3", 2, ["Did you mean 'rank'"]),
        ("cup.png --mask text -m tqnm -p rank", 2, ["KEY=VALUE"]),
        ("cup.png --mask text -m scp -p p=2", 2, ["at most 1"]),
        ("cup.png --mask random --missing 1.5", 2, ["--missing"]),
        ("cup.png --mask random --missing nan", 2, ["--missing"]),
        ("cup.png --mask block --shape sqare", 2, ["Did you mean 'square'"]),
        ("cup.png --mask text --metod scp", 2, ["--method"]),
        ("cup.png", 2, ["--mask"]),
        ("cup.png --mask random -m svt -p delta=50", 1, ["cup.png", "diverged"]),
        ("cup.png --mask text -o ./cup.png", 2, ["overwrite an input"]),
        ("cup.png --mask text -o .", 2, ["overwrite an input"]),
        ("cup.png --mask text -o link.png", 2, ["overwrite an input"]),
        ("cup.png --mask mask.png --preview mask.png", 2, ["overwrite an input"]),
        ("cup.png --mask text --preview cup_restored.png", 2, ["both be written"]),
        ("cup.png --mask text -o out.pgn", 2, ["Did you mean 'png'"]),
        ("cup.png --mask text -o out.png --format tif", 2, ["--format"]),
        ("cup.png --mask text --reference small.png", 1, ["small.png", "8x8"]),
    ],
)
def test_bad_input(cli, arguments, status, words):
    save("small.png", np.eye(8, dtype=bool))
    save("white.png", np.ones((48, 64), bool))
    Path("link.png").symlink_to("cup.png")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli("run", *arguments.split()).fails(status, *words)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_error_record(cli):
    (record,) = cli("run", "absent.png", "--mask", "text", "--json").records
    assert (record["status"], record["output"]) == ("error", None) and "absent.png" in record["error"]


def test_methods(cli):
    listed = json.loads(cli("methods", "--json").out)
    assert [each["name"] for each in listed] == [method.name for method in (*all_methods(), *rivals.METHODS)]
    assert all(each["summary"] and each["name"] in cli("methods").out for each in listed)
    assert "Truncated Quadratic Norm" in cli("methods", "tqnm").out
    cli("methods", "aromk").fails(2, "Did you mean 'aromc'")
    cli("rnu").fails(2, "Did you mean 'run'")


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["methods"]])
def test_help_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", *INPAINT[1:], *arguments]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert not [name for name in ("scipy", "skimage", "numba", "tifffile") if name in imported]


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pytest.importorskip("pty").openpty()
    command = [*INPAINT, "run", "cup.png", "--mask", "text", "-m", "scp", "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert json.loads(process.communicate()[0])["status"] == "ok"
    assert b"Restoring" in shown and b"100%" in shown


@pytest.mark.parametrize(("method", "channels"), [("scp", [0, 1, 2]), ("nonlocal", ["all"])])
def test_trace_ends_at_the_result(run, method, channels):
    record = run("cup.png", "--mask", "random", "-m", method, "--trace", "trace.json")
    rows = json.loads(Path("trace.json").read_text())
    last = {row["channel"]: row for row in rows}
    assert list(last) == channels and max(row["iteration"] for row in rows) == record["iterations"]
    mean_error = np.mean([10 ** (-row["psnr"] / 10) for row in last.values()])
    assert -10 * np.log10(mean_error) == pytest.approx(record["metrics"]["psnr"], abs=0.02)
    assert rows[0]["change"] > rows[-1]["change"] and rows[0]["psnr"] < rows[-1]["psnr"]


def test_trace_without_a_truth(run):
    run("cup.png", "--mask", "mask.png", "-m", "aromc", "--trace", "trace.csv")
    header, first, *_ = Path("trace.csv").read_text().splitlines()
    assert (header, first) == ("iteration,channel,change,psnr,psnr_missing,top,left", "1,0,1.0,,,0,0")


def test_score_across_depths(cli):
    np.save("unit.npy", photo() / 255)
    np.save("deep.npy", photo().astype(np.uint16) * 257)
    for pair in (("unit.npy", "cup.png"), ("cup.png", "unit.npy"), ("cup.png", "deep.npy")):
        assert cli("score", *pair, "--json").records[0]["rrse"] < 1e-9
    np.save("gaps.npy", np.where(photo() > 250, np.nan, 0.5))
    cli("score", "gaps.npy", "cup.png").fails(1, "gaps.npy", "NaN")
    cli("score", "cup.png", "gaps.npy").fails(1, "gaps.npy", "NaN")


def test_a_palette_cannot_be_damaged_channel_by_channel(cli):
    cli("masks", save("few.gif", photo()), "--per-channel").fails(1, "few.gif", "RGB")


@pytest.mark.parametrize("place", ["inpaint.jobs.execute.restore_source", "inpaint.batch.planning.plan_jobs"])
def test_an_internal_error_shows_its_traceback_on_request(cli, monkeypatch, place):
    monkeypatch.setattr(place, lambda *_: 1 / 0)
    quiet = cli("run", "cup.png", "--mask", "text")
    assert quiet.status == 1 and "INPAINT_DEBUG=1" in quiet.err and "Traceback" not in quiet.err
    monkeypatch.setenv("INPAINT_DEBUG", "1")
    assert "Traceback (most recent call last)" in cli("run", "cup.png", "--mask", "text").err


def test_help_starts_with_examples_and_groups_the_options(cli):
    text = cli("run", "--help").out
    assert text.index("Examples:") < text.index("Start with") < text.index("--output") < text.index("What is missing:")
    assert text.partition("Other:")[2].count("  -") <= 2


def test_a_repair_loads_neither_scikit_image_nor_imageio():
    command = [sys.executable, "-X", "importtime", *INPAINT[1:], "run", "cup.png", "--mask", "mask.png", "-m", "smooth"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "scipy" in imported and "skimage" not in imported and "imageio" not in imported
