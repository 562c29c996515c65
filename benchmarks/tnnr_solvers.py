"""TNNR's APGL at its defaults beside ADMM at the same rank, on a crop of each photograph. The paper has them level."""

import numpy as np

import inpaint
from benchmarks.common import load, parser, publish, table
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions

ALLOWED_SHORTFALL, SIDE = 0.3, 256


def main() -> None:
    given, rng, gains = parser(__doc__, data=True).parse_args(), np.random.default_rng(1), {"text": [], "random": []}
    for seed, path in enumerate(sorted((given.data / "backgrounds").glob("*.jpg")), start=1000):
        photo = load(path)
        top, left = rng.integers(0, np.maximum(np.array(photo.shape[:2]) - SIDE, 0) + 1)
        crop = photo[top : top + SIDE, left : left + SIDE]
        if crop.std(axis=(0, 1)).max() < 1:
            continue  # both restore a blank crop exactly, and then have no PSNR
        for kind, found in gains.items():
            missing = generate(kind, crop.shape[:2], 1, MaskOptions(seed=seed))[..., 0]
            apgl = inpaint.restore(crop, missing, "tnnr-apgl")
            admm = inpaint.restore(crop, missing, "tnnr-admm", rank=apgl.params["rank"])
            ours, theirs = (inpaint.score(each.image, crop, missing)["psnr_missing"] for each in (apgl, admm))
            found.append(ours - theirs)
            print(path.name, kind, apgl.params["rank"], f"{theirs:.2f} {found[-1]:+.2f}", apgl.converged, flush=True)
    rows = [[kind, len(each), f"{np.mean(each):+.2f}", f"{min(each):+.2f}"] for kind, each in gains.items()]
    publish("papers.md", "tnnr-solvers", table(["Mask", "Pictures", "Mean, dB", "Least"], rows), given.write)
    if min(map(min, gains.values())) < -ALLOWED_SHORTFALL:
        raise SystemExit(f"APGL is more than {ALLOWED_SHORTFALL} dB short.")


if __name__ == "__main__":
    main()
