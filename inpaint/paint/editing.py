"""From what the page asks for to a step."""

from inpaint.errors import UsageError
from inpaint.masks.api import read_sensitivity
from inpaint.masks.kinds import DAMAGES
from inpaint.paint.steps import Plan, Step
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
    """None if it would change nothing."""
    match tool := request.get("tool"):
        case "clear":
            return {"tool": tool} if bench.plan.rounds else None
        case "format" if request.get("format") in list(bench.outputs):
            return {"tool": tool, "format": request["format"]}
        case "range" if request.get("end") in ("start", "stop"):
            step = {"tool": tool, "end": request["end"], "value": bench.range_value(request)}
            if not bench.covered(Plan([*bench.history.done, step], bench.is_video)):
                raise UsageError("No frame would lie between From and To. Set the other one first, or empty it.")
            return step
        case "layer" if request.get("kind") in list(DAMAGES):
            return _search(bench, request["kind"], read_sensitivity(request.get("sensitivity")))
        case "restore":
            return _restore(bench, request)
    try:
        stroke = stroke_of(request)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise UsageError(SENSELESS) from None
    erase = {"eraser": _erase, "unmark": _unmark}.get(stroke["tool"])
    return erase(bench, stroke, bench.frame_number(request)) if erase else stroke


def _search(bench: Workbench, kind: str, sensitivity: float) -> Step:
    """Captions are looked for in the rectangle that was just drawn, or else in the last one again."""
    plan, step = bench.plan, {"tool": "layer", "kind": kind, "box": None, "sensitivity": sensitivity}
    if not DAMAGES[kind].argument:
        return step
    if plan.open_round and (last := plan.open_round.marks[-1])["tool"] == "rectangle":
        left, top, right, bottom = box_of(last)
        return step | {"box": f"{left},{top},{right - left or 1},{bottom - top or 1}", "takes_rectangle": True}
    live = [each["box"] for each in plan.layers if each["kind"] == kind]
    if not live:
        raise UsageError("Draw a rectangle round the caption, and then press Find.")
    return step | {"box": next(each["box"] for each in reversed(bench.history.done) if each.get("box") in live)}


def _restore(bench: Workbench, request: Request) -> Step | None:
    """With `again`, it has a new seed."""
    rounds, given = bench.plan.rounds, bench.job.recipe.method
    method = request.get("method", given)
    method = method if method == given else find_method(method).name  # no request may name a file
    if not rounds or (bench.count == 1 and not bench.marked(rounds[-1], 0).any()):
        raise UsageError(NOTHING_PAINTED)
    seed = bench.history.unused_seed() if request.get("again") else rounds[-1].seed
    if rounds[-1].is_closed and (method, seed) == (rounds[-1].method, rounds[-1].seed):
        return None
    return {"tool": "restore", "method": method, "seed": seed}


def _erase(bench: Workbench, stroke: Step, number: int) -> Step | None:
    """It goes to the round that is being painted, or else to the latest whose marks it meets."""
    for at, own in reversed(list(enumerate(bench.plan.rounds))):
        if not own.is_closed or bench.marked(own, number)[erased_by([{"tool": "layer"}, stroke], bench.shape)].any():
            return {**stroke, "round": at}
    return None


def _unmark(bench: Workbench, click: Step, number: int) -> Step | None:
    """The mark's outline is kept, so that it stays erased at another sensitivity."""
    for at, own in reversed(list(enumerate(bench.plan.rounds))):
        if outline := outline_near(bench.marked(own, number), click):
            return {**click, "points": outline, "round": at}
    return None
