"""Each routine that the package writes itself, against the library routine that does the same."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
from skimage import measure, morphology, transform

from benchmarks.common import SAMPLES, load, parser, publish, table, timed
from inpaint.arrays import block_sums, grow_mask
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.solvers.lowrank.lapack import eigh_descending
from inpaint.solvers.spatial.pyramid import double_image, halve_image
from inpaint.threads import map_threads, thread_budget

Call = Callable[[], Any]


def cases() -> Iterator[tuple[str, str, Call, Call]]:
    image = load(SAMPLES / "coffee.png") / np.float32(255)
    large = np.tile(image, (8, 8, 1))
    scratches = generate("scratch", large.shape[:2], 1, MaskOptions())
    known = ~generate("text", image.shape[:2], 1, MaskOptions())
    grams = [band @ band.T for band in np.moveaxis(image, 2, 0)] * 2
    yield (
        "Eigenproblems on two threads",
        "`scipy.linalg.eigh`",
        lambda: map_threads(eigh_descending, grams),
        lambda: map_threads(lambda gram: scipy.linalg.eigh(gram, driver="evd"), grams),
    )
    yield (
        "The same",
        "`numpy.linalg.eigh`",
        lambda: map_threads(eigh_descending, grams),
        lambda: map_threads(np.linalg.eigh, grams),
    )
    yield (
        "Growing a mask",
        "`skimage.morphology.isotropic_dilation`",
        lambda: grow_mask(scratches, 2),
        lambda: morphology.isotropic_dilation(scratches[..., 0], 2.49),
    )
    yield (
        "Block sums",
        "`skimage.measure.block_reduce`",
        lambda: block_sums(large, 8),
        lambda: measure.block_reduce(large, (8, 8, 1)),
    )
    yield (
        "Halving an image",
        "`skimage.measure.block_reduce`",
        lambda: halve_image(image, known),
        lambda: measure.block_reduce(image * known, (2, 2, 1)) / np.maximum(measure.block_reduce(known, (2, 2, 1)), 1),
    )
    yield (
        "Doubling an image",
        "`skimage.transform.resize`",
        lambda: double_image(image, (600, 800)),
        lambda: transform.resize(image, (600, 800), order=1, mode="edge", clip=False),
    )


def main() -> None:
    given, rows = parser(__doc__).parse_args(), []
    with thread_budget(2):
        for job, library, ours, theirs in cases():
            rows.append([job, library, f"{timed(theirs, 7)[1] / timed(ours, 7)[1]:.1f}×"])
    publish("performance.md", "own-routines", table(["Job", "Library routine", "Our speed-up"], rows), given.write)


if __name__ == "__main__":
    main()
