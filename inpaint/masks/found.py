"""Masks of damage that is found in the picture."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import any_channel
from inpaint.detection.api import NEAR, damage_in
from inpaint.files.display import as_rgb, display_range
from inpaint.files.picture import Picture
from inpaint.masks.from_pixels import no_data
from inpaint.masks.spec import Marks, MaskSource, Subject
from inpaint.restoration.frame import Frame

_IMPLAUSIBLE = {"dust": 0.05, "hot-pixels": 0.02}  # of all pixels: beyond a filthy scan, and a failing sensor


def _frames(picture: Picture, source: MaskSource, subject: Subject) -> list[Frame]:
    views, hint = picture.colours(), "bayer" if picture.is_mosaic else "photo" if picture.lossy else None
    if source.kind == "dust" and picture.model in ("cmyk", "lab"):
        views = [as_rgb(each, picture.model, display_range(picture)) for each in views]
    blanks = no_data(source, replace(subject, picture=picture)).masks
    return [Frame(view, any_channel(blank)[..., None], hint=hint) for view, blank in zip(views, blanks, strict=True)]


def marks(source: MaskSource, subject: Subject) -> Marks:
    """Whole pixels, or with `per_channel` the bad samples alone."""
    picture, options, masks = subject.picture, subject.options, []
    frames, series = _frames(picture, source, subject), picture.series or (0,) * len(picture.frames)
    beside = [frame for each in subject.beside for frame in _frames(each, source, subject)]
    for index, frame in enumerate(frames):
        alike = [at for at, label in enumerate(series) if label == series[index]]
        place = alike.index(index)
        others = [frames[at] for at in alike[max(place - NEAR, 0) : place + NEAR + 1] if at != index]
        masks.append(damage_in(frame, source.kind, options.sensitivity, others + beside))
    masks = masks if options.per_channel else [any_channel(each)[..., None] for each in masks]
    share = float(np.mean([np.count_nonzero(each) / each.size for each in masks]))
    doubt = (
        f"--mask {source.kind} marks {share:.1%} of the image, which may include the picture's own detail."
        f" Check it with `inpaint masks --mask {source.kind}`, or lower --sensitivity."
    )
    return Marks(masks, (doubt,) * (share > _IMPLAUSIBLE[source.kind]))
