"""Formats that are known and not supported, so that each is refused by name."""

import re
from dataclasses import dataclass
from pathlib import Path

from inpaint.errors import InpaintError

HEAD_BYTES = 260  # enough for every signature; DICOM's is the furthest in


@dataclass(frozen=True)
class Foreign:
    name: str
    signature: bytes
    fix: str
    extensions: tuple[str, ...] = ()  # for those that look like TIFF
    is_picture: bool = True  # worth a word when it is passed over in a folder

    def refusal(self) -> InpaintError:
        """The error that names this format and what to do with it."""
        return InpaintError(f"It is {self.name}, which is not supported. {self.fix}")


CAMERA_RAW = Foreign(
    "camera raw",
    rb"II\*\0.{4}CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|FOVb|\0MRM|II\x1a\0\0\0HEAPCCDR|....ftypcrx |II\*\0.{4}IIII",
    "Develop it to a 16-bit TIFF first, for example with darktable or RawTherapee.",
    ("dng", "nef", "nrw", "arw", "srf", "sr2", "pef", "srw", "3fr", "fff", "iiq", "erf", "kdc", "dcr", "mef", "mos"),
)
_TO_TIFF, _TO_PNG = "Convert it to TIFF", "Convert it to PNG"
_OTHERS = (
    Foreign("a Photoshop document (PSD)", rb"8BPS", "Export it as TIFF or PNG."),
    Foreign("a GIMP document (XCF)", rb"gimp xcf", "Export it as TIFF or PNG."),
    Foreign("DICOM", rb".{128}DICM", "Convert it to a 16-bit TIFF or PNG, for example with dcmtk."),
    Foreign("OpenEXR", rb"v/1\x01", "Convert it to a float TIFF, for example with oiiotool."),
    Foreign("Radiance HDR", rb"#\?(RADIANCE|RGBE)", "Convert it to a float TIFF."),
    Foreign("a portable float map (PFM)", rb"P[fF]\s+\d", "Convert it to a float TIFF."),
    Foreign("a portable arbitrary map (PAM)", rb"P7\s", f"{_TO_PNG}."),
    Foreign("PDF", rb"%PDF-", "Take its pictures out as PNG, for example with pdfimages.", is_picture=False),
    Foreign("PostScript", rb"%!PS|\xc5\xd0\xd3\xc6", "Render it as PNG.", is_picture=False),
    Foreign("a GDAL virtual raster (VRT)", rb"(?=.*<VRTDataset)\s*<", f"{_TO_TIFF} with gdal_translate."),
    Foreign("SVG", rb"(?=.*<svg[\s>])\s*<", "Render it as PNG.", is_picture=False),
    Foreign("a Windows icon", rb"\0\0\x01\0[\x01-\x20]\0...\0[\0\x01]\0", f"{_TO_PNG}."),
    Foreign("a Windows cursor", rb"\0\0\x02\0[\x01-\x20]\0...\0", f"{_TO_PNG}."),
    Foreign("a macOS icon", rb"icns\0", f"{_TO_PNG}."),
    Foreign("a bitmap with no file header (DIB)", rb"[\x28\x34\x38\x6c\x7c]\0\0\0.{8}\x01\0", f"{_TO_PNG}."),
    Foreign("an OS/2 bitmap array", rb"BA.{12}(BM|C[IP]|IC|PT)", f"{_TO_PNG}."),
    Foreign("an Amiga IFF picture", rb"FORM....(ILBM|PBM |DEEP|RGB8)", f"{_TO_PNG}."),
    Foreign("an X pixmap (XPM)", rb"/\* XPM \*/", f"{_TO_PNG}."),
    Foreign("MNG or JNG", rb"(\x8aMNG|\x8bJNG)\r\n", f"{_TO_PNG}."),
    Foreign("a DirectDraw texture (DDS)", rb"DDS \x7c", f"{_TO_PNG}."),
    Foreign("QOI", rb"qoif", f"{_TO_PNG}."),
    Foreign("PCX", rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]", f"{_TO_PNG}."),
    Foreign("an SGI image", rb"\x01\xda[\0\x01][\x01\x02]", f"{_TO_PNG}."),
    Foreign("a Sun raster", rb"\x59\xa6\x6a\x95", f"{_TO_PNG}."),
    Foreign("JPEG-LS", rb"\xff\xd8\xff\xf7", f"{_TO_TIFF}."),
    Foreign("JPEG XR", rb"II\xbc", f"{_TO_TIFF}."),
    Foreign("DPX or Cineon", rb"SDPX|XPDS|\x80\x2a\x5f\xd7", "Convert it to a 16-bit TIFF."),
    Foreign("HDF or netCDF", rb"\x89HDF|\x0e\x03\x13\x01|CDF[\x01\x02\x05]", f"{_TO_TIFF} with gdal_translate."),
    Foreign("an ERDAS or NITF raster", rb"EHFA_HEADER_TAG|NITF0", f"{_TO_TIFF} with gdal_translate."),
    Foreign("a microscope's own format", rb"ZISRAWFILE|\xda\xce\xbe\x0a", "Convert it to OME-TIFF with bfconvert."),
    Foreign("XISF", rb"XISF0100", "Save it as FITS."),
    Foreign("compressed with gzip", rb"\x1f\x8b", "Unpack it with gunzip.", is_picture=False),
)


def foreign_format(path: Path, head: bytes) -> Foreign | None:
    """From a file's name and first bytes. A name counts only where the content is TIFF's."""
    extension = path.suffix[1:].lower()
    looks_like_tiff = head.startswith((b"II*\0", b"MM\0*"))
    if re.match(CAMERA_RAW.signature, head, re.DOTALL) or (looks_like_tiff and extension in CAMERA_RAW.extensions):
        return CAMERA_RAW
    return next((each for each in _OTHERS if re.match(each.signature, head, re.DOTALL)), None)
