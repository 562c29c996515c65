"""Rebuild the papers' tables and studies."""

import tempfile
from pathlib import Path

from benchmarks.common import DOCS, parser, publish
from benchmarks.experiments import sensitivity, synthetic, tables
from benchmarks.experiments.plots import Figure

EXPERIMENTS = {
    "tqnm-table": tables.tqnm_table,
    "dw-tnnr-table": tables.dw_tnnr_table,
    "aromc-table": tables.aromc_table,
    "tqnm-synthetic": synthetic.tqnm_study,
    "aromc-ranks": synthetic.aromc_ranks,
    "aromc-noise": synthetic.aromc_study,
    "tnnr-synthetic": synthetic.tnnr_study,
    "dw-tnnr-rank": sensitivity.dw_tnnr_study,
    "scp-parameters": sensitivity.scp_study,
}


def main() -> None:
    options = parser(__doc__, data=True)
    options.add_argument("--only", action="append", choices=list(EXPERIMENTS))
    given = options.parse_args()
    plots = DOCS / "images" if given.write else Path(tempfile.mkdtemp(prefix="inpaint-plots-"))
    for name in given.only or EXPERIMENTS:
        result = EXPERIMENTS[name](given.data / "papers")
        if isinstance(result, Figure):
            print(result.save(plots))
            result = f"![{result.caption}](images/{result.name}.png)"
        publish("experiments.md", name, result, given.write)


if __name__ == "__main__":
    main()
