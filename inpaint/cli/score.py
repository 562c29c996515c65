"""`inpaint score`."""

from pathlib import Path
from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.terminal import show, show_warning
from inpaint.errors import InpaintError
from inpaint.masks.spec import MaskOptions, MaskSource


@click.command("score", short_help="Compare an image with its reference.")
@click.argument("image", type=options.PATH)
@click.argument("reference", type=options.PATH)
@click.option("--mask", type=options.PATH, metavar="FILE", help="Also score the missing (white) pixels alone.")
@click.option("--per-channel", is_flag=True, help="Read a colour mask channel by channel.")
@click.option("--invert-mask", "invert", is_flag=True, help="Swap missing and known.")
@click.option("--resize-mask", "resize", is_flag=True, help="Scale the mask to the image's size.")
@options.threshold_option
@click.option("--json", "as_json", is_flag=True, help="Print the metrics as one JSON object.")
@options.max_pixels_option
def command(image: Path, reference: Path, mask: Path | None, as_json: bool, max_pixels: int, **given: Any) -> None:
    """Compare IMAGE with REFERENCE, whichever tool made them. Either may be a video."""
    from inpaint.cli.results import figures_text
    from inpaint.files.formats import split_part
    from inpaint.files.sources import open_source
    from inpaint.jobs.records import to_json
    from inpaint.jobs.scoring import Reference, Scorer, is_finite
    from inpaint.masks.building import MaskBuilder
    from inpaint.masks.tally import MaskTally

    builder, tally = MaskBuilder(MaskOptions(**given), max_pixels), MaskTally(given["invert"])
    (image, part), (reference, truth_part) = split_part(image), split_part(reference)
    with (
        open_source(image, max_pixels, part, by_window=True) as source,
        open_source(reference, max_pixels, truth_part, by_window=True) as truth,
    ):
        if not is_finite(source):
            raise InpaintError(f"{image} has NaN or infinite values. Fill them first with `inpaint run --mask nan`.")
        scorer = Scorer(source, Reference(reference, truth, source))
        for frame in source.frames():
            masks = builder.build([MaskSource("file", mask)], frame, source.count) if mask else None
            if masks:
                tally.add(masks, frame.like)
            scorer.add(frame, scorer.true_frame(frame), masks)
        metrics = scorer.metrics()
    for warning in [*options.unused_flags(["file"] if mask else []), *tally.warnings(), *scorer.warnings()]:
        show_warning(warning)
    show(to_json(metrics) if as_json else figures_text(metrics))
