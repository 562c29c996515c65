"""The header of a JPEG XL codestream, which imagecodecs neither reports nor lets us set."""

import struct
from dataclasses import dataclass

from inpaint.files.codec import UnsupportedError
from inpaint.files.picture import colour_tags

# Each choice of a variable-length number: its offset, and its bits.
_SIZE = (1, 9), (1, 13), (1, 18), (1, 30)
_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_COORDINATE = (0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
_GREY, _D65, _CUSTOM, _P3, _DISPLAY_P3 = 1, 1, 2, 11, 12
PRIMARIES, TRANSFERS = (1, 9, _DISPLAY_P3), (1, 8, 13, 16, 17, 18)  # the H.273 codes that it can name
_TONE_MAPPING_BITS, USUAL_NITS = 49, 255
_LONGEST = 4096  # bytes; a header is a few dozen


@dataclass
class Header:
    width: int
    height: int
    bits: int = 8
    is_float: bool = False
    premultiplied: bool = False
    lossy: bool = True
    colour_tags: tuple[int, int] | None = None
    other_colours: str = ""  # the name of a colour space that tags cannot give
    has_profile: bool = False
    is_grey: bool = False
    peak_nits: float = USUAL_NITS  # the intensity target
    depth_at: int = 0  # the bit at which the depth lies
    colour_bits: tuple[int, int] = (0, 0)  # where the colour encoding lies
    end: int | None = None  # the bit after the header, if the rest of it is plain enough to pass over


class _Bits:
    def __init__(self, data: bytes) -> None:
        self.number, self.at = int.from_bytes(data[:_LONGEST], "little"), 16

    def take(self, count: int = 1) -> int:
        self.at += count
        return self.number >> (self.at - count) & (1 << count) - 1

    def choice(self, *choices: tuple[int, int]) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def size(self) -> tuple[int, int]:
        small = self.take()
        height = 8 * (self.take(5) + 1) if small else self.choice(*_SIZE)
        if ratio := self.take(3):
            return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1], height
        return 8 * (self.take(5) + 1) if small else self.choice(*_SIZE), height

    def preview_size(self) -> None:
        choices = ((16, 0), (32, 0), (1, 5), (33, 9)) if self.take() else ((1, 6), (65, 8), (321, 10), (1345, 12))
        self.choice(*choices)
        if not self.take(3):
            self.choice(*choices)

    def depth(self) -> tuple[int, bool]:
        if not self.take():
            return self.choice((8, 0), (10, 0), (12, 0), (1, 6)), False
        bits = self.choice((32, 0), (16, 0), (24, 0), (1, 6))
        self.take(4)
        return bits, True


def parse(stream: bytes) -> Header:
    """Read the header from a codestream's first bytes."""
    bits = _Bits(stream)
    header = Header(*bits.size())
    if bits.take():  # every default
        return header
    if has_extras := bits.take():
        bits.take(3)  # the orientation, which the decoder applies
        for skip in (bits.size, bits.preview_size):
            if bits.take():
                skip()
        if bits.take():
            raise UnsupportedError("Animated JPEG XL", "Convert it to APNG with djxl.")
    header.depth_at = bits.at
    header.bits, header.is_float = bits.depth()
    bits.take()
    for index in range(bits.choice((0, 0), (1, 0), (2, 4), (1, 12))):
        plain_alpha = bits.take()
        if index or (not plain_alpha and bits.choice(*_ENUM)):
            raise UnsupportedError("JPEG XL with channels other than colour and alpha", "Convert it to TIFF.")
        if not plain_alpha:
            bits.depth()
            bits.choice((0, 0), (3, 0), (4, 0), (1, 3))
            bits.take(8 * bits.choice((0, 0), (0, 4), (16, 5), (48, 10)))
            header.premultiplied = bool(bits.take())
    header.lossy, start = bool(bits.take()), bits.at
    if not bits.take():
        _read_colours(bits, header)
    header.colour_bits = start, bits.at
    if has_extras and not bits.take():
        header.peak_nits = struct.unpack("<e", bits.take(16).to_bytes(2, "little"))[0]
        bits.take(_TONE_MAPPING_BITS - 16)
    if bits.take(3) == 0b100:  # no extensions, and the default transform
        header.end = bits.at
    return header


def _read_colours(bits: _Bits, header: Header) -> None:
    has_profile, space = bits.take(), bits.choice(*_ENUM)
    if has_profile:
        header.other_colours, header.has_profile = "the ICC profile", True
        return
    white = bits.choice(*_ENUM)
    for _ in range(2 if white == _CUSTOM else 0):
        bits.choice(*_COORDINATE)
    primaries = 1 if space == _GREY else bits.choice(*_ENUM)
    for _ in range(6 if primaries == _CUSTOM else 0):
        bits.choice(*_COORDINATE)
    has_gamma = bits.take()
    transfer = bits.take(24) if has_gamma else bits.choice(*_ENUM)
    bits.choice(*_ENUM)
    header.is_grey = space == _GREY
    if has_gamma or white != _D65 or primaries == _CUSTOM:
        header.other_colours = "its own gamma or primaries"
    else:
        header.colour_tags = colour_tags(_DISPLAY_P3 if primaries == _P3 else primaries, transfer)


def set_colour_space(stream: bytes, grey: bool, primaries: int, transfer: int) -> bytes:
    """A stream with no profile, in another colour space. A lossy one decodes to it; a lossless one is only tagged."""
    parsed = parse(stream)
    assert parsed.end is not None
    start, end = parsed.colour_bits
    number, at = int.from_bytes(stream[:_LONGEST], "little"), start + 2  # not the defaults, and no profile
    header = number & (1 << start) - 1
    gamut = [] if grey else [_P3 if primaries == _DISPLAY_P3 else primaries]
    for value in (grey, _D65, *gamut, None, transfer, 1):
        if value is None:  # no gamma
            at += 1
        else:
            selector = min(value, 2) if value < 18 else 3
            header |= (selector | value - _ENUM[selector][0] << 2) << at
            at += 2 + _ENUM[selector][1]
    rest = parsed.end - end
    header |= (number >> end & (1 << rest) - 1) << at
    # Frames begin on the next byte.
    return header.to_bytes((at + rest + 7) // 8, "little") + stream[(parsed.end + 7) // 8 :]


def set_peak(stream: bytes, nits: float) -> bytes:
    """A stream from `set_colour_space`, which has no optional fields, with an intensity target."""
    parsed, number = parse(stream), int.from_bytes(stream[:_LONGEST], "little")
    assert parsed.end is not None

    def old(start: int, end: int) -> tuple[int, int]:
        return number >> start & (1 << end - start) - 1, end - start

    # The optional fields are switched on, and all stay empty but the tone mapping.
    tone_mapping = int.from_bytes(struct.pack("<e", nits), "little") << 1, 1 + _TONE_MAPPING_BITS
    fields = old(0, parsed.depth_at - 1), (1, 7), old(parsed.depth_at, parsed.colour_bits[1]), tone_mapping
    header = at = 0
    for value, count in (*fields, old(parsed.colour_bits[1], parsed.end)):
        header, at = header | value << at, at + count
    return header.to_bytes((at + 7) // 8, "little") + stream[(parsed.end + 7) // 8 :]


def with_twelve_bits(stream: bytes, header: Header) -> bytes:
    """A lossy stream of 8 or 10 bits that asks to be decoded to 12. The three depths have codes of one length."""
    start, at = stream[:_LONGEST], header.depth_at + 1
    number = int.from_bytes(start, "little") & ~(3 << at) | 2 << at
    return number.to_bytes(len(start), "little") + stream[_LONGEST:]
