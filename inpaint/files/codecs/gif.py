"""GIF, still and animated.

Viewers disagree on some points of composing frames, so a GIF keeps its own frames, disposal and
transparency, and only the filled pixels in them change. Those may be rounded to the colours that fit.
Pillow decodes and compresses each frame. Its own writer cannot be exact: it takes whole frames, which may have more
than 256 colours once they are composed, and it would settle those points for every viewer.
"""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint.arrays import Array, Mask, any_channel
from inpaint.errors import names_where
from inpaint.files.codec import Codec, Encoded, Request
from inpaint.files.codecs import gif_blocks
from inpaint.files.codecs.gif_blocks import APPLICATION, CLEAR, COMMENT, KEEP, RESTORE, Extension, File, Frame
from inpaint.files.indexed import indexed_picture, nearest_entries
from inpaint.files.picture import Metadata, Picture, check_size
from inpaint.files.previews import Previews

_LOOP, _ICC, _XMP, _CREDENTIALS = b"NETSCAPE2.0", b"ICCRGBG1012", b"XMP DataXMP", b"C2PA_GIF"
# XMP is stored without sub-block lengths, and ends in a ramp that leads any reader to its end.
_XMP_ENDING = b"\1" + bytes(range(255, -1, -1)) + b"\0"


@dataclass(frozen=True)
class _Native:
    file: File
    frames: list[Array]


def _colours(file: File, frame: Frame) -> Array:
    """A frame's palette as RGBA rows."""
    table = np.frombuffer(frame.table or file.table or np.arange(256, dtype=np.uint8).repeat(3).tobytes(), np.uint8)
    colours = np.zeros((max(len(table) // 3, (frame.clear_index or 0) + 1), 4), np.uint8)
    colours[: len(table) // 3, :3], colours[:, 3] = table.reshape(-1, 3), 255
    if frame.clear_index is not None:
        colours[frame.clear_index, 3] = 0
    return colours


def _own_pixels(file: File, frame: Frame) -> Array:
    return indexed_picture(frame.indices(), _colours(file, frame)).frames[0]


def _compose_frames(file: File) -> Picture:
    """The canvas starts transparent and is cleared to that, as in browsers. What lies beyond it is cut off."""
    frames = file.frames
    if len(frames) == 1 and frames[0].window == (slice(0, file.height), slice(0, file.width)):
        colours = _colours(file, frames[0])
        return indexed_picture(frames[0].indices(), colours[:, : 3 if frames[0].clear_index is None else 4])
    canvas, results = np.zeros((file.height, file.width, 4), np.uint8), []
    for frame in frames:
        region = canvas[frame.window]
        before, own = region.copy(), _own_pixels(file, frame)[: region.shape[0], : region.shape[1]]
        np.copyto(region, own, where=own[..., 3:] > 0)
        results.append(canvas.copy())
        if frame.disposal in (CLEAR, RESTORE):
            region[:] = before if frame.disposal == RESTORE else 0
    has_alpha = not all(each[..., 3].all() for each in results)
    return Picture(results if has_alpha else [each[..., :3] for each in results], "rgb", has_alpha)


def _is_application(block: Extension | Frame, name: bytes) -> bool:
    return isinstance(block, Extension) and block.label == APPLICATION and block.raw.startswith(name, 1)


def _metadata(file: File) -> tuple[Metadata, list[str]]:
    """What other formats can take, and the names of what they cannot."""
    metadata = Metadata(plays=1)
    names = [] if file.screen[2] in (0, 49) else ["the pixels' aspect ratio"]  # these two values mean square
    for block in (each for each in file.blocks if isinstance(each, Extension)):
        if block.label == COMMENT:
            metadata = replace(metadata, comment=b"\n".join(filter(None, (metadata.comment, block.data))) or None)
        elif _is_application(block, _LOOP):
            repeats = int.from_bytes(block.data[12:14], "little")
            metadata = replace(metadata, plays=repeats and repeats + 1)
        elif _is_application(block, _ICC):
            metadata = replace(metadata, icc=block.data[11:])
        elif _is_application(block, _XMP):
            metadata = replace(metadata, xmp=block.raw[12:].removesuffix(_XMP_ENDING))
        else:
            names.append("GIF extensions")
    durations = tuple(each.milliseconds for each in file.frames)
    return replace(metadata, durations=durations if len(durations) > 1 else ()), names


def _rgba(picture: Picture, index: int) -> Array:
    frame = picture.frames[index]
    result = np.full((*frame.shape[:2], 4), 255, np.uint8)
    result[..., :3] = picture.colours()[index]
    if picture.has_alpha:
        result[..., 3] = 255 * (frame[..., -1] > 127)
    return result


def _codes(pixels: Array) -> Array:
    return pixels[..., :3] @ np.array([1 << 16, 1 << 8, 1], np.int32)


def _draw_frame(frame: Frame, pixels: Array, filled: Mask) -> Frame | None:
    """A frame that shows these RGBA pixels, exactly where they are not `filled`; None if too many colours are."""
    drawn, codes = pixels[..., 3] > 0, _codes(pixels)
    has_clear = frame.clear_index is not None or not drawn.all()
    exact, room = np.unique(codes[drawn & ~filled]), 256 - has_clear
    if len(exact) > room:
        return None
    wanted, counts = np.unique(codes[drawn & filled], return_counts=True)
    new = ~np.isin(wanted, exact)
    table = np.union1d(exact, wanted[new][np.argsort(-counts[new], kind="stable")][: room - len(exact)])
    colours = (table[:, None] >> np.array([16, 8, 0])).astype(np.uint8)
    indices = np.searchsorted(table, codes)
    if (drawn & filled).any():
        indices[drawn & filled] = nearest_entries(pixels[drawn & filled][:, :3], colours, has_alpha=False)
    indices[~drawn] = len(table)
    hidden_colour = pixels[~drawn][:1, :3].tobytes().ljust(3, b"\0") if has_clear else b""
    control = frame.control
    if has_clear:
        control = bytes([(control or b"\0")[0] | 1, *(control[1:3] or b"\0\0"), len(table)])
    return replace(frame.with_indices(indices), table=colours.tobytes() + hidden_colour, control=control)


def _patch_frame(file: File, frame: Frame, shown: Array, redrawn: Mask, filled: Mask) -> Frame:
    """The frame with some pixels `redrawn` as `shown`. Where it can, it grows to reach those outside it."""
    rows, columns = (np.flatnonzero(redrawn.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return frame
    own, canvas = _own_pixels(file, frame), (len(shown), shown.shape[1])
    # Growing a frame that is cleared afterwards would clear known pixels too.
    for grows in (True, False) if frame.disposal != CLEAR else (False,):
        top, left = (min(frame.top, rows[0]), min(frame.left, columns[0])) if grows else (frame.top, frame.left)
        bottom = max(frame.top + frame.height, (rows[-1] + 1) * grows)
        right = max(frame.left + frame.width, (columns[-1] + 1) * grows)
        if right - left > max(canvas[1], frame.width):  # ffmpeg shears a frame that is wider than the canvas
            continue
        pixels = np.zeros((bottom - top, right - left, 4), np.uint8)
        inside = np.zeros(pixels.shape[:2], bool)
        pixels[frame.top - top :, frame.left - left :][: frame.height, : frame.width] = own
        seen = np.s_[: max(canvas[0] - top, 0), : max(canvas[1] - left, 0)]
        inside[seen] = filled[top:bottom, left:right]
        np.copyto(pixels[seen], shown[top:bottom, left:right], where=redrawn[top:bottom, left:right, None])
        if pixels.size and (result := _draw_frame(replace(frame, top=int(top), left=int(left)), pixels, inside)):
            return result
    # No entry is free for transparency, so a pixel that was to vanish is drawn instead.
    pixels[inside, 3] = 255
    return (_draw_frame(frame, pixels, inside) if pixels.size else None) or frame


def _new_file(picture: Picture, filled: list[Mask]) -> File:
    metadata, (height, width) = picture.metadata, picture.frames[0].shape[:2]
    file = File(width, height, b"\x70\0\0", b"", [])
    if len(picture.frames) > 1 and metadata.plays != 1:
        repeats = min(max(metadata.plays - 1, 0), 65535)
        file.blocks.append(Extension.of(APPLICATION, _LOOP, struct.pack("<BH", 1, repeats)))
    if metadata.comment:
        file.blocks.append(Extension.of(COMMENT, metadata.comment))
    for index, mask in enumerate(filled):
        delay = min(round(metadata.durations[index] / 10), 65535) if metadata.durations else 0
        control = struct.pack("<BHB", (CLEAR if picture.has_alpha else KEEP) << 2, delay, 0)
        if not (frame := _draw_frame(Frame(0, 0, width, height, control=control), _rgba(picture, index), mask)):
            raise ValueError("a frame has more than 256 colours")
        file.blocks.append(frame)
    return file


def _update_previews(block: Extension, previews: Previews) -> Extension | None:
    """An extension with any picture in it erased; None if it must go."""
    if _is_application(block, _XMP) and block.raw.endswith(_XMP_ENDING):
        return replace(block, raw=previews.in_xmp(block.raw))
    if block.label not in (APPLICATION, COMMENT) or _is_application(block, _ICC):
        return block
    if (data := previews.in_unknown(block.data, "a GIF extension")) is None:
        return None
    return block if data == block.data else Extension.of(block.label, data[: block.raw[0]], data[block.raw[0] :])


class Gif(Codec):
    def read(self, path: Path, max_pixels: int) -> Picture:
        content = path.read_bytes()
        width, height = struct.unpack_from("<HH", content, 6)
        check_size(width, height, 1, max_pixels)
        file, strays = gif_blocks.parse(content)
        first = file.frames[0]
        if not file.width * file.height:
            file = replace(file, width=first.width, height=first.height)
        for width, height in {(file.width, file.height), *((each.width, each.height) for each in file.frames)}:
            check_size(width, height, len(file.frames), max_pixels)
        kept = [each for each in file.blocks if not _is_application(each, _CREDENTIALS)]
        unread = names_where({"content credentials": len(kept) < len(file.blocks), "data outside its blocks": strays})
        file = replace(file, blocks=kept)
        picture, (metadata, names) = _compose_frames(file), _metadata(file)
        native = _Native(file, picture.frames)
        return replace(picture, metadata=metadata, native=native, native_names=tuple(names), unread=unread)

    def encode(self, picture: Picture, request: Request) -> Encoded:
        native: _Native | None = picture.native_for("gif")
        filled = list(request.filled or [np.zeros(each.shape[:2], bool) for each in picture.frames])
        if native is None:
            return Encoded(_new_file(picture, filled).content())
        file, frames = native.file, iter(range(len(picture.frames)))
        blocks: list[Extension | Frame] = []
        earlier = np.zeros_like(filled[0])
        for block in file.blocks:
            if isinstance(block, Extension):
                blocks += filter(None, [_update_previews(block, request.previews)])
            elif picture.palette is not None:
                blocks.append(block.with_indices(picture.palette.indices[0]))
            else:
                index = next(frames)
                changed = filled[index] | any_channel(picture.frames[index] != native.frames[index])
                # A pixel that was filled in the frame before may show its own colour again in this one.
                redrawn, earlier = changed | earlier, changed
                blocks.append(_patch_frame(file, block, _rgba(picture, index), redrawn, changed))
        return Encoded(replace(file, blocks=blocks).content())

    def cannot_hold(self, picture: Picture) -> str | None:
        if picture.format == "gif":
            return None
        if picture.has_alpha and not all(np.isin(frame[..., -1], (0, 255)).all() for frame in picture.frames):
            return "partial transparency"
        counts = (len(np.unique(_codes(_rgba(picture, index)))) for index in range(len(picture.frames)))
        return "more than 256 colours" if max(counts) > 256 - picture.has_alpha else None


CODEC = Gif()
