"""The numba kernels behind mcbe: arrays in, arrays out. The whole package is private to mcbe.

Ages and times are in years, and F, M and Z are rates a year. Numbers are fish. Weights, lengths and spawning output are
in whatever units the caller's arrays have, and no kernel converts them.

A slot is a position in the flat vector of all inputs and parameters. A curve is a row of values by age, and a field
named `..._curve` holds such a row's number. A field named `..._row` holds that of a single value, which fills its row.
An adjoint, named `d_...`, is the objective's derivative with respect to that thing. Lanes are eight numbers that are
worked on at once.
"""

CONVERGED_GRADIENT = 1e-4
"""A fit has converged when no gradient is larger, parameters held by a bound aside."""
