"""The docs' examples run, their references are current, and the architecture is as they say."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from support import ROOT, load, sample, scattered, waves

from inpaint.restoration.api import restore_with
from inpaint.restoration.settings import Settings

DOCS = ROOT / "docs"
LAYERS = [
    "errors",
    "libraries",
    "arrays",
    "threads",
    "models",
    "progress",
    "frame",
    "solvers",
    "restoration",
    "detection",
    "metrics",
    "files",
    "filling",
    "masks",
    "jobs",
    "batch",
    "compare",
    "paint",
    "cli",
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("ffmpeg")), reason="needs bash and ffmpeg")
def test_recipes(tmp_path):
    shutil.copytree(ROOT / "masks", tmp_path / "masks")
    (tmp_path / "sample_images").mkdir()
    for name in ("camera", "brick"):
        Image.fromarray(sample(name)).reduce(4).save(tmp_path / "sample_images" / f"{name}.png")
    shutil.copytree(tmp_path / "sample_images", tmp_path / "photos")
    heights, flags = waves().astype(np.float32), np.zeros(waves().shape, np.int16)
    heights[:4], heights[20:23, 20:23], flags[30, 9], flags[12, 30] = np.nan, np.nan, 1, 64
    tifffile.imwrite(tmp_path / "heights.tif", heights, extratags=[(42113, "s", 0, "nan")])
    fits.HDUList([fits.PrimaryHDU(heights), fits.ImageHDU(flags, name="DQ")]).writeto(tmp_path / "frame.fits")
    Image.fromarray(sample("camera")).reduce(3).save(tmp_path / "scan.tif")
    subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=64x48:d=0.1", tmp_path / "clip.mp4"])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    completing = "COMP_WORDS='inpaint run -m tq' COMP_CWORD=3 _INPAINT_COMPLETE=bash_complete inpaint"
    script = "\n".join(["set -eo pipefail", *blocks("recipes.md", "sh"), "complete -p inpaint", completing])
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "1 restored, 1 skipped" in done.stderr and done.stdout.endswith("plain,tqnm\n")
    assert (tmp_path / "repaired.csv").read_text().count(",ok,") == 2
    assert load(tmp_path / "cleaned/camera.png").shape == (64, 64)
    assert 15 < float((tmp_path / "trust.tsv").read_text().split("\t")[1]) < 40
    assert np.isnan(tifffile.imread(tmp_path / "filled.tif")).sum() == heights[:4].size
    assert np.array_equal(fits.getdata(tmp_path / "clean.fits") != heights, np.isnan(heights) | (flags > 0))
    assert all((tmp_path / each).exists() for each in ("undated/brick.png", "found", "clean.tif", "clean.mp4"))
    assert (tmp_path / "comparison/index.html").exists() and (tmp_path / "trace.csv").exists()


def test_the_way_from_a_method_to_a_paper(cli):
    Path("mine.py").write_text(blocks("research.md", "python")[0])
    Path("sample_images").mkdir()
    Image.fromarray(sample("camera")).reduce(4).save("sample_images/camera.png")
    for line in "".join(blocks("research.md", "sh")).replace("\\\n", "").splitlines():
        outcome = cli(*line.split()[1:])
        assert outcome.status == 0 and "Warning" not in outcome.err, outcome.err
    assert "mine.py:fill rank=4 & mine.py:fill rank=8 & aromc & biharmonic" in Path("paper/tables/psnr.tex").read_text()
    for name in ("ssim-by-share-random", "rrse-by-rank-random-30", "convergence-random-60"):
        assert ElementTree.parse(f"paper/charts/{name}.svg").getroot().tag.endswith("svg")
        assert Path(f"paper/charts/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert load("paper/figures/random-30/camera.png").shape[1] > 1000
    assert Path("paper/traces.csv").read_text().count("mine.py:fill rank=4") == 2 * 20
    assert "| theirs |" in Path("ranked/tables/rrse.md").read_text() and Path("theirs.csv").exists()


def test_python_example():
    names = {}
    exec(blocks("scripting.md", "python")[0], names)
    assert names["result"].params["rank"] == 10


def test_the_example_method_works():
    names, missing = {}, scattered(waves().shape)
    exec(blocks("development.md", "python")[0], names)
    (method,) = names["METHODS"]
    assert np.abs(restore_with(waves(), missing, Settings(method, method.params())).image - waves()).max() < 0.01


def test_generated_pages_are_current():
    for name, page in runpy.run_path(DOCS / "generate.py")["PAGES"].items():
        assert (DOCS / name).read_text(encoding="utf-8") == page(), "run docs/generate.py"


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("[!.]*/README.md"), *DOCS.glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_imports_point_one_way():
    for path in (ROOT / "inpaint").rglob("*.py"):
        own = path.relative_to(ROOT / "inpaint").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if own in LAYERS and isinstance(node, ast.ImportFrom) and node.module.startswith("inpaint."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(own), f"{path}: {node.module}"


def test_no_module_imports_itself_by_way_of_others():
    """Imports within functions count too."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "inpaint").rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items() if name != "inpaint.__init__"}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for each in node.names if isinstance(node, ast.ImportFrom) else ():
                submodule = f"{node.module}.{each.name}"
                graph[name] |= {submodule if submodule in paths else node.module} & paths.keys()
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)  # it raises on a cycle
