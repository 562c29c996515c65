"""The one picture that is being painted: its masks, its latest repair, and saving them."""

import os
import re
import shlex
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, any_channel
from inpaint.batch.planning import check_outputs
from inpaint.errors import InpaintError, UsageError
from inpaint.files.atomic import check_writable
from inpaint.files.display import viewable
from inpaint.files.formats import FORMATS
from inpaint.files.picture import Picture
from inpaint.files.picture_source import PictureSource
from inpaint.files.reading import read_picture
from inpaint.files.sidecars import sidecars_in_the_way
from inpaint.files.writing import check_holds
from inpaint.jobs.file_job import FileJob
from inpaint.jobs.job import Job, settings_of
from inpaint.jobs.other_pages import restore_other_pages
from inpaint.masks.api import read_sensitivity
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import DAMAGES, parse_damage
from inpaint.masks.nearby import Nearby
from inpaint.masks.packed import Packed
from inpaint.masks.reading import MASK_SUFFIX
from inpaint.masks.shades import where_filled
from inpaint.masks.spec import Marks, MaskOptions, MaskSource
from inpaint.masks.tally import masks_of_picture
from inpaint.paint.strokes import shades_of_strokes
from inpaint.paint.tiles import TILE, Pyramid
from inpaint.restoration.loop import restore_source
from inpaint.solvers.lookup import find_method
from inpaint.solvers.registry import DEFAULT_METHOD, GROUPS, group_methods
from inpaint.threads import cancelled_by, thread_budget

Reply = dict[str, Any]
_MASKS_IN_VIEW = len(DAMAGES) + 1  # one search for each kind, and the mask that painting began with


def _as_argument(path: Path) -> str:
    """A path for a command line, written so that it cannot be taken for an option."""
    return f".{os.sep}{path}" if str(path).startswith("-") else str(path)


def _quote_for_windows(word: str) -> str:
    """As cmd and PowerShell both take it. Both give a meaning to marks such as & and (, not only to spaces."""
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'


class Workbench:
    """The job's masks are where painting starts from. No request names a path: all of them come from the job."""

    def __init__(self, job: Job) -> None:
        assert job.output is not None
        self._job, self._output = job, job.output
        self._mask_path = job.output.with_name(f"{job.input.stem}{MASK_SUFFIX}.png")
        self._picture = self._read()
        self._check_places()
        self._layers: dict[str, Packed[Array]] = {}  # shades. Undo may ask for any of them again.
        self._by_infrared: list[str] = []  # the layers for which the last channel was that pass
        self._repair: FileJob | None = None
        self._busy, self._cancelled, self._repairs = threading.Lock(), threading.Event(), 0
        self.progress = 0.0
        self._pyramids = {"before": self._pyramid(self._picture)}
        self._mask_pyramid = lru_cache(_MASKS_IN_VIEW)(lambda name: Pyramid(self._layers[name].unpack() > 0))
        with thread_budget(None):
            self._warnings = [*job.recipe.warnings, *(self._add_layer("start", job) if job.masks else [])]

    def _read(self) -> Picture:
        """What is shown first."""
        picture = read_picture(self._job.input, self._job.recipe.max_pixels)
        check_holds(picture, FORMATS[self._job.format], self._output)
        return picture

    def _written_paths(self) -> list[Path]:
        return [self._output, self._mask_path]

    def _check_places(self) -> None:
        check_outputs([(self._output, "The result"), (self._mask_path, "its mask")], [self._job.input])
        for path in (self._output, self._mask_path):
            check_writable(path)

    def _pyramid(self, picture: Picture) -> Pyramid:
        return Pyramid(viewable(picture, self._picture), picture.metadata.icc if picture.model == "rgb" else None)

    def _show(self, role: str, number: int, picture: Picture) -> str:
        """In place of the last in that role. Each has a name of its own, so that the page never mixes their tiles."""
        others = {name: each for name, each in self._pyramids.items() if not name.startswith(role)}
        self._pyramids = others | {f"{role}{number}": self._pyramid(picture)}
        return f"{role}{number}"

    def pyramid(self, name: str) -> Pyramid | None:
        """A picture or a layer of the mask."""
        return self._mask_pyramid(name) if name in self._layers else self._pyramids.get(name)

    def _add_layer(self, name: str, job: Job) -> list[str]:
        masks, warnings = masks_of_picture(job.masks, self._picture, job.recipe.mask_options, job.recipe.max_pixels)
        marks = masks[0].whole()
        mask, shades = marks.mask, marks.shades
        self._layers[name] = Packed(any_channel(mask) * np.uint8(255) if shades is None else shades.max(axis=2))
        self._by_infrared += [name] if marks.has_infrared else []
        return warnings

    def _set_progress(self, share: float) -> None:
        self.progress = share

    @contextmanager
    def _working(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise InpaintError("Another task is still running. Wait for it, or cancel it.")
        try:
            self._cancelled.clear()
            self.progress = 0.0
            with thread_budget(None), cancelled_by(self._cancelled):
                yield
        finally:
            self._busy.release()

    def describe(self) -> Reply:
        """What the page needs in order to start."""
        height, width = self._picture.frames[0].shape[:2]
        frames = len(self._picture.frames)
        notes = [f"This is the first of {frames} frames. The mask applies to all."] if frames > 1 else []
        methods = {title: [each.name for each in group_methods(group)] for group, title in GROUPS.items()}
        if not any(self._job.recipe.method in each for each in methods.values()):
            methods["From the command"] = [self._job.recipe.method]
        return {
            "name": self._job.input.name,
            "width": width,
            "height": height,
            "tile": TILE,
            "method": self._job.recipe.method,
            "seed": self._job.recipe.mask_options.seed,
            "methods": methods,
            "kinds": list(DAMAGES),
            "sensitivity": self._job.recipe.mask_options.sensitivity,
            "strokes": [{"tool": "layer", "name": "start"}] if "start" in self._layers else [],
            "warnings": self._warnings + notes,
        }

    def _source_of(self, request: Mapping[str, Any]) -> MaskSource:
        kind = request.get("kind")
        if not isinstance(kind, str) or kind not in DAMAGES:
            raise UsageError("The page asked for a kind of damage that makes no sense. Reload it.")
        if DAMAGES[kind].argument:
            return parse_damage(f"{kind}:{request.get('box')}")
        # The command may have named the file of an infrared pass.
        return next((each for each in self._job.masks if each.kind == kind), MaskSource(kind))

    def find(self, request: Mapping[str, Any]) -> Reply:
        """Look for a `kind` of damage at a `sensitivity`, and keep it as a layer. Captions lie in a `box`, X,Y,W,H."""
        recipe, sensitivity = self._job.recipe, read_sensitivity(request.get("sensitivity"))
        options = replace(recipe.mask_options, invert=False, grow=0, sensitivity=sensitivity)
        job = replace(self._job, masks=(self._source_of(request),), recipe=replace(recipe, mask_options=options))
        with self._working():
            name = f"found{len(self._layers)}"
            warnings = self._add_layer(name, job)
        warnings = [re.sub("Check it with `inpaint masks`", "Check it", each).replace("--", "") for each in warnings]
        return {"name": name, "found": bool(self._layers[name].unpack().any()), "warnings": warnings}

    def _job_and_marks(self, request: Mapping[str, Any]) -> tuple[Job, Marks]:
        """The job with the request's `method` and `seed`, and what its `strokes` mark."""
        recipe, method = self._job.recipe, request.get("method", DEFAULT_METHOD)
        method = method if method == recipe.method else find_method(method).name  # no request may name a file
        options = replace(recipe.mask_options, seed=request.get("seed", 0))
        params = recipe.params if method == recipe.method else {}
        recipe = replace(recipe, method=method, params=params, mask_options=options, warnings=())
        settings_of(recipe)  # which refuses a seed that makes no sense
        shades = shades_of_strokes(request.get("strokes"), self._picture.frames[0].shape, self._layers)[..., None]
        if not shades.any():
            raise UsageError("Nothing is painted yet. Paint over what should go.")
        is_shaded = ((shades > 0) & (shades < 255)).any()
        current = takewhile(lambda each: each["tool"] != "clear", reversed(request["strokes"]))
        has_infrared = any(each.get("name") in self._by_infrared for each in current)
        job = replace(self._job, masks=(MaskSource("file", self._mask_path),), recipe=recipe)
        job = replace(job, saved_mask=self._mask_path, is_painted=True)
        return job, Marks(where_filled(shades), shades=shades if is_shaded else None, has_infrared=has_infrared)

    def restore(self, request: Mapping[str, Any]) -> Reply:
        """Repair the picture as it is painted, as `run` does."""
        with self._working():
            (job, marks), source = self._job_and_marks(request), PictureSource(self._picture)
            settings = settings_of(job.recipe, None, self._set_progress)
            builder = MaskBuilder(MaskOptions(), job.recipe.max_pixels, {job.masks[0]: [marks]})
            work = FileJob(job, source, settings, builder)
            work.open_outputs(ExitStack())
            restore_other_pages(work, settings, {job.masks[0]: [marks]})
            restore_source((work.admit(frame, Nearby()) for frame in source.frames()), source.likely_count, settings)
            assert work.first is not None
            self._repair = work
            return self._reply_for(work, work.first.restored.as_viewed())

    def _reply_for(self, work: FileJob, restored: Picture) -> Reply:
        result, self._repairs = work.result(), self._repairs + 1
        own = [re.sub(" Try --grow .*", " Paint a little wider.", each) for each in work.warnings]
        layer = self._show("after", self._repairs, restored)
        return {"layer": layer, "seconds": result.seconds, "warnings": own + result.warnings}

    def seek(self, request: Mapping[str, Any]) -> Reply:
        """Only a video has other times to show."""
        raise UsageError("This is not a video. Reload the page.")

    def cancel(self, request: Mapping[str, Any]) -> Reply:
        """Stop whatever is running."""
        self._cancelled.set()
        return {}

    def save(self, request: Mapping[str, Any]) -> Reply:
        """Write the latest repair and its mask. Without `replace`, it only names the files that are in the way."""
        with self._working():
            if self._repair is None or request.get("layer") != f"after{self._repairs}":
                raise UsageError("That result is no longer here. Restore again.")
            if existing := self._in_the_way(request):
                return {"existing": existing}
            shown = self._repair.warnings + self._repair.result().warnings
            warnings = [each for each in self._repair.finish()["warnings"] if each not in shown]
            saved = list(map(str, self._written_paths()))
            return {"saved": saved, "command": self._command(self._repair.job), "warnings": warnings}

    def _in_the_way(self, request: Mapping[str, Any]) -> list[str]:
        """The files that saving would replace, unless the request allows that."""
        self._check_places()
        existing = [path for path in self._written_paths() if os.path.lexists(path)]
        existing += sidecars_in_the_way(self._job.input, self._output) if self._output in self._written_paths() else []
        return [] if request.get("replace") is True else list(map(str, existing))

    def _command(self, job: Job) -> str:
        recipe, seed = job.recipe, job.recipe.mask_options.seed
        words = ["inpaint", "run", _as_argument(job.input), "--mask", _as_argument(self._mask_path)]
        if recipe.method != DEFAULT_METHOD:
            words += ["-m", recipe.method]
        if seed:
            words += ["--seed", str(seed)]
        words += [word for name, value in recipe.params.items() for word in ("-p", f"{name}={value}")]
        for flag, seconds in (("--from", recipe.start), ("--to", recipe.stop)):
            if seconds is not None:
                words += [flag, f"{seconds:.3f}".rstrip("0").rstrip(".")]
        words += ["-o", _as_argument(self._output)]
        return " ".join(map(_quote_for_windows, words)) if sys.platform == "win32" else shlex.join(words)
