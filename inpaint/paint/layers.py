"""Marks that nobody painted: what Find found, the objects that were clicked, and the masks that the command gave."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, any_channel
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.jobs.job import Recipe
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import DAMAGES, KINDS, OBJECT, parse_damage, reach_of
from inpaint.masks.nearby import with_nearby
from inpaint.masks.packed import Packed
from inpaint.masks.shades import where_filled
from inpaint.masks.spec import Marks, MaskSource
from inpaint.masks.tally import MaskTally
from inpaint.paint.clicks import Clicks
from inpaint.paint.steps import GIVEN, SELECTION, Round, Step
from inpaint.paint.store import key_of
from inpaint.paint.strokes import shades_of_marks
from inpaint.progress import Progress
from inpaint.threads import checkpoint


class Layers:
    def __init__(
        self, masks: Mapping[str, MaskSource], recipe: Recipe, read: Callable[[range], Iterable[FileFrame]],
        count: int, is_video: bool,
    ) -> None:  # fmt: skip
        """`masks` are the command's, by how they were typed. `read` gives at least the frames with some numbers."""
        self._recipe, self._read, self._count = recipe, read, None if is_video else count
        self.clicks = Clicks(read, count)
        # What is inverted cannot be searched again by itself.
        self._finds = {} if recipe.mask_options.invert else {at: by for at, by in masks.items() if by.kind in DAMAGES}
        self._given = {typed: source for typed, source in masks.items() if typed not in self._finds}
        self._builders: dict[str, MaskBuilder] = {}
        self._about: dict[str, Marks] = {}  # by a layer's key, what a saved mask's comment needs
        self._shades: dict[str, Packed[Array]] = {}  # by name. Undo may ask for any of them again.
        self._marked: set[str] = set()
        self._warnings: dict[str, list[str]] = {}

    def first_steps(self) -> list[Step]:
        """The command's masks."""
        searches = [(by.kind, typed.partition(":")[2] if by.values else None) for typed, by in self._finds.items()]
        searches += [(GIVEN, None)] if self._given else []
        level = self._recipe.mask_options.sensitivity
        return [{"tool": "layer", "kind": kind, "box": box, "sensitivity": level} for kind, box in searches]

    def sources(self, layer: Step) -> dict[str, MaskSource]:
        """By how a command names them. Only the command's own may name a file, such as an infrared pass."""
        if (kind := layer["kind"]) in (GIVEN, SELECTION):
            return self._given if kind == GIVEN else {}
        if layer["box"]:
            return {(typed := f"{kind}:{layer['box']}"): parse_damage(typed)}
        return {typed: each for typed, each in self._finds.items() if each.kind == kind} or {kind: MaskSource(kind)}

    def _builder(self, layer: Step) -> MaskBuilder:
        options = self._recipe.mask_options
        if layer["kind"] != GIVEN:
            options = replace(options, invert=False, sensitivity=layer["sensitivity"])
        return self._builders.setdefault(key_of(layer), MaskBuilder(options, self._recipe.max_pixels))

    def follows(self, layer: Step) -> bool:
        """Whether it follows an object from frame to frame."""
        return layer["kind"] == SELECTION or any(each.kind == OBJECT for each in self.sources(layer).values())

    def moves(self, layer: Step, picture: Picture) -> bool:
        """Whether it may differ from one frame of a video to the next."""
        sources = list(self.sources(layer).values())
        is_found = any(KINDS[each.kind].find for each in sources)
        return is_found or bool(self._builder(layer).moving_masks(sources, picture))

    @staticmethod
    def name(layer: Step, number: int) -> str:
        """What the page calls a layer in one frame."""
        return f"layer-{key_of(layer)}-{number}"

    def is_known(self, layer: Step, number: int) -> bool:
        return self.name(layer, number) in self._shades

    def is_marked(self, layer: Step, number: int) -> bool:
        return self.name(layer, number) in self._marked

    def warnings(self, layer: Step, number: int) -> list[str]:
        return self._warnings.get(self.name(layer, number), [])

    def shades(self, name: str) -> Array:
        return self._shades[name].unpack()

    def search(self, layer: Step, numbers: range, progress: Progress) -> None:
        """Work a layer out for these frames, where that is not done yet."""
        if layer["kind"] == SELECTION:
            for number in (each for each in numbers if not self.is_known(layer, each)):
                self._keep(layer, number, Marks(self.clicks.selection(layer["clicks"], number, progress)[..., None]))
            return
        numbers = range(numbers.stop) if self.follows(layer) else numbers
        if not (wanted := {number for number in numbers if not self.is_known(layer, number)}):
            return
        sources, builder = list(self.sources(layer).values()), self._builder(layer)
        reach, tally = reach_of(sources), MaskTally(layer["kind"] == GIVEN and self._recipe.mask_options.invert)
        for frame, nearby in with_nearby(self._read(range(min(wanted) - reach, max(wanted) + reach + 1)), reach):
            checkpoint()
            if frame.number in wanted:
                tally.add(masks := builder.build(sources, frame, self._count, nearby), frame.like)
                self._keep(layer, frame.number, masks.whole())
                progress(tally.frames / len(wanted))
        self._warnings |= {self.name(layer, number): tally.warnings() for number in wanted}

    def _keep(self, layer: Step, number: int, marks: Marks) -> None:
        shades = any_channel(marks.mask) * np.uint8(255) if marks.shades is None else marks.shades.max(axis=2)
        self._about[key_of(layer)] = marks.transform(lambda each: each[:0, :0].copy())
        self._marked.update([self.name(layer, number)] if shades.any() else [])
        self._shades[self.name(layer, number)] = Packed(shades)

    def marks(self, own: Round, number: int, shape: tuple[int, ...]) -> Marks:
        """A round's mask in a frame, once its layers are known there."""
        shades = shades_of_marks(own.marks, shape, lambda layer: self.shades(self.name(layer, number)))[..., None]
        about = [self._about[key_of(each)] for each in own.layers]
        return Marks(
            where_filled(shades),
            shades=shades if any(each.shades is not None for each in about) else None,
            makes_opaque=any(each.makes_opaque for each in about),
            reserved=tuple(value for each in about for value in each.reserved),
            has_infrared=any(each.has_infrared for each in about),
        )
