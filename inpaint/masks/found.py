"""Masks of damage that is found in the picture: what each detector is given of a file, and of its other frames."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, size_text
from inpaint.detection import captions, cosmic_rays, cracks, dust, hot_pixels, infrared, neighbours, sensor_spots
from inpaint.detection.scales import to_rgb8
from inpaint.detection.scratches import running_scratches
from inpaint.errors import InpaintError
from inpaint.files.display import as_rgb, display_range
from inpaint.files.orientation import shown_layout, stored_layout
from inpaint.files.picture import Picture
from inpaint.files.reading import read_picture
from inpaint.frame import Frame
from inpaint.masks import shades
from inpaint.masks.from_pixels import blank_samples
from inpaint.masks.rectangle import window_of
from inpaint.masks.spec import Marks, MaskSource, Subject
from inpaint.restoration.regions import SourceFrame
from inpaint.restoration.survey import survey
from inpaint.solvers.auto.content import detect
from inpaint.solvers.clips.motion import Motion, Sketch, can_follow
from inpaint.solvers.clips.scratch_memory import KERNELS

REPEATS = 3  # frames to look past on each side: film is shown with each picture twice or three times
FADE = 6  # frames on each side: in a fade of a second, a caption is too faint to find in about so many
ROLL = 8  # pictures on each side that share their sensor's spots
# Pixels. Detection only needs to know where the cuts are, which thumbnails show at an eighth of the cost of the motion.
_THUMBNAIL = 96
_SEARCH_EVERY = 16  # frames, for captions, even if nothing seems to have changed
_CUT_LETTERING = "The rectangle cuts through lettering, and what lies outside it stays. Make it larger."
_MISFIT = (
    "The infrared pass's marks do not line up with the picture's, so the wrong pixels may have been filled."
    " Check that it is of this scan, and turned the same way."
)


def _frame_of(picture: Picture, needs_rgb: bool = False) -> Frame:
    colours = picture.colours()[0]
    if needs_rgb and picture.model in ("cmyk", "lab"):
        colours = as_rgb(colours, picture.model, display_range(picture))
    return Frame(colours, any_channel(blank_samples(picture))[..., None], hint=picture.content_hint)


def _frame_at(place: int, subject: Subject, in_rgb: bool) -> Frame:
    if place == subject.nearby.place:
        return _frame_of(subject.picture, in_rgb)
    other = subject.nearby.frames[place]
    return _frame_of(other.as_viewed() if in_rgb else other.picture, in_rgb)


def _frames_near(subject: Subject, in_rgb: bool) -> dict[int, Frame]:
    """The frames near the subject's, and its own, by place."""
    nearby = subject.nearby
    places = {nearby.place, *nearby.frames}
    return {at: nearby.once(at, ("frame", in_rgb), partial(_frame_at, at, subject, in_rgb)) for at in places}


def is_same_scene(first: Frame, second: Frame) -> bool:
    """Whether no cut lies between two frames of one size."""
    if not (can_follow(first) and can_follow(second)):
        return False
    try:
        KERNELS.import_now()
    except InpaintError:  # no compiled code runs here, so each frame is searched alone
        return False
    return Motion.between(Sketch.of(first, _THUMBNAIL), Sketch.of(second, _THUMBNAIL)) is not None


def frame_and_beside(subject: Subject, in_rgb: bool = False) -> list[Frame]:
    """The subject's frame, and on each side the nearest that shows the same scene and is no mere repeat of it."""
    frames, nearby = _frames_near(subject, in_rgb), subject.nearby

    own = frames[nearby.place]
    frames = {place: each for place, each in frames.items() if each.colours.shape == own.colours.shape}

    def holds(test: Callable[[Frame, Frame], bool], place: int, side: int) -> bool:
        first = min(place, place - side)
        return nearby.once(first, (test, in_rgb), partial(test, frames[first], frames[first + 1]))

    beside, repeats, moves = [], [], False
    for side in (-1, 1):
        places = list(takewhile(frames.__contains__, (nearby.place + side * step for step in range(1, REPEATS + 1))))
        other = next((place for place in places if not holds(neighbours.is_repeat, place, side)), None)
        if other is None:
            repeats += [frames[place] for place in places[:1]]
        elif holds(is_same_scene, other, side):
            beside.append(frames[other])
        moves |= other is not None
    # Where nothing moves at all, the repeats are a still scene.
    return [own, *(beside if moves else repeats)]


def _rgb8(frame: Frame, like: Frame) -> Array:
    return to_rgb8(frame.colours, ~any_channel(like.unknown), like.colours)


def rgb8_of(picture: Picture) -> Array:
    """A picture in 8-bit RGB, as the networks take it."""
    frame = _frame_of(picture, needs_rgb=True)
    return _rgb8(frame, frame)


def _marks_of_shades(greys: Array, frame: Frame) -> Marks:
    greys = greys[..., None] * ~frame.unknown
    return Marks(shades.where_filled(greys), shades=greys)


def find_dust(source: MaskSource, subject: Subject) -> Marks:
    """Each pixel is filled as far as it is likely to be dust."""
    frames, sensitivity = frame_and_beside(subject, in_rgb=True), subject.options.sensitivity
    picture, *beside = (_rgb8(each, frames[0]) for each in frames)
    found = list(dust.candidates(picture, sensitivity))
    if beside:
        found = [neighbours.weigh_by_neighbours(each, picture, beside) for each in found]
    greys = dust.likelihoods(found, picture.shape, shades.of_weights)
    if beside:
        greys[running_scratches(picture, beside, sensitivity)] = 255
    return _marks_of_shades(greys, frames[0])


def find_cracks(source: MaskSource, subject: Subject) -> Marks:
    """Cracks are filled wholly."""
    frame = _frame_of(subject.picture, needs_rgb=True)
    return Marks(cracks.find_cracks(_rgb8(frame, frame), subject.options.sensitivity)[..., None] & ~frame.unknown)


@dataclass(frozen=True)
class _Caption:
    """The caption in one frame's rectangle."""

    letters: Mask
    edges: Array
    searched: Array  # the edges of the frame in which the letters were found
    is_cut: bool = False  # by the rectangle


def _caption_at(place: int, source: MaskSource, subject: Subject) -> _Caption:
    """While a caption stays, so do its letters."""
    frame, last = _frame_at(place, subject, in_rgb=True), subject.nearby.notes.get((place - 1, source))
    picture, window = _rgb8(frame, frame), window_of(source.values, frame.colours.shape)
    if not picture[window].size:  # a smaller picture of a sequence
        nothing = np.zeros((0, 0), bool)
        return _Caption(nothing, nothing, nothing)
    edges = captions.edges_of(picture[window])
    last = last if last is not None and last.edges.shape == edges.shape else None
    if last is not None and place % _SEARCH_EVERY and captions.is_same_caption(edges, last.searched, last.letters):
        return replace(last, edges=edges)
    before = None if last is None else last.letters
    letters, is_cut = captions.find_captions(picture, window, subject.options.sensitivity, before)
    return _Caption(letters, edges, edges, is_cut)


def find_captions(source: MaskSource, subject: Subject) -> Marks:
    """Letters that fade are too faint to find, so they are taken from the frames in which they show."""
    frame, nearby = _frame_of(subject.picture), subject.nearby
    mask, window = np.zeros_like(frame.unknown), window_of(source.values, frame.colours.shape)
    if not mask[window].size:
        return Marks(mask, warnings=("The rectangle lies outside the image.",))
    places = sorted({nearby.place, *nearby.frames})
    near = {at: nearby.once(at, source, partial(_caption_at, at, source, subject)) for at in places}
    own, letters = near[nearby.place], mask[window][..., 0]
    letters |= own.letters
    for other in {id(each.letters): each for each in near.values() if each.edges.shape == own.edges.shape}.values():
        if captions.shows_faintly(own.edges, other.searched, other.letters & ~own.letters):
            letters |= other.letters
    return Marks(mask & ~frame.unknown, (_CUT_LETTERING,) if own.is_cut else ())


def _is_mosaic(frame: Frame) -> bool:
    return frame.colours.shape[2] == 1 and detect(survey([SourceFrame.of(0, frame)])) == "bayer"


def _in_samples(mask: Array, subject: Subject) -> Marks:
    """Whole pixels, or with `per_channel` the bad samples alone."""
    return Marks(mask if subject.options.per_channel else any_channel(mask)[..., None])


def find_hot_pixels(source: MaskSource, subject: Subject) -> Marks:
    """A doubtful sample counts if it stays while the scene changes round it."""
    (frame, *beside), sensitivity = frame_and_beside(subject), subject.options.sensitivity
    usable, is_mosaic = ~any_channel(frame.unknown), _is_mosaic(frame)
    sure = hot_pixels.find_hot_pixels(frame.colours, usable, sensitivity, is_mosaic)
    if beside:
        likely = hot_pixels.find_hot_pixels(frame.colours, usable, sensitivity + 0.5, is_mosaic)
        sure = neighbours.confirm_stuck(sure, likely, frame.colours, [each.colours for each in beside], 1 + is_mosaic)
    return _in_samples(sure, subject)


def find_cosmic_rays(source: MaskSource, subject: Subject) -> Marks:
    """Each channel, and each colour of a mosaic, is searched alone. Bands may be exposures, which share no hit."""
    frame, *beside = frame_and_beside(subject)
    usable, step, found = ~any_channel(frame.unknown), 1 + _is_mosaic(frame), np.zeros(frame.colours.shape, bool)
    sensor = subject.picture.gain, subject.picture.read_noise
    for row, column, channel in np.ndindex(step, step, frame.colours.shape[2]):
        plane = np.s_[row::step, column::step, channel]
        others = [each.colours[plane] for each in beside]
        found[plane] = cosmic_rays.find_hits(
            frame.colours[plane], usable[plane[:2]], subject.options.sensitivity, sensor, others
        )
    return Marks(found) if subject.picture.content_hint == "measurement" else _in_samples(found, subject)


def _has_fourth_sample(picture: Picture) -> bool:
    """One that is neither opacity nor ink, and so in a scan is infrared."""
    return picture.channels == 4 and not picture.has_alpha and picture.model != "cmyk"


def _infrared_pass(source: MaskSource, subject: Subject) -> Array | None:
    """The pass from another file or another page, if the scan has it there."""
    picture = subject.picture
    if source.path is not None:
        other = read_picture(source.path, subject.max_pixels)
        plane = other.frames[0][..., 3 if _has_fourth_sample(other) else 0]
        if plane.shape != picture.frames[0].shape[:2]:
            sizes = f"{size_text(plane)} but the image is {size_text(picture.frames[0])}"
            raise InpaintError(f"The infrared pass {source.path} is {sizes}. Scan both at one size.")
        return plane
    if picture.native_for("tiff") is not None:  # a raster has no other page
        from inpaint.files.codecs.tiff.reading import read_infrared

        if (stored := read_infrared(picture)) is not None:
            return shown_layout(stored, picture.orientation)
    return None


def find_in_infrared(source: MaskSource, subject: Subject) -> Marks:
    """With no pass in another file or on another page, it is the last channel."""
    picture, plane = subject.picture, _infrared_pass(source, subject)
    is_inside = plane is None or _has_fourth_sample(picture)
    if plane is None:
        if picture.channels not in (2, 4) or picture.model == "cmyk":
            raise InpaintError(
                "It has no infrared pass, as a fourth sample or a later page."
                " Scan with one, give it as infrared:PATH, or use --mask dust."
            )
        plane = picture.frames[0][..., -1]
    if is_inside:
        picture = replace(picture, frames=[picture.frames[0][..., :-1]], has_alpha=False)
    frame = _frame_of(picture)
    found, fits = infrared.find_blocked(frame.colours, plane, ~any_channel(frame.unknown), subject.options.sensitivity)
    return Marks(found[..., None], () if fits or not found.any() else (_MISFIT,), has_infrared=is_inside)


def find_sensor_spots(source: MaskSource, subject: Subject) -> Marks:
    """Pictures are compared as the sensor saw them, before any turn."""
    nearby, turn = subject.nearby, subject.picture.orientation

    def view_of(place: int) -> sensor_spots.View:
        picture = subject.picture if place == nearby.place else nearby.frames[place].as_viewed()
        frame = _frame_of(picture, needs_rgb=True).transform(partial(stored_layout, orientation=picture.orientation))
        return sensor_spots.View(frame.colours, ~any_channel(frame.unknown), subject.options.sensitivity)

    views = {at: nearby.once(at, "spots", partial(view_of, at)) for at in sorted({nearby.place, *nearby.frames})}
    own = views.pop(nearby.place)
    greys = shades.of_lifts(sensor_spots.log_gains(own, [each for each in views.values() if each.shape == own.shape]))
    return _marks_of_shades(shown_layout(greys, turn), _frame_of(subject.picture))
