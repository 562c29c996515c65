"""`inpaint run`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.help import GroupedHelp
from inpaint.errors import UsageError
from inpaint.jobs.job import Job
from inpaint.solvers.lookup import method_from_command

_EXAMPLES = (
    ("photo.jpg --mask mask.png", "repair; white is missing"),
    ("scan.tif --mask dust", "find dust, and remove it"),
    ("street.jpg --mask object:person", "remove everyone; needs the `learned` extra"),
    ("heights.tif --mask nodata", "fill no-data"),
    ("clip.mp4 --mask rect:20,20,120,40", "remove a logo from a video"),
    ("scans -r --mask masks -o restored", "a tree, with masks paired by name"),
    ("--method tqnm --mask text img.png", "an experiment, with its scores"),
)
_NO_MASK = (
    "Say what to fill with --mask. Paint a mask with `inpaint paint IMAGE`; find damage with --mask dust,"
    " cracks or hot-pixels; give a file in which white is missing, --mask rect:X,Y,W,H or --mask nodata;"
    " or experiment with --mask random, text, block or scratch."
)


@click.command("run", GroupedHelp, short_help="Restore images.", examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, required=True, type=options.PATH, metavar="INPUT...")
@options.mask_option(
    "A mask file (white is missing), a matte video, or a folder of masks; damage to find: dust,"
    " cracks, captions:X,Y,W,H, infrared[:PATH], hot-pixels, cosmic-rays or sensor-spots; object:X,Y, object:X,Y,W,H or"
    " object:NAME, with the `learned` extra; rect:X,Y,W,H; nodata, alpha, nan, color:#RRGGBB or value:NUMBER; or"
    " random, text, block or scratch. Repeat it for the union; keep:PATH spares what a file marks."
)
@options.method_option
@click.option(
    "-o",
    "--output",
    type=click.Path(readable=False),
    help="A file or a folder. Default: STEM_restored.EXT beside the input.",
)
@click.option(
    "--format",
    metavar="EXT",
    help="The output's format, or `same`. By default a lossy input becomes PNG and any other stays.",
)
@click.option("--quality", type=click.IntRange(1, 100), metavar="N", help="Compress lossily, in a format that can.")
@options.restoration_options
@click.option(
    "--source",
    metavar="SPEC",
    shell_complete=options.complete_mask,
    help="Copy texture only from here: a mask file (white is allowed), a folder of them, or rect:X,Y,W,H.",
)
@click.option("--source-invert", "invert_source", is_flag=True, help="Copy texture from anywhere but the source.")
@click.option(
    "--estimate",
    is_flag=True,
    help="Predict the PSNR of the filled pixels with no reference. Takes 3 to 5 times as long.",
)
@options.missing_option
@options.generated_mask_options
@options.own_mask_options
@options.time_options
@click.option(
    "--preview",
    metavar="PATH",
    help="Write a picture of before and after, with what was found outlined: a file, or in a batch a folder.",
)
@click.option(
    "--trace",
    type=options.PATH,
    metavar="FILE",
    help="Write each iteration's change and PSNR, as .csv, .json or .jsonl.",
)
@click.option(
    "--save-mask", metavar="PATH", help="Write the mask that was used: a .png or .tif file, or in a batch a folder."
)
@click.option("--report", type=options.PATH, metavar="FILE", help="Write all records as .json, .jsonl or .csv.")
@options.batch_options
@click.option("--sequence", is_flag=True, help="Take each folder's images as the frames of one clip, in natural order.")
@click.option("--videos", is_flag=True, help="In a folder, restore the videos too.")
@click.option("--skip-existing", is_flag=True, help="Skip what is done already, from the same files and options.")
def command(report: Path | None, as_json: bool, cores: int | None, scheduler: str | None, **given: Any) -> int:
    """Restore images or videos. Each INPUT is a file or a folder.

    With generated masks alone it is an experiment: the input is the truth, and the result is scored
    against it. Anything else is a repair, which is scored only with --reference.
    """
    from inpaint.batch.planning import check_jobs
    from inpaint.cli.results import Run
    from inpaint.jobs.reports import check_report, write_report

    jobs = _plan(given)
    check_jobs(jobs, {"--report": report, "--trace": given["trace"]})
    check_report(report)
    run = Run(jobs)
    try:
        run.follow(cores, scheduler, as_json=as_json)
    finally:
        if report is not None:
            write_report(report, run.records())
    if not as_json:
        run.show_means()
    run.show_summary()
    return run.exit_status


def _plan(given: dict[str, Any]) -> list[Job]:
    from inpaint.batch.inputs import find_inputs, without_masks
    from inpaint.batch.planning import destination, mask_destination, place_in, plan_jobs, preview_destination
    from inpaint.batch.sequences import in_sequence
    from inpaint.files.formats import format_of_name
    from inpaint.files.video import is_video
    from inpaint.masks.kinds import KEEP, parse_source
    from inpaint.masks.reading import MASK_SUFFIX

    if all(parse_source(each).kind == KEEP for each in given["specs"]):
        raise UsageError(_NO_MASK)
    method, params = method_from_command(given["method"]), dict(options.split_params(given["params"]))
    method.parse(params)
    masks, reference = list(dict.fromkeys(map(parse_source, given["specs"]))), given["reference"]
    source = None if given["source"] is None else parse_source(given["source"])
    if given["invert_source"] and source is None:
        raise UsageError("--source-invert needs a --source to turn round. Add one, or drop it.")
    drawn = [*masks, *filter(None, [source])]
    recipe = options.recipe(given, method.name, params, [each.kind for each in drawn])
    target = destination(given["output"], given["format"], given["inputs"])
    saving = None if given["save_mask"] is None else mask_destination(given["save_mask"], given["inputs"])
    previews = None if given["preview"] is None else preview_destination(given["preview"], given["inputs"])
    folders = [each.folder for each in (target, saving, previews) if each]
    not_inputs = [*folders, reference, *(each.path for each in drawn)]
    inputs = find_inputs(given["inputs"], given["recursive"], not_inputs, given["videos"])
    for each in drawn:
        inputs = without_masks(inputs, None if each.part else each.path, recipe.max_pixels)
    if given["sequence"] and len(inputs) == 1:
        recipe = replace(recipe, warnings=(*recipe.warnings, "--sequence had no effect: there is only one input."))
    jobs = plan_jobs(inputs, masks, reference, recipe, target, source)
    if saving is not None:
        places = {image.path: place_in(saving, image, MASK_SUFFIX) for image in inputs}
        jobs = [replace(job, saved_mask=places[job.input]) for job in jobs]
    if given["sequence"] and given["trace"] is not None:
        raise UsageError("--trace follows one image, so it cannot go with --sequence. Drop one.")
    if previews is not None:
        places = {image.path: place_in(previews, image, "_preview") for image in inputs}
        jobs = [replace(job, preview=places[job.input]) for job in jobs]
    if given["trace"] is not None:
        if len(jobs) > 1:
            raise UsageError("--trace writes one file, so it takes one image. For many, try `inpaint compare`.")
        jobs = [replace(jobs[0], trace=given["trace"])]
    if given["trace"] is not None and (format_of_name(given["trace"]) or is_video(given["trace"])):
        raise UsageError(f"--trace writes a table, so it cannot be named {given['trace']}. End its name in .csv.")
    return in_sequence(jobs) if given["sequence"] and len(jobs) > 1 else jobs
