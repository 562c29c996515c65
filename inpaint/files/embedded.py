"""Erasing the pictures that metadata may hold. Only what is known to hold none is carried over.

Every change keeps a block's length, so no offset into it has to be understood.
"""

import re

_XMP_PICTURES = {
    "the thumbnail in XMP": (rb"x(?:mp|ap):Thumbnails", rb"x(?:mp|ap):PageInfo", rb"x(?:mp|ap)GImg:image"),
    "the pictures in XMP": (rb"GImage:Data", rb"GDepth:Data", rb"GDepth:Confidence", rb"GCamera:RelitInputImageData"),
    "the link to content credentials": (rb"dcterms:provenance",),
    # These tags announce what follows a JPEG's end, which has a warning of its own.
    "": (
        rb"(?:G?Container):Directory", rb"G?Camera:M(?:otionPhoto|icroVideo)\w*", rb"hdrgm:Version",
        rb"xmpNote:HasExtendedXMP",
    ),
}  # fmt: skip
SMALLEST_PICTURE = 256  # bytes
# Lines of base64 or hexadecimal, with the breaks between them as text, XML or JSON writes those.
_ENCODED = re.compile(rb"(?:(?:[\w+/-]|\\/){32,}+={0,2}(?:\s|&#x?[0-9A-Fa-f]{1,2};|\\[nr])*+)++")
_MIXED = [re.compile(each) for each in (rb"[A-Z]", rb"[a-z]", rb"[0-9]")]
_HEXADECIMAL = re.compile(rb"(?=.*[a-fA-F])(?=.*[0-9])[0-9a-fA-F\s]*", re.DOTALL)
_PNG = re.compile(rb"\x89PNG\r\n\x1a\n.*?(?:IEND.{4}|\Z)", re.DOTALL)
_CONTROLS = bytes({*range(1, 32)} - {*b"\t\n\r"})


def is_text(block: bytes) -> bool:
    """Whether a block is UTF-8 or, in the Latin alphabet, UTF-16. A short header in binary is allowed for."""
    odd = len(block) - len(block.decode(errors="ignore").encode().translate(None, _CONTROLS))
    return odd <= 16 + len(block) // 100


class Eraser:
    """`dropped` names what it has erased."""

    def __init__(self) -> None:
        self.dropped: list[str] = []

    def in_text(self, block: bytes) -> bytes:
        """A block with spaces in place of any data that are encoded as text, and long enough to be a picture."""

        def blank(found: re.Match[bytes]) -> bytes:
            run = found[0]
            is_data = all(each.search(run) for each in _MIXED) or _HEXADECIMAL.fullmatch(run)
            if len(run) < SMALLEST_PICTURE or not is_data:
                return run
            self.dropped.append("encoded data in the metadata, which could be a picture")
            return b" " * len(run)

        return _ENCODED.sub(blank, block)

    def in_xmp(self, text: bytes) -> bytes:
        """XMP with spaces in place of the pictures that it holds or announces."""
        for name, tags in _XMP_PICTURES.items():
            for tag in tags:
                pattern = rb"<(%b)(?:\s[^>]*)?(?:/>|>.*?</\1\s*>)|\s%b\s*=\s*(?:\"[^\"]*\"|'[^']*')" % (tag, tag)
                text, count = re.subn(pattern, lambda found: b" " * len(found[0]), text, flags=re.DOTALL)
                if count and name:
                    self.dropped.append(name)
        return self.in_text(text)

    def in_binary(self, block: bytes) -> bytes:
        """A block with zeros in place of any PNG file, and with its text as `in_text` leaves it."""
        block, count = _PNG.subn(lambda found: bytes(len(found[0])), block)
        self.dropped += ["an embedded preview"] if count else []
        return self.in_text(block)
