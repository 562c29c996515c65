"""One image to restore, with all that is known about its samples."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, to_type, type_range


@dataclass(frozen=True)
class Frame:
    """Arrays are (height, width, channels), and masks (height, width, 1 or channels)."""

    colours: Array
    missing: Mask
    no_data: Mask | None = None  # samples that mean nothing; those outside `missing` stay as they are
    alpha: Array | None = None  # (height, width, 1)
    alpha_missing: Mask | None = None
    make_opaque: bool = False  # missing alpha becomes opaque, where it would be continued

    @classmethod
    def split(
        cls, pixels: Array, missing: Mask, has_alpha: bool, no_data: Mask | None = None, make_opaque: bool = False
    ) -> "Frame":
        """From an image whose last channel may be alpha, and masks that may have a layer for it."""
        if not has_alpha:
            return cls(pixels, missing, no_data)
        count = pixels.shape[2] - 1
        no_data = None if no_data is None else no_data[..., :count]
        return cls(pixels[..., :count], missing[..., :count], no_data, pixels[..., -1:], missing[..., -1:], make_opaque)

    def hidden(self) -> Mask | None:
        """Samples outside the mask that must not reach a fill: no-data, and colours under transparency."""
        hidden = self.no_data
        if self.alpha is not None:
            clear = (self.alpha == 0) & ~self.missing
            # Where nothing else is known, the colours under transparency are the picture.
            if not (clear | self.missing).all(axis=(0, 1)).any():
                hidden = clear if hidden is None else hidden | clear
        if hidden is None:
            return None
        hidden = hidden & ~self.missing
        return hidden if hidden.any() else None


def opaque_value(dtype: np.dtype) -> Array:
    """The alpha that hides nothing: 1 for floats, and otherwise the type's highest value."""
    return to_type(np.array(1.0 if dtype.kind == "f" else type_range(dtype)[1]), dtype)
