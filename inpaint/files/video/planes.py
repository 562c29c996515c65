"""A video frame's samples as one image, as a viewer turns it, and back."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    damage_box,
    pad_window,
    shift_window,
    to_type,
    whole_window,
    with_channels,
)
from inpaint.files.orientation import shown_layout, stored_layout
from inpaint.files.video import av

_VIEWED = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}  # by the number of planes
LIMITED_RANGE, FULL_RANGE = 1, 2  # FFmpeg's codes
_YCGCO, _BT2020 = 8, 9  # FFmpeg's codes for colour matrices
# The matrices that FFmpeg cannot turn into RGB. All but YCgCo are shown and scored by BT.2020's, which is near.
_RARE_MATRICES = (_YCGCO, *range(10, 18))
_PLANAR = re.compile(r"(yuv[aj]?4[0-4]{2}p|gbra?p|gray)(\d+le)?")


def planar_format(frame: Any) -> str:
    """A pixel format with one plane for each component, which holds a frame's samples exactly."""
    format = frame.format
    if format.has_palette:
        indices, entries = frame.to_ndarray()
        return "gbrp" if (entries[np.unique(indices), 0] == 255).all() else "gbrap"
    if _PLANAR.fullmatch(format.name):
        return format.name
    bits = max(each.bits for each in format.components)
    alpha = "a" if any(each.is_alpha for each in format.components) else ""
    depth = "" if bits <= 8 else "16le" if bits > 12 else f"{bits + bits % 2}le"
    if format.is_rgb or format.is_bayer:
        return f"gbr{alpha}p{depth}"
    if len(format.components) == 1:
        return f"gray{depth}"
    across, down = (size(64) < 64 for size in (format.chroma_width, format.chroma_height))
    return f"yuv{alpha}{'420' if down else '422' if across else '444'}p{depth}"


def _apply_filter(frame: Any, name: str, options: str) -> Any:
    """A frame after one of FFmpeg's filters. Raises BlockingIOError if that drops it."""
    graph = av.filter.Graph()
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base)
    graph.link_nodes(source, graph.add(name, options), graph.add("buffersink")).configure()
    graph.push(frame)
    return graph.pull()


def reformat(frame: Any, **options: Any) -> Any:
    """PyAV's conversion, also for the colour matrices that it refuses. Their samples keep their meaning in YUV."""
    if (matrix := int(frame.colorspace)) not in _RARE_MATRICES:
        return _reformat_fields(frame, **options)
    frame.colorspace = _BT2020
    converted = _reformat_fields(frame, **options)
    frame.colorspace = matrix
    converted.colorspace = converted.colorspace if converted.format.is_rgb else matrix
    return converted


def _rgb_of_ycgco(samples: Array, bits: int, is_full_range: bool) -> Array:
    """RGB from 0 to 1, as H.273 defines it. Any alpha comes along."""
    zero, span = (0, 2**bits - 1) if is_full_range else (16 << bits - 8, 219 << bits - 8)
    luma, (green, orange) = samples[..., 0] - float(zero), np.moveaxis(samples[..., 1:3] - 2.0 ** (bits - 1), 2, 0)
    colours = np.dstack([luma - green + orange, luma + green, luma - green - orange]) / span
    return np.dstack([colours, samples[..., 3:] / (2**bits - 1)])


def _reformat_fields(frame: Any, **options: Any) -> Any:
    """PyAV refuses fields of an odd height in 4:2:0, as NTSC's are, so they are converted as one frame."""
    if not (frame.interlaced_frame and frame.height % 4):
        return frame.reformat(**options)
    converted = _apply_filter(frame, "setfield", "prog").reformat(**options)
    converted.time_base = frame.time_base
    return _apply_filter(converted, "setfield", "tff" if is_top_first(frame) else "bff")


def is_top_first(frame: Any) -> bool:
    """PyAV does not show which of a frame's fields is first, but a filter can ask."""
    with suppress(av.BlockingIOError):
        _apply_filter(frame, "select", "eq(interlace_type,TOPFIRST)")
        return True
    return False


class Planes:
    """The planes of a frame in a `planar_format`. Windows are as a viewer shows it, and may take every other line.

    In an image, chroma is repeated to the full size, and alpha comes last.
    """

    def __init__(self, frame: Any, orientation: int, is_interlaced: bool) -> None:
        self.frame, self._orientation, self._is_interlaced, format = frame, orientation, is_interlaced, frame.format
        self.bits = format.components[0].bits
        self._dtype = np.uint8 if self.bits <= 8 else np.uint16
        self.has_alpha = len(format.components) == 4
        self._steps = 64 // format.chroma_height(64), 64 // format.chroma_width(64)

    def _planes(self) -> list[Array]:
        def rows_of(plane: Any) -> Array:
            pitch = abs(plane.line_size) // self._dtype().itemsize
            rows = np.frombuffer(plane, self._dtype, plane.height * pitch).reshape(plane.height, pitch)
            return rows[:: 1 if plane.line_size > 0 else -1, : plane.width]

        return [rows_of(plane) for plane in self.frame.planes]

    def _stored_lines(self, window: Window) -> tuple[Array, Array]:
        """The numbers of a window's rows and columns, as the frame is stored."""
        shape, turn = (self.frame.height, self.frame.width), self._orientation
        rows, columns = (
            stored_layout(shown_layout(np.broadcast_to(numbers, shape), turn)[window], turn)
            for numbers in np.ogrid[: shape[0], : shape[1]]
        )
        return rows[:, 0], columns[0]

    def _chroma_lines(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """For stored rows and columns, those of their chroma. Each field has rows of chroma of its own."""
        down, across = self._steps
        own = rows // (2 * down) * 2 + rows % 2 if self._is_interlaced else rows // down
        return np.minimum(own, (self.frame.height - 1) // down), columns // across

    def _sample_numbers(self, window: Window) -> Array:
        """For each stored pixel of a window, the number of its chroma sample among those of the window."""
        rows, columns = (each - each.min() for each in self._chroma_lines(*self._stored_lines(window)))
        return rows[:, None] * (columns.max() + 1) + columns

    def field(self, window: Window, parity: int) -> Window:
        """The lines of a window that are stored in even rows or, with a `parity` of 1, in odd ones."""
        axis = int(self._orientation > 4)
        side = window[axis]
        first_row = self._stored_lines(shift_window((slice(0, 1), slice(0, 1)), window))[0][0]
        lines = slice(side.start + int(first_row + parity) % 2, side.stop, 2)
        return (window[0], lines) if axis else (lines, window[1])

    def image(self, window: Window) -> Array:
        """(height, width, components)."""
        lines, planes = self._stored_lines(window), self._planes()
        image = np.empty((len(lines[0]), len(lines[1]), len(planes)), self._dtype)
        for at, plane in enumerate(planes):
            if plane.shape == planes[0].shape:
                image[..., at] = stored_layout(shown_layout(plane, self._orientation)[window], self._orientation)
            else:
                rows, columns = self._chroma_lines(*lines)
                narrow = plane[rows.min() : rows.max() + 1]
                image[..., at] = narrow.take(columns, axis=1).take(rows - rows.min(), axis=0)
        return np.ascontiguousarray(shown_layout(image, self._orientation))

    def as_viewed(self) -> Array:
        """(height, width, channels) of grey, RGB or RGBA, with 8 or 16 bits."""
        if self.frame.colorspace == _YCGCO and self.frame.format.name.startswith("yuv"):
            whole = whole_window(shown_layout(self._planes()[0], self._orientation).shape)
            unit = _rgb_of_ycgco(self.image(whole), self.bits, self.frame.color_range == FULL_RANGE)
            return to_type(unit * np.iinfo(self._dtype).max, np.dtype(self._dtype))
        shallow, deep = _VIEWED[len(self.frame.planes)]
        # The library repeats the chroma of 8 bits, and must do the same for more, or equal videos would differ.
        viewed = reformat(self.frame, format=shallow if self.bits <= 8 else deep, interpolation="POINT")
        return shown_layout(with_channels(np.array(viewed.to_ndarray())), self._orientation)

    def whole_samples(self, window: Window, missing: Mask) -> Mask:
        """A window's (height, width, layers) mask as one layer, widened to whole chroma samples."""
        result = any_channel(missing)[..., None]
        if self._steps != (1, 1) and result.any():
            box = pad_window(damage_box(result), 2 * max(self._steps), result.shape)
            own = stored_layout(result[box][..., 0], self._orientation)
            numbers = self._sample_numbers(shift_window(box, window))
            own[:] = (np.bincount(numbers[own], minlength=numbers.max() + 1) > 0)[numbers]
        return result

    def put(self, window: Window, image: Array, missing: Mask) -> None:
        """Write the samples of a window's `image` that belong to its missing pixels."""
        self.frame.make_writable()
        image, mask = (stored_layout(each, self._orientation) for each in (image, any_channel(missing)))
        image = np.minimum(image, 2**self.bits - 1)  # 10 bits lie in 16
        (y, x), lines, planes = np.nonzero(mask), self._stored_lines(window), self._planes()
        for plane, values in zip(planes, np.moveaxis(image, 2, 0), strict=True):
            if plane.shape == planes[0].shape:
                plane[lines[0][y], lines[1][x]] = values[y, x]
            else:
                (rows, columns), numbers = self._chroma_lines(*lines), self._sample_numbers(window)
                sums, counts = np.bincount(numbers.ravel(), values.ravel()), np.bincount(numbers.ravel())
                plane[rows[y], columns[x]] = np.rint(sums[numbers[y, x]] / counts[numbers[y, x]])
