"""One file that is being painted: its steps, the work that they ask for, and what the page is to show."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from inpaint import __version__
from inpaint.arrays import Mask
from inpaint.batch.planning import check_outputs
from inpaint.errors import InpaintError, UsageError
from inpaint.files.atomic import check_writable
from inpaint.files.display import viewable
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.files.sidecars import sidecars_in_the_way
from inpaint.jobs.execute import run_job
from inpaint.jobs.job import Job, Recipe
from inpaint.jobs.records import Record
from inpaint.masks.kinds import DAMAGES
from inpaint.masks.spec import MaskOptions
from inpaint.paint.layers import Layers
from inpaint.paint.steps import GIVEN, History, Plan, Round, Step
from inpaint.paint.store import Notes, Result, Results, identity_of, key_of
from inpaint.paint.tiles import Pyramid
from inpaint.paint.words import all_for_page, of_the_fill
from inpaint.solvers.lookup import file_of
from inpaint.threads import cancelled_by, checkpoint, thread_budget

Request = Mapping[str, Any]
Reply = dict[str, Any]
NOTHING_PAINTED = "Nothing is marked yet. Paint over what should go."
SENSELESS = "The page asked for something that makes no sense. Reload it."


class Workbench(ABC):
    """No request names a path: all of them come from the job. Each gives the number of the `frame` that it is about."""

    is_video = False

    def __init__(
        self, job: Job, typed_masks: Sequence[str], sample: Picture, count: int, outputs: dict[str, Path]
    ) -> None:
        """`outputs` are by their format's extension, and the first is the default."""
        self.job, self.sample, self.count, self.outputs = job, sample, count, outputs
        masks = dict(zip(typed_masks, job.masks, strict=True))
        self.layers = Layers(masks, job.recipe, self.frames_at, count, self.is_video)
        # The steps outlive a change to a mask's file, which Save itself may make. Their results do not.
        work = key_of(identity_of(job.input), list(masks), job.recipe.mask_options)
        files = filter(None, [*job.files_read(), file_of(job.recipe.method)])
        self._key = key_of(work, list(map(identity_of, files)))
        self._notes, self.results = Notes(work), Results()
        self._shown: dict[str, Plan] = {}  # by name, since each tab saves its own
        self.is_occupied = False  # by a long task, which a page that was reloaded should show
        first, kept = self.layers.first_steps(), self._notes.read()
        self.history = History(kept.get("steps", first), kept.get("at", len(first)))
        self._busy, self._cancelled, self._drawing = threading.Lock(), threading.Event(), threading.Lock()
        self._pictures, self._masks = lru_cache(3)(self._picture_pyramid), lru_cache(len(DAMAGES))(self._mask_pyramid)
        self._progress, self.notes = 0.0, list(job.recipe.warnings)
        self.check_places([self.output_of(self.plan)])

    @abstractmethod
    def frames_at(self, numbers: range) -> Iterable[FileFrame]:
        """The input's frames, among them those that it has of these."""

    @abstractmethod
    def covered(self, ends: Mapping[str, Any]) -> range:
        """The frames from a range's `start` to its `stop`."""

    @abstractmethod
    def range_value(self, request: Request) -> float | None:
        """For one `end` of the range, from its `text`, or else from the frame."""

    @abstractmethod
    def solve_round(self, key: str, plan: Plan, own: Round, before: Result | None, number: int) -> Result:
        """Restore a round on top of the one before, into the folder of its key."""

    @abstractmethod
    def picture_of(self, result: Result | None, number: int) -> Picture:
        """A frame of a result, or with None of the input."""

    @abstractmethod
    def save(self, request: Request) -> Reply:
        """Without `replace`, it only names the `existing` files if any are in the way."""

    def check_given(self) -> None:
        """Raise if the command's masks do not fit the file."""
        with self.working():
            self._search([each for each in self.layers.first_steps() if each["kind"] == GIVEN], 0)

    def restore_at_first(self) -> None:
        """Have the command's masks restored unasked, if nothing has been done yet."""
        if self.history.done and self.history.steps == self.layers.first_steps():
            step = {"tool": "restore", "round": 0, "method": self.job.recipe.method, "seed": 0}
            self.history = self.history.with_step(step)

    @property
    def plan(self) -> Plan:
        return Plan(self.history.done, self.is_video)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sample.frames[0].shape

    def set_progress(self, share: float) -> None:
        self._progress = share

    def progress(self, request: Request) -> Reply:
        return {"progress": self._progress}

    @contextmanager
    def working(self) -> Iterator[None]:
        """One task at a time. `cancel` stops it, and those that wait for it."""
        with cancelled_by(self._cancelled), self._busy, thread_budget(None):
            self._progress = 0.0
            try:
                yield
            finally:
                self.is_occupied = False

    def cancel(self, request: Request) -> Reply:
        self._cancelled, running = threading.Event(), self._cancelled
        running.set()
        return {}

    def frame_number(self, request: Request) -> int:
        if type(number := request.get("frame", 0)) is not int or not 0 <= number < self.count:
            raise UsageError(SENSELESS)
        return number

    def pyramid(self, name: str) -> Pyramid:
        """A picture or a layer that a reply has named. Raises LookupError for any other."""
        with self._drawing:  # a view asks for dozens of tiles at once
            return self._masks(name) if name.startswith("layer") else self._pictures(name)

    def _mask_pyramid(self, name: str) -> Pyramid:
        return Pyramid(self.layers.shades(name) > 0)

    def _picture_pyramid(self, name: str) -> Pyramid:
        role, key, number = name.split("-")
        result = self.results.get(key) if role == "after" else None
        if (role == "after" and result is None) or int(number) >= self.count:
            raise LookupError(name)
        picture = self.picture_of(result, int(number))
        like = self.sample if picture.dtype == self.sample.dtype else None
        return Pyramid(viewable(picture, like), picture.metadata.icc if picture.model == "rgb" else None)

    def output_of(self, plan: Plan) -> Path:
        return self.outputs.get(plan.format or "") or next(iter(self.outputs.values()))

    def recipe_of(self, own: Round) -> Recipe:
        """For a round whose mask is a file. The command's parameters go with its method."""
        recipe, method = self.job.recipe, own.method or self.job.recipe.method
        params = recipe.params if method == recipe.method else {}
        return Recipe(method, params, MaskOptions(seed=own.seed), max_pixels=recipe.max_pixels)

    def _keys(self, plan: Plan, number: int) -> Iterator[str]:
        """For each closed round, a name for all that its result depends on."""
        key = key_of(__version__, self._key, number if self.is_video else self.output_of(plan).name)
        for own in (each for each in plan.rounds if each.is_closed):
            yield (key := key_of(key, own.marks, plan.range_of(own), self.recipe_of(own)))

    def solved(self, plan: Plan, number: int) -> list[Result]:
        """The results of as many of the first rounds as have one."""
        results = [*map(self.results.get, self._keys(plan, number)), None]
        return [each for each in results[: results.index(None)] if each]

    def _solve(self, plan: Plan, number: int) -> None:
        before = None
        for key, own in zip(self._keys(plan, number), plan.rounds, strict=False):
            if (result := self.results.get(key)) is None:
                self.results.add(result := self.solve_round(key, plan, own, before, number))
            before = result

    def _search(self, layers: Sequence[Step], number: int) -> None:
        for layer in layers:
            self.layers.search(layer, range(number, number + 1), self.set_progress)

    def run(self, job: Job) -> Record:
        """As `inpaint run` does it, once the user has been asked about any file in the way."""
        job = replace(job, recipe=replace(job.recipe, overwrite=True))
        record = run_job(job, progress=lambda share, _: self.set_progress(share))
        if record["status"] != "ok":
            checkpoint()
            raise InpaintError(record["error"].removeprefix(f"{job.input}: "))
        return record

    def check_places(self, paths: Sequence[Path]) -> None:
        check_outputs([(path, str(path)) for path in paths], [self.job.input])
        for path in paths:
            check_writable(path)

    def in_the_way(self, paths: Sequence[Path], output: Path, request: Request) -> list[str]:
        """Those of these files that exist, with the output's sidecars, unless the request lets them be replaced."""
        self.check_places(paths)
        existing = [*filter(os.path.lexists, paths), *sidecars_in_the_way(self.job.input, output)]
        return [] if request.get("replace") is True else list(map(str, existing))

    def _rounds_in(self, plan: Plan, number: int) -> list[Round | None]:
        """The rounds, with None for one that is restored, and leaves this frame alone."""
        outside = (each.is_closed and number not in self.covered(plan.range_of(each)) for each in plan.rounds)
        return [None if is_outside else each for each, is_outside in zip(plan.rounds, outside, strict=True)]

    def _layers_in(self, plan: Plan, number: int) -> list[Step]:
        return [layer for each in self._rounds_in(plan, number) if each for layer in each.layers]

    def _drawn(self, own: Round, number: int) -> list[Step]:
        """A round's strokes, and by name those of its layers that mark anything in the frame."""
        marks = (each for each in own.marks if each["tool"] != "layer" or self.layers.is_marked(each, number))
        return [{**each, "name": self.layers.name(each, number)} if each["tool"] == "layer" else each for each in marks]

    def shown_plan(self, request: Request) -> Plan:
        """The `plan` that a tab shows, whatever others have done since."""
        if (plan := self._shown.get(str(request.get("plan")))) is None:
            raise UsageError("That work is no longer here. Reload the page.")
        return plan

    def show(self, request: Request) -> Reply:
        """All that the page shows of a frame. `todo` names the request that would add what it still lacks."""
        history, number = self.history, self.frame_number(request)
        plan = Plan(history.done, self.is_video)
        results, covered = self.solved(plan, number), self.covered(plan.range)
        self._shown[name_of_plan := key_of(history.done)] = plan
        names = {"before": f"before-0-{number}", "after": f"after-{results[-1].key}-{number}" if results else None}
        for name in filter(None, names.values()):
            self.pyramid(name)

        rounds = [[] if each is None else self._drawn(each, number) for each in self._rounds_in(plan, number)]
        is_unknown = not all(self.layers.is_known(each, number) for each in self._layers_in(plan, number))
        is_stale = len(results) < sum(each.is_closed for each in plan.rounds)
        last = next((each for each in reversed(plan.rounds) if each.method), Round())
        return names | {
            "name": self.job.input.name,
            "width": self.shape[1],
            "height": self.shape[0],
            "video": self.is_video,
            "frame": number,
            "frames": self.count,
            "range": plan.range | {"first": covered.start, "end": covered.stop},
            "formats": list(self.outputs),
            "format": plan.format if plan.format in self.outputs else next(iter(self.outputs)),
            "output": str(self.output_of(plan)),
            "rounds": rounds,
            "solved": len(results),
            "plan": name_of_plan,
            "todo": "wait" if self.is_occupied else "look" if is_unknown else "solve" if is_stale else None,
            "is_open": plan.open_round is not None,
            "searches": {each["kind"]: each["sensitivity"] for each in plan.layers},
            "has_clicks": bool(plan.open_round and plan.open_round.clicks),
            "method": self.recipe_of(last).method,
            "seed": last.seed,
            "seconds": results[-1].seconds if results else None,
            "can_undo": history.at > 0,
            "can_redo": history.at < len(history.steps),
            "notes": self.notes,
            "warnings": {each["kind"]: all_for_page(self.layers.warnings(each, number)) for each in plan.layers},
            "of_result": all_for_page(of_the_fill(results[-1].warnings)) if results else [],
        }

    def look(self, request: Request) -> Reply:
        """Find what every layer marks in the frame."""
        with self.working():
            self._search(self._layers_in(self.plan, self.frame_number(request)), self.frame_number(request))
            return self.show(request)

    def wait(self, request: Request) -> Reply:
        """Answer when the task that is running has ended."""
        with self._busy:
            return self.show(request)

    def solve(self, request: Request) -> Reply:
        """Make the results that a change to an earlier round has outdated."""
        with self.working():
            self._solve(self.plan, self.frame_number(request))
            return self.show(request)

    def take(self, history: History, request: Request) -> Reply:
        """Do what a step needs, and only then keep it. So one that fails or is cancelled leaves no trace."""
        plan, number, tool = Plan(history.done, self.is_video), self.frame_number(request), request.get("tool")
        if tool in ("layer", "object", "reading"):
            self._search(self._layers_in(plan, number), number)
        elif tool == "restore":
            self._solve(plan, number)
        self._notes.write(steps=history.steps, at=history.at)
        self.history = history
        return self.show(request)

    def marked(self, own: Round, number: int) -> Mask:
        """(height, width): what a round changes in a frame."""
        self._search(own.layers, number)
        return self.layers.marks(own, number, self.shape).changed[..., 0]
