"""Which pixels a mask file marks: by its opacity or its brightness, and at which levels."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, damage_box, grow_mask, pad_window
from inpaint.errors import InpaintError
from inpaint.files.display import as_rgb
from inpaint.files.no_data import no_data_of
from inpaint.files.picture import Picture
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import label_parts

_COMPRESSION_NOISE = 16  # levels of 255: what a lossy coder leaves on plain black
_RINGING = 1 / 4  # the share of the brightest value that a lossy coder leaves beside a mark
_INVISIBLE = 1 / 16  # a share of white; a grey below this looks black
_FEW_LEVELS = 16  # a mask with no more is made of labels or flags, not of brush strokes
_EDGE = 2  # pixels of anti-aliasing
# A share of a mask's faint pixels; if so many equal their neighbours, they are labels however many there are.
_FLAT = 0.6
_BLACK_GROUND = 0.25  # a share of a mostly opaque mask; if so much is black, the marks were painted on that
REACH = 64  # pixels round a window that settle what its faint pixels are, unless a brush was softer than that


def _is_black(mask: Picture, pixels: Array) -> Mask:
    """Which of these (count, channels) pixels look black."""
    return np.asarray(pixels[:, :-1].max(axis=1) <= _INVISIBLE * mask.opaque)


def _sample_of(array: Array) -> Array:
    step = max(max(array.shape[:2]) // 512, 1)
    return array[::step, ::step]


def is_drawn_in_alpha(mask: Picture) -> bool:
    """Whether a page's marks are its opaque strokes. A wholly transparent layer is one on which nothing was painted."""
    frame = mask.frames[0]
    if not mask.has_alpha or (frame[..., -1].any() and frame[..., -1].min() == frame[..., -1].max()):
        return False
    some = _sample_of(frame)
    is_solid = some[..., -1] > frame[..., -1].max() / 2
    # A mask that is mostly opaque and black is white on black. A canvas that was turned or enlarged has a clear edge.
    if is_solid.mean() <= 0.5 or _is_black(mask, some[is_solid]).mean() < _BLACK_GROUND:
        return True
    return not mask.colours()[0][frame[..., -1] > 0].any() and _has_holes(frame[..., -1] > 0)


def _has_holes(solid: Mask) -> bool:
    return bool((ndimage.binary_fill_holes(solid) & ~solid).any())


def check_alpha_is_clear(mask: Picture, path: Path, is_inverted: bool) -> None:
    """Raise if a page's transparency has two likely readings."""
    frame = mask.frames[0]
    if not mask.has_alpha or (solid := frame[..., -1] > frame[..., -1].max() / 2).all() or not solid.any():
        return
    some = _sample_of(frame)[_sample_of(solid)]
    is_black = _is_black(mask, some)
    if solid.mean() > 0.5:
        if is_drawn_in_alpha(mask) and not is_inverted and _has_holes(solid):
            raise InpaintError(
                f"The mask {path} is mostly opaque, so either its opaque or its transparent parts may be meant."
                " For the transparent ones, add --invert-mask. For the opaque ones, add --mask-threshold 0."
            )
    elif some.size and 0.5 < is_black.mean() < 1 and (some[~is_black, :-1].min(axis=1) == mask.opaque).mean() > 0.5:
        raise InpaintError(
            f"The mask {path} is black and white on a transparent layer, so either its white or all that is opaque"
            " may be meant. Flatten it onto black, or for all that is opaque add --mask-threshold 0."
        )


def mark_values(mask: Picture, is_in_alpha: bool) -> tuple[Array, Mask]:
    """A page's brightness or, if it `is_in_alpha`, its opacity; and where it has no data, as one layer."""
    frame, values = mask.frames[0], mask.colours()[0]
    # A mask whose no-data is 0 only says again that 0 is no mark.
    blank = no_data_of(replace(mask, no_data=mask.no_data or None))
    blank = np.zeros((*frame.shape[:2], 1), bool) if blank is None else ~any_channel(~blank)[..., None]
    if is_in_alpha and mask.has_alpha:
        values = frame[..., -1:]
    elif mask.has_alpha:
        blank = blank | (frame[..., -1:] == 0)
    if mask.model in ("cmyk", "lab") and not (is_in_alpha and mask.has_alpha):
        values = as_rgb(values, mask.model, (0, mask.opaque))
    if blank.any():
        values = np.where(blank, values.dtype.type(0), values)
    return np.nan_to_num(values) if values.dtype.kind == "f" else values, blank


@dataclass(frozen=True)
class Scale:
    """What the values of a whole mask mean. A window or one frame of it might not show that."""

    path: Path
    brightest: float
    ground: float  # the value that marks nothing
    white: float
    is_lossy: bool

    @classmethod
    def of(cls, values: Array, mask: Picture, path: Path, brightest: float = 0) -> "Scale":
        """From (height, width, layers) values. Another part of the mask may be `brightest`."""
        brightest, lowest = max(float(values.max()), brightest), max(float(values.min()), 0)
        usual = float(np.quantile(_sample_of(values).max(axis=2), 0.5, method="lower")) if values.dtype != bool else 0
        ground = usual if lowest < usual <= brightest / 2 else lowest
        if ground > lowest and brightest <= _FEW_LEVELS and values.dtype.kind != "f" and not mask.lossy:
            raise _unclear(path, f"has the label {ground:g} over most of it, which may be an object or the ground")
        return cls(path, brightest, ground, 255 if mask.model in ("cmyk", "lab") else mask.opaque, mask.lossy)

    @property
    def threshold(self) -> float:
        """Half of the brightest value, unless that is only a lossy coder's noise on black."""
        return self.brightest if self.is_lossy and self.brightest < _COMPRESSION_NOISE else max(self.brightest / 2, 0)

    def marks(self, values: Array) -> tuple[Mask, Mask]:
        """The samples that are marked, and the pixels that stand above the ground and were taken for noise."""
        marked = values > self.threshold
        floor = max(self.ground, _COMPRESSION_NOISE * self.is_lossy)
        strong = any_channel(marked)
        faint, noise = any_channel(values > floor) & ~strong, np.zeros_like(strong)
        if faint.any():
            box = pad_window(damage_box(faint[..., None]), _EDGE + 1, faint.shape)
            levels = values[box].max(axis=2)
            least, noise[box] = self._faint_marks(levels, faint[box], strong[box], has_strong=bool(strong.any()))
            marked[box] |= values[box] > least[..., None]
        return marked, noise

    def _faint_marks(self, levels: Array, faint: Mask, strong: Mask, has_strong: bool) -> tuple[Array, Mask]:
        """For each pixel the value above which it is marked; and the noise. A mark's soft edge is neither."""
        is_numbered = self.brightest <= _FEW_LEVELS < self.white  # as labels are, and no brush stroke is
        apart, nothing = faint if is_numbered else faint & ~grow_mask(strong, _EDGE), np.zeros_like(faint)
        if not apart.any():
            return np.array([self.threshold]), nothing
        is_label = np.isin(levels, () if self.is_lossy else self._labels(levels, apart, has_strong))
        parts, count = label_parts(faint | grow_mask(strong, 1))
        peaks, solid = (
            np.array([0, *ndimage.maximum(each, parts, range(1, count + 1))], float)
            for each in (levels, ndimage.minimum_filter(levels, 5))
        )
        # A stroke in a darker colour, or with a thinner brush, is marked down to half of its own height.
        is_mark = np.maximum((peaks - self.ground) / _RINGING, (solid - self.ground) / _INVISIBLE) > self.brightest
        least = np.where(is_mark, np.minimum((peaks + self.ground) / 2, self.threshold), self.threshold)
        noise = nothing if self.is_lossy else apart & ~is_mark[parts] & ~is_label
        return np.where(is_label, self.ground, least[parts]), noise

    def _labels(self, levels: Array, apart: Mask, has_strong: bool) -> Array:
        """The values of these faint pixels, if they are few or lie in flat areas."""
        flat, values = apart & (ndimage.minimum_filter(levels, 3) == ndimage.maximum_filter(levels, 3)), levels[apart]
        is_flat, labels = np.count_nonzero(flat) >= _FLAT * len(values), np.unique(values)
        if not (is_flat or len(labels) <= _FEW_LEVELS):
            return labels[:0]
        if not 0.98 * self.white <= self.brightest <= self.white:
            return labels
        shows = labels >= self.ground + _INVISIBLE * self.white
        if is_flat and has_strong and not shows.any():
            raise _unclear(self.path, "has white marks, and others so dark that they may be meant as black")
        return labels[shows | (np.isin(labels, levels[flat]) & shows.any())]


def _unclear(path: Path, cause: str) -> InpaintError:
    return InpaintError(f"The mask {path} {cause}. Say which with --mask-threshold N: values above N are missing.")


def noise_warning(path: Path | None) -> str:
    """What follows the number of pixels that `Scale.marks` took for noise."""
    return f"nearly black pixels of the mask {path} were taken for noise. To fill them too, add --mask-threshold 0."


def looks_like_mask(picture: Picture) -> bool:
    """Whether nine pixels in ten lie near black or white, as with soft edges and JPEG; or it has few levels."""
    values = mark_values(picture.frame(0), is_drawn_in_alpha(picture))[0]
    levels = _sample_of(values).max(axis=2).astype(np.float32)
    is_two_toned = np.mean(np.minimum(levels, levels.max() - levels) <= _INVISIBLE * levels.max()) > 0.9
    return bool(is_two_toned or len(np.unique(levels)) <= _FEW_LEVELS)
