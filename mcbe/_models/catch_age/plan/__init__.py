"""Turns a catch-age assessment into the arrays that the kernels run."""
