"""What the user asked for as a mask."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from inpaint.errors import UsageError, suggestion

GENERATED = ("random", "text", "block", "scratch")
SHAPES = ("square", "circle", "diamond", "triangle", "star")
_NAMED = (*GENERATED, "alpha", "nan")


@dataclass(frozen=True)
class MaskSource:
    """`kind` is a generated kind, alpha, nan, color, value or file."""

    kind: str
    path: Path | None = None
    values: tuple[float, ...] = ()

    @property
    def generated(self) -> bool:
        return self.kind in GENERATED


@dataclass(frozen=True)
class MaskOptions:
    missing: float | None = None
    seed: int = 0
    per_channel: bool = False
    text: str | None = None
    font: str | None = None
    font_size: int | None = None
    shape: str = "square"
    invert: bool = False
    grow: int = 0
    resize: bool = False
    tolerance: float = 0.0


def parse_source(text: str) -> MaskSource:
    word = text.lower()
    if word in _NAMED:
        return MaskSource(word)
    if word.startswith(("color:", "colour:")):
        if not (match := re.fullmatch(r"#?([0-9a-f]{6})", word.partition(":")[2])):
            raise UsageError(f"'{text}' is not a colour. Write it as 'color:#RRGGBB', for example 'color:#ff00ff'.")
        return MaskSource("color", values=tuple(bytes.fromhex(match[1])))
    if word.startswith("value:"):
        try:
            return MaskSource("value", values=(float(word[6:]),))
        except ValueError:
            raise UsageError(f"'{text}' is not a number. Write it as value:NUMBER, for example value:-9999.") from None
    if not text or not os.path.exists(Path(text)):  # noqa: PTH110  (Path.exists raises on overlong names)
        raise UsageError(
            f"Mask '{text}' is neither a file nor a kind of mask.{suggestion(word, _NAMED)}"
            f" Give a file, a folder, color:#RRGGBB, value:NUMBER or one of: {', '.join(_NAMED)}."
        )
    return MaskSource("file", path=Path(text))
