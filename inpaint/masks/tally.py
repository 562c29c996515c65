"""What is to be said of a file's masks, once every frame has had its own."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from inpaint.files.picture import Picture
from inpaint.files.picture_source import PictureSource
from inpaint.masks.blocks import Masks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import KINDS, reach_of
from inpaint.masks.nearby import with_nearby
from inpaint.masks.spec import MaskOptions, MaskSource


class MaskTally:
    def __init__(self, is_inverted: bool) -> None:
        self._is_inverted, self.frames, self._missing = is_inverted, 0, 0.0
        self._searched = 0  # frames, less those outside --from and --to
        self._warnings: dict[str, None] = {}
        self._counts: Counter[str] = Counter()
        self._shares: dict[MaskSource, float] = defaultdict(float)

    def add(self, masks: Masks, picture: Picture) -> None:
        """Add one frame's masks to the totals."""
        self.frames, self._searched = self.frames + 1, self._searched + bool(masks.about.shares)
        self._missing += masks.share(picture.colour_channels)
        self._warnings |= dict.fromkeys(masks.about.warnings)
        self._counts.update(masks.about.counts)
        for source, share in masks.about.shares.items():
            self._shares[source] += share

    @property
    def missing_share(self) -> float:
        """The missing share of all colour samples, from 0 to 1."""
        return self._missing / self.frames

    def warnings(self) -> list[str]:
        """The warnings, each once. A mask counts as empty only if it is so in every frame."""
        warnings = [*self._warnings, *(f"{count:,} {rest}" for rest, count in self._counts.items() if count)]
        for source, total in self._shares.items():
            kind, marked = KINDS[source.kind], total / self._searched
            share = 1 - marked if self._is_inverted else marked
            if not share and kind.if_empty and not any(self._counts.values()):
                warnings.append(kind.if_empty)
            if marked > kind.most_likely:
                warnings.append(
                    f"--mask {source.kind} marks {marked:.1%} of the image, which may include the picture's own detail."
                    " Check it with `inpaint masks`, or lower --sensitivity."
                )
            if source.kind == "file" and share > 0.5 and len(self._shares) == 1:
                warnings.append(
                    f"The mask {source.path} marks {share:.0%} of the image as missing."
                    f" If it is the wrong way round, {'drop' if self._is_inverted else 'add'} --invert-mask."
                )
        return warnings


def masks_of_picture(
    sources: Sequence[MaskSource], picture: Picture, options: MaskOptions, max_pixels: int
) -> tuple[list[Masks], list[str]]:
    """Every frame's masks and their warnings, for a picture that is not being restored."""
    builder, tally, found = MaskBuilder(options, max_pixels), MaskTally(options.invert), {}
    for frame, nearby in with_nearby(PictureSource(picture).frames(), reach_of(sources)):
        found[frame.number] = builder.build(sources, frame, len(picture.frames), nearby)
        tally.add(found[frame.number], picture)
    return [found[number] for number in sorted(found)], tally.warnings()
