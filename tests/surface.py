"""What the docs show and users store, read from whichever inpaint is imported, as a set of facts.

`python tests/surface.py > tests/releases/COMMIT.txt` records a release.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import av
import click
import numpy as np
from PIL import Image

import inpaint
from inpaint.cli.group import COMMANDS, cli, invoke


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        status = invoke(arguments)
    return status, out.getvalue()


def commands():
    for name in COMMANDS:
        for each in cli.get_command(click.Context(cli), name).params:
            if isinstance(each, click.Argument):
                yield f"command {name} takes {each.name}, nargs {each.nargs}"
                continue
            for flag in each.opts:
                yield f"command {name} {flag} takes {'nothing' if each.is_flag else 'a value'}"
                if each.multiple:
                    yield f"command {name} {flag} repeats"
                yield from (f"command {name} {flag} {choice}" for choice in getattr(each.type, "choices", ()))


def methods():
    for method in json.loads(printed("methods", "--json")[1]):
        yield from (f"method {method['name']} takes {name}" for name in method["params"])


def python():
    for function in (inpaint.restore, inpaint.score, inpaint.restore_frames, inpaint.find_damage):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            where = f"at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name
            default = "required" if each.default is each.empty else repr(each.default)
            yield f"python {function.__name__} {each.name} {where} {default}"
    yield from (f"python Result {place} {each.name}" for place, each in enumerate(dataclasses.fields(inpaint.Result)))
    yield f"python InpaintError is a ValueError: {issubclass(inpaint.InpaintError, ValueError)}"
    yield from (f"python name {name}" for name in inpaint.__all__)


def keys(prefix, record):
    for key, value in record.items():
        yield f"{prefix}.{key} {type(value).__name__}"
        if isinstance(value, dict):
            yield from keys(f"{prefix}.{key}", value)


def outputs():
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (24, 32, 3), np.uint8)).save("a.png")
    Image.fromarray(np.eye(24, 32, dtype=bool)).save("m.png")
    job = "a.png", "--mask", "m.png", "--reference", "a.png"
    status, line = printed("run", *job, "--estimate", "--json", "--report", "report.csv", "--trace", "trace.csv")
    yield f"exit {status} and schema {json.loads(line)['schema']} for a result"
    yield from keys("record", json.loads(line))
    status, line = printed("run", "absent.png", "--mask", "text", "--json")
    yield f"exit {status} for a failure, {printed('run', 'a.png', '--mask', '?')[0]} for wrong usage"
    yield f"a failure's status is {json.loads(line)['status']}, with an error: {bool(json.loads(line)['error'])}"
    yield from keys("score", json.loads(printed("score", "a_restored.png", "a.png", "--mask", "m.png", "--json")[1]))
    for spec in ("random", "text", "nan", "color:#000000", "value:0", "m.png"):
        line = printed("run", "a.png", "--mask", spec, "-m", "smooth", "--json")[1]
        yield f"--mask {spec} is {json.loads(line)['mask']['kind']}"
    printed("compare", "a.png", "--mask", "random", "-m", "smooth", "-o", "out")
    yield from (f"compare writes {path.as_posix()}" for path in Path("out").glob("[!.]*"))
    for name in ("report.csv", "trace.csv"):
        columns = Path(name).read_text().splitlines()[0].split(",")
        yield from (f"{name} column {column}" for column in columns)


def clips():
    pages = np.random.default_rng(0).integers(0, 255, (3, 24, 32, 3), np.uint8)
    Path("frames").mkdir()
    with av.open("clip.mkv", "w") as video:
        stream = video.add_stream("ffv1", 10, width=32, height=24)
        for number, page in enumerate(pages):
            Image.fromarray(page).save(f"frames/{number}.png")
            video.mux(stream.encode(av.VideoFrame.from_ndarray(page)))
        video.mux(stream.encode())
    job = "--mask", "rect:4,4,4,4", "--json"
    status, line = printed("run", "clip.mkv", *job)
    yield f"exit {status} and output {json.loads(line)['output']} for a video"
    yield f"a video's record has {json.loads(line)['frames']} frames"
    status, lines = printed("run", "frames", "--sequence", "-o", "clip", "--save-mask", "saved", *job)
    records = sorted(map(json.loads, lines.splitlines()), key=lambda record: record["input"])
    yield f"exit {status} and {len(records)} records for a sequence"
    yield from (
        f"a sequence writes {path.as_posix()}" for folder in ("clip", "saved") for path in Path(folder).iterdir()
    )
    for spec in ("dust", "hot-pixels", "nodata", "rect:-10%,2,10%,3"):
        line = printed(
            "run", "frames/0.png", "--mask", spec, "--mask", "text", "-m", "smooth", "-o", "b.png", "--json"
        )[1]
        yield f"--mask {spec} --mask text is {json.loads(line)['mask']['kind']}"


def masks():
    shapes = [f"--shape {shape} --seed 3" for shape in ("circle", "diamond", "triangle", "star")]
    sizes = ["", "--seed 7 --size 400x300", "--missing 0.3 --size 90x200", "--missing 0.05", "--per-channel --grow 1"]
    for options in sizes + [f"--mask block {each}" for each in shapes]:
        for path in printed("masks", *options.split())[1].split():
            with Image.open(path) as image:
                yield f"{Path(path).as_posix()} {options} is {hashlib.sha256(image.tobytes()).hexdigest()[:16]}"


def surface():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return {*commands(), *methods(), *python(), *outputs(), *clips(), *masks()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
