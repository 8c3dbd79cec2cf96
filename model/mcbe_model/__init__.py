"""The numba kernels behind mcbe: arrays in, arrays out. The whole package is private to mcbe."""
