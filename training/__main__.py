"""Trains one of the package's networks from a seed, with PyTorch. See training/README.md."""

import argparse
from pathlib import Path

import numpy as np
import torch

from training.backgrounds import Backgrounds
from training.captions import Captions
from training.cracks import Cracks
from training.dust import Dust
from training.model import train


def main() -> None:
    options = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    options.add_argument("kind", choices=("dust", "cracks", "captions"))
    options.add_argument("photographs", type=Path, help="a folder of clean photographs")
    options.add_argument("output", type=Path, help="the weights, NAME.npz")
    options.add_argument("--outlines", type=Path, help='for dust: a JSON list of {"points": [[x, y], ...]}')
    options.add_argument("--scan", type=Path, action="append", default=[], help="for dust: X.jpg, by X-retouched.jpg")
    options.add_argument("--fonts", type=Path, help="a folder of fonts, for captions and for lettering that must stay")
    options.add_argument("--start", type=Path, help="weights to go on from, such as those in the package")
    options.add_argument("--steps", type=int, required=True)
    options.add_argument("--seed", type=int, default=0)
    given = options.parse_args()
    torch.manual_seed(given.seed)
    rng, fonts = np.random.default_rng(given.seed), sorted(given.fonts.iterdir())
    backgrounds = Backgrounds(sorted(given.photographs.iterdir()), [] if given.kind == "captions" else fonts, rng)
    if given.kind == "dust":
        example = Dust(backgrounds, given.outlines, given.scan, rng).example
    elif given.kind == "cracks":
        example = Cracks(backgrounds, rng).example
    else:
        example = Captions(backgrounds, fonts, rng).example
    train(example, given.kind, given.steps, given.output, given.start)


if __name__ == "__main__":
    main()
