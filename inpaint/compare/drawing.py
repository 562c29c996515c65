"""matplotlib's figures as files, in one style, with names as plain text."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from io import BytesIO
from typing import Any

from inpaint.libraries import Library

NO_PLOTS = "Charts and figures need the `plots` extra. Run `pip install matplotlib`."
matplotlib = Library("matplotlib", NO_PLOTS)
_STYLE = {
    "font.size": 9, "text.parse_math": False, "text.usetex": False, "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none", "svg.hashsalt": "inpaint",
}  # fmt: skip
_MARGIN = 0.1  # inches
_NO_DATES = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@lru_cache(maxsize=1)  # a figure's formats are written one after the other, and laying it out takes most of the time
def _laid_out(draw: Callable[[Any], None]) -> tuple[Any, Any]:
    """The figure that this function draws, and the box round all that it shows."""
    from matplotlib.figure import Figure

    draw(figure := Figure(layout="constrained"))
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)
    return figure, figure.get_tightbbox().padded(_MARGIN)


def drawn_file(draw: Callable[[Any], None], format: str) -> bytes:
    """The file of a figure that this function draws."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # about glyphs that the font lacks
        figure, box = _laid_out(draw)
        figure.savefig(buffer := BytesIO(), format=format, metadata=_NO_DATES.get(format), bbox_inches=box)
    return buffer.getvalue()
