"""`learned`: `auto`, with the layout of a photograph's wide holes from a pretrained model."""

from dataclasses import replace
from functools import partial

from inpaint.models.autoencoder import NETWORK
from inpaint.solvers.auto.method import METHODS as AUTO
from inpaint.solvers.auto.method import Params, solve
from inpaint.solvers.learned.layout import lay_out
from inpaint.solvers.registry import Needs


def _needs(params: Params) -> Needs:
    """The model wants each hole whole, with as much round it as texture does."""
    needs = AUTO[0].needs(params)
    return replace(needs, texture=True) if params.content == "photo" else needs


METHODS = [
    replace(
        AUTO[0],
        name="learned",
        summary="Finishes shapes in wide holes with a pretrained model; needs the `learned` extra",
        citation="This project, on He et al., Masked Autoencoders Are Scalable Vision Learners, CVPR 2022",
        solve=partial(solve, lay_out=lay_out),
        needs=_needs,
        libraries=(NETWORK, *AUTO[0].libraries),
        weights=(NETWORK.weights,),
    )
]
