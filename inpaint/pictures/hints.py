"""What a file says about the kind of picture that it holds."""

from inpaint.files.picture import Picture


def content_hint(picture: Picture) -> str | None:
    """`bayer`, `measurement` or `photo`, or None where the file does not say."""
    if picture.is_mosaic:
        return "bayer"
    if picture.is_measured or picture.no_data is not None or picture.valid is not None:
        return "measurement"
    if picture.lossy or picture.model in ("cmyk", "lab") or (picture.metadata.exif and picture.model == "rgb"):
        return "photo"
    return None
