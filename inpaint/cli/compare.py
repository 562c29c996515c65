"""`inpaint compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from inpaint.cli import options
from inpaint.cli.help import GroupedHelp
from inpaint.cli.terminal import show_status, show_table, show_warning
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record
from inpaint.masks.kinds import GENERATED

if TYPE_CHECKING:
    from inpaint.compare.grid import Damage

_REPORTS = ("results.csv", "results.md", "results.tex", "index.html")
_EXAMPLES = (("images -m auto,tqnm --mask random --mask text -o results", "two methods, two masks"),)


@click.command("compare", GroupedHelp, short_help="Rank methods over images and masks.", examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, required=True, type=options.PATH, metavar="INPUT...")
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    required=True,
    metavar="A,B,...",
    shell_complete=options.complete_method,
    help="Names from `inpaint methods`, or `all`.",
)
@options.mask_option("As for `run`; repeatable.", required=True)
@click.option("-o", "--output", type=options.PATH, required=True, metavar="DIR", help="The folder for all results.")
@click.option(
    "--missing",
    "shares",
    type=options.FRACTION,
    multiple=True,
    metavar="FRACTION",
    help="How much the generated masks remove; repeatable.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1, 100_000),
    default=1,
    metavar="N",
    help="Run N seeds, from --seed up, and give the mean and spread.",
)
@options.restoration_options
@options.generated_mask_options
@options.own_mask_options
@options.batch_options
def command(output: Path, as_json: bool, cores: int | None, scheduler: str | None, **given: Any) -> int:
    """Run every image, mask and method, and rank the methods.

    DIR gets index.html, results.csv, results.md, results.tex and the restored images. -p KEY=VALUE
    goes to every method that has that parameter, and -p METHOD.KEY=VALUE to one.
    """
    from inpaint.batch.planning import check_jobs
    from inpaint.cli.results import Run
    from inpaint.files.atomic import check_writable
    from inpaint.files.journal import check_replaceable
    from inpaint.jobs.reports import flat_record

    planned = _plan(given, output)
    jobs = [job for _, job in planned]
    check_jobs(jobs, {name: output / name for name in _REPORTS})
    check_writable(output / _REPORTS[0])
    for name in () if given["overwrite"] else _REPORTS:
        check_replaceable(output / name, "report")
    run = Run(jobs)
    run.follow(cores, scheduler, as_json=as_json, lines=False)
    rows = [
        flat_record(record) | {"damage": damage.label, "panels": job.panels}
        for (damage, job), record in zip(planned, run.records(), strict=True)
    ]
    _report(rows, output, quiet=as_json)
    run.show_summary()
    show_status(f"Open {output / 'index.html'} to see the results.")
    return run.exit_status


def _plan(given: dict[str, Any], output: Path) -> list[tuple["Damage", Job]]:
    from inpaint.batch.inputs import find_inputs, without_masks
    from inpaint.compare import grid

    # `--mask random text` leaves "text" among the inputs.
    strays = [path for path in given["inputs"][1:] if str(path) in GENERATED and not path.exists()]
    kinds = grid.damages([*given["specs"], *map(str, strays)], given["shares"])
    methods, reference = grid.chosen_methods(given["methods"]), given["reference"]
    params = grid.params_by_method(methods, options.split_params(given["params"]))
    recipes = [options.recipe(given, name, params[name], [each.source.kind for each in kinds]) for name in params]
    paths = [path for path in given["inputs"] if path not in strays]
    not_inputs = [output, output / "restored", output / "page", reference, *(each.source.path for each in kinds)]
    inputs = find_inputs(paths, given["recursive"], not_inputs)
    for each in kinds:
        inputs = without_masks(inputs, each.source.path, given["max_pixels"])
    if reference is None and not all(each.source.generated for each in kinds):
        show_warning("Only generated masks are scored without --reference. Undamaged inputs can be their own.")
    return list(grid.grid_jobs(inputs, kinds, recipes, given["repeats"], reference, output))


def _report(rows: Sequence[Record], folder: Path, quiet: bool) -> None:
    from inpaint.compare import ranking
    from inpaint.compare.page import page
    from inpaint.files.journal import write_journalled
    from inpaint.jobs.reports import RECORD_COLUMNS, csv_text, encode_text

    ranked = ranking.standings(rows)
    results = csv_text(rows, (*RECORD_COLUMNS, "damage"))
    texts = results, ranking.markdown(ranked), ranking.latex(ranked), page(ranked, rows, folder)
    for name, text in zip(_REPORTS, texts, strict=True):
        write_journalled(folder / name, "report", encode_text(text))
    if not quiet:
        show_table(*ranking.cells(ranked), ranking.TEXT_COLUMNS)
