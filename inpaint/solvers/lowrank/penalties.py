"""Penalties on singular values, sorted from the largest down.

Each has a `value`, and a proximal step: prox(s, t) = argmin over x ≥ 0 of ½(x − s)² + t·value(x).
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.spectrum import Spectrum


class Penalty(Protocol):
    def value(self, sigma: Array) -> Array: ...

    def prox(self, sigma: Array, step: float) -> Array: ...


def shrink(matrix: Array, penalty: Penalty, step: float) -> Array:
    """The proximal step of a penalty on a whole matrix."""
    spectrum = Spectrum(matrix)
    return spectrum.rebuild(penalty.prox(spectrum.values, step))


def _cheaper(penalty: Penalty, sigma: Array, step: float, first: Array, second: Array) -> Array:
    """Whichever of two local minima is the global one."""

    def cost(x: Array) -> Array:
        return 0.5 * (x - sigma) ** 2 + step * penalty.value(x)

    return np.where(cost(first) <= cost(second), first, second)


@dataclass(frozen=True)
class Nuclear:
    """σ, except that the `exempt` largest are free: the nuclear norm, or the truncated one."""

    exempt: int = 0

    def slope(self, sigma: Array) -> Array:
        return (np.arange(len(sigma)) >= self.exempt).astype(sigma.dtype)

    def value(self, sigma: Array) -> Array:
        return sigma * self.slope(sigma)

    def prox(self, sigma: Array, step: float) -> Array:
        return np.maximum(sigma - step * self.slope(sigma), 0)


@dataclass(frozen=True)
class TruncatedQuadratic:
    """TQNM's penalty, min(aσ², 1)."""

    a: float

    def value(self, sigma: Array) -> Array:
        return np.minimum(self.a * sigma**2, 1)

    def prox(self, sigma: Array, step: float) -> Array:
        # Shrinking costs step·aσ²/(1 + 2·step·a) and staying costs step; they cross at one σ.
        divisor = 1 + 2 * step * self.a
        return np.where(sigma > math.sqrt(divisor / self.a), sigma, sigma / divisor)


@dataclass(frozen=True)
class Schatten:
    """σᵖ for 0 < p ≤ 1."""

    p: float

    def value(self, sigma: Array) -> Array:
        return sigma**self.p

    def prox(self, sigma: Array, step: float) -> Array:
        p = self.p
        if p == 1:
            return np.maximum(sigma - step, 0)
        smallest_nonzero = (2 * step * (1 - p)) ** (1 / (2 - p))
        alive = sigma > smallest_nonzero + step * p * smallest_nonzero ** (p - 1)
        x = start = sigma[alive]
        for _ in range(12):  # contracts by at least a half each time
            x = start - step * p * x ** (p - 1)
        result = np.zeros_like(sigma)
        result[alive] = x
        return result


@dataclass(frozen=True)
class SchattenCapped:
    """SCp's penalty, min(σ, τ)ᵖ."""

    p: float
    tau: float

    def value(self, sigma: Array) -> Array:
        return np.minimum(sigma, self.tau) ** self.p

    def prox(self, sigma: Array, step: float) -> Array:
        below = np.minimum(Schatten(self.p).prox(sigma, step), self.tau)
        return _cheaper(self, sigma, step, below, np.maximum(sigma, self.tau))


@dataclass(frozen=True)
class Logarithm:
    """log(γσ + 1) / log(γ + 1)."""

    gamma: float

    def value(self, sigma: Array) -> Array:
        return np.log1p(self.gamma * sigma) / math.log1p(self.gamma)

    def slope(self, sigma: Array) -> Array:
        return 1 / ((sigma + 1 / self.gamma) * math.log1p(self.gamma))

    def prox(self, sigma: Array, step: float) -> Array:
        root = log_stationary_point(sigma, step / math.log1p(self.gamma), 1 / self.gamma)
        return _cheaper(self, sigma, step, np.zeros_like(sigma), root)


def log_stationary_point(sigma: Array, weight: float, epsilon: float) -> Array:
    """The largest x ≥ 0 with x = σ − weight/(x + ε), or 0 where there is none."""
    discriminant = (sigma + epsilon) ** 2 - 4 * weight
    return np.maximum(sigma - epsilon + np.sqrt(np.maximum(discriminant, 0)), 0) / 2 * (discriminant >= 0)
