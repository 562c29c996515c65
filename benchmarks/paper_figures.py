"""Each row of DATA/papers/expected.csv, through the command, beside its published figure."""

import csv
import shlex
import tempfile
from pathlib import Path

from benchmarks.common import parser, publish, run_records, table

ALLOWED_SHORTFALL = 0.3


def main() -> None:
    given = parser(__doc__, data=True).parse_args()
    folder, rows, short = given.data.resolve() / "papers", [], 0
    with (folder / "expected.csv").open() as file, tempfile.TemporaryDirectory() as scratch:
        for case in csv.DictReader(file):
            options = shlex.split(case["options"])
            output = Path(scratch) / "restored.png"
            (record,) = run_records(case["image"], "-m", case["method"], "-o", output, *options, cwd=folder)
            measured, target = record["metrics"][case["metric"]], float(case["published_db"] or case["trial_db"])
            short += measured < target - ALLOWED_SHORTFALL
            damage = " ".join(word for word in options if word not in ("--mask", "--reference", case["image"]))
            source = case["source"] if case["published_db"] else "plain transcription"
            rows.append([
                f"`{case['method']}`", Path(case["image"]).stem, f"`{damage}`", f"`{case['metric']}`", source,
                f"{target:.2f}", f"**{measured:.2f}**", f"{measured - target:+.2f}",
            ])  # fmt: skip
    header = ["Method", "Image", "Damage", "Metric", "Source", "Expected", "Measured", "Difference"]
    publish("papers.md", "paper-figures", table(header, rows), given.write)
    if short:
        raise SystemExit(f"{short} rows are more than {ALLOWED_SHORTFALL} dB short.")


if __name__ == "__main__":
    main()
