"""From what the page asks for to a step."""

from typing import Any

import numpy as np

from inpaint.errors import UsageError
from inpaint.masks.api import read_sensitivity
from inpaint.masks.kinds import DAMAGES
from inpaint.paint.clicks import window_for
from inpaint.paint.steps import ERASERS, Step
from inpaint.paint.strokes import box_of, erased_by, outline_near, stroke_of
from inpaint.paint.workbench import NOTHING_PAINTED, SENSELESS, Reply, Request, Workbench
from inpaint.solvers.lookup import find_method


def edit(bench: Workbench, request: Request) -> Reply:
    """Take the step that the request's `tool` names, or undo or redo one."""
    with bench.working():
        if (tool := request.get("tool")) in ("undo", "redo"):
            return bench.take(bench.history.moved(-1 if tool == "undo" else 1), request)
        step = _step_of(bench, request)
        return bench.take(bench.history if step is None else bench.history.with_step(step), request)


def _step_of(bench: Workbench, request: Request) -> Step | None:
    """The step that a request asks for, or None if it would change nothing."""
    match tool := request.get("tool"):
        case "clear":
            return {"tool": tool} if bench.plan.rounds else None
        case "format" if request.get("format") in list(bench.outputs):
            return {"tool": tool, "format": request["format"]}
        case "range" if request.get("end") in ("start", "stop"):
            return _range(bench, request)
        case "object":
            return _click(bench, request)
        case "reading":
            return _next_reading(bench)
        case "layer" if request.get("kind") in list(DAMAGES):
            return _search(bench, request["kind"], read_sensitivity(request.get("sensitivity")))
        case "restore":
            return _restore(bench, request)
    try:
        stroke = stroke_of(request)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise UsageError(SENSELESS) from None
    if stroke["tool"] == "rectangle" and not np.diff(np.reshape(box_of(stroke), (2, 2)), axis=0).all():
        return None
    if stroke["tool"] not in ERASERS:
        return stroke
    return _erasure(bench, stroke, bench.frame_number(request), bool(request.get("sees_every_round")))


def _range(bench: Workbench, request: Request) -> Step:
    """The step that moves one end of the range. If it passes the other end, that is freed."""
    own = {request["end"]: bench.range_value(request)}
    ends = bench.plan.range | own
    ends = ends if bench.covered(ends) else {"start": None, "stop": None} | own
    if not bench.covered(ends):
        raise UsageError("No frame would lie between From and To.")
    return {"tool": "range", **ends}


def _numbers(request: Request, name: str, counts: tuple[int, ...]) -> list[float]:
    values = request.get(name)
    if not (isinstance(values, list) and len(values) in counts and all(type(each) in (int, float) for each in values)):
        raise UsageError(SENSELESS)
    return np.nan_to_num(np.clip(values, -1e6, 1e6)).tolist()


def _place_of(bench: Workbench, request: Request) -> dict[str, Any]:
    return {"frame": bench.frame_number(request), "window": window_for(_numbers(request, "view", (4,)), bench.shape)}


def encode(bench: Workbench, request: Request) -> Reply:
    """Get ready for clicks in the request's `view`."""
    with bench.working():
        bench.layers.clicks.look(_place_of(bench, request)).encoded  # noqa: B018
        return {}


def _click(bench: Workbench, request: Request) -> Step | None:
    """The step for a click at a point, or in a box of two `points`. What is taken away starts as the least reading."""
    click, points = _place_of(bench, request), np.reshape(_numbers(request, "points", (2, 4)), (-1, 2))
    inside = np.sort(points, axis=0).clip(*np.reshape(click["window"], (2, 2)))
    is_empty = (inside != points).any() if len(points) == 1 else not np.diff(inside, axis=0).all()
    if is_empty or (request.get("removes") and not (bench.plan.open_round and bench.plan.open_round.clicks)):
        return None
    click |= {"prompt": inside.ravel().tolist(), "removes": bool(request.get("removes"))}
    reading = 0 if click["removes"] and len(points) == 1 else bench.layers.clicks.readings(click)[1]
    return {"tool": "object", "click": click | {"reading": reading}}


def _next_reading(bench: Workbench) -> Step | None:
    """The step to the last click's next larger reading, and after the largest the smallest."""
    if not (clicks := bench.plan.open_round.clicks if bench.plan.open_round else []):
        return None
    reading = (clicks[-1]["reading"] + 1) % len(bench.layers.clicks.readings(clicks[-1])[0])
    return {"tool": "object", "click": {**clicks[-1], "reading": reading}, "replaces": True}


def _search(bench: Workbench, kind: str, sensitivity: float) -> Step:
    """Captions, or an object, are looked for in the rectangle that was just drawn, or else in the last one again."""
    plan, step = bench.plan, {"tool": "layer", "kind": kind, "box": None, "sensitivity": sensitivity}
    if not DAMAGES[kind].argument:
        return step
    if plan.open_round and (last := plan.open_round.marks[-1])["tool"] == "rectangle":
        left, top, right, bottom = box_of(last)
        return step | {"box": f"{left},{top},{right - left or 1},{bottom - top or 1}", "takes_rectangle": True}
    live = [each["box"] for each in plan.layers if each["kind"] == kind]
    if not live:
        raise UsageError(f"Draw a rectangle round the {kind}, and then press Find.")
    return step | {"box": next(each["box"] for each in reversed(bench.history.done) if each.get("box") in live)}


def _restore(bench: Workbench, request: Request) -> Step | None:
    """The step that restores the last round. With `again`, it has a new seed."""
    rounds, given = bench.plan.rounds, bench.job.recipe.method
    method = request.get("method", given)
    method = method if method == given else find_method(method).name  # no request may name a file
    at = len(rounds) - 1
    if rounds and bench.count == 1 and not (rounds[at].is_closed or bench.marked(rounds[at], 0).any()):
        at -= 1
    if at < 0:
        raise UsageError(NOTHING_PAINTED)
    own, seed = rounds[at], bench.history.unused_seed() if request.get("again") else rounds[at].seed
    if rounds[-1].is_closed and (method, seed, bench.plan.range) == (own.method, own.seed, own.range):
        return None
    return {"tool": "restore", "round": at, "method": method, "seed": seed}


def _erasure(bench: Workbench, stroke: Step, number: int, sees_every_round: bool) -> Step | None:
    """An erasure goes to the latest round whose marks it meets, or else to the one that is being painted.

    An unmarked find's outline is kept, so that it stays erased at another sensitivity.
    """
    rounds, is_open = list(enumerate(bench.plan.rounds)), bench.plan.open_round is not None
    for at, own in reversed(rounds[-1:] if is_open and not sees_every_round else rounds):
        marked = bench.marked(own, number)
        if stroke["tool"] == "unmark" and (outline := outline_near(marked, stroke)):
            return {**stroke, "points": outline, "round": at}
        if stroke["tool"] == "eraser" and marked[erased_by([{"tool": "layer"}, stroke], bench.shape)].any():
            return {**stroke, "round": at}
    return {**stroke, "round": len(rounds) - 1} if is_open and stroke["tool"] == "eraser" else None
