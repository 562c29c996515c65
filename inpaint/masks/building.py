"""From what the user asked for to each frame's masks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, collapse_layers, grow_mask
from inpaint.errors import names_where
from inpaint.files.frames import FileFrame
from inpaint.files.no_data import no_data_of
from inpaint.files.picture import Picture
from inpaint.files.reading import DEFAULT_MAX_PIXELS
from inpaint.masks.kinds import KINDS
from inpaint.masks.limits import left_out, pad_round_edges
from inpaint.masks.nearby import Nearby
from inpaint.masks.pages import Pages
from inpaint.masks.shades import where_lifted
from inpaint.masks.spec import Marks, MaskOptions, Masks, MaskSource, Subject


class MaskBuilder:
    """Builds masks frame by frame. What does not depend on the pixels is built once."""

    def __init__(
        self, options: MaskOptions, max_pixels: int, given: Mapping[MaskSource, list[Marks]] | None = None
    ) -> None:
        """The `given` pages stand for files that are not written yet."""
        self._options, self._max_pixels, self._given = options, max_pixels, given or {}
        self._pages: dict[tuple[MaskSource, Any], Pages] = {}
        self._last: tuple[list[Marks], Masks] | None = None

    def build(
        self, sources: Sequence[MaskSource], frame: FileFrame, count: int | None, nearby: Nearby | None = None
    ) -> Masks:
        """`count` is the file's number of frames, if known."""
        every = [self._marks(each, frame, count, nearby or Nearby()) for each in sources]
        options, picture = self._options, frame.like
        no_data = no_data_of(picture) if options.is_limited else None
        if no_data is None and self._last and list(map(id, every)) == list(map(id, self._last[0])):
            return self._last[1]
        masks = _unite(every, picture, options)
        if options.is_limited:
            masks = _limit(masks, None if no_data is None else _fit_layers(no_data, picture), options)
        masks = _leave_out(masks, [_fit_layers(each.left_out, picture) for each in every if each.left_out is not None])
        shares = (np.count_nonzero(each.changed) / each.mask.size for each in every)
        masks = replace(masks, shades=_shades(every, masks, picture, options))
        masks = replace(masks, shares=dict(zip(sources, shares, strict=True)))
        self._last = (every, masks) if no_data is None else None
        return masks

    def _marks(self, source: MaskSource, frame: FileFrame, count: int | None, nearby: Nearby) -> Marks:
        kind = KINDS[source.kind]
        if kind.find is None:
            return self._pages_of(source, frame.like, count).page(frame.number)
        own = frame.as_viewed() if kind.goes_by_colour else frame.picture
        return kind.find(source, Subject(own, self._options, self._max_pixels, nearby))

    def _pages_of(self, source: MaskSource, picture: Picture, count: int | None) -> Pages:
        kind = KINDS[source.kind]
        key = (picture.frames[0].shape, picture.has_alpha, picture.format, picture.orientation)
        if (source, key) not in self._pages:
            draw = kind.draw or kind.bounds
            assert draw is not None
            # For a video or a sequence the limit is one frame's, and a mask may have a page for each.
            subject = Subject(picture, self._options, max(self._max_pixels, 0 if count else DEFAULT_MAX_PIXELS))
            pages = Pages(source, self._given.get(source) or draw(source, subject))
            if count:
                pages.fit(count)
            self._pages[source, key] = pages
        return self._pages[source, key]

    def extent(self, sources: Sequence[MaskSource], picture: Picture) -> Mask | None:
        """The (height, width) pixels that any frame of a video may have marked, before --grow; None if any may be."""
        kinds = [KINDS[each.kind] for each in sources]
        if not all(kind.draw or kind.bounds for kind in kinds):
            return None
        pages = [self._pages_of(each, picture, None) for each in sources]
        marked = reduce(np.logical_or, (each.extent for each in pages))
        if not self._options.invert:
            return marked
        return ~marked if all(each.is_still for each in pages) and all(kind.draw for kind in kinds) else None

    def saved_windows(self, sources: Sequence[MaskSource], picture: Picture) -> tuple[Window, ...]:
        """Those that a saved mask was used in, if it is given back alone and as it is."""
        if len(sources) > 1 or sources[0].kind != "file" or self._options.grow or self._options.invert:
            return ()
        return self._pages_of(sources[0], picture, None).page(0).windows

    def always_covers_all(self, sources: Sequence[MaskSource], picture: Picture) -> bool:
        """Whether every frame of a video gets one mask, which covers all of it."""
        if not all(KINDS[each.kind].draw for each in sources) or self.moving_masks(sources, picture):
            return False
        return bool(np.all(self.extent(sources, picture)))

    def moving_masks(self, sources: Sequence[MaskSource], picture: Picture) -> list[Pages]:
        """Those that have a page for each frame of a video."""
        pages = (self._pages_of(each, picture, None) for each in sources if KINDS[each.kind].draw)
        return [each for each in pages if not each.is_still]


def _unite(every: list[Marks], picture: Picture, options: MaskOptions) -> Masks:
    marked = [_fit_layers(each.mask, picture) for each in every]
    if options.invert:
        marked += [each.never for each in every if each.never is not None]
    return Masks(
        invert_and_grow(reduce(np.logical_or, marked), options),
        tuple(warning for each in every for warning in each.warnings),
        {sentence: count for each in every for sentence, count in each.counts.items()},
        makes_opaque=any(each.makes_opaque for each in every),
        reserved=tuple(value for each in every for value in each.reserved),
        has_infrared=any(each.has_infrared for each in every),
    )


def _shades(every: list[Marks], masks: Masks, picture: Picture, options: MaskOptions) -> Array | None:
    """The highest of each mask's shades. What is grown is filled wholly, and inverting leaves no shades."""
    if options.invert or all(each.shades is None for each in every):
        return None
    greys = (colour_part(each.mask, picture) * np.uint8(255) if each.shades is None else each.shades for each in every)
    highest = reduce(np.maximum, greys)
    others = highest * where_lifted(highest)
    if masks.left_out is not None:
        others = others * ~colour_part(masks.left_out, picture)
    return np.where(colour_part(masks.mask, picture), np.uint8(255) if options.grow else highest, others)


def _limit(masks: Masks, no_data: Mask | None, options: MaskOptions) -> Masks:
    left = left_out(masks.mask, no_data, options)
    count = int(np.count_nonzero(any_channel(left)))
    return replace(masks, left_out=left, counts=masks.counts | {left_out_sentence(options): count})


def left_out_sentence(options: MaskOptions) -> str:
    """What follows the number of pixels that the options leave out."""
    flags = {"--inner-holes": options.inner_holes, "--max-distance": options.max_distance is not None}
    return f"missing pixels were left as they are, because of {' and '.join(names_where(flags))}."


def _leave_out(masks: Masks, saved: list[Mask]) -> Masks:
    """Add what saved masks leave out, and take all that is left out from the mask."""
    parts = [each & ~masks.mask for each in saved] + ([] if masks.left_out is None else [masks.left_out])
    if not parts:
        return masks
    left = reduce(np.logical_or, parts)
    return replace(masks, mask=collapse_layers(masks.mask & ~left), left_out=left)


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
