"""Folders, pairing, reports and the process pool."""

import csv
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import INPAINT, holes, load, photo, save

import inpaint
from inpaint.batch.inputs import find_inputs, without_masks

MASK = holes(photo().shape)
QUICK = ("-m", "aromc")


def numbered(count, size=(48, 64)):
    return [save(f"in/{index:02}.png", np.roll(photo(*size), 3 * index, axis=1)) for index in range(count)]


def tree(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("[!.]*") if path.is_file())


def test_a_tree_is_mirrored_and_clutter_passed_over(cli):
    for name in ("a.png", "deep/b.JPG", ".hidden.png", ".git/c.png", "out/old.png"):
        save(f"in/{name}", photo())
    Path("in/notes.txt").write_text("not an image")
    Path("in/deep/loop").symlink_to("..")
    save("in/stencil.png", MASK)
    assert cli("run", "in", "-r", "--mask", "in/stencil.png", "-o", "in/out", *QUICK).status == 0
    assert tree("in/out") == ["a.png", "deep/b.png", "old.png"]
    assert [str(each.relative) for each in find_inputs([Path("in")], False, [])] == ["a.png", "stencil.png"]


def test_masks_and_references_pair_by_name(cli):
    for name in ("a", "sub/a", "c"):
        save(f"in/{name}.png", photo())
        save(f"truth/{name}.tif", photo())
    save("masks/a_mask.png", MASK)
    save("masks/a.png", ~MASK)
    save("masks/sub/a.bmp", MASK[::-1])
    outcome = cli("run", "in", "-r", "--mask", "masks", "--reference", "truth", "-o", "out", "--json", *QUICK)
    records = {record["input"]: record for record in outcome.records}
    assert outcome.status == 1 and "c_mask.*" in records["in/c.png"]["error"]
    for name, missing in (("a", MASK), ("sub/a", MASK[::-1])):
        assert np.array_equal(load(f"out/{name}.png"), inpaint.restore(photo(), missing, "aromc").image)
        assert records[f"in/{name}.png"]["metrics"]["psnr"] > 25


def test_masks_beside_their_images_are_not_inputs(cli):
    paths = [save(f"set/{name}.png", MASK) for name in ("a", "a_mask", "orphan_mask")]
    for given in ([Path("set")], paths):
        assert [each.path for each in without_masks(find_inputs(given, False, []), Path("set"))] == paths[:1]


def test_faults_of_the_plan_stop_all_work(cli):
    for name in ("a.png", "a.jpg", "b.png"):
        save(f"in/{name}", photo())
    Path("empty").mkdir()
    cli("run", "in", "--mask", "text", "-o", "out").fails(2, "in/a.jpg and in/a.png", "out/a.png")
    cli("run", "in", "--mask", "text").fails(2, "-o DIR")
    cli("run", "in", "--mask", "text", "-o", "one.png").fails(2, "folder")
    cli("run", "empty", "--mask", "text", "-o", "out").fails(2, "no images")
    cli("run", "in/b.png", "--mask", "text", "--report", "r.xls").fails(2, ".csv")
    assert tree(".") == ["in/a.jpg", "in/a.png", "in/b.png"]


def test_a_bad_file_fails_alone(cli):
    first, second, _ = numbered(3)
    second.write_bytes(first.read_bytes()[:200])
    outcome = cli("run", "in", "--mask", "text", "-o", "out", "--report", "report.json", *QUICK)
    assert outcome.status == 1 and tree("out") == ["00.png", "02.png"]
    assert outcome.err.endswith("2 restored, 0 skipped, 1 failed.\n  failed: in/01.png\n")
    assert [each["status"] for each in json.loads(Path("report.json").read_text())] == ["ok", "error", "ok"]
    assert len(outcome.out.splitlines()) == 2 and "\x1b" not in outcome.out


def test_report_formats(cli):
    save("=cmd().png", photo())
    (record,) = cli("run", "=cmd().png", "--mask", "text", "--json", "--report", "r.jsonl", *QUICK).records
    assert json.loads(Path("r.jsonl").read_text()) == record
    cli("run", "=cmd().png", "--mask", "text", "--report", "r.csv", *QUICK)
    (row,) = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert (row["input"], float(row["psnr"])) == ("'=cmd().png", record["metrics"]["psnr"])


def test_results_depend_on_neither_jobs_nor_company(cli):
    paths = numbered(3)
    cli("run", "in", "--mask", "random", "-o", "two", "-j", 2)
    cli("run", paths[2], "--mask", "random", "-o", "alone/")
    assert Path("two/02.png").read_bytes() == Path("alone/02.png").read_bytes()


def started(*extra):
    """A batch that has finished one image and has more to do."""
    command = [*INPAINT, "run", "in", "--mask", "random", "-m", "scp", "-o", "out", "--json", "-j", "2", *extra]
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True)
    assert json.loads(process.stdout.readline())["status"] == "ok"
    return process


def wait_for_group(process):
    def alive():
        return [each for each in psutil.process_iter(["status"]) if in_group(each) and each.info["status"] != "zombie"]

    def in_group(other):
        try:
            return os.getpgid(other.pid) == process.pid
        except OSError:
            return False

    for _ in range(200):
        if not alive():
            return
        time.sleep(0.05)
    pytest.fail("workers outlived the command")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_batch_resumes_to_the_same_pixels(cli, number, status):
    paths = numbered(10, (64, 96))
    process = started("--report", "part.jsonl")
    os.killpg(process.pid, number)
    assert "Traceback" not in process.communicate()[1] and process.returncode == status
    wait_for_group(process)
    done = [name for name in tree("out") if not name.startswith(".")]
    assert 0 < len(done) < len(paths) and Path("part.jsonl").exists() == (number != signal.SIGKILL)
    resumed = cli("run", "in", "--mask", "random", "-m", "scp", "-o", "out", "--json", "--skip-existing").records
    skipped = {Path(each["output"]).name for each in resumed if each["status"] == "skipped"}
    # Each worker may be stopped after its output and before its entry in the journal. That job is done again.
    assert skipped and skipped <= set(done) and len(done) - len(skipped) <= 2
    for path in (Path("in") / done[-1], paths[-1]):
        cli("run", path, "--mask", "random", "-m", "scp", "-o", "unbroken.png")
        assert np.array_equal(load(f"out/{path.name}"), load("unbroken.png"))


def test_termination_stops_the_workers(cli):
    numbered(10, (64, 96))
    process = started()
    process.terminate()
    assert (process.communicate()[1], process.returncode) == ("", 143)
    wait_for_group(process)


def test_a_dead_worker_costs_one_image(cli):
    numbered(10, (64, 96))
    process = started()
    next(child for child in process.children() if "spawn_main" in " ".join(child.cmdline())).kill()
    errors = process.communicate()[1]
    assert process.returncode == 1 and "worker process died" in errors and "9 restored, 0 skipped, 1 failed" in errors


def test_a_closed_pipe_is_quiet(cli):
    numbered(10, (64, 96))
    process = started()
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 141)
    process.stderr.close()
    wait_for_group(process)


def test_of_two_files_with_one_stem_the_two_toned_one_is_the_mask(cli):
    save("set/a.jpg", photo())
    save("set/a.png", MASK)
    (record,) = cli("run", "set", "--mask", "set", "-o", "out", "--json", *QUICK).records
    assert (record["input"], record["mask"]["file"]) == ("set/a.jpg", "set/a.png")
    save("set/a.png", photo())
    cli("run", "set", "--mask", "set", "-o", "out").fails(2, "a_mask")


def test_resuming_with_a_pattern_that_matches_the_outputs(cli, run):
    run(save("a.png", photo()), "--mask", "text", *QUICK)
    assert run("a.png", "a_restored.png", "--mask", "text", *QUICK, "--skip-existing")["status"] == "skipped"


def test_a_loop_of_links_fails_alone(cli):
    numbered(1)
    for name in ("in/loop.png", "in/loop"):
        Path(name).symlink_to(Path(name).name)
    outcome = cli("run", "in", "-r", "--mask", save("mask.png", MASK), "-o", "out", *QUICK)
    assert outcome.status == 1 and tree("out") == ["00.png"] and "in/loop.png: Too many levels" in outcome.err
    cli("run", "in/00.png", "--mask", "text", "-o", "in/loop/out.png").fails(1, "Cannot write")
