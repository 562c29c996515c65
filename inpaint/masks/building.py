"""From what the user asked for to each frame's masks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    blocks_of,
    collapse_layers,
    grow_mask,
    pad_window,
    whole_window,
    within_window,
)
from inpaint.files.frames import FileFrame, Source
from inpaint.files.no_data import no_data_of
from inpaint.files.picture import Picture
from inpaint.files.reading import DEFAULT_MAX_PIXELS
from inpaint.masks.blocks import Masks, draw_by_block
from inpaint.masks.kinds import KEEP, KINDS
from inpaint.masks.limits import Limits, pad_round_edges
from inpaint.masks.nearby import Nearby
from inpaint.masks.pages import Pages
from inpaint.masks.shades import where_lifted
from inpaint.masks.spec import Marks, MaskOptions, MaskSource, Subject


@dataclass(frozen=True)
class StreamMasks:
    """What is known of a video's masks before its frames are read."""

    moving: list[Pages]  # the masks that have a page for each frame
    extent: Mask | None = None  # (height, width): what any frame may have marked, before --grow; None if anything
    # The regions that a saved mask was used in, if it is given back alone and as it is.
    windows: tuple[Window, ...] = ()
    covers_all: bool = False  # every frame gets one mask, which covers all of it


class MaskBuilder:
    """Builds masks frame by frame. What does not depend on the pixels is built once."""

    def __init__(
        self, options: MaskOptions, max_pixels: int, given: Mapping[MaskSource, list[Marks]] | None = None
    ) -> None:
        """The `given` pages stand for files that are not written yet."""
        self._options, self._max_pixels, self._given = options, max_pixels, given or {}
        self._pages: dict[tuple[MaskSource, Any], Pages] = {}
        self.memory: dict[Any, Any] = {}  # as `Subject` has it
        self._last: tuple[list[Masks], Masks] | None = None

    def build(
        self, sources: Sequence[MaskSource], frame: FileFrame, count: int | None, nearby: Nearby | None = None
    ) -> Masks:
        """The union of every --mask, adjusted and limited. `count` is the file's number of frames, if known."""
        every = [self._masks_of(each, frame, count, nearby or Nearby(0, {0: frame})) for each in sources]
        if self._last and every == self._last[0]:
            return self._last[1]
        options, picture = self._options, frame.like
        draw = partial(draw_by_block, frame.shape, None if options.wrap else frame.block)
        kept = [each for source, each in zip(sources, every, strict=True) if source.kind == KEEP]
        marking = [each for each in every if each not in kept]
        united = draw(partial(_unite, marking, frame, options))
        has_no_data = options.is_limited and no_data_of(picture.part(whole_window((1, 1)))) is not None
        no_data = draw(partial(_no_data_in, frame)) if has_no_data else None
        limits = _limits(united, no_data, options) if options.is_limited else None
        limited = draw(partial(_finish, united, marking, limits, picture, options))
        masks = draw(partial(_without, limited, kept)) if kept else limited
        masks.about = replace(
            masks.about,
            warnings=tuple(warning for each in every for warning in each.about.warnings),
            counts={text: number for each in (*every, limited) for text, number in each.about.counts.items()},
            makes_opaque=any(each.about.makes_opaque for each in every),
            reserved=tuple(value for each in every for value in each.about.reserved),
            has_infrared=any(each.about.has_infrared for each in every),
            shares={source: each.share() for source, each in zip(sources, every, strict=True)},
        )
        self._last = None if has_no_data else (every, masks)
        return masks

    def _masks_of(self, source: MaskSource, frame: FileFrame, count: int | None, nearby: Nearby) -> Masks:
        kind, find = KINDS[source.kind], KINDS[source.kind].find
        if find is None:
            return self._pages_of(source, frame.like, count, None if frame.is_held else frame.block).page(frame.number)

        def search(part: FileFrame) -> Marks:
            picture = part.as_viewed() if kind.goes_by_colour else part.picture
            return find(source, Subject(picture, self._options, self._max_pixels, nearby, memory=self.memory))

        if not kind.is_by_pixel:
            return Masks(search(frame))
        return draw_by_block(frame.shape, frame.block, lambda block: search(frame.part(block)))

    def _pages_of(
        self, source: MaskSource, picture: Picture, count: int | None, block: tuple[int, int] | None = None
    ) -> Pages:
        kind = KINDS[source.kind]
        key = (picture.frames[0].shape, picture.has_alpha, picture.format, picture.orientation)
        if (source, key) not in self._pages:
            draw = kind.draw or kind.bounds
            assert draw is not None
            # The limit may be for one frame or one window, and a mask takes only a byte a pixel.
            limit = max(self._max_pixels, 0 if count and not block else DEFAULT_MAX_PIXELS)
            given = [Masks(each) for each in self._given.get(source, ())]
            subject = Subject(picture, self._options, limit, block=block, is_stream=count is None and block is None)
            pages = Pages(source, given or draw(source, subject))
            if count:
                pages.fit(count)
            self._pages[source, key] = pages
        return self._pages[source, key]

    def plan_stream(self, sources: Sequence[MaskSource], source: Source) -> StreamMasks | None:
        """What is known of a video's masks beforehand. None for a source whose frames can be counted."""
        if source.count is not None:
            return None
        kinds, options = [KINDS[each.kind] for each in sources], self._options
        moving = self.moving_masks(sources, source.sample)
        marking = [each for each in sources if each.kind != KEEP]
        is_still = all(kind.draw for kind in kinds) and not moving
        if all(kind.draw or kind.bounds for kind in kinds) and (is_still or not options.invert):
            pages = [self._pages_of(each, source.sample, None) for each in marking]
            extent = reduce(np.logical_or, (each.extent for each in pages)) ^ options.invert
            is_as_saved = len(sources) == 1 and not (options.grow or options.invert)
            windows = pages[0].page(0).about.windows if is_as_saved else ()
            covers_all = is_still and len(marking) == len(sources) and bool(extent.all())
            return StreamMasks(moving, extent, windows, covers_all)
        return StreamMasks(moving)

    def moving_masks(self, sources: Sequence[MaskSource], picture: Picture) -> list[Pages]:
        """The masks that have a page for each frame of a video."""
        pages = (self._pages_of(each, picture, None) for each in sources if KINDS[each.kind].draw)
        return [each for each in pages if not each.is_still]


def _unite(every: list[Masks], frame: FileFrame, options: MaskOptions, block: Window) -> Marks | None:
    around = pad_window(block, options.grow, frame.shape)
    if not (options.invert or any(each.may_mark(around) for each in every)):
        return None
    parts = [each.part(around) for each in every]
    marked = [_fit_layers(each.mask, frame.like) for each in parts]
    if options.invert:
        marked += [each.never for each in parts if each.never is not None]
    return Marks(invert_and_grow(reduce(np.logical_or, marked), options)[within_window(block, around)])


def _no_data_in(frame: FileFrame, block: Window) -> Marks | None:
    no_data = no_data_of(frame.part(block).picture)
    return None if no_data is None else Marks(_fit_layers(no_data, frame.like))


def _limits(united: Masks, no_data: Masks | None, options: MaskOptions) -> Limits:
    both = [united] if no_data is None else [united, no_data]

    def unknown(window: Window) -> Mask:
        return reduce(np.logical_or, (each.part(window).mask for each in both))

    blocks = blocks_of(whole_window(united.shape), united.block)
    return Limits(unknown, [at for at in blocks if any(each.may_mark(at) for each in both)], united.shape, options)


def _finish(
    united: Masks, every: list[Masks], limits: Limits | None, picture: Picture, options: MaskOptions, block: Window
) -> Marks | None:
    """A block of the union, less what the limits and any saved masks leave out, and with its shades."""
    if not any(each.may_mark(block) for each in (united, *every)):
        return None
    marks, parts = united.part(block), [each.part(block) for each in every]
    left = [_fit_layers(each.left_out, picture) & ~marks.mask for each in parts if each.left_out is not None]
    if limits is not None and united.may_mark(block):
        left.append(limits.excluded(block) & marks.mask)
        marks = replace(marks, counts={limits.warning: int(np.count_nonzero(any_channel(left[-1])))})
    if left:
        left_out = reduce(np.logical_or, left)
        marks = replace(marks, mask=collapse_layers(marks.mask & ~left_out), left_out=left_out)
    return replace(marks, shades=_shades(parts, marks, picture, options))


def _without(masks: Masks, kept: list[Masks], block: Window) -> Marks:
    free = ~reduce(np.logical_or, (any_channel(each.part(block).mask) for each in kept))[..., None]
    return masks.part(block).transform(lambda each: each * free)


def _shades(every: list[Marks], masks: Marks, picture: Picture, options: MaskOptions) -> Array | None:
    """The highest of each mask's shades. What is grown is filled wholly, and inverting leaves no shades."""
    if options.invert or all(each.shades is None for each in every):
        return None
    greys = (colour_part(each.mask, picture) * np.uint8(255) if each.shades is None else each.shades for each in every)
    highest = reduce(np.maximum, greys)
    others = highest * where_lifted(highest)
    if masks.left_out is not None:
        others = others * ~colour_part(masks.left_out, picture)
    return np.where(colour_part(masks.mask, picture), np.uint8(255) if options.grow else highest, others)


def colour_part(mask: Mask, picture: Picture) -> Mask:
    """A (height, width, layers) mask without the layer for alpha."""
    return mask[..., : picture.colour_channels]


def invert_and_grow(mask: Mask, options: MaskOptions) -> Mask:
    """A (height, width, layers) mask, inverted and then grown as the options ask."""
    if options.invert:
        mask = ~mask
    if options.grow:
        wider, inside = pad_round_edges(mask, options.grow, options.wrap)
        mask = grow_mask(wider, min(options.grow, sum(mask.shape[:2])))[inside]
    return mask


def _fit_layers(mask: Mask, picture: Picture) -> Mask:
    """One layer where all channels agree. Otherwise alpha is missing only where every colour is."""
    mask = collapse_layers(mask)
    if 1 < mask.shape[2] < picture.channels:
        return np.dstack([mask, mask.all(axis=2)])
    return mask
