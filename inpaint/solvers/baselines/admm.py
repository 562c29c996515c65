"""Non-convex penalties on the singular values, by ADMM."""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.penalties import Logarithm, Nuclear, Schatten, log_stationary_point
from inpaint.solvers.lowrank.schemes import AdmmParams, exact_admm, split_admm
from inpaint.solvers.lowrank.tuning import FEW_RANKS, THRESHOLDS, Ladder
from inpaint.solvers.params import max_iter_param, param
from inpaint.solvers.problem import Problem, Steps, solver_of
from inpaint.solvers.registry import Method


@dataclass(frozen=True)
class WnnmParams(AdmmParams):
    # The authors' growth of μ. With it the TQNM paper's figures for WNNM are met within 0.3 dB.
    rho: float = param(1.05, "ρ, the factor by which μ grows", at_least=1, at_most=2)
    max_iter: int = max_iter_param(400)
    c: float = param(1.0, "C: a singular value σ has the weight C/(σ + ε)", above=0)
    epsilon: float = param(1e-6, "ε in that weight, which only keeps it finite", above=0)


@dataclass(frozen=True)
class PssvParams(AdmmParams):
    rank: int | None = param(None, "N, the number of singular values left unpenalised", at_least=0)


@dataclass(frozen=True)
class WeightedParams(AdmmParams):
    gamma: float | None = param(None, "The weight of the penalty; higher when denoising", above=0)


@dataclass(frozen=True)
class SchattenParams(WeightedParams):
    p: float = param(0.8, "The exponent on the singular values", above=0, at_most=1)


@dataclass(frozen=True)
class JointParams(SchattenParams):
    q: float = param(1.0, "The exponent on the errors", above=0, at_most=1)


@dataclass(frozen=True)
class LogParams(WeightedParams):
    bend: float = param(0.1, "γ in log(γσ + 1)/log(γ + 1); near 0 is the nuclear norm", above=0)


def _wnnm(problem: Problem, params: WnnmParams) -> Steps:
    def shrink_weighted(sigma: Array, step: float) -> Array:
        return log_stationary_point(sigma, params.c * step, params.epsilon)

    return exact_admm(problem, shrink_weighted, params)


def _pssv(problem: Problem, params: PssvParams) -> Steps:
    return exact_admm(problem, Nuclear(params.rank or 0).prox, params)


def _schatten_p(problem: Problem, params: SchattenParams) -> Steps:
    return split_admm(problem, Schatten(params.p), params.gamma or 0, params)


def _joint_sp(problem: Problem, params: JointParams) -> Steps:
    def loss(errors: Array, mu: float) -> Array:
        return np.sign(errors) * Schatten(params.q).prox(np.abs(errors), 1 / mu)

    return split_admm(problem, Schatten(params.p), params.gamma or 0, params, loss)


def _log_admm(problem: Problem, params: LogParams) -> Steps:
    return split_admm(problem, Logarithm(params.bend), params.gamma or 0, params)


_QUICK = {"tol": 3e-3}
_choose_gamma = Ladder("gamma", THRESHOLDS, start=3.2, quick=_QUICK, exact=0.25)
_choose_rank = Ladder("rank", FEW_RANKS, 2, 5, quick=_QUICK)
_NIE = (
    "Nie, Wang, Huang and Ding, Joint Schatten p-Norm and ℓp-Norm Robust Matrix Completion for Missing Value"
    " Recovery, Knowl. Inf. Syst. 42(3), 2015"
)
_GU = (
    "Gu, Xie, Meng, Zuo, Feng and Zhang, Weighted Nuclear Norm Minimization and Its Applications to Low"
    " Level Vision, IJCV 121(2), 2017"
)
_OH = "Oh, Tai, Bazin, Kim and Kweon, Partial Sum Minimization of Singular Values in Robust PCA, IEEE TPAMI 38(4), 2016"
_SCP_PAPER = "The Log ADMM baseline of the SCp paper, section 4"
METHODS = [
    Method("wnnm", "Weighted nuclear norm", _GU, WnnmParams, solver_of(_wnnm), denoises=False),
    Method("pssv", "Partial sum of singular values", _OH, PssvParams, solver_of(_pssv), _choose_rank, denoises=False),
    Method("schatten-p", "Schatten p norm (SpM, Sp-ADMM)", _NIE, SchattenParams, solver_of(_schatten_p), _choose_gamma),
    Method(
        "joint-sp",
        "Schatten p norm with an ℓp loss, which resists outliers",
        _NIE,
        JointParams,
        solver_of(_joint_sp),
        Ladder("gamma", (2, 4, 7, 10, 14, 20, 28, 40), start=14, quick=_QUICK, exact=2.0),
    ),
    Method("log-admm", "Logarithm penalty", _SCP_PAPER, LogParams, solver_of(_log_admm), _choose_gamma),
]
