import csv
import shutil
import statistics
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import BROWSER, INPAINT, holes, load, photo, save

from inpaint.compare.grid import chosen_methods, method_entries
from inpaint.libraries import Library
from inpaint.solvers.registry import all_methods

IMAGE = "=1+1 <img src=x onerror=alert(1)> #50%?.png"
MASK = "m_1 & <b>$x$ | {y}.png"


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    """The results' folder and the printed table."""
    folder = tmp_path_factory.mktemp("compare")
    save(folder / IMAGE, photo())
    save(folder / "plain.png", photo()[::-1])
    save(folder / MASK, holes(photo().shape))
    command = [*INPAINT, "compare", IMAGE, "plain.png", "--method", "aromc,smooth", "--mask", "random", "--mask", MASK]
    command += ["--missing", "0.3", "--missing", "0.6", "--repeats", "2", "--reference", ".", "-o", "out"]
    return folder / "out", subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def rows_of(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_table_ranks_means_and_gives_the_spread_over_seeds(comparison):
    folder, printed = comparison
    rows = rows_of(folder)
    assert len(rows) == 2 * 2 * 3 * 2
    chosen = [row for row in rows if (row["damage"], row["method"]) == ("random 30%", "smooth")]
    means = [statistics.mean(float(row["psnr_missing"]) for row in chosen if row["seed"] == seed) for seed in "01"]
    expected = f"random 30% 1 smooth {statistics.mean(means):.2f} ± {statistics.stdev(means):.2f}"
    assert " ".join(printed.splitlines()[1].split()).startswith(expected)


def test_a_cell_of_the_grid_is_the_same_as_a_run(comparison, run):
    folder, _ = comparison
    for method in ("aromc", "smooth"):
        run(folder.parent / "plain.png", "--mask", "random", "--missing", 0.6, "--seed", 1, "-m", method, "-o", "a.png")
        assert np.array_equal(load("a.png"), load(folder / f"restored/random-60/{method}/seed-1/plain.png"))


def test_names_stay_text(comparison):
    folder, _ = comparison
    assert {row["input"] for row in rows_of(folder)} == {"'" + IMAGE, "plain.png"}
    assert r"m\_1 \& \textless{}b\textgreater{}\$x\$ \textbar{} \{y\}.png & 1" in (folder / "results.tex").read_text()
    assert r"| m\_1 \& \<b\>\$x\$ \| {y}.png | 1" in (folder / "results.md").read_text()
    assert "<img src=x" not in (folder / "index.html").read_text()


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_the_page_in_a_browser(comparison):
    playwright = pytest.importorskip("playwright.sync_api")
    folder, _ = comparison
    with playwright.sync_playwright() as driver:
        page, faults, requests = driver.chromium.launch(executable_path=BROWSER).new_page(offline=True), [], []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((folder / "index.html").as_uri())

        def column():
            return [float(text.split()[0]) for text in page.locator("tbody td:nth-child(4)").all_inner_texts()]

        for descending in (False, True):
            page.get_by_role("button", name="PSNR of missing").click()
            assert column() == sorted(column(), reverse=descending)
        assert page.locator(".chart").count() == 4 and page.get_by_alt_text("missing share: random").count() == 1
        page.select_option("#mask", MASK)
        page.select_option("#method", "smooth")
        shown = page.locator(".result:visible")
        assert shown.count() == 4 and IMAGE in shown.first.inner_text()
        slider = shown.first.locator(".slider")
        slider.scroll_into_view_if_needed()
        for picture in shown.first.locator("img").all():
            assert picture.evaluate("async (image) => { await image.decode(); return image.naturalWidth }") == 64
        before = slider.screenshot()
        slider.locator("input").fill("5")
        assert slider.screenshot() != before
    assert not faults and all(url.startswith("file:") for url in requests)


def test_methods_and_their_parameters():
    assert chosen_methods(["tqnm", "all"])[0].name == "tqnm" and len(chosen_methods(["all"])) == len(all_methods()) - 1
    entries = method_entries(chosen_methods(["svp,tqnm,smooth"]), [("tqnm.rank", "9"), ("rank", "4")])
    params = {each.label: each.params for each in entries}
    assert params == {"svp": {"rank": "4"}, "tqnm": {"rank": "9"}, "smooth": {}}


def test_a_failed_image_is_shown_and_sets_the_status(cli):
    Path("bad.png").write_text("no")
    outcome = cli("compare", save("a.png", photo()), "bad.png", "-m", "smooth", "--mask", "text", "-o", "out")
    assert outcome.status == 1 and "Failed" in outcome.out and "not an image" in Path("out/index.html").read_text()
    cli("compare", "a.png", "-m", "svp", "-p", "rnak=2", "--mask", "text", "-o", "out").fails(2, "Did you mean 'rank'")


def test_repeated_parameters_give_their_grid():
    pairs = [("rank", "5"), ("rank", "10"), ("svp.max_iter", "3"), ("svp.max_iter", "4")]
    labels = [each.label for each in method_entries(chosen_methods(["svp,tqnm,smooth"]), pairs)]
    grid = [f"svp rank={rank} max_iter={steps}" for rank in (5, 10) for steps in (3, 4)]
    assert labels == [*grid, "tqnm rank=5", "tqnm rank=10", "smooth"]


@pytest.mark.parametrize(("metric", "best", "decimals"), [("psnr", max, 2), ("ssim", max, 4), ("rrse", min, 4)])
def test_a_papers_table_has_means_and_the_best_in_bold(comparison, metric, best, decimals):
    folder, _ = comparison
    rows = [row for row in rows_of(folder) if row["damage"] == "random 60%"]
    means = [statistics.mean(float(row[metric]) for row in rows if row["method"] == m) for m in ("aromc", "smooth")]
    cells = [(r"\textbf{%s}" if each == best(means) else "%s") % f"{each:.{decimals}f}" for each in means]
    assert " & ".join([r"random 60\%", "Mean", *cells]) in (folder / f"tables/{metric}.tex").read_text()


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler")
def test_the_tables_compile(comparison, tmp_path):
    text = (comparison[0] / "tables/psnr.tex").read_text()
    (tmp_path / "a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}\tiny {text}\end{{document}}")
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, check=True, capture_output=True)
    printed = subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], text=True)
    assert "#50%?" in printed and "& <b>$x$" in printed


def test_another_programs_results_are_paired_by_name_and_scored_like_ours(cli, monkeypatch):
    monkeypatch.setattr(Library, "is_installed", lambda self: False)  # so this also runs without the plots extra
    Path("truth").mkdir()
    save("truth/a.png", photo()), save("truth/b.png", photo()[::-1])
    cli("masks", "truth", "--mask", "random", "-o", "masks")
    cli("run", "truth", "--mask", "masks/random", "-m", "smooth", "-o", "theirs")
    save("theirs/b.tif", load("theirs/b.png"))
    Path("theirs/b.png").unlink()
    compare = "compare", "truth", "-m", "smooth", "--mask", "random", "--results", "x=theirs", "--json", "-j", 1
    score = "score", "theirs", "truth", "--mask", "masks/random", "--json"
    records = cli(*compare, "-o", "out").records + cli(*score).records
    figures = {(each["method"], Path(each["input"]).stem): each["metrics"] for each in records}
    for name in "ab":
        assert figures["smooth", name] == figures["x", name] == figures["theirs", name]
    assert figures["x", "a"] != figures["x", "b"]
    assert "`plots` extra" in Path("out/index.html").read_text() and Path("out/tables/psnr.tex").exists()
    Path("truth/a.png").unlink()
    outcome = cli("score", "theirs", "truth", "--json")
    statuses = {each["input"]: each["status"] for each in outcome.records}
    assert outcome.status == 1 and statuses == {"theirs/a.png": "error", "theirs/b.tif": "ok"}
