"""The numba kernels behind mcbe: arrays in, arrays out. The whole package is private to mcbe."""

CONVERGED_GRADIENT = 1e-4
"""A fit has converged when no gradient is larger, parameters held by a bound aside."""
