"""One image's figure: the original, the damage and every method's result, each with an enlarged detail."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from inpaint.arrays import Array, Window
from inpaint.compare.ranking import one_line
from inpaint.compare.tables import figure_of
from inpaint.files.display import as_rgb, display_range
from inpaint.files.sources import open_source
from inpaint.jobs.job import Job
from inpaint.jobs.preview import panel_paths, preview_step
from inpaint.jobs.records import Record
from inpaint.libraries import ndimage

_COLUMNS, _INCHES = 6, 1.7  # panels in a row at most, and each one's width
_DETAIL, _INSET = 1 / 7, 0.45  # shares of the shorter side: what is enlarged, and what it is enlarged to
_FRAME = "#ff2020"


def _panel(row: Record, view: str) -> Array | None:
    path = panel_paths(row["job"].panels)[view]
    if view in ("original", "error") and row.get("rmse") is None:
        return None
    with Image.open(path) as image:
        return np.array(image)


def _most_telling(rows: Sequence[Record]) -> Window:
    """The square of the panels in which the methods err most or, with no truth, change most."""
    errors = [each.sum(axis=2) for row in rows if (each := _panel(row, "error")) is not None]
    restored, damaged = (np.asarray(_panel(rows[0], view), float) for view in ("restored", "damaged"))
    interest = np.mean(errors, axis=0) if errors else np.abs(restored - damaged).sum(axis=2)
    side = max(round(_DETAIL * min(interest.shape)), 1)
    sums = ndimage.uniform_filter(interest, side, origin=-(side // 2))[: 1 - side or None, : 1 - side or None]
    top, left = map(int, np.unravel_index(np.argmax(sums), sums.shape))
    return slice(top, top + side), slice(left, left + side)


def _full_size_detail(path: Path, job: Job, window: Window, step: int) -> Array:
    """A panel shows only every `step`th pixel of a large picture, so its detail comes from the file."""
    with open_source(path, job.recipe.max_pixels, job.part, by_window=True) as source:
        frame = source.first_frames()[0]
        rows, columns = (slice(a.start * step, min(a.stop * step, b)) for a, b in zip(window, frame.shape, strict=True))
        part = frame.part((rows, columns)).picture
        return as_rgb(part.colours()[0], part.model, display_range(frame.thumbnail(step)))


def _show(axes: Any, caption: str, panel: Array, detail: Array, window: Window) -> None:
    (height, width), (rows, columns) = panel.shape[:2], window
    axes.imshow(panel, interpolation="none")
    axes.set(xticks=[], yticks=[], xlabel=caption, frame_on=False)
    ys, xs = (np.array([side.start, side.stop]) - 0.5 for side in window)
    axes.plot(xs[[0, 1, 1, 0, 0]], ys[[0, 0, 1, 1, 0]], color=_FRAME, linewidth=0.7, scalex=False, scaley=False)
    wide, tall = (_INSET * min(height, width) / each for each in (width, height))
    # The detail goes in the corner furthest from its place.
    corner = (1 - wide) * (columns.start + columns.stop < width), (1 - tall) * (rows.start + rows.stop > height)
    inset = axes.inset_axes((*corner, wide, tall), xticks=[], yticks=[])
    inset.imshow(detail, interpolation="none")
    inset.spines[:].set_color(_FRAME)


def draw_results(rows: Sequence[Record], figure: Any) -> None:
    """From the records of one image under one mask, which have all succeeded."""
    first, window = rows[0], _most_telling(rows)
    step, job = preview_step((first["height"], first["width"])), first["job"]
    views = [("Original", _panel(first, "original"), job.reference or job.input)]
    views.append((f"Damaged\n{one_line(first['damage'])}", _panel(first, "damaged"), None))
    for row in rows:
        psnr = figure_of(row, "psnr")
        caption = one_line(row["label"]) + ("" if psnr is None else f"\n{psnr:.2f} dB")
        views.append((caption, _panel(row, "restored"), Path(row["output"])))
    shown = [(caption, panel, path) for caption, panel, path in views if panel is not None]
    count, shape = math.ceil(len(shown) / _COLUMNS), min(max(first["height"] / first["width"], 0.2), 3)
    columns = math.ceil(len(shown) / count)
    figure.set_size_inches(_INCHES * columns, (_INCHES * shape + 0.4) * count)
    for place, (caption, panel, path) in enumerate(shown, start=1):
        detail = _full_size_detail(path, job, window, step) if step > 1 and path else panel[window]
        _show(figure.add_subplot(count, columns, place), caption, panel, detail, window)
