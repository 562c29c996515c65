"""`inpaint compare`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from inpaint.cli import options
from inpaint.cli.help import GroupedHelp
from inpaint.cli.terminal import show_status, show_table, show_warning
from inpaint.errors import UsageError
from inpaint.jobs.job import Job
from inpaint.masks.kinds import GENERATED

if TYPE_CHECKING:
    from inpaint.compare.grid import Damage, Entry

_EXAMPLES = (("images -m auto,tqnm --mask random --mask text -o results", "two methods, two masks"),)


@click.command("compare", GroupedHelp, short_help="Rank methods over images and masks.", examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, required=True, type=options.PATH, metavar="INPUT...")
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    metavar="A,B,...",
    shell_complete=options.complete_method,
    help="Names from `inpaint methods`, your own FILE.py:FUNCTION, or `all` that inpaint has without a model.",
)
@options.mask_option("As for `run`, or with its own share, as random:0.8; repeatable.", required=True)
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
@click.option(
    "--results", multiple=True, metavar="[NAME=]DIR", help="Also rank another program's results; repeatable."
)
@click.option(
    "--trace",
    is_flag=False,
    flag_value="",
    metavar="[FILE]",
    help="Write each iteration's change and PSNR to traces.csv, and to any FILE, and chart them.",
)
@options.restoration_options
@options.generated_mask_options
@options.own_mask_options
@options.batch_options
def command(output: Path, as_json: bool, cores: int | None, scheduler: str | None, **given: Any) -> int:
    """Run every image, mask and method, and rank the methods.

    DIR gets index.html, the ranking, a paper's tables, charts and figures, and the restored images. -p KEY=VALUE
    goes to every method that has that parameter, and -p METHOD.KEY=VALUE to one. Repeat a KEY to sweep it.
    """
    from inpaint.batch.planning import check_jobs
    from inpaint.cli.results import Run
    from inpaint.compare import ranking
    from inpaint.compare.drawing import NO_PLOTS, matplotlib
    from inpaint.compare.reports import content_of, reports_of, rows_of, traces_file
    from inpaint.files.atomic import check_writable, write_atomic
    from inpaint.files.journal import check_replaceable, write_journalled
    from inpaint.jobs.records import new_record
    from inpaint.jobs.reports import check_report

    is_traced, trace = given["trace"] is not None, Path(given["trace"]) if given["trace"] else None
    planned = _plan(given, output)
    jobs = [job for *_, job in planned]
    names = list(reports_of(rows_of(planned, [new_record(job, "ok") for job in jobs], False), output, is_traced))
    check_jobs(jobs, {name: output / name for name in names} | {"--trace": trace})
    check_report(trace)
    check_writable(output / names[0])
    for name in () if given["overwrite"] else names:
        check_replaceable(output / name, "report")
    run = Run(jobs)
    run.follow(cores, scheduler, as_json=as_json, lines=False)
    rows = rows_of(planned, list(run.records()), True)
    if not as_json:
        show_table(*ranking.cells(ranking.standings(rows)), ranking.TEXT_COLUMNS)
    for name, make in reports_of(rows, output, is_traced).items():
        if (content := content_of(make)) is not None:
            write_journalled(output / name, "report", content)
    if trace is not None:
        write_atomic(trace, traces_file(rows, trace))
    run.show_summary()
    if not matplotlib.is_installed():
        show_status(NO_PLOTS)
    show_status(f"Open {output / 'index.html'} to see the results.")
    return run.exit_status


def _plan(given: dict[str, Any], output: Path) -> list[tuple["Damage", "Entry", Job]]:
    from inpaint.batch.inputs import find_inputs, without_masks
    from inpaint.compare import grid

    # `--mask random text` leaves "text" among the inputs.
    strays = [path for path in given["inputs"][1:] if str(path) in GENERATED and not path.exists()]
    kinds, reference = grid.damages([*given["specs"], *map(str, strays)], given["shares"]), given["reference"]
    entries = grid.method_entries(grid.chosen_methods(given["methods"]), options.split_params(given["params"]))
    entries += (others := grid.result_entries(given["results"], [each.label for each in entries]))
    if not entries:
        raise UsageError("--method names no method. Give some, as in --method auto,tqnm, or `all`.")
    recipe = options.recipe(given, "", {}, [each.source.kind for each in kinds])
    paths = [path for path in given["inputs"] if path not in strays]
    not_inputs = [output, *(output / name for name in ("restored", "page", "figures")), reference]
    not_inputs += [*(each.source.path for each in kinds), *(each.results for each in others)]
    inputs = find_inputs(paths, given["recursive"], not_inputs)
    for each in kinds:
        inputs = without_masks(inputs, each.source.path, given["max_pixels"])
    if reference is None and not all(each.source.generated for each in kinds):
        advice = "Only generated masks are scored without --reference. Undamaged inputs can be their own."
        if others:
            raise UsageError(advice)
        show_warning(advice)
    planned = grid.grid_jobs(inputs, kinds, entries, recipe, given["repeats"], reference, output)
    return [(damage, entry, job if given["trace"] is None else _traced(job)) for damage, entry, job in planned]


def _traced(job: Job) -> Job:
    return replace(job, trace=Path(f"{job.panels}.trace.jsonl")) if job.output else job
