"""Each method beside every release, on a crop of each of DATA/photos, judged by its worst picture.

It fails if a result is more than 0.1 dB below the best release's, or does not converge where one did.
"""

import argparse
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import inpaint
from benchmarks.common import RELEASES, Release, load, table
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions

METHODS = ("auto", "tqnm", "dw-tnnr", "scp", "aromc", "tnnr-admm", "tnnr-admmap", "tnnr-apgl")
ALLOWED_LOSS = 0.1  # dB over the missing pixels
RETIMINGS = 2  # of both sides, where ours seems slower, since a shared machine's speed varies


@dataclass(frozen=True)
class Outcome:
    case: str
    gain: float  # dB over the best release
    time: float  # as a share of the first release's
    lost_convergence: bool


def compare(releases: list[Release], image: np.ndarray, missing: np.ndarray, method: str, case: str) -> Outcome:
    theirs = [release.restore(image, missing, method) for release in releases]
    ours = inpaint.restore(image, missing, method)
    seconds, first_seconds = ours.seconds, theirs[0][1]
    for _ in range(RETIMINGS):
        if seconds > first_seconds:
            first_seconds = min(first_seconds, releases[0].restore(image, missing, method)[1])
            seconds = min(seconds, inpaint.restore(image, missing, method).seconds)
    psnr, *others = (
        inpaint.score(each, image, missing)["psnr_missing"] for each in (ours.image, *(t[0] for t in theirs))
    )
    lost_convergence = not ours.converged and any(converged for _, _, converged in theirs)
    return Outcome(case, psnr - max(others), seconds / first_seconds, lost_convergence)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--data", type=Path, required=True, metavar="DIR", help="see benchmarks/README.md")
    options.add_argument("--method", action="append", choices=METHODS)
    options.add_argument("--side", type=int, default=300, help="of the crops")
    options.add_argument("--seed", type=int, default=1, help="places the crops, and draws the masks")
    given = options.parse_args()
    rng, side, cases = np.random.default_rng(given.seed), given.side, []
    for path in sorted((given.data / "photos").glob("*.png")):
        photo = load(path)
        top, left = rng.integers(0, np.array(photo.shape[:2]) - side + 1)
        for kind in ("text", "random"):
            missing = generate(kind, (side, side), 1, MaskOptions(seed=given.seed))[..., 0]
            cases.append((f"{path.stem}, {kind}", photo[top : top + side, left : left + side], missing))
    rows, has_failed = [], False
    with ExitStack() as stack:
        releases = [stack.enter_context(Release(commit)) for commit in RELEASES]
        for method in given.method or METHODS:
            outcomes = []
            for case, image, missing in cases:
                outcomes.append(compare(releases, image, missing, method, case))
                print(method, outcomes[-1], flush=True)
            worst, times = min(outcomes, key=lambda each: each.gain), [each.time for each in outcomes]
            lost = sum(each.lost_convergence for each in outcomes)
            has_failed |= worst.gain < -ALLOWED_LOSS or lost > 0
            gains = f"{np.mean([each.gain for each in outcomes]):+.2f}", f"{worst.gain:+.2f} ({worst.case})"
            rows.append([method, *gains, lost, f"{np.median(times):.2f}", f"{max(times):.2f}"])
    print(table(["Method", "Mean gain, dB", "Least", "Lost convergence", "Median time", "Longest"], rows))
    if has_failed:
        raise SystemExit("A method is worse than a release.")


if __name__ == "__main__":
    main()
