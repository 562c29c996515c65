"""What makes each matrix method that method, checked against its definition with a plain SVD."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from numpy.linalg import norm, svd
from support import photo, scattered

from inpaint.solvers.baselines import optspace
from inpaint.solvers.lookup import find_method
from inpaint.solvers.lowrank import factors
from inpaint.solvers.lowrank.penalties import Logarithm
from inpaint.solvers.papers import tqnm
from inpaint.solvers.problem import Problem
from inpaint.solvers.registry import all_methods


def picture(height, width, share, gain=3):
    channel = photo(height, width)[..., 1] / np.float32(255) * gain
    known = ~scattered(channel.shape, share)
    return Problem(channel * known, known)


def iterates(name, problem, **values):
    method, seen = find_method(name), []
    params = method.parse(values)
    if method.choose is not None:
        params = method.choose(problem, method.solve, params)
    watched = Problem(problem.data, problem.known, watch=lambda estimate, *_: seen.append(estimate.astype(float)))
    final = method.solve(watched, params).estimate
    return [*seen[:-1], final.astype(float)]


def residual(problem, estimate):
    return problem.data - problem.known * estimate


def truncated(matrix, rank):
    u, s, vt = svd(matrix, full_matrices=False)
    return (u * s)[:, :rank] @ vt[:rank]


def beyond(count):
    return lambda s: np.arange(len(s)) >= count


LONG = {"max_iter": 1500, "tol": 1e-6}
STEADY = {"mu": 1, "rho": 1, **LONG}
FACTORS = {"rank": 12, "centre": False, "max_iter": 3000, "tol": 1e-5}
# The settings, and the penalty's slope at each singular value for a loss of ½‖P(X − D)‖².
PENALISED = {
    "soft-impute": ({"lam": 1, **LONG}, lambda s: 1),
    "fpca": ({"lam": 1, **LONG}, lambda s: 1),
    "apgl": ({"lam": 1, **LONG}, lambda s: 1),
    "irnn-lp": ({"lam": 2, **LONG}, lambda s: 2 * 0.7 * (s + 1) ** -0.3),
    "irnn-log": ({"lam": 1, **LONG}, lambda s: 0.2 / (0.2 * s + 1) / np.log(1.2)),
    "irnn-capped": ({"lam": 1, "tau": 5, **LONG}, lambda s: s < 5),
    "scp": ({"gamma": 2, "tau": 5, **STEADY}, lambda s: (s < 5) * 0.9 * s**-0.1),
    "schatten-p": ({"gamma": 2, **STEADY}, lambda s: 0.8 * s**-0.2),
    "log-admm": ({"gamma": 2, **STEADY}, lambda s: 0.1 / (0.1 * s + 1) / np.log(1.1)),
    "tnnr-apgl": ({"rank": 2, "lam": 1 / 255, "outer_tol": 1e-6, **LONG}, beyond(2)),
    "pam": ({"rank": 4, "lam": 1, **LONG}, lambda s: 1),
    "dn": ({"rank": 4, "lam": 0.5, **STEADY}, lambda s: s**-0.5),
    "lrmf": ({"lam": 1, "epsilon": 2, **FACTORS}, lambda s: 1 / (np.sqrt(s) * (np.sqrt(s) + 2) * np.log(1.5))),
    "tqnm": ({"lam": 0.02, "a": 0.01, **FACTORS}, lambda s: s < 100),
    **{name: ({"rank": 3, **LONG}, lambda s: 0) for name in ("svp", "niht", "ap", "lmafit", "optspace")},
}


@pytest.mark.parametrize("name", PENALISED)
def test_the_result_is_a_stationary_point_of_its_objective(name):
    (values, slope), problem = PENALISED[name], picture(24, 30, 0.3)
    estimate = iterates(name, problem, **values)[-1]
    u, s, vt = svd(estimate, full_matrices=False)
    u, s, vt = u[:, s > 0.2], s[s > 0.2], vt[s > 0.2]
    pull, slopes = residual(problem, estimate), slope(s) * np.ones(len(s))
    assert len(s) >= 3
    assert np.abs(pull @ vt.T - u * slopes).max() < 0.01 and np.abs(pull.T @ u - vt.T * slopes).max() < 0.01


# For models that hold the known pixels fixed.
CONSTRAINED = {
    "wnnm": ({"c": 1, **STEADY, "mu": 20}, lambda s: 1 / s),
    "pssv": ({"rank": 3, **STEADY, "mu": 20}, beyond(3)),
    "tnnr-admm": ({"rank": 3, "beta": 0.01, "outer_tol": 1e-6, **LONG}, beyond(3)),
    "tnnr-admmap": ({"rank": 3, "beta": 0.01, "rho": 1, "outer_tol": 1e-6, **LONG}, beyond(3)),
    "dw-tnnr": ({"rank": 3, "rho": 1.02, "alpha": 5e-3, "max_iter": 500, "tol": 0}, beyond(3)),
    "svt": ({"tau": 20, "max_iter": 2000, "tol": 1e-6}, lambda s: 1 + s / 20),
}


@pytest.mark.parametrize("name", CONSTRAINED)
def test_the_penalty_is_level_in_every_missing_pixel(name):
    (values, slope), problem = CONSTRAINED[name], picture(8, 60, 0.04)
    estimate = iterates(name, problem, **values)[-1]
    u, s, vt = svd(estimate, full_matrices=False)
    assert np.abs(residual(problem, estimate)).max() < 0.01
    assert np.abs((u * slope(s)) @ vt)[~problem.known].max() < 0.003


def test_wnnm_has_its_papers_weights_by_default():
    problem = picture(24, 30, 0.3, gain=10)
    before, after = svd(problem.mean_filled()).S, svd(iterates("wnnm", problem, max_iter=1)[0]).S
    kept = after > 0.01
    assert 1 < kept.sum() < 24 and (before - after)[kept] == pytest.approx(1 / 0.05 / after[kept], rel=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["tqnm", "lrmf"])
def test_the_factors_objective_never_rises(name, seed):
    problem, rng = picture(24, 30, 0.3), np.random.default_rng(seed)
    new, penalty = {
        "tqnm": (partial(tqnm._TruncatedFactor, a=0.1), lambda s: np.minimum(0.1 * s**2, 1)),
        "lrmf": (partial(factors.Factor, penalty=Logarithm(0.5)), lambda s: np.log1p(s / 2) / np.log(1.5)),
    }[name]
    left, right = (new(rng.standard_normal((3, size), np.float32)) for size in problem.data.shape)
    objective = [
        norm(residual(problem, left.matrix.T @ right.matrix)) ** 2 / 2
        + sum(penalty(svd(each.matrix).S).sum() for each in (left, right))
        for _ in islice(factors._steps(problem, factors.FactorParams(lam=1), left, right, 0), 150)
    ]
    assert np.diff(objective).max() < 1e-5 * objective[-1]


def test_joint_sp_ignores_outliers_that_a_squared_loss_follows():
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((40, 2)) @ rng.standard_normal((2, 50))
    known = ~scattered(truth.shape, 0.2, seed=1)
    problem = Problem(((truth + 8 * scattered(truth.shape, 0.05, seed=2)) * known).astype(np.float32), known)
    robust, squared = (norm(iterates(name, problem, gamma=10)[-1] - truth) for name in ("joint-sp", "schatten-p"))
    assert robust < 0.02 * norm(truth) < 0.1 * squared


def test_admmaps_growing_penalty_meets_the_known_pixels_sooner():
    problem, settings = picture(24, 30, 0.3), {"rank": 1, "beta": 1e-4, "max_iter": 30}
    grown, fixed = (
        norm(residual(problem, iterates("tnnr-admmap", problem, rho=rho, **settings)[-1])) for rho in (1.3, 1)
    )
    assert grown < 0.1 * fixed


def test_dw_tnnr_steps_further_in_rows_and_columns_that_lack_more():
    problem = picture(24, 30, 0.3)
    start = problem.mean_filled().astype(float)
    u, _, vt = svd(start, full_matrices=False)
    weights = np.outer(*(np.expm1(theta * (~problem.known).mean(axis=at)) for theta, at in ((1, 1), (3, 0))))
    step = weights / weights[~problem.known].mean() * (u[:, 2:] @ vt[2:]) * ~problem.known / (255 * 0.01)
    first = iterates("dw-tnnr", problem, rank=2, theta1=1, theta2=3, alpha=0.01, max_iter=1)[0]
    assert first == pytest.approx(start - step, abs=1e-3)


@pytest.mark.parametrize("name", ["svp", "niht"])
def test_the_first_projected_step_has_the_methods_length(name):
    problem = picture(24, 30, 0.3)
    start = truncated(problem.mean_filled().astype(float), 3)
    columns, gradient = svd(start).U[:, :3], residual(problem, start)
    inside = columns @ columns.T @ gradient
    step = {"svp": 1 / 1.2 / problem.known.mean(), "niht": (norm(inside) / norm(problem.known * inside)) ** 2}[name]
    assert step > 1.1
    assert iterates(name, problem, rank=3, max_iter=1)[0] == pytest.approx(
        truncated(start + step * gradient, 3), abs=1e-3
    )


def test_ap_projects_onto_the_ball_and_then_the_rank():
    problem = picture(24, 30, 0.3)
    first, second = iterates("ap", problem, rank=2, epsilon=0.1, max_iter=2)
    outside = 1 - 0.1 * norm(problem.data) / norm(residual(problem, first))
    assert 0 < outside < 0.9 and second == pytest.approx(
        truncated(first + outside * residual(problem, first), 2), abs=1e-3
    )


@pytest.mark.parametrize(
    ("quick", "plain", "values", "share"),
    [("lmafit", "ap", {"rank": 1}, 0.6), ("apgl", "soft-impute", {"lam": 0.1}, 0.3)],
)
def test_an_accelerated_method_needs_fewer_steps(quick, plain, values, share):
    fewer, more = (len(iterates(name, picture(40, 50, 0.6), **values, **LONG)) for name in (quick, plain))
    assert fewer < share * more


def test_optspace_starts_without_the_rows_that_are_known_too_often():
    problem = picture(24, 30, 0.8)
    problem.known[5], problem.data[5] = True, 9
    trimmed = optspace._trim_dense_lines(problem)
    assert np.ptp(trimmed[5]) == 0 and trimmed[5, 0] < 9 and np.isin(problem.data[6], trimmed[6]).any()


def test_fpca_leaves_out_small_singular_values():
    values = svd(iterates("fpca", picture(24, 30, 0.3), lam=0.1, cutoff=0.1)[-1]).S
    assert np.all((values >= 0.1 * values[0]) | (values < 1e-3)) and values[1] > 1


@pytest.mark.parametrize(("name", "refitted"), [("or1mp", 8), ("eor1mp", 2)])
def test_a_pursuits_residual_is_orthogonal_to_what_it_refits(name, refitted):
    problem = picture(24, 30, 0.3)
    estimates = iterates(name, problem, rank=8)
    left = residual(problem, estimates[-1])
    cosines = [abs(np.vdot(left, each)) / norm(left) / norm(each) for each in estimates]
    assert [each < 1e-4 for each in cosines] == [False] * (8 - refitted) + [True] * refitted


def test_aromc_fits_every_column_to_a_basis_that_only_grows():
    problem = picture(24, 30, 0.3)
    *_, earlier, estimate = iterates("aromc", problem, rank=5)
    basis = svd(estimate).U[:, :5]
    assert np.abs(basis.T @ residual(problem, estimate)).max() < 1e-6
    assert basis @ basis.T @ earlier == pytest.approx(earlier, abs=1e-5)


@pytest.mark.parametrize(("mu", "rank"), [(5, 4), (12, 2)])
def test_l1mc_keeps_the_directions_stronger_than_mu_at_their_full_strength(mu, rank):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((size, 4))).Q for size in (40, 50))
    known = ~scattered((40, 50), 0.2)
    problem = Problem((left * [30, 20, 11, 10] @ right.T * known).astype(np.float32), known)
    values = svd(iterates("l1mc", problem, mu=mu)[-1]).S
    assert np.count_nonzero(values > 1e-2) == rank and values[:2] == pytest.approx([30, 20], rel=0.05)


def test_every_matrix_method_has_a_property_here():
    covered = {*PENALISED, *CONSTRAINED, "joint-sp", "or1mp", "eor1mp", "aromc", "l1mc"}
    assert covered == {method.name for method in all_methods() if not method.joint}
