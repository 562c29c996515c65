"""The boxes that HEIC, AVIF, JPEG 2000 and JPEG XL files are made of."""

from collections.abc import Iterable

Box = tuple[bytes, bytes]  # the type and the body


def read_boxes(data: bytes) -> list[Box]:
    """The boxes that lie side by side in some bytes."""
    boxes: list[Box] = []
    at = 0
    while at + 8 <= len(data):
        size, start = int.from_bytes(data[at : at + 4]), at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = at + size if size else len(data)
        if not start <= end <= len(data):
            if not boxes or data[at + 4 : at + 8] in (b"mdat", b"jp2c", b"jxlc", b"jxlp"):
                raise ValueError("it ends early")
            return [*boxes, (b"????", data[at:])]
        boxes.append((data[at + 4 : at + 8], data[start:end]))
        at = end
    return boxes


def write_boxes(boxes: Iterable[Box]) -> bytes:
    """The bytes of boxes that lie side by side."""
    return b"".join((len(body) + 8).to_bytes(4) + kind + body for kind, body in boxes)
