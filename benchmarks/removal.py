"""How wide holes in photographs look, by LPIPS, and how long they take beside OpenCV."""

from collections import defaultdict
from functools import partial

import cv2
import numpy as np

import inpaint
from benchmarks.common import parser, photographs, publish, table, timed
from benchmarks.damage import wide_holes
from benchmarks.lpips import over_holes

KINDS, PEER = ("spots", "object"), "OpenCV Telea"


def ours(image: np.ndarray, missing: np.ndarray, **options: object) -> tuple[np.ndarray, float]:
    result = inpaint.restore(image, missing, **options)
    return result.image, result.seconds


def main() -> None:
    given, figures = parser(__doc__, data=True).parse_args(), defaultdict(list)
    restorers = {
        # OpenCV's own call is timed, since the method `telea` takes several times as long to scale and check.
        PEER: lambda image, missing: timed(partial(cv2.inpaint, image, missing.view(np.uint8), 3, cv2.INPAINT_TELEA)),
        "`auto`, `texture=false`": partial(ours, texture=False),
        "**`auto`**": ours,
        "`exemplar`": partial(ours, method="exemplar"),
    }
    for kind in KINDS:
        for number, truth in photographs(given.data).items():
            missing = wide_holes(truth.shape, kind, number)
            for label, restorer in restorers.items():
                runs = [restorer(truth * ~missing[..., None], missing) for _ in range(2)]
                image, seconds = min(runs, key=lambda run: run[1])
                psnr = inpaint.score(image, truth, missing)["psnr_missing"]
                figures[label, kind].append((over_holes(image, truth, missing), psnr, seconds))

    def cells(label: str, kind: str) -> list[str]:
        lpips, psnr, seconds = np.mean(figures[label, kind], axis=0)
        return [f"{lpips:.3f}", f"{psnr:.1f}", f"{seconds / np.mean(figures[PEER, kind], axis=0)[2]:.0f}×"]

    header = ["Method", *(name for kind in KINDS for name in (f"{kind.title()}: LPIPS", "dB", "Time"))]
    rows = [[label, *(cell for kind in KINDS for cell in cells(label, kind))] for label in restorers]
    publish("quality.md", "removal", table(header, rows), given.write)


if __name__ == "__main__":
    main()
