"""`effort=best` on the two pictures for which papers on patch groups publish their records."""

import numpy as np

import inpaint
from benchmarks.common import parser, publish, table
from benchmarks.size import damage
from inpaint.metrics import decibels

CASES = (("barbara", 0.8, "31.32 (GSR)"), ("barbara", 0.5, "37.76 (JPG-SR)"), ("house", 0.8, "35.05 (JPG-SR)"))


def main() -> None:
    given, rows = parser(__doc__, data=True).parse_args(), []
    for name, share, published in CASES:
        truth = np.load(given.data / "records" / f"{name}.npy")
        missing = damage("random", *truth.shape, share)
        fills = (inpaint.restore(truth * ~missing, missing, effort=effort).image for effort in ("normal", "best"))
        normal, best = (decibels(255**2, float(np.mean((fill - truth) ** 2))) for fill in fills)
        rows.append([f"{name.title()}, {share:.0%} lost", published, f"{normal:.2f}", f"**{best:.2f}**"])
    publish("quality.md", "records", table(["", "Published", "`auto`", "`effort=best`"], rows), given.write)


if __name__ == "__main__":
    main()
