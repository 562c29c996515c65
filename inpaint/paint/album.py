"""The files that the page steps through: one, or a folder's. Each is opened only when it is asked for."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from weakref import WeakSet

from PIL import Image

from inpaint.batch.inputs import Input
from inpaint.batch.planning import SAME_FORMAT, Destination, plan_jobs
from inpaint.errors import InpaintError, UsageError
from inpaint.files.atomic import real_path
from inpaint.files.codecs.pillow import encode_image
from inpaint.files.display import viewable
from inpaint.files.reading import read_picture
from inpaint.files.video import CONTAINERS, is_video
from inpaint.jobs.job import Recipe
from inpaint.masks.kinds import DAMAGES
from inpaint.masks.spec import MaskSource
from inpaint.models.hub import NO_EXTRA, has_extra
from inpaint.paint.footage import VideoWorkbench
from inpaint.paint.pictures import PictureWorkbench
from inpaint.paint.store import Notes, key_of
from inpaint.paint.tiles import TILE
from inpaint.paint.workbench import SENSELESS, Reply, Request, Workbench
from inpaint.solvers.registry import GROUPS, group_methods

_OPEN = 3  # files: the one that is shown, the next, and the last
_THUMBNAIL = 192, 128
_MASKS = "masks"  # in a folder of results


class Album:
    def __init__(
        self, inputs: Sequence[Input], masks: Mapping[str, MaskSource], recipe: Recipe, target: Destination,
        folder: Path | None = None,
    ) -> None:  # fmt: skip
        """`masks` are by how they were typed. With the `folder` of the inputs, each is accepted or left in turn."""
        self._inputs, self._masks, self._recipe, self._target, self._folder = inputs, masks, recipe, target, folder
        self._lock, self._opened = threading.Lock(), lru_cache(_OPEN)(self._open)
        self._alive = WeakSet[Workbench]()
        self.thumbnail = lru_cache(1024)(self._thumbnail)
        self._notes = Notes(key_of([each and real_path(each) for each in (folder, target.folder)], list(masks)))
        self._verdicts: dict[str, str] = self._notes.read().get("verdicts", {})  # by name, with the latest last

    def _input(self, item: object) -> Input:
        if type(item) is not int or not 0 <= item < len(self._inputs):
            raise UsageError(SENSELESS)
        return self._inputs[item]

    def _open(self, image: Input) -> Workbench:
        target, is_clip = self._target, is_video(image.path)
        if target.file is None and target.format is None:
            is_writable = not is_clip or image.path.suffix[1:].lower() in CONTAINERS
            target = replace(target, format=SAME_FORMAT if is_writable else "mp4")
        (job,) = plan_jobs([image], list(self._masks.values()), None, self._recipe, target)
        if job.error is not None:
            raise InpaintError(job.error)
        if is_clip:
            return VideoWorkbench(job, list(self._masks))
        if not (self._folder and target.folder):
            return PictureWorkbench(job, list(self._masks))
        stem = image.relative.with_suffix("")
        is_shared = sum(each.relative.with_suffix("") == stem for each in self._inputs) > 1
        mask_stem = target.folder / _MASKS / (image.relative if is_shared else stem)
        bench = PictureWorkbench(job, list(self._masks), mask_stem)
        bench.restore_at_first()
        return bench

    def workbench(self, item: object) -> Workbench:
        with self._lock:
            self._alive.add(bench := self._opened(self._input(item)))
        return bench

    def cancel(self) -> None:
        """Stop whatever is running."""
        for bench in list(self._alive):
            bench.cancel({})

    def _thumbnail(self, item: int) -> bytes:
        image = Image.fromarray(viewable(read_picture(self._input(item).path, self._recipe.max_pixels)))
        image.thumbnail(_THUMBNAIL)
        return encode_image(image, "PNG", compress_level=1)

    def describe(self) -> Reply:
        """What the page needs in order to start. It does so at the next file that has no verdict."""
        names, method = [str(each.relative) for each in self._inputs], self._recipe.method
        latest = next((names.index(each) for each in reversed(self._verdicts) if each in names), -1)
        waiting = (at for at in (*range(latest + 1, len(names)), *range(latest)) if names[at] not in self._verdicts)
        methods = {title: [each.name for each in group_methods(group)] for group, title in GROUPS.items()}
        if not any(method in each for each in methods.values()):
            methods["From the command"] = [method]
        return {
            "tile": TILE,
            "methods": methods,
            "kinds": list(DAMAGES),
            "sensitivity": self._recipe.mask_options.sensitivity,
            "without_models": None if has_extra() else NO_EXTRA,
            "is_folder": self._folder is not None,
            "items": [{"name": name, "verdict": self._verdicts.get(name)} for name in names],
            "start": next(waiting, max(latest, 0)),
        }

    def decide(self, request: Request) -> Reply:
        """Note a file's `verdict`: accepted, left, or none once it is edited again."""
        name = str(self._input(request.get("item")).relative)
        with self._lock:
            self._verdicts.pop(name, None)
            if (verdict := request.get("verdict")) in ("accepted", "left"):
                self._verdicts[name] = str(verdict)
            self._notes.write(verdicts=self._verdicts)
        return {"verdict": self._verdicts.get(name)}
