"""Arithmetic on vectors that lie along an array's first axis, as they do inside the detectors."""

import numpy as np

from stream_core.packet import Floats

TINY = 1e-12


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("i...,i...->...", a, b)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def cross(a: Floats, b: Floats) -> Floats:
    """At a tenth of the overhead of numpy's."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def unit(vectors: Floats) -> Floats:
    """Scaled to a length of one. Zero stays zero.

    >>> unit(np.array([[3.0, 0], [0, 0], [4, 0]])).T.round(6).tolist()
    [[0.6, 0.0, 0.8], [0.0, 0.0, 0.0]]
    """
    return vectors / (length(vectors) + TINY)
