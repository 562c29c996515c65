"""Bringing a page's reduced copies up to date, in the way that made each."""

from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, grow_mask, pad_window, to_type
from inpaint.errors import InpaintError
from inpaint.files.changes import Changes
from inpaint.files.codecs.tiff.meaning import Meaning
from inpaint.files.codecs.tiff.page import Page, Photometric
from inpaint.files.codecs.tiff.samples import Samples
from inpaint.files.no_data import is_no_data
from inpaint.files.slices import Content, FileSlices

_FILTER_REACH = 3  # pixels of an overview that one of the original can affect, with Lanczos's filter
_DEEPEST = 32  # times smaller; a filter's reach into such an overview would take in millions of pixels


def _corner(values: Array, starts: list[Array], meant: Mask) -> Array:
    """The first pixel of each block. Blocks begin at these rows and columns."""
    return values[np.ix_(*starts)]


def _middle(values: Array, starts: list[Array], meant: Mask) -> Array:
    """The middle pixel of each block."""
    middles = [(each + np.append(each[1:], size)) // 2 for each, size in zip(starts, values.shape, strict=False)]
    return values[np.ix_(*middles)]


def _mean(values: Array, starts: list[Array], meant: Mask) -> Array:
    """The mean of the samples that mean something, as GDAL takes it."""

    def sums(array: Array) -> Array:
        rows = np.array([strip.sum(axis=0, dtype=np.float64) for strip in np.split(array, starts[0][1:])])
        return np.add.reduceat(rows, starts[1], axis=1)

    counts = sums(meant)
    means = to_type(sums(np.where(meant, values, 0)) / np.maximum(counts, 1), values.dtype)
    return np.where(counts > 0, means, _middle(values, starts, meant))


REDUCTIONS = _middle, _corner, _mean


def has_same_aspect(page: Page, owner: Page) -> bool:
    """Whether two pages have one shape, within the rounding of the smaller page's sides."""
    return abs(page.height * owner.width - page.width * owner.height) <= 2 * max(owner.height, owner.width)


def _are_copies(reduced: Array, values: Array, starts: list[Array]) -> Mask:
    """For each block, whether its reduced pixel is one of its own."""
    for axis, each in enumerate(starts):
        reduced = reduced.repeat(np.diff(each, append=values.shape[axis]), axis)
    return _any_in_each(~any_channel(reduced != values), starts)


def _any_in_each(mask: Mask, starts: list[Array]) -> Mask:
    return np.logical_or.reduceat(np.logical_or.reduceat(mask, starts[0]), starts[1], axis=1)


class Overview:
    """`is_raw` says that the values at hand are the pages' own samples, such as indices."""

    def __init__(self, page: Page, owner: Page, samples: Samples, is_raw: bool, spool: FileSlices) -> None:
        self.page, self.samples, self.changes = page, samples, Changes(spool)
        self._owner, self._is_raw, self._no_data = owner, is_raw, owner.no_data
        self._has_alpha = not is_raw and Meaning(owner).has_alpha
        self._errors = dict.fromkeys(REDUCTIONS, 0.0)
        self._made_up = self._made_up_by_mean = 0  # pixels that are none of their block's
        sides = (page.height, owner.height), (page.width, owner.width)
        self._edges = [np.arange(small + 1) * large // small for small, large in sides]

    @classmethod
    def of(cls, page: Page, owner: Page, content: Content, is_raw: bool, spool: FileSlices) -> "Overview | None":
        """A page as an overview, or None if it is no plain reduction of its owner."""
        aspect = has_same_aspect(page, owner)
        same_kind = (page.photometric == Photometric.PALETTE) == (owner.photometric == Photometric.PALETTE)
        if not (0 < page.height <= owner.height and 0 < page.width <= owner.width and aspect and same_kind):
            return None
        try:
            page.check(len(content))
            if (page.samples, page.bits, page.dtype) != (owner.samples, owner.bits, owner.dtype):
                return None
            return cls(page, owner, Samples(page, content), is_raw, spool)
        except (ValueError, RuntimeError, InpaintError):
            return None

    def redraw(self, box: Window, old: Callable[[Window], Array], changes: Changes, band: Samples | None) -> None:
        """Reduce again the part that a box of the owner's changes affects. `band` is the owner's mask band."""
        reach = _FILTER_REACH if self._owner.width < _DEEPEST * self.page.width else 0
        rows, columns = (
            slice(int(np.searchsorted(edges, side.start, "right")) - 1, int(np.searchsorted(edges, side.stop)))
            for edges, side in zip(self._edges, box, strict=True)
        )
        window = pad_window((rows, columns), reach, (self.page.height, self.page.width))
        edges = [each[side.start : side.stop + 1] for each, side in zip(self._edges, window, strict=True)]
        source = (slice(*edges[0][[0, -1]].tolist()), slice(*edges[1][[0, -1]].tolist()))
        starts = [each[:-1] - each[0] for each in edges]
        before = old(source)
        changed = changes.apply(source, [after := before.copy()])
        region = grow_mask(_any_in_each(changed, starts), reach)
        valid = np.ones_like(changed[..., None]) if band is None else band.read(source)[..., :1] != 0
        if not self._is_raw:
            shown = Meaning(self.page).to_channels(self.samples.read(window))
            self._compare_ways(shown, before, starts, self._meant(before, valid), region)
        # A class map's overview may be nearer to the mean than to either pixel, but it makes up no values.
        is_copied = 2 * self._made_up < self._made_up_by_mean
        reduce = min((_middle, _corner) if is_copied else self._errors, key=self._errors.__getitem__)
        valid = valid | changed[..., None]
        if reduce is not _mean:  # a masked pixel's colour must not stand for a block that shows
            region &= reduce(valid, starts, valid)[..., 0]
        self.changes.add(window, region, [reduce(after, starts, self._meant(after, valid))])

    def _meant(self, values: Array, valid: Mask) -> Mask:
        """The samples that count in a mean: none that is no-data or masked, and no transparent pixel's colour."""
        meant = ~is_no_data(values, self._no_data) & valid
        if self._has_alpha:
            meant[..., :-1] &= values[..., -1:] != 0
        return meant

    @np.errstate(all="ignore")
    def _compare_ways(self, shown: Array, before: Array, starts: list[Array], meant: Mask, region: Mask) -> None:
        """Add up how far each way of reducing the old pixels is from what the overview had."""
        reductions = {way: way(before, starts, meant) for way in self._errors}
        for each in (shown, *reductions.values()):
            region = region & ~any_channel(is_no_data(each, self._no_data))
        for way, each in reductions.items():
            self._errors[way] += float(np.abs(each[region] - shown[region].astype(float)).sum())
        self._made_up += int(np.count_nonzero(region & ~_are_copies(shown, before, starts)))
        self._made_up_by_mean += int(np.count_nonzero(region & ~_are_copies(reductions[_mean], before, starts)))
