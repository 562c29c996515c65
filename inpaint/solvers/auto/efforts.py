"""What each `effort` means for the patch groups."""

from inpaint.solvers.patch_groups.method import Params

EFFORTS = {
    "fast": Params(group=16, radius=11, steps=9, candidates=150),
    "normal": Params(),
    "best": Params(group=40, radius=35, stride=5, steps=36, candidates=800),
}
