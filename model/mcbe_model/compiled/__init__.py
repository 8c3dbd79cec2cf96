"""What the kernels are written with: decorators, their cache, structs, vector lanes and special functions."""

from mcbe_model.compiled import indexing  # noqa: F401  Teaches numba to index by lanes.
