"""Run any folders of files through the command, and have other programs say what changed."""

import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import made_files, readers
from benchmarks.common import parser, publish, table
from inpaint.batch.inputs import find_inputs
from inpaint.batch.planning import Destination, plan_jobs
from inpaint.errors import InpaintError
from inpaint.files.reading import read_picture
from inpaint.jobs.execute import run_job
from inpaint.jobs.job import Recipe
from inpaint.masks.kinds import parse_source

VERDICTS = ("kept", "warned", "refused", "silently changed", "internal error")
_RECOMPUTED = "FITS:Datam", "FITS:Datasum", "FITS:Checksum"
_DECODERS_DIFFER = 1500  # of 65535, on average: two decoders of one lossy file round and resample differently


def middle(height: int, width: int) -> np.ndarray:
    """A square that every flip and turn maps onto itself, so that it is the same to every reader."""
    y, x = (np.abs(np.arange(side) - (side - 1) / 2) for side in (height, width))
    return np.maximum(y[:, None], x) < min(max(min(height, width) / 8, 0.6), (max(height, width) - 1) / 2)


def pixel_changes(before: Path, after: Path) -> list[str]:
    """Which programs see other pixels outside the mask."""
    changes, same_format = [], before.suffix.lower() == after.suffix.lower()
    for name, read in readers.pixel_readers(before).items():
        if (same_format or name == "ImageMagick") and (old := read(before)):
            new = read(after)
            if [each.shape for each in old] != [each.shape for each in new]:
                changes.append(f"{name} reads other frames")
                continue
            # Smaller pages may be overviews, which are redrawn a little beyond the mask.
            for first, second in (pair for pair in zip(old, new, strict=True) if pair[0].shape == old[0].shape):
                a, b = (
                    np.nan_to_num(each[~middle(*each.shape[:2])].astype(float), nan=-1e30) for each in (first, second)
                )
                if (a != b).any() and (same_format or np.abs(a - b).mean() > _DECODERS_DIFFER):
                    changes.append(f"{name} reads other pixels")
    return changes


def tag_changes(before: Path, after: Path) -> list[str]:
    """What programs found in the input and do not find in the output."""
    is_tiff, same_format = before.suffix.lower() in (".tif", ".tiff"), before.suffix.lower() == after.suffix.lower()
    sources = [readers.exif_tags]
    if same_format and is_tiff:
        sources.append(readers.tiff_tags)
    if same_format and (is_tiff or before.suffix.lower() in (".jp2", ".png")):
        sources.append(readers.gdal_facts)
    changes = []
    for read in sources:
        old, new = read(before), read(after)
        if not same_format:  # only these mean the same in any format
            groups = "IFD0", "ExifIFD", "GPS", "XMP", "ICC", "IPTC"
            old = {name: value for name, value in old.items() if name.startswith(groups) and "Orientation" not in name}
        elif read is readers.tiff_tags:
            changes += [f"{name} is new" for name in new.keys() - old.keys()]
        changes += [
            name
            for name, value in old.items()
            if new.get(name) != value and "STATISTICS" not in str(value) and not name.startswith(_RECOMPUTED)
        ]
    return changes


def judge(path: Path) -> tuple[str, list[str]]:
    """One of `VERDICTS`, and the reasons. The file is repaired as `inpaint run -m smooth` repairs it."""
    with tempfile.TemporaryDirectory() as name:
        try:
            shape = read_picture(path).frames[0].shape[:2]
        except InpaintError as error:
            return "refused", [str(error)]
        Image.fromarray(middle(*shape)).save(mask := Path(name, "mask.png"))
        inputs = find_inputs([path], False, [])
        (job,) = plan_jobs(
            inputs, [parse_source(str(mask))], None, Recipe("smooth"), Destination(folder=Path(name, "out"))
        )
        record = run_job(job, 1)
        if record["status"] == "error":
            return "internal error" if "Internal error" in record["error"] else "refused", [record["error"]]
        output = Path(record["output"])
        warnings = [each for each in record["warnings"] if not each.startswith("The mask")]
        pixels, tags = pixel_changes(path, output), tag_changes(path, output)
    # A warning about metadata does not excuse a change of pixels.
    if (pixels and not any("lossy" in each for each in warnings)) or (tags and not warnings):
        return "silently changed", pixels + tags
    return "warned" if warnings else "kept", warnings + pixels


def main() -> None:
    options = parser(__doc__)
    options.add_argument("folders", nargs="*", type=Path, metavar="DIR", help="judged beside the generated set")
    given, rows = options.parse_args(), []
    if absent := readers.absent_programs():
        raise SystemExit(f"Install {', '.join(absent)} first.")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        sets = {folder.name: [each.path for each in find_inputs([folder], True, [])] for folder in given.folders}
        sets["generated"] = list(filter(None, (made_files.make(name, Path(scratch)) for name in made_files.RECIPES)))
        for name, paths in sets.items():
            counts: Counter[str] = Counter()
            for path, (verdict, reasons) in zip(paths, pool.map(judge, paths), strict=True):
                counts[verdict] += 1
                if verdict != "kept":
                    print(f"{verdict}: {path.name}: {' | '.join(reasons)}", flush=True)
            rows.append([name, len(paths), *(counts[each] for each in VERDICTS)])
    publish("formats.md", "fidelity", table(["Set", "Files", *map(str.capitalize, VERDICTS)], rows), given.write)


if __name__ == "__main__":
    main()
