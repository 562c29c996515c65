"""The tuned solvers compute what the papers' algorithms compute."""

from dataclasses import replace

import numpy as np
import pytest
from support import photo, scattered

from benchmarks import transcriptions
from inpaint.solvers.lookup import find_method
from inpaint.solvers.problem import Problem


@pytest.fixture
def problem():
    channel = photo(56, 64)[..., 1] / np.float32(255) * 3
    known = ~scattered(channel.shape, 0.4)
    return Problem(channel * known, known, 0.0, 3.0)


def solved(name, problem, **values):
    method = find_method(name)
    params = method.choose(problem, method.solve, method.parse(values))
    return method.solve(problem, params).estimate, (problem.data.astype(float), problem.known, params)


def distance(first, second):
    return np.linalg.norm(first - second) / np.linalg.norm(second)


def test_tqnm_takes_the_same_steps_from_the_same_start(problem):
    ours, arguments = solved("tqnm", problem, rank=40, init="random", centre=False, max_iter=120, tol=0)
    rng = problem.rng()
    start = [0.1 * rng.standard_normal((40, size), np.float32).T.astype(float) for size in problem.data.shape]
    assert distance(ours, transcriptions.tqnm(*arguments, start)) < 1e-3


def test_tqnm_warm_start_is_no_worse(problem):
    ours, arguments = solved("tqnm", problem)
    truth = photo(56, 64)[..., 1] / 255 * 3
    assert distance(ours, truth) < 1.05 * distance(transcriptions.tqnm(*arguments), truth)


def test_dw_tnnr_takes_the_same_steps(problem):
    # Its steps have unit singular values, so rounding grows from one to the next: compare a few.
    ours, arguments = solved("dw-tnnr", problem, rank=3, max_iter=5, alpha=5e-3)
    assert distance(ours, transcriptions.dw_tnnr(*arguments, (0, 3), problem.mean_filled().astype(float))) < 1e-3


def test_dw_tnnr_reaches_the_same_answer(problem):
    ours, arguments = solved("dw-tnnr", problem, rank=3)
    assert distance(ours, transcriptions.dw_tnnr(*arguments, (0, 3))) < 0.02


def test_scp_takes_the_same_steps(problem):
    ours, arguments = solved("scp", problem)
    assert distance(ours, transcriptions.scp(*arguments, problem.mean_filled().astype(float))) < 1e-3


def test_aromc_takes_the_same_steps(problem):
    ours, arguments = solved("aromc", problem, rank=6)
    assert distance(ours, transcriptions.aromc(*arguments, problem.rng())) < 1e-4


def test_aromc_stops_by_the_relative_gap_on_request(problem):
    method = find_method("aromc")
    params = method.choose(problem, method.solve, method.parse({"zeta": 0.5}))
    assert method.solve(problem, params).iterations < 5
    assert method.solve(problem, replace(params, zeta=None, rank=9)).iterations == 9


@pytest.mark.parametrize(("name", "tolerance"), [("tnnr-admm", 0.01), ("tnnr-admmap", 0.03)])
def test_tnnr_admm_reaches_the_same_answer(problem, name, tolerance):
    ours, arguments = solved(name, problem, rank=3)
    assert distance(ours, transcriptions.tnnr_admm(*arguments)) < tolerance


def test_tnnr_apgl_reaches_the_same_answer(problem):
    ours, arguments = solved("tnnr-apgl", problem, rank=3, lam=0.005)
    assert distance(ours, transcriptions.tnnr_apgl(*arguments)) < 0.01
