"""What the user did, as a list of steps, and the rounds of repair that those add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

# Its `tool` says what it is. docs/paint.md lists them, with their keys.
Step = Mapping[str, Any]
ERASERS = ("eraser", "unmark")
GIVEN, SELECTION = "given", "selection"  # the kinds of the layers that hold the command's other masks, and clicks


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
        """A seed that no try has had, even one that was undone."""
        return max((each["seed"] for each in self.steps if each["tool"] == "restore"), default=0) + 1


@dataclass
class Round:
    """Marks that are restored together, on top of the round before."""

    marks: list[Step] = field(default_factory=list)
    method: str = ""
    seed: int = 0
    range: dict[str, Any] = field(default_factory=dict)  # the plan's, when Restore was pressed
    is_closed: bool = False  # Restore was pressed, so the next stroke begins another
    restored: list[Step] = field(default_factory=list)  # if it was opened again, its marks until then

    @property
    def layers(self) -> list[Step]:
        return [each for each in self.marks if each["tool"] == "layer"]

    def open(self) -> None:
        if self.is_closed:
            self.is_closed, self.restored = False, list(self.marks)

    def put_layer(self, layer: Step) -> None:
        """A round's layers lie together, so later erasures apply to them all."""
        self.marks.insert(self.marks.index(self.layers[0]) if self.layers else len(self.marks), layer)

    @property
    def clicks(self) -> list[Step]:
        return next((list(each["clicks"]) for each in self.layers if each["kind"] == SELECTION), [])

    def set_clicks(self, clicks: list[Step]) -> None:
        layer = {"tool": "layer", "kind": SELECTION, "box": None, "sensitivity": None, "clicks": clicks}
        self.put_layer(layer)
        self.marks = [each for each in self.marks if each is layer or each.get("kind") != SELECTION]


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

    def range_of(self, own: Round) -> dict[str, Any]:
        """A round that is restored keeps its own, so that the next thing can lie in other frames."""
        return own.range if own.is_closed and not self._is_one_round else self.range

    def _follow(self, step: Step) -> None:
        match step["tool"]:
            case "format":
                self.format = step["format"]
            case "range":
                self.range = {"start": step["start"], "stop": step["stop"]}
            case "clear":
                self._clear()
            case "restore":
                del self.rounds[step["round"] + 1 :]  # a last one that marks nothing
                self.rounds[-1] = Round(self.rounds[-1].marks, step["method"], step["seed"], self.range, is_closed=True)
            case "layer":
                self._search(step)
            case "object":
                own = self._opened()
                own.set_clicks([*own.clicks[: -1 if step.get("replaces") else None], step["click"]])
            case "eraser" | "unmark":
                # The brush that corrects it next belongs to the same round.
                if step["tool"] == "eraser" and step["round"] == len(self.rounds) - 1:
                    self.rounds[-1].open()
                self.rounds[step["round"]].marks.append(step)
            case _:
                self._opened().marks.append(step)

    def _clear(self) -> None:
        if (own := self.open_round) and own.restored:
            own.marks, own.is_closed = own.restored, True
        else:
            del self.rounds[-1 if own else 0 :]

    def _opened(self) -> Round:
        if not (self.open_round or (self.rounds and self._is_one_round)):
            self.rounds.append(Round())
        self.rounds[-1].open()
        return self.rounds[-1]

    def _search(self, step: Step) -> None:
        """The same search keeps its place, and gets the new sensitivity."""
        layer = {name: step[name] for name in ("tool", "kind", "box", "sensitivity")}
        if step.get("takes_rectangle"):
            self.rounds[-1].marks.pop()
            self.rounds = [each for each in self.rounds if each.marks]
        if not any(_is_same_search(each, layer) for each in self.layers):
            self._opened().put_layer(layer)
        for marks in (each.marks for each in self.rounds):
            for at, mark in enumerate(marks):
                if mark.get("sensitivity") is not None and (self._is_one_round or _is_same_search(mark, layer)):
                    marks[at] = {**mark, "sensitivity": layer["sensitivity"]}


def _is_same_search(first: Step, second: Step) -> bool:
    return (first["kind"], first["box"]) == (second["kind"], second["box"])
