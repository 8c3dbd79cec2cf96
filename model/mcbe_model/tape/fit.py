"""The steps of a template's fit that need more of the optimiser than `minimise_with`."""

from mcbe_model.compiled.jit import entry
from mcbe_model.optimiser.corners import evaluate_optimum
from mcbe_model.optimiser.hessian import refresh_inverse
from mcbe_model.optimiser.search import Search, largest_gradient


@entry
def measure(search: Search) -> tuple[float, float]:
    """The objective at `search.x`, and its largest gradient there."""
    value = evaluate_optimum(search)
    return value, largest_gradient(search)


@entry
def conclude(search: Search, value: float, tolerance: float) -> tuple[float, float]:
    """The same after a descent that ended with this value, which saves evaluating again if it converged."""
    largest = largest_gradient(search)
    return (value, largest) if largest < tolerance else measure(search)


@entry
def measure_curvature(search: Search) -> None:
    """Makes `search.inverse` the inverse Hessian at `search.x`, which must have been measured."""
    refresh_inverse(search)
