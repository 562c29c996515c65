"""No file of the user's is replaced, and resuming skips only what the same job made."""

import base64
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, holes, load, photo, save, square

from inpaint.files import journal

QUICK = ("--mask", "rect:10,10,8,8", "-m", "smooth")
BATCH = ("run", "in", "--mask", "masks", "--reference", "in", "-m", "smooth", "-o", "out", "-j", 1, "--json")
OTHER = photo()[::-1]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def retouch(path):
    save(path, load(path)[::-1])


COMMANDS = {
    "out/a.png": ("run", "a.png", *QUICK, "-o", "out/"),
    "view.png": ("run", "a.png", *QUICK, "--preview", "view.png"),
    "mask.png": ("run", "a.png", *QUICK, "--save-mask", "mask.png"),
    "out/a_mask.png": ("run", "a.png", *QUICK, "--save-mask", "out/"),
    "out/text/a.png": ("masks", "a.png", "--mask", "text", "-o", "out"),
    "out/text/a_mask.png": ("masks", "a.png", "--mask", "text", "-o", "out"),
    "out/hot-pixels/a_overlay.png": ("masks", "a.png", "--mask", "hot-pixels", "-o", "out"),
    "out/text.png": ("masks", "--mask", "text", "-o", "out"),
    "out/restored/text/smooth/a.png": ("compare", "a.png", "--mask", "text", "-m", "smooth", "-o", "out"),
    "out/page/text/smooth/a.png.error.png": ("compare", "a.png", "--mask", "text", "-m", "smooth", "-o", "out"),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_only_our_own_unchanged_file_is_replaced(cli, name):
    save("a.png", photo()), save(name, OTHER)
    outcome = cli(*COMMANDS[name])
    assert outcome.status == 1 and f"{name} is in the way" in outcome.err and np.array_equal(load(name), OTHER)
    assert cli(*COMMANDS[name], "--overwrite").status == 0 and not np.array_equal(load(name), OTHER)
    assert cli(*COMMANDS[name]).status == 0
    retouch(name)
    retouched, outcome = load(name), cli(*COMMANDS[name])
    assert outcome.status == 1 and "has changed since" in outcome.err and np.array_equal(load(name), retouched)


def test_a_refused_job_writes_nothing_and_stops_no_other(cli):
    save("in/a.png", photo()), save("in/b.png", photo()), save("out/a.png", OTHER)
    outcome = cli("run", "in", *QUICK, "-o", "out", "--save-mask", "masks", "-j", 1)
    assert outcome.status == 1 and sorted(map(str, Path().glob("[mo]*/*.png"))) == [
        "masks/b_mask.png", "out/a.png", "out/b.png"
    ]  # fmt: skip
    save("out/b.png", OTHER)
    outcome = cli("run", "in", "--sequence", *QUICK, "-o", "out", "-j", 1)
    assert outcome.err.count("is in the way") == 2 and np.array_equal(load("out/b.png"), OTHER)


def test_a_typed_output_and_the_default_one_are_replaced(run):
    save("a.png", photo()), save("a_restored.png", OTHER), save("b.png", OTHER)
    run("a.png", *QUICK), run("a.png", *QUICK, "-o", "b.png")
    assert np.array_equal(load("a_restored.png"), load("b.png")) and np.array_equal(load("b.png")[30:], photo()[30:])


@pytest.mark.parametrize("flag", ["--preview", "--save-mask", "--trace"])
def test_a_flag_that_swallows_the_first_name_of_a_pattern_harms_no_result_either(cli, run, flag):
    run(save("b.png", photo()), *QUICK, "-o", "a.png")
    before = contents()
    assert cli("run", *QUICK, flag, "a.png", "b.png").status and contents() == before


def test_a_table_of_the_users_stops_a_comparison(cli):
    save("a.png", photo()), Path("index.html").write_text("mine")
    cli("compare", "a.png", "--mask", "text", "-m", "smooth", "-o", ".").fails(1, "index.html is in the way")


def test_a_mask_that_becomes_a_tiff_spares_the_file_of_that_name(cli):
    np.save("a.npy", np.random.default_rng(0).random((20, 30, 5)))
    command = "run", "a.npy", "--mask", "random", "--per-channel", "-m", "smooth", "--save-mask", "m.png"
    save("m.tif", OTHER), cli(*command).fails(1, "m.tif is in the way")
    cli(*command, "-o", "m.tif").fails(1, "m.tif is in use")


def test_the_masks_of_a_clone_can_be_written_again(cli):
    shutil.copytree(ROOT / "masks", "masks", ignore=shutil.ignore_patterns(".*"))
    assert cli("masks", "-o", "masks").status == 0


def test_an_older_outputs_sidecars_go_with_it(run):
    save("a.tif", photo()), save("b.tif", OTHER), Path("a.tfw").write_text("here"), Path("a.prj").write_text("datum")
    run("a.tif", *QUICK, "-o", "out.tif")
    statistics = '<Metadata><MDI key="STATISTICS_MEAN">3</MDI></Metadata>'
    Path("out.tif.aux.xml").write_text(f'<PAMDataset><PAMRasterBand band="1">{statistics}</PAMRasterBand></PAMDataset>')
    save("out.tif.ovr", photo()[::2, ::2], format="TIFF"), Path("out.xmp").write_text("five stars")
    run("b.tif", *QUICK, "-o", "out.tif")
    assert sorted(map(str, Path().glob("out*"))) == ["out.tif", "out.xmp"]


@pytest.mark.parametrize("has_own", [False, True])
def test_the_users_own_sidecar_is_neither_replaced_nor_left_to_mislead(cli, has_own):
    save("a.tif", photo()), Path("out.tfw").write_text("surveyed")
    if has_own:
        Path("a.tfw").write_text("here")
    before = contents()
    cli("run", "a.tif", *QUICK, "-o", "out.tif").fails(1, "out.tfw is in the way")
    assert contents() == before and cli("run", "a.tif", *QUICK, "-o", "out.tif", "--overwrite").status == 0
    assert Path("out.tfw").read_text() == "here" if has_own else not Path("out.tfw").exists()


def test_another_files_sidecar_stays(run):
    Path("out.shp").write_text("roads"), Path("out.prj").write_text("datum")
    run(save("a.tif", photo()), *QUICK, "-o", "out.tif", "--overwrite")
    assert Path("out.prj").read_text() == "datum"


@pytest.mark.parametrize(("name", "copy"), [("a.xmp", "out.xmp"), ("a.jpg.xmp", "out.png.xmp")])
def test_an_xmp_sidecar_is_copied_without_its_thumbnail(run, name, copy):
    thumbnail = base64.b64encode(save("a.jpg", photo()).read_bytes()).decode()
    Path(name).write_text(f"<x xmp:Rating='5'><xmpGImg:image>{thumbnail}</xmpGImg:image></x>")
    assert run("a.jpg", "--mask", "rect:10,10,8,8", "-o", "out.png")["params"]["content"] == "photo"
    assert Path(copy).read_text().split() == ["<x", "xmp:Rating='5'>", "</x>"]


@pytest.fixture
def batch(cli):
    save("in/a.png", photo()), save("masks/a.png", holes(OTHER.shape))
    return cli(*BATCH).records[0]


def test_resuming_reports_the_figures_of_what_it_skips_even_after_a_move(cli, batch, monkeypatch):
    shutil.copytree(".", "moved", ignore=shutil.ignore_patterns("moved"), copy_function=shutil.copy)
    for folder in (".", "moved"):
        monkeypatch.chdir(folder)
        assert cli(*BATCH, "--skip-existing").records == [batch | {"status": "skipped"}]


@pytest.mark.parametrize(
    "change",
    [
        lambda: retouch("in/a.png"),
        lambda: retouch("masks/a.png"),
        lambda: Path("in/a.pgw").write_text("here") and None,
        lambda: ["--grow", 1],
        lambda: ["-p", "stiffness=2"],
        lambda: ["--save-mask", "saved"],
    ],
)
def test_resuming_makes_again_what_has_another_input_mask_or_options(cli, batch, change):
    more = change() or []
    assert [cli(*BATCH, *more, "--skip-existing").records[0]["status"] for _ in range(2)] == ["ok", "skipped"]


def test_resuming_leaves_a_result_that_was_retouched(cli, batch):
    retouch("out/a.png")
    (record,) = cli(*BATCH, "--skip-existing").records
    assert record["status"] == "skipped" and record["metrics"] is None and "changed" in record["warnings"][0]
    retouch("masks/a.png")
    cli(*BATCH, "--skip-existing").fails(1, "has changed since")


def test_a_frame_is_made_again_when_its_neighbours_mask_changes(cli):
    for name in ("1", "2"):
        save(f"in/{name}.png", photo()), save(f"masks/{name}.png", square(OTHER.shape, 9, 9, 4))
    command = "run", "in", "--sequence", "--mask", "masks", "-o", "out", "-j", 1, "--json", "--skip-existing"
    cli(*command), retouch("masks/2.png")
    assert [each["status"] for each in cli(*command).records] == ["ok", "ok"]


def test_a_folder_with_no_journal_resumes_unless_a_mask_is_newer(cli, batch):
    shutil.rmtree("out/.inpaint")
    assert cli(*BATCH, "--skip-existing").records[0]["status"] == "skipped"
    os.utime("masks/a.png", (0, Path("out/a.png").stat().st_mtime + 60))
    cli(*BATCH, "--skip-existing").fails(1, "older than masks/a.png", "--overwrite")
    assert cli(*BATCH, "--skip-existing", "--overwrite").records[0]["status"] == "ok"


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_kill_at_any_step_of_a_write_leaves_a_result_that_is_made_again(cli, batch, monkeypatch, renames):
    """A result takes three renames: its entry's, its own, and its finished entry's."""
    turns, rename = iter(range(renames)), Path.replace

    def rename_or_die(path, target):
        if next(turns, None) is None:
            raise KeyboardInterrupt
        return rename(path, target)

    retouch("masks/a.png")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", rename_or_die)
        assert cli(*BATCH).status == 130
    assert cli(*BATCH, "--skip-existing").records[0]["status"] == "ok"


@pytest.mark.parametrize("text", ["", "[1]", '{"version": 2, "role": "result", "digests": []}'])
def test_an_entry_that_cannot_be_read_vouches_for_nothing(cli, batch, text):
    next(Path("out/.inpaint").iterdir()).write_text(text)
    cli(*BATCH).fails(1, "out/a.png is in the way")


def test_a_link_in_the_journal_is_not_followed(cli, batch):
    (entry,) = Path("out/.inpaint").iterdir()
    Path("thesis").write_text("mine"), entry.unlink(), entry.symlink_to(Path("thesis").absolute())
    assert cli(*BATCH, "--overwrite").status == 0 and Path("thesis").read_text() == "mine"


def test_a_journal_of_version_1_is_read(cli):
    """Its bytes must never change: users have such folders."""
    Path("in").mkdir(), Path("out/.inpaint").mkdir(parents=True)
    Path("in/a.pgm").write_bytes(b"P5 2 2 255 abcd"), Path("out/a.pgm").write_bytes(b"result")
    entry = {"version": 1, "role": "result", "stamp": ""}
    entry["digests"] = ["f6a214f7a5fcda0c2cee9660b7fc29f5649e3c68aad48e20e950137c98913a68"]
    entry["made_from"] = ["", "675853438f861d899b0c38d71b118579bb7f34fa39b89f7234e20e27e3991ac5"]
    entry["record"] = {"status": "ok", "mask": {"missing": 0.25}, "metrics": {"psnr": 31.5}}
    Path("out/.inpaint/.e990b87d29b28d252d4d73a4e03c44d5").write_text(json.dumps(entry))
    outcome = cli("run", "in", "--mask", "rect:0,0,1,1", "--seed", 1, "-o", "out", "--skip-existing", "--json")
    assert outcome.records[0]["metrics"] == {"psnr": 31.5} and journal.is_ours(Path("out/a.pgm"), "result")


def test_a_folder_that_refuses_new_files_is_tried_once(cli, monkeypatch):
    """On Windows, `tempfile` takes a refusal for a name that is taken, and tries another."""
    tries, real = [], os.open

    def refuse(path, flags, *rest, **more):
        if "locked" in str(path):
            tries.append(flags)
            raise PermissionError(13, "Permission denied")
        return real(path, flags, *rest, **more)

    save("a.png", photo()), Path("locked").mkdir()
    monkeypatch.setattr(os, "open", refuse), monkeypatch.setattr("tempfile._mkstemp_inner", None)
    cli("run", "a.png", *QUICK, "-o", "locked").fails(1, "Permission denied")
    assert len(tries) == 1
