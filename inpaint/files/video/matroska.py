"""Adding tags to the picture track of a Matroska or WebM file, in place."""

import io
import struct
import zlib
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import BinaryIO

Element = tuple[int, bytes]  # an ID and a body

# A track's name is written this much too long, which makes room for the tags.
PADDING = " " * 600
_SEGMENT, _TRACKS, _TRACK, _NAME, _VIDEO, _CHECKSUM, _VOID = 0x18538067, 0x1654AE6B, 0xAE, 0x536E, 0xE0, 0xBF, 0xEC
_WIDTH, _HEIGHT, _SHOWN_WIDTH, _SHOWN_HEIGHT, _SHOWN_UNIT = 0xB0, 0xBA, 0x54B0, 0x54BA, 0x54B2
_COLOUR, _SITING, _LIGHT_LEVELS, _DISPLAY = 0x55B0, (0x55B7, 0x55B8), (0x55BC, 0x55BD), 0x55D0
_DISPLAY_FIELDS = (*range(0x55D1, 0x55D9), 0x55DA, 0x55D9)  # in the order of `PictureTags.display`
_CROPS = {_WIDTH: (0x54CC, 0x54DD), _HEIGHT: (0x54AA, 0x54BB)}
_SIDE_DATA = {0x53B8: "STEREO3D", 0x7670: "SPHERICAL"}  # FFmpeg's names


def _read_head(file: BinaryIO) -> tuple[int, int]:
    """The ID and the size of the next element; an ID of 0 at the end."""

    def number() -> tuple[int, int]:
        first = file.read(1) or b"\0"
        length = 9 - first[0].bit_length()
        return int.from_bytes(first + file.read(length - 1)), length

    (kind, _), (size, length) = number(), number()
    return kind, size & (1 << 7 * length) - 1


def _read_elements(data: bytes) -> list[Element]:
    file, elements = io.BytesIO(data), []
    while file.tell() < len(data):
        kind, size = _read_head(file)
        elements.append((kind, file.read(size)))
    return elements


def _write_elements(elements: Iterable[Element]) -> bytes:
    """Every size takes four bytes."""
    return b"".join(
        kind.to_bytes((kind.bit_length() + 7) // 8) + (1 << 28 | len(body)).to_bytes(4) + body
        for kind, body in elements
    )


def _read_tracks(file: BinaryIO) -> bytes:
    """The body of the list of tracks, with the file left at its end."""
    file.seek(0)
    while (head := _read_head(file))[0] not in (_TRACKS, 0):
        if head[0] != _SEGMENT:
            file.seek(head[1], io.SEEK_CUR)
    return file.read(head[1]) if head[0] else b""


def picture_elements(header: bytes) -> dict[int, bytes]:
    """What the first track of a file says of its pictures."""
    track = dict(_read_elements(_read_tracks(io.BytesIO(header)))).get(_TRACK, b"")
    return dict(_read_elements(dict(_read_elements(track)).get(_VIDEO, b"")))


def chroma_siting(picture: dict[int, bytes]) -> tuple[int, int]:
    """The codes of the chroma siting, across and down, or 0 where they are not given."""
    colour = dict(_read_elements(picture.get(_COLOUR, b"")))
    return int.from_bytes(colour.get(_SITING[0], b"")), int.from_bytes(colour.get(_SITING[1], b""))


def _with_shown_size(picture: dict[int, bytes], source: dict[int, bytes], pixel_shape: Fraction) -> dict[int, bytes]:
    """The source's header has a size already where each eye sees half of the picture."""
    sides = []
    for stored, shown in ((_WIDTH, _SHOWN_WIDTH), (_HEIGHT, _SHOWN_HEIGHT)):
        cropped = sum(int.from_bytes(source.get(each, b"")) for each in _CROPS[stored])
        sides.append(int.from_bytes(source.get(shown, b"")) or int.from_bytes(picture[stored]) - cropped)
    shape = pixel_shape * sides[0] / sides[1]
    # The unit of 3 makes the two numbers a ratio, which is exact where a width in pixels would be rounded.
    return picture | {
        _SHOWN_WIDTH: shape.numerator.to_bytes(8), _SHOWN_HEIGHT: shape.denominator.to_bytes(8), _SHOWN_UNIT: b"\3"
    }  # fmt: skip


def add_picture_tags(
    file: BinaryIO, source: dict[int, bytes], pixel_shape: Fraction, display: Sequence[float] | None,
    light_levels: Sequence[int] | None,
) -> set[str]:  # fmt: skip
    """To a file whose picture track's name ends in `PADDING`. Returns the kinds of side data taken from `source`."""
    room = len(old := _read_tracks(file))
    tracks = [each for each in _read_elements(old) if each[0] == _TRACK]
    at = next(at for at, (_, body) in enumerate(tracks) if _VIDEO in dict(_read_elements(body)))
    track = _read_elements(tracks[at][1])
    name, picture = dict(track)[_NAME][: -len(PADDING)], dict(_read_elements(dict(track)[_VIDEO]))
    moved = (*_SIDE_DATA, *_CROPS[_WIDTH], *_CROPS[_HEIGHT])
    picture |= {kind: body for kind, body in source.items() if kind in moved}
    if pixel_shape != 1 or _SHOWN_WIDTH in source:
        picture = _with_shown_size(picture, source, pixel_shape)
    levels = [(kind, each.to_bytes(4)) for kind, each in zip(_LIGHT_LEVELS, light_levels or (), strict=False)]
    if display:
        fields = zip(_DISPLAY_FIELDS, (struct.pack(">d", each) for each in display), strict=True)
        levels.append((_DISPLAY, _write_elements(fields)))
    if levels:
        picture[_COLOUR] = _write_elements((dict(_read_elements(picture.get(_COLOUR, b""))) | dict(levels)).items())
    track = [each for each in track if each[0] not in (_NAME, _VIDEO, _VOID)]
    track += [(_VIDEO, _write_elements(picture.items())), *([(_NAME, name)] if name else [])]
    tracks[at] = _TRACK, _write_elements(track)
    body = _write_elements(tracks)
    checksum_size, void_head = 6 if old[0] == _CHECKSUM else 0, 5
    body += _write_elements([(_VOID, bytes(room - checksum_size - len(body) - void_head))])
    file.seek(-room, io.SEEK_CUR)
    file.write(old[:2] + zlib.crc32(body).to_bytes(4, "little") + body if checksum_size else body)
    return {name for kind, name in _SIDE_DATA.items() if kind in source}
