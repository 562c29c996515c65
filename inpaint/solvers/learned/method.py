"""`learned`: `auto`, with the layout of a photograph's wide holes from a pretrained model."""

from dataclasses import replace

from inpaint.errors import names_where
from inpaint.models.autoencoder import NETWORK
from inpaint.solvers.auto.method import METHODS as AUTO
from inpaint.solvers.auto.method import UNCLEAR, Params, solve
from inpaint.solvers.learned.layout import lay_out
from inpaint.solvers.problem import Problem, Solution
from inpaint.solvers.registry import Needs

_NO_PHOTOGRAPH = (
    "The model was not used, since this picture was not taken for a photograph."
    " If it is one, set the parameter content=photo (-p content=photo)."
)
_HAS_SOURCE = "The model was not used, since a source says what to copy."


def _solve(problem: Problem, params: Params) -> Solution:
    solution = solve(problem, params, lay_out)
    unused = list(names_where({_NO_PHOTOGRAPH: params.content != "photo", _HAS_SOURCE: problem.source is not None}))
    return replace(solution, warnings=[each for each in solution.warnings if each != UNCLEAR] + unused)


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
        solve=_solve,
        needs=_needs,
        libraries=(NETWORK, *AUTO[0].libraries),
        weights=(NETWORK.weights,),
    )
]
