"""`inpaint score`."""

from pathlib import Path

import click
import numpy as np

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
def command(
    image: Path,
    reference: Path,
    mask: Path | None,
    per_channel: bool,
    invert: bool,
    resize: bool,
    threshold: float | None,
    as_json: bool,
    max_pixels: int,
) -> None:
    """Compare IMAGE with REFERENCE, whichever tool made them."""
    from inpaint.cli.results import figures_text
    from inpaint.files.reading import read_picture
    from inpaint.masks.building import build_masks
    from inpaint.pictures.records import to_json
    from inpaint.pictures.scoring import read_reference, score_picture

    picture, masks = read_picture(image, max_pixels), None
    if not all(np.isfinite(each).all() for each in picture.colours()):
        raise InpaintError(f"{image} has NaN or infinite values. Fill them first with `inpaint run --mask nan`.")
    if mask is not None:
        reading = MaskOptions(per_channel=per_channel, invert=invert, resize=resize, threshold=threshold)
        built = build_masks([MaskSource("file", mask)], reading, picture, max_pixels)
        masks = built.missing
        for warning in built.warnings:
            show_warning(warning)
    metrics = score_picture(picture, read_reference(reference, picture, max_pixels), masks)
    show(to_json(metrics) if as_json else figures_text(metrics))
