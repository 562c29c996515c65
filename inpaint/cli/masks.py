"""`inpaint masks`."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.terminal import show, show_error, show_warning
from inpaint.errors import InpaintError, UsageError
from inpaint.masks.kinds import DAMAGES, GENERATED, parse_damage, parse_keyword
from inpaint.masks.spec import MaskOptions, MaskSource
from inpaint.threads import thread_budget

Sources = tuple[MaskSource, ...]


class _Kind(options.Word):
    """A kind of mask, and after a colon any argument."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> MaskSource:
        super().convert(value.partition(":")[0], param, ctx)
        return parse_keyword(value) or parse_damage(value)


@click.command("masks", short_help="Write masks, or damaged copies of images.")
@click.argument("inputs", nargs=-1, type=options.PATH, metavar="[INPUT]...")
@click.option(
    "--mask",
    "sources",
    multiple=True,
    type=_Kind((*GENERATED, *DAMAGES)),
    help="Repeatable, and written as for `inpaint run`. Default: the four generated kinds.",
)
@click.option("--size", metavar="WxH", help="The masks' size when there is no input. Default 256x256.")
@click.option("-o", "--output", type=options.PATH, default="masks", metavar="DIR", help="Default: masks.")
@options.missing_option
@options.generated_mask_options
@options.sensitivity_option
@options.overwrite_option
@options.recursive_option
@options.max_pixels_option
def command(inputs: tuple[Path, ...], sources: Sources, size: str | None, output: Path, **given: Any) -> int:
    """Write masks, or damaged copies of images.

    Each INPUT gives DIR/KIND/STEM.EXT and DIR/KIND/STEM_mask.png. With no input, it writes DIR/KIND.png.
    For damage that it finds, such as dust, it writes the mask, and STEM_overlay.png to check it by.
    """
    distinct = tuple(dict.fromkeys(sources or (MaskSource(kind, generated=True) for kind in GENERATED)))
    chosen = [each.kind for each in distinct]
    if len(set(chosen)) < len(chosen):
        raise UsageError("Each kind of mask has one folder, so give it once, or run the command again with another -o.")
    if folders := [each.path for each in distinct if each.path and each.path.is_dir()]:
        raise UsageError(f"{folders[0]} is a folder. Give one infrared file here, or use `inpaint run --save-mask`.")
    mask_options = options.mask_options(given, chosen)
    for warning in options.unused_flags(chosen):
        show_warning(warning)
    if inputs and size:
        raise UsageError("--size is for masks alone; with an input, the mask has the input's size. Drop one.")
    if inputs:
        with thread_budget(None):
            return _damage(inputs, distinct, mask_options, output, given)
    if found := [kind for kind in chosen if kind in DAMAGES]:
        raise UsageError(f"--mask {found[0]} is found in an image. Name one.")
    shape = _parse_size(size or "256x256", given["max_pixels"])
    _write_masks(shape, chosen, mask_options, output, given["overwrite"])
    return 0


def _parse_size(text: str, max_pixels: int) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,9})[xX×]([1-9]\d{0,9})", text.strip())):
        raise UsageError(f"'{text}' is not a size. Write it as WIDTHxHEIGHT, for example 400x300.")
    width, height = int(match[1]), int(match[2])
    if width * height > max_pixels:
        raise UsageError(f"{text} is more than {max_pixels:,} pixels. To allow it, raise --max-pixels.")
    return height, width


def _write_masks(
    shape: tuple[int, int], kinds: list[str], mask_options: MaskOptions, folder: Path, overwrite: bool
) -> None:
    from inpaint.files.journal import check_replaceable
    from inpaint.masks.building import invert_and_grow
    from inpaint.masks.generated import generate
    from inpaint.masks.saved import holds_mask, write_mask

    masks = {folder / f"{kind}.png": generate(kind, shape, 3, mask_options) for kind in kinds}
    masks = {path: invert_and_grow(mask, mask_options) for path, mask in masks.items()}
    new = [path for path, mask in masks.items() if not holds_mask(path, mask)]  # a clone's masks are in no journal
    for path in () if overwrite else new:
        check_replaceable(path, "mask")
    for path, mask in masks.items():
        show(str(write_mask(mask, path) if path in new else path))


def _damage(
    paths: tuple[Path, ...], sources: Sources, mask_options: MaskOptions, folder: Path, given: dict[str, Any]
) -> int:
    from inpaint.batch.datasets import pair_paths, write_pairs
    from inpaint.batch.inputs import find_inputs
    from inpaint.batch.planning import check_outputs

    inputs = find_inputs(paths, given["recursive"], [folder, *(folder / kind for kind in (*GENERATED, *DAMAGES))])
    writes: list[tuple[Path, str]] = []
    for image in inputs:
        with suppress(InpaintError):  # reported below, when the image is read
            writes += [(path, str(image.path)) for each in sources for path in pair_paths(image, folder, each.kind)]
    check_outputs(writes, [each.path for each in inputs] + [each.path for each in sources if each.path])
    status = 0
    for image in inputs:
        try:
            written = write_pairs(image, sources, mask_options, folder, given["max_pixels"], given["overwrite"])
            for path, warnings in written:
                show(str(path))
                for warning in warnings:
                    show_warning(f"{path}: {warning}")
        except InpaintError as error:
            show_error(error.for_command)
            status = 1
    return status
