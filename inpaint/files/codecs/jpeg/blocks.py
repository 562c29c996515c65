"""Coding again the 8×8 blocks of a JPEG in which pixels changed."""


import numpy as np

from inpaint.arrays import Array, Mask, any_channel, any_in_blocks, row_strips
from inpaint.files.codecs.jpeg.scans import ZIGZAG, Coefficients
from inpaint.files.jpeg_segments import APP0, APP14, Stream
from inpaint.libraries import fft

_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
_BLOCKS_AT_ONCE = 4096  # bounds the memory


def has_luma(stream: Stream) -> bool:
    """Whether the first three components are YCbCr, by the rules that libjpeg follows."""
    channels = stream.frame[1][5]
    adobe = next((body for marker, body in stream.notes if marker == APP14 and body.startswith(b"Adobe")), None)
    if channels == 3 and any(marker == APP0 and body.startswith(b"JFIF") for marker, body in stream.notes):
        return True
    if adobe is not None and channels >= 3:
        return adobe[11:12] != b"\0"
    return channels == 3 and stream.frame[1][6::3] != b"RGB"


def _changed_pixels(old: Array, new: Array) -> Mask:
    """(height, width). Most strips are the same in both, and so cost no memory."""
    changed = np.zeros(old.shape[:2], bool)
    for rows in row_strips(old, 1 << 16):
        if not np.array_equal(old[rows], new[rows]):
            changed[rows] = any_channel(old[rows] != new[rows])
    return changed


def with_new_blocks(content: bytes, stream: Stream, old: Array, pixels: Array) -> bytes:
    """The stream, with new blocks where `pixels` differ from the `old` ones. Raises as `Coefficients`."""
    if not (changed := _changed_pixels(old, pixels)).any():
        return content
    stored, sampling, luma = Coefficients(content, stream), np.array(stream.sampling), has_luma(stream)
    for index, (grid, table) in enumerate(zip(stored.grids, stored.tables, strict=True)):
        (down, across), uneven = np.divmod(sampling.max(axis=0), sampling[index])
        if uneven.any() or not table.all():
            raise ValueError("odd sampling or tables")
        places = np.argwhere(any_in_blocks(changed, 8 * down, 8 * across))
        for part in np.array_split(places, len(places) // _BLOCKS_AT_ONCE + 1):
            rows = np.minimum(part[:, :1] * 8 * down + np.arange(8 * down), len(pixels) - 1)
            columns = np.minimum(part[:, 1:] * 8 * across + np.arange(8 * across), pixels.shape[1] - 1)
            levels = _component(pixels[rows[:, :, None], columns[:, None, :]].astype(np.float64), luma, index)
            blocks = fft.dctn(levels.reshape(-1, 8, down, 8, across).mean(axis=(2, 4)), axes=(1, 2), norm="ortho")
            stored.blocks[grid[*part.T]] = np.rint(blocks / table).reshape(-1, 64)[:, ZIGZAG]
    return stored.content()


def _component(pixels: Array, luma: bool, index: int) -> Array:
    """One coded component, centred on zero, from pixels whose last axis is the channels."""
    if luma and index < 3:
        return pixels[..., :3] @ _TO_YCBCR[index] - 128 * (index == 0)
    # Ink is stored inverted, as Adobe does.
    return 127 - pixels[..., index] if pixels.shape[-1] == 4 else pixels[..., index] - 128
