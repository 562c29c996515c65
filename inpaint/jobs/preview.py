"""Pictures of a result: original, damaged, restored and error."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from inpaint.arrays import Array, Mask, any_channel, any_in_blocks, grow_mask
from inpaint.files.codecs.pillow import encode_image
from inpaint.files.display import as_rgb, display_range, heat_map, viewable
from inpaint.files.formats import FORMATS, format_of_name
from inpaint.files.journal import write_journalled
from inpaint.files.picture import Picture
from inpaint.files.writing import write_picture
from inpaint.metrics import Metrics

_LONGEST_SIDE = 800
_SHORTEST_WIDTH = 220
_RING = 255, 0, 200  # a colour that few photographs have
_GAP, _CAPTION = 8, 28


def preview_step(shape: tuple[int, int]) -> int:
    """A preview shows every so many rows and columns."""
    return -(-max(shape) // _LONGEST_SIDE)


@np.errstate(all="ignore")  # no-data may be infinite
def panels(restored: Picture, observed: Array, missing: Mask, truth: Array | None) -> dict[str, Array]:
    """The first frame's views in 8-bit RGB, from thumbnails. With no truth, the input and the mask stand in."""
    shown, result = display_range(restored), restored.colours()[0]
    damaged = np.where(missing, shown[1] if restored.model == "cmyk" else shown[0], observed)
    original = observed if truth is None else truth
    views = {"input" if truth is None else "original": original, "damaged": damaged, "restored": result}
    pictures = {name: as_rgb(view, restored.model, shown) for name, view in views.items()}
    if truth is None:
        return pictures | {"mask": as_rgb(any_channel(missing)[..., None], "grey", (0, 1))}
    return pictures | {"error": heat_map(result.astype(np.float64) - original, shown)}


def _ringed(view: Array, marked: Mask) -> Array:
    gap, view = max(marked.shape) // 2000 + 1, view.copy()  # so that the rings show when a large picture is seen whole
    view[grow_mask(marked, 2 * gap + 1) & ~grow_mask(marked, gap + 1)] = _RING
    return view


def panels_of_found(pictures: dict[str, Array], found: Mask, step: int) -> dict[str, Array]:
    """From those of `panels` with no truth, and what was found at full size, of which no speck may be lost."""
    ringed = _ringed(pictures["input"], any_in_blocks(any_channel(found), step, step))
    return {"input": pictures["input"], "found": ringed, "restored": pictures["restored"]}


def panel_paths(stem: Path) -> dict[str, Path]:
    """Where each view that a web page shows is written."""
    return {name: stem.with_name(f"{stem.name}.{name}.png") for name in ("original", "damaged", "restored", "error")}


def write_panels(pictures: dict[str, Array], stem: Path) -> None:
    """Write the views from `panels` that a web page shows, as STEM.VIEW.png."""
    for name, path in panel_paths(stem).items():
        if name in pictures:
            write_journalled(path, "preview", encode_image(Image.fromarray(pictures[name]), "PNG"))


def write_preview(pictures: dict[str, Array], metrics: Metrics | None, path: Path) -> None:
    """Write the views from `panels` side by side, with captions."""
    height, width = pictures["restored"].shape[:2]
    zoom = max(min(-(-_SHORTEST_WIDTH // width), _LONGEST_SIDE // height), 1)
    column = max(width * zoom, _SHORTEST_WIDTH) + _GAP
    sheet = Image.new("RGB", (len(pictures) * column + _GAP, height * zoom + _CAPTION + _GAP), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    notes = {"error": " (white: 25% of range)"}
    if metrics and metrics["psnr"] is not None:
        notes["restored"] = f", PSNR {metrics['psnr']:.2f} dB"
    for index, (name, picture) in enumerate(pictures.items()):
        left = _GAP + index * column
        pen.text((left, 6), name.capitalize() + notes.get(name, ""), fill="black", font=font)
        sheet.paste(Image.fromarray(picture.repeat(zoom, axis=0).repeat(zoom, axis=1)), (left, _CAPTION))
    write_picture(Picture([np.asarray(sheet)], "rgb"), path, format_of_name(path) or FORMATS["png"], "preview")


def write_overlay(picture: Picture, missing: Mask, path: Path) -> None:
    """The first frame with a ring round each mark, which leaves the mark itself to be seen."""
    view = _ringed(viewable(picture)[..., :3], any_channel(missing))
    write_picture(Picture([view], "rgb"), path, FORMATS["png"], "preview")
