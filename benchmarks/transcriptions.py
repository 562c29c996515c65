"""The papers' algorithms written out plainly: float64, a full SVD at every step, cold starts.

They are the baseline for speed, and the oracles for the tests. Each takes one channel, scaled as the
package scales it and zero where missing. They share no code with the package.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm, svd

Array = np.ndarray


def spectral(matrix: Array, function: Callable[[Array], Array]) -> Array:
    u, s, vt = svd(matrix, full_matrices=False)
    return (u * function(s)) @ vt


def soft(matrix: Array, threshold: float) -> Array:
    return spectral(matrix, lambda s: np.maximum(s - threshold, 0))


def tqnm(data: Array, known: Array, p: Any, start: tuple[Array, Array] | None = None) -> Array:
    """Algorithm 1. The second factor is held transposed, so that one update serves both."""
    rng = np.random.default_rng(0)
    x = list(start or (0.1 * rng.standard_normal((size, p.rank)) for size in data.shape))
    before, mus, t = list(x), [1.0, 1.0], 1.0

    def penalty(s: Array) -> Array:
        return np.where(s >= p.a**-0.5, 1, p.a * s**2)

    def update(own: Array, other: Array, y: Array, o: Array, mu: float) -> Array:
        alpha = 1 / (p.lam * mu)

        def threshold(c: Array) -> Array:
            high, low = np.maximum(c, p.a**-0.5), np.minimum(c / (1 + 2 * alpha * p.a), p.a**-0.5)
            costs = [(s - c) ** 2 / 2 + alpha * penalty(s) for s in (high, low)]
            return np.where(costs[0] < costs[1], high, low)

        return spectral(own - (o * (own @ other.T) - y) @ other / mu, threshold)

    def objective(own: Array, other: Array, y: Array, o: Array) -> float:
        return p.lam / 2 * norm(o * (own @ other.T) - y) ** 2 + penalty(svd(own, compute_uv=False)).sum()

    for _ in range(p.max_iter):
        t, last_t = (1 + np.sqrt(1 + 4 * t * t)) / 2, t
        for i, (y, o) in enumerate([(data, known), (data.T, known.T)]):
            rest = x[1 - i], y, o
            mu = max(norm(x[1 - i], 2) ** 2, p.mu_min)
            omega = min((last_t - 1) / t, 0.9999 * np.sqrt(mus[i] / mu))
            new = update(x[i] + omega * (x[i] - before[i]), *rest, mu)
            if objective(new, *rest) > objective(x[i], *rest):
                new = update(x[i], *rest, mu)
            before[i], x[i], mus[i] = x[i], new, mu
        if sum(norm(x[i] - before[i]) / norm(before[i]) for i in (0, 1)) <= p.tol:
            break
    return x[0] @ x[1].T


def dw_tnnr(data: Array, known: Array, p: Any, bounds: tuple[float, float], start: Array | None = None) -> Array:
    """Algorithm 1, with normalised weights and clipping."""
    rows = np.exp(-p.theta1 * (known.mean(axis=1) - 1)) - 1
    columns = np.exp(-p.theta2 * (known.mean(axis=0) - 1)) - 1
    weights = np.outer(rows, columns)
    weights /= weights[~known].mean()
    x, alpha = data if start is None else start, p.alpha * 255
    for _ in range(p.max_iter):
        u, _, vt = svd(x, full_matrices=False)
        previous = x
        x = np.where(known, data, np.clip(x - weights * (u[:, p.rank :] @ vt[p.rank :]) / alpha, *bounds))
        alpha *= p.rho
        if norm(x - previous) / norm(data) < p.tol:
            break
    return x


def _tnnr(data: Array, p: Any, inner: Callable[[Array], Array]) -> Array:
    """Algorithm 1, for pixels in 0..255."""
    x = data
    for _ in range(100):
        u, _, vt = svd(x, full_matrices=False)
        previous, x = x, inner(u[:, : p.rank] @ vt[: p.rank])
        if norm(x - previous) <= p.outer_tol * norm(data):
            break
    return x / 255


def tnnr_admm(data: Array, known: Array, p: Any) -> Array:
    m = 255 * data

    def inner(ab: Array) -> Array:
        x = w = y = m
        for _ in range(200):
            previous, x = x, soft(w - y / p.beta, 1 / p.beta)
            w = np.where(known, m, x + (ab + y) / p.beta)
            y = y + p.beta * (x - w)
            if norm(x - previous) <= p.tol * norm(m):
                break
        return x

    return _tnnr(m, p, inner)


def tnnr_apgl(data: Array, known: Array, p: Any) -> Array:
    m, step = 255 * data, 1 / p.lam

    def inner(ab: Array) -> Array:
        x, y, t = m, m, 1.0
        for _ in range(500):
            previous, x = x, soft(y + step * (ab - p.lam * (known * y - m)), step)
            t, last_t = (1 + np.sqrt(1 + 4 * t * t)) / 2, t
            y = x + (last_t - 1) / t * (x - previous)
            if norm(x - previous) <= p.tol * norm(m):
                break
        return x

    return _tnnr(m, p, inner)


def scp(data: Array, known: Array, p: Any, start: Array | None = None) -> Array:
    """Algorithm 2, with Theorem 3 for the singular values."""

    def threshold(delta: Array, lam: float) -> Array:
        v = (2 * lam * (1 - p.p)) ** (1 / (2 - p.p))
        alive = delta > v + lam * p.p * v ** (p.p - 1)
        x = np.where(alive, delta, 0)
        for _ in range(10):
            x[alive] = delta[alive] - lam * p.p * x[alive] ** (p.p - 1)
        return np.where(p.tau <= ((x - delta) ** 2 / (2 * lam) + x**p.p) ** (1 / p.p), delta, x)

    w, mu = data if start is None else start, p.mu
    e = y = z = np.zeros_like(data)
    for _ in range(p.max_iter):
        n = w - z / mu
        x = np.where(known, (e + data + y / mu + n) / 2, n)
        e = known * mu / (mu + 2) * (x - data - y / mu)
        u, s, vt = svd(x + z / mu, full_matrices=False)
        previous, w = w, (u * threshold(s, p.gamma / mu)) @ vt
        y = y - mu * known * (x - e - data)
        z = z - mu * (w - x)
        mu *= p.rho
        if max(norm(w - previous) / norm(w), norm(w - x) / norm(data)) < p.tol:
            break
    return w


def aromc(data: Array, known: Array, p: Any, rng: np.random.Generator | None = None) -> Array:
    """Algorithm 1, with all columns' normal equations solved as one batch."""
    rng = rng or np.random.default_rng(0)
    u = np.zeros((len(data), 0))
    for rank in range(1, p.rank + 1):
        u, error = np.column_stack([u, rng.standard_normal(len(data))]), np.inf
        for _ in range(p.inner_iter + 1):
            normal = known.T @ (u[:, :, None] * u[:, None, :]).reshape(len(u), -1)
            v = np.linalg.solve(normal.reshape(-1, rank, rank), (data.T @ u)[..., None])[..., 0]
            previous, error = error, norm(known * (data - u @ v.T)) ** 2 / norm(data) ** 2
            if previous - error < p.tol:
                break
            rest = known * (data - u[:, :-1] @ v[:, :-1].T)
            u[:, -1] = rest @ v[:, -1] / (known @ v[:, -1] ** 2)
    return u @ v.T
