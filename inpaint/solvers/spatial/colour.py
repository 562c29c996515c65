"""How an image's channels move together."""

import numpy as np

from inpaint.arrays import Array, Mask

_MOST_SAMPLES = 20_000  # pixels; more do not move the axes
_LEAST_EIGENVALUE = 0.02  # a share of the correlation, so that near-equal channels do not amplify noise


def principal_axes(image: Array) -> Array:
    """The colours' principal axes as orthonormal columns, of which the first is luminance."""
    pixels = image.reshape(-1, image.shape[2])
    sample = pixels[:: len(pixels) // _MOST_SAMPLES + 1].astype(np.float64)
    sample -= sample.mean(axis=0)
    return np.linalg.eigh(sample.T @ sample)[1][:, ::-1].astype(np.float32)


def detail_covariance(image: Array, known: Mask) -> Array:
    """The channels' covariance over differences between neighbours that are both known."""
    channels = image.shape[2]
    both = (known[:, 1:] & known[:, :-1]).reshape(-1, channels).astype(np.float32)
    differences = np.diff(image, axis=1).reshape(-1, channels) * both
    # Each pair of channels is measured on its own pixels, so normalise on those same pixels.
    energy = (differences**2).T @ both
    correlation = differences.T @ differences / np.maximum(np.sqrt(energy * energy.T), 1e-20)
    size = np.sqrt(energy.diagonal() / np.maximum(both.sum(axis=0), 1)) + 1e-4
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T * np.outer(size, size)


def borrowing_matrices(covariance: Array, missing: Mask) -> Array:
    """For each row of `missing`, the matrix that turns a pixel's slopes into steps.

    A slope in a known channel is real detail. The missing channels probably share it, so that much
    of their own slope is not to be removed.
    """
    matrices = np.zeros((len(missing), *covariance.shape), np.float32)
    for matrix, lost in zip(matrices, missing, strict=True):
        matrix[lost, lost] = 1
        shared = np.linalg.solve(covariance[np.ix_(~lost, ~lost)], covariance[np.ix_(~lost, lost)])
        matrix[np.ix_(lost, ~lost)] = -shared.T
    return matrices
