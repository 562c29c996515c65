"""The masks of a raster, found a block at a time. They mean what they do on a picture that is held whole."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    collapse_layers,
    grow_mask,
    overlap,
    pad_window,
    window_shape,
    within_window,
)
from inpaint.files.formats import FORMATS
from inpaint.files.frames import FileFrame
from inpaint.files.no_data import no_data_of
from inpaint.files.picture import Picture
from inpaint.files.raster import HeldRaster, Raster
from inpaint.files.reading import DEFAULT_MAX_PIXELS, open_raster, read_picture
from inpaint.files.video import is_video
from inpaint.masks.building import MaskBuilder, colour_part, left_out_sentence
from inpaint.masks.from_file import FITS_TURNED
from inpaint.masks.kinds import KINDS
from inpaint.masks.levels import REACH, Scale, mark_values, noise_warning
from inpaint.masks.limits import further_than
from inpaint.masks.outer import OuterHoles
from inpaint.masks.rectangle import window_of
from inpaint.masks.saved import note_of
from inpaint.masks.sparse import SparseMask
from inpaint.masks.spec import Marks, MaskOptions, Masks, MaskSource
from inpaint.threads import checkpoint, map_threads

Draw = Callable[[Window], Marks]
_SAMPLED = 32  # pixels between the samples by which a mask's ground is found
UPSIDE_DOWN = 4  # as an EXIF orientation. FITS is stored so, and no other turn is taken by window.


def _flip_window(window: Window, height: int) -> Window:
    return slice(height - window[0].stop, height - window[0].start), window[1]


def _draw_rectangle(box: Window, window: Window) -> Marks:
    mask = np.zeros((*window_shape(window), 1), bool)
    if min(window_shape(shared := overlap(box, window))) > 0:
        mask[within_window(shared, window)] = True
    return Marks(mask)


class _MaskFile:
    """A plain mask of the raster's size."""

    def __init__(self, source: MaskSource, drawn: Raster, like: Picture, options: MaskOptions) -> None:
        self._source, self._drawn, self._options = source, drawn, options
        are_arrays = FORMATS[drawn.like.format].is_array and FORMATS[like.format].is_array
        self._is_flipped = not are_arrays and drawn.like.orientation != like.orientation
        self._warnings = (FITS_TURNED,) if self._is_flipped and "fits" in (like.format, drawn.like.format) else ()

    def prepare(self) -> None:
        """Find its scale, which takes going through all of it."""
        assert self._source.path is not None

        def summary(block: Window) -> tuple[float, Array]:
            values = self._values(block)[0]
            return float(values.max()), values[::_SAMPLED, ::_SAMPLED].reshape(-1, 1, values.shape[2]).copy()

        if self._options.threshold is None:
            peaks, samples = zip(*map_threads(summary, self._drawn.blocks()), strict=True)
            self._scale = Scale.of(np.concatenate(samples), self._drawn.like, self._source.path, max(peaks))

    def _values(self, window: Window) -> tuple[Array, Mask]:
        own = _flip_window(window, self._drawn.shape[0]) if self._is_flipped else window
        values, blank = mark_values(self._drawn.read(own)[0], is_in_alpha=False)
        return (values[::-1], blank[::-1]) if self._is_flipped else (values, blank)

    def __call__(self, window: Window) -> Marks:
        (values, blank), noise = self._values(window), 0
        if self._options.threshold is not None:
            marked = values > self._options.threshold
        elif ((values > self._scale.ground) & ~(marked := values > self._scale.threshold)).any():
            around = pad_window(window, REACH, self._drawn.shape)
            marked, faint = (each[within_window(window, around)] for each in self._scale.marks(self._values(around)[0]))
            noise = int(np.count_nonzero(faint))
        marked = (marked if self._options.per_channel else any_channel(marked)[..., None]) & ~blank
        counts = {noise_warning(self._source.path): noise}
        return Marks(collapse_layers(marked), self._warnings, counts, never=blank if blank.any() else None)


def open_drawings(
    sources: Sequence[MaskSource], raster: Raster, options: MaskOptions, max_pixels: int, resources: ExitStack
) -> dict[MaskSource, Draw] | None:
    """For each mask that is not found in the pixels, how to draw a window. None if any mask needs the whole picture."""
    if not all(each.kind in ("rect", "file") or KINDS[each.kind].is_by_pixel for each in sources):
        return None
    drawings: dict[MaskSource, Draw] = {}
    for source in sources:
        if source.kind == "rect":
            box = window_of(source.values, raster.shape)
            is_flipped = raster.like.orientation == UPSIDE_DOWN
            drawings[source] = partial(_draw_rectangle, _flip_window(box, raster.shape[0]) if is_flipped else box)
        elif source.path is not None:
            if (drawn := _open_plain_mask(source, raster, options, max_pixels, resources)) is None:
                return None
            drawings[source] = _MaskFile(source, drawn, raster.like, options)
    return drawings


def _open_plain_mask(
    source: MaskSource, raster: Raster, options: MaskOptions, max_pixels: int, resources: ExitStack
) -> Raster | None:
    assert source.path is not None
    if is_video(source.path) or source.path.is_dir():
        return None
    drawn = open_raster(source.path, source.part, 0, max_pixels, resources)
    if drawn is None:
        # A mask takes a byte a pixel, so it may be held where its picture may not.
        picture = read_picture(source.path, max(max_pixels, DEFAULT_MAX_PIXELS), source.part)
        if len(picture.frames) > 1:
            return None
        drawn = HeldRaster(replace(picture, orientation=1))
    like = drawn.like
    is_plain = not like.has_alpha and not any(note_of(like).values()) and like.orientation in (1, UPSIDE_DOWN)
    has_layers = not options.per_channel or like.colour_channels in (1, raster.like.colour_channels)
    return drawn if is_plain and has_layers and drawn.shape == raster.shape else None


@dataclass
class RasterMasks:
    mask: SparseMask
    left_out: SparseMask
    about: Masks  # what is said of them. Its own mask is of one pixel.

    def missing_share(self, like: Picture) -> float:
        """Of all colour samples."""
        parts = (colour_part(self.mask.read(box), like) for box in self.mask.boxes())
        return sum(int(np.count_nonzero(each)) / each.shape[2] for each in parts) / math.prod(self.mask.shape)


def find_masks(
    sources: Sequence[MaskSource], drawings: dict[MaskSource, Draw], raster: Raster, options: MaskOptions
) -> RasterMasks:
    """Go through the raster once, or not at all if no mask depends on its pixels."""
    marked, no_data = (SparseMask(raster.shape, raster.block) for _ in range(2))
    for each in drawings.values():
        if isinstance(each, _MaskFile):
            each.prepare()
    plain = replace(options, grow=0, inner_holes=False, max_distance=None)

    def scan(block: Window) -> Masks:
        checkpoint()
        if options.is_limited or len(drawings) < len(sources):
            picture = raster.read(block)[0]
        else:  # only its size is looked at
            pixel = raster.like.frames[0]
            picture = replace(raster.like, frames=[np.broadcast_to(pixel, (*window_shape(block), pixel.shape[2]))])
        builder = MaskBuilder(plain, 0, {source: [draw(block)] for source, draw in drawings.items()})
        masks = builder.build(sources, FileFrame(0, 0, picture), 1)
        marked.put(block, masks.mask)
        if options.is_limited and (blank := no_data_of(picture)) is not None:
            no_data.put(block, collapse_layers(blank))
        weight = math.prod(window_shape(block)) / math.prod(raster.shape)
        return replace(
            masks, mask=np.zeros((1, 1, 1), bool), shares={key: weight * each for key, each in masks.shares.items()}
        )

    about = reduce(_add_up, map_threads(scan, raster.blocks()))
    result = RasterMasks(_grown(marked, options.grow), SparseMask(raster.shape, raster.block), about)
    return _apply_limits(result, no_data, options) if options.is_limited else result


def _add_up(first: Masks, second: Masks) -> Masks:
    shares = {source: share + second.shares[source] for source, share in first.shares.items()}
    return replace(first, counts=dict(Counter(first.counts) + Counter(second.counts)), shares=shares)


def _grown(mask: SparseMask, radius: int) -> SparseMask:
    if not radius:
        return mask
    result = SparseMask(mask.shape, mask.block)
    for block in mask.blocks(radius):
        around = pad_window(block, radius, mask.shape)
        result.put(block, grow_mask(mask.read(around), min(radius, sum(mask.shape)))[within_window(block, around)])
    return result


def _apply_limits(masks: RasterMasks, no_data: SparseMask, options: MaskOptions) -> RasterMasks:
    """Less what --inner-holes and --max-distance leave out."""
    marked, count = masks.mask, 0
    kept, left_out = (SparseMask(marked.shape, marked.block) for _ in range(2))

    def unknown(window: Window) -> Mask:
        own, blank = marked.read(window), no_data.read(window)
        return (
            own | blank
            if blank.shape[2] in (1, own.shape[2]) or own.shape[2] == 1
            else own | np.dstack([blank, blank.all(axis=2)])
        )

    outer = OuterHoles(unknown, [*marked.blocks(), *no_data.blocks()], marked.shape) if options.inner_holes else None
    for block in marked.blocks():
        checkpoint()
        own = marked.read(block)
        left = np.zeros_like(own) if outer is None else outer.within(block)
        if options.max_distance is not None:
            around = pad_window(block, math.ceil(min(options.max_distance, sum(marked.shape))) + 1, marked.shape)
            layers = np.moveaxis(unknown(around), 2, 0)
            left = (
                left
                | np.dstack([further_than(each, options.max_distance, None) for each in layers])[
                    within_window(block, around)
                ]
            )
        kept.put(block, collapse_layers(own & ~left))
        left_out.put(block, own & left)
        count += int(np.count_nonzero(any_channel(own & left)))
    return RasterMasks(
        kept, left_out, replace(masks.about, counts=masks.about.counts | {left_out_sentence(options): count})
    )
