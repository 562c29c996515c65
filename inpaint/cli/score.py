"""`inpaint score`."""

from pathlib import Path
from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.terminal import show, show_warning
from inpaint.errors import InpaintError, UsageError


@click.command("score", short_help="Compare images with their references.")
@click.argument("image", type=options.PATH)
@click.argument("reference", type=options.PATH)
@click.option("--mask", type=options.PATH, help="Also score the missing (white) pixels alone: a file, or a folder.")
@click.option("--per-channel", is_flag=True, help="Read a colour mask channel by channel.")
@click.option("--invert-mask", "invert", is_flag=True, help="Swap missing and known.")
@click.option("--resize-mask", "resize", is_flag=True, help="Scale the mask to the image's size.")
@options.threshold_option
@click.option("--json", "as_json", is_flag=True, help="Print the metrics as JSON, or for a folder its records.")
@click.option("--report", type=options.PATH, metavar="FILE", help="Write all records as .json, .jsonl or .csv.")
@options.recursive_option
@options.max_pixels_option
def command(image: Path, reference: Path, mask: Path | None, as_json: bool, report: Path | None, **given: Any) -> int:
    """Compare IMAGE with REFERENCE, whichever tool made them.

    Either may be a video. Or give folders, whose images are paired by name.
    """
    from inpaint.batch.inputs import find_inputs, is_folder, without_masks
    from inpaint.batch.planning import check_jobs, plan_scores
    from inpaint.cli.results import Run, figures_text
    from inpaint.jobs.other_results import score_result
    from inpaint.jobs.records import to_json
    from inpaint.jobs.reports import check_report, write_report

    if is_folder(image) and not is_folder(reference):
        raise UsageError(f"{image} is a folder, so the references must be one too, and {reference} is not.")
    recipe = options.recipe(given, image.absolute().name, {}, ["file"] if mask else [])
    results = without_masks(find_inputs([image], given["recursive"], [reference, mask]), mask, recipe.max_pixels)
    jobs = plan_scores(results, reference, mask, recipe)
    check_jobs(jobs, {"--report": report})
    check_report(report)
    if is_folder(image):
        run = Run(jobs)
        run.follow(None, None, as_json=as_json)
        records, status = list(run.records()), run.exit_status
        if not as_json:
            run.show_means(always=True)
        run.show_summary("scored")
    elif jobs[0].error is not None:
        raise InpaintError(f"{image}: {jobs[0].error}")
    else:
        records, status = [record := score_result(jobs[0])], 0
        for warning in record["warnings"]:
            show_warning(warning)
        show(to_json(record["metrics"]) if as_json else figures_text(record["metrics"]))
    if report is not None:
        write_report(report, records)
    return status
