"""Method parameters: declared once as dataclass fields, then parsed, checked and listed from there."""

import json
import math
import operator
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, get_args

from inpaint.errors import UsageError, suggestion

_LIMITS = {"above": operator.gt, "at_least": operator.ge, "at_most": operator.le}
_ALIASES = {"lambda": "lam"}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LARGEST = 1e12  # beyond this, products overflow float32


def param(default: Any, help: str, *, choices: tuple[str, ...] = (), **limits: float) -> Any:
    """Declare a parameter. A default of None means that it is chosen from the image."""
    return field(default=default, metadata={"help": help, "choices": choices, "limits": limits})


def max_iter_param(default: int, help: str = "Most iterations") -> Any:
    """Declare a parameter that counts iterations, and so is 1 or more."""
    return param(default, help, at_least=1)


def tol_param(default: float | None, help: str = "Stop at this relative change") -> Any:
    """Declare a stopping tolerance, which may be 0."""
    return param(default, help, at_least=0)


def rank_param(help: str = "Rank of the estimate") -> Any:
    """Declare a rank that is chosen from the image by default."""
    return param(None, help, at_least=1)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: type
    default: Any
    help: str
    choices: tuple[str, ...]
    limits: dict[str, float]  # by the names in `_LIMITS`

    @property
    def allowed_text(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        noun = {int: "a whole number", float: "a number", bool: "true or false"}.get(self.kind, "any text")
        limits = " and ".join(f"{name.replace('_', ' ')} {limit:g}" for name, limit in self.limits.items())
        return f"{noun}, {limits}" if limits else noun

    def parse(self, value: Any) -> Any:
        """The checked value, from command-line text or from a Python object."""
        word = str(value).strip().lower()
        if word in ("none", "auto") and self.default is None:
            return None
        if chosen := next((each for each in self.choices if each.lower() == word), None):
            return chosen
        if self.kind is str and not self.choices:
            return str(value)
        if self.kind is object:  # a function did not say what it takes
            with suppress(ValueError):
                return json.loads(word) if isinstance(value, str) else value
            return value
        if self.kind is bool and word in _TRUTH:
            return _TRUTH[word]
        number = _as_number(value)
        if self.kind in (int, float) and number is not None:
            if abs(number) > _LARGEST or 0 < abs(number) < 1 / _LARGEST**2:
                raise UsageError(f"Parameter '{self.name}' is too extreme at {value}; give one nearer 1.")
            if self.kind(number) == number and all(_LIMITS[name](number, at) for name, at in self.limits.items()):
                return self.kind(number)
        hint = suggestion(word, self.choices)
        raise UsageError(f"Parameter '{self.name}' must be {self.allowed_text}, not '{value}'.{hint}")


def _as_number(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return None
    try:
        number = float(value)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _without_none(annotation: Any) -> Any:
    return (get_args(annotation) or [annotation])[0]


def parameters(params_class: type) -> list[Parameter]:
    """What a dataclass of parameters declares."""
    declared = fields(params_class)
    return [Parameter(each.name, _without_none(each.type), each.default, **each.metadata) for each in declared]


def canonical_name(name: str) -> str:
    """A parameter's name as declared, from either spelling of it."""
    return _ALIASES.get(name, name)


def parse_params(params_class: type, values: Mapping[str, Any], method: str) -> Any:
    """The checked dataclass, from text or Python values. `method` is for messages."""
    declared = {each.name: each for each in parameters(params_class)}
    parsed = {}
    for given, value in values.items():
        name = given if given in declared else canonical_name(given)
        if name not in declared:
            hint = suggestion(name.lower(), declared)
            raise UsageError(f"Method {method} has no parameter '{given}'.{hint} It takes: {', '.join(declared)}.")
        parsed[name] = declared[name].parse(value)
    return params_class(**parsed)
