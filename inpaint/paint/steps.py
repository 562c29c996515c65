"""What the user did, as a list of steps, and the rounds of repair that those add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

# Its `tool` says what it is: a stroke, `layer`, `restore`, `clear`, `format` or `range`. docs/paint.md has the keys.
Step = Mapping[str, Any]
ERASERS = ("eraser", "unmark")


@dataclass(frozen=True)
class History:
    steps: list[Step]
    at: int  # how many of them count; the rest were undone

    @property
    def done(self) -> list[Step]:
        return self.steps[: self.at]

    def moved(self, by: int) -> "History":
        return replace(self, at=min(max(self.at + by, 0), len(self.steps)))

    def with_step(self, step: Step) -> "History":
        return History([*self.done, step], self.at + 1)

    def unused_seed(self) -> int:
        """One that no try has had, even one that was undone."""
        return max((each["seed"] for each in self.steps if each["tool"] == "restore"), default=0) + 1


@dataclass
class Round:
    """Marks that are restored together, on top of the round before."""

    marks: list[Step] = field(default_factory=list)
    method: str = ""
    seed: int = 0
    is_closed: bool = False  # Restore was pressed, so the next stroke begins another

    @property
    def layers(self) -> list[Step]:
        return [each for each in self.marks if each["tool"] == "layer"]


class Plan:
    def __init__(self, steps: Iterable[Step], is_one_round: bool = False) -> None:
        """With `is_one_round` it must fit one command, which also has only one sensitivity."""
        self._is_one_round, self.rounds = is_one_round, list[Round]()
        self.format: str | None = None
        self.range: dict[str, Any] = {"start": None, "stop": None}
        for step in steps:
            self._follow(step)

    @property
    def open_round(self) -> Round | None:
        return self.rounds[-1] if self.rounds and not self.rounds[-1].is_closed else None

    @property
    def layers(self) -> list[Step]:
        return [layer for each in self.rounds for layer in each.layers]

    def _follow(self, step: Step) -> None:
        match step["tool"]:
            case "format":
                self.format = step["format"]
            case "range":
                self.range[step["end"]] = step["value"]
            case "clear":
                del self.rounds[-1 if self.open_round else 0 :]
            case "restore":
                self.rounds[-1] = Round(self.rounds[-1].marks, step["method"], step["seed"], is_closed=True)
            case "layer":
                self._put_layer(step)
            case "unmark":
                self.rounds[step["round"]].marks.append(step)
            case "eraser":
                self.rounds[step["round"]].marks.append(step)
                if step["round"] == len(self.rounds) - 1:  # the brush that corrects it next belongs here too
                    self.rounds[-1].is_closed = False
            case _:
                self._opened().marks.append(step)

    def _opened(self) -> Round:
        if not (self.open_round or (self.rounds and self._is_one_round)):
            self.rounds.append(Round())
        self.rounds[-1].is_closed = False
        return self.rounds[-1]

    def _put_layer(self, step: Step) -> None:
        """The same search keeps its place, and a round's layers lie together, so later erasures apply to them all."""
        layer = {name: step[name] for name in ("tool", "kind", "box", "sensitivity")}
        if step.get("takes_rectangle"):
            self.rounds[-1].marks.pop()
            self.rounds = [each for each in self.rounds if each.marks]
        if not any(_is_same_search(each, layer) for each in self.layers):
            own = self._opened()
            own.marks.insert(own.marks.index(own.layers[0]) if own.layers else len(own.marks), layer)
        for marks in (each.marks for each in self.rounds):
            for at, mark in enumerate(marks):
                if mark["tool"] == "layer" and (self._is_one_round or _is_same_search(mark, layer)):
                    marks[at] = {**mark, "sensitivity": layer["sensitivity"]}


def _is_same_search(first: Step, second: Step) -> bool:
    return (first["kind"], first["box"]) == (second["kind"], second["box"])
