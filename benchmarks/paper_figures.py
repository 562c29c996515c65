"""The papers' own methods through the command, beside their published figures. It fails if one falls short."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import parser, publish, run_records, table
from benchmarks.experiments import published

ALLOWED_SHORTFALL = 0.3


def cases() -> Iterator[tuple[str, str, str, float]]:
    """The method, the rest of the command, the metric, and the published figure."""
    for (image, observed), figures in published.TQNM.items():
        psnr = figures[published.TQNM_METHODS.index("tqnm")][1]
        yield "tqnm", f"tqnm-{image}.png --mask random --missing {1 - observed:.1f}", "psnr", psnr
    for number, figures in published.DW_TNNR.items():
        psnr = figures[published.DW_TNNR_METHODS.index("dw-tnnr")][0]
        yield "dw-tnnr", f"dwtnnr-{number}.png --mask random --per-channel", "psnr_missing", psnr
    for number, figures in published.AROMC.items():
        psnr = figures[published.AROMC_METHODS.index("aromc")]
        yield "aromc", f"zju-{number}.png --mask random --noise-snr 10", "psnr", psnr
    for method, (rank, psnr) in published.TNNR.items():
        command = "tnnr-field.png --mask mask-tnnr-text.png --reference tnnr-field.png"
        yield method, f"{command} -p rank={rank}" if rank else command, "psnr_missing", psnr


def main() -> None:
    given, pairs = parser(__doc__, data=True).parse_args(), defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        for method, command, metric, printed in cases():
            output = Path(scratch, "restored.png")
            (record,) = run_records("-m", method, "-o", output, *command.split(), cwd=given.data / "papers")
            pairs[method].append((printed, record["metrics"][metric]))
            print(f"inpaint run -m {method} {command}: {metric} {record['metrics'][metric]:.2f}, published {printed}")
    least = {method: np.diff(each).min() for method, each in pairs.items()}
    rows = [
        [f"`{method}`", len(each), *(f"{mean:.2f}" for mean in np.mean(each, axis=0)), f"{least[method]:+.2f}"]
        for method, each in pairs.items()
    ]
    header = ["Method", "Cases", "Published", "Measured", "Least difference"]
    publish("papers.md", "paper-figures", table(header, rows), given.write)
    if min(least.values()) < -ALLOWED_SHORTFALL:
        raise SystemExit(f"A figure is more than {ALLOWED_SHORTFALL} dB short.")


if __name__ == "__main__":
    main()
